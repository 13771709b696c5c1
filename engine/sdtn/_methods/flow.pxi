"""Computes a maximum flow and a minimum cut by Dinic's algorithm, without recursion, for Kumar's algorithm.

A pipe is an arc of the residual network, and its `room` is its residual capacity. Pipe k ^ 1 is the reverse of pipe k.
flow.pxd declares the structs.
"""

from libc.stdint cimport int64_t

from sdtn._core.compiled cimport release, reserve, resize
from sdtn._core.types cimport INTERRUPTED, NONE, OK, WATCH_STEPS, Index, Watch, must_stop
from sdtn._methods.flow cimport SINK, SOURCE, Flow, Junction, Pipe


cdef bint open_flow(Flow* flow, Index size) noexcept nogil:
    """Allocates a network of `size` nodes without pipes. Returns False if memory runs out.

    The struct must be all zeros before the call, and must be passed to `close_flow` even if this fails.
    """
    cdef Index node
    if not (resize(&flow.nodes, size, sizeof(Junction)) and resize(&flow.path, size, sizeof(Index))):
        return False
    flow.node_count = size
    for node in range(size):
        flow.nodes[node].first_pipe = NONE
    return True


cdef void close_flow(Flow* flow) noexcept nogil:
    release(flow.nodes)
    release(flow.pipes)
    release(flow.path)


cdef bint add_pipe(Flow* flow, Index source, Index target, int64_t room) noexcept nogil:
    """Adds a pipe with the capacity `room`, and its reverse with none. Returns False if memory runs out."""
    if not reserve(&flow.pipes, &flow.pipe_capacity, flow.pipe_count + 2, sizeof(Pipe)):
        return False
    flow.pipes[flow.pipe_count] = Pipe(room=room, target=target, next=flow.nodes[source].first_pipe)
    flow.pipes[flow.pipe_count + 1] = Pipe(room=0, target=source, next=flow.nodes[target].first_pipe)
    flow.nodes[source].first_pipe, flow.nodes[target].first_pipe = flow.pipe_count, flow.pipe_count + 1
    flow.pipe_count += 2
    return True


cdef bint find_levels(Flow* flow) noexcept nogil:
    """Starts a phase: a breadth-first search gives each node its distance from the source over pipes that have room.

    Returns whether the sink was reached.
    """
    cdef Index node, k, target, head = 0, tail = 1
    for node in range(flow.node_count):
        flow.nodes[node].level, flow.nodes[node].untried_pipe = NONE, flow.nodes[node].first_pipe
    flow.path[0], flow.nodes[SOURCE].level = SOURCE, 0
    while head < tail:
        node = flow.path[head]
        head += 1
        k = flow.nodes[node].first_pipe
        while k != NONE:
            target = flow.pipes[k].target
            if flow.pipes[k].room and flow.nodes[target].level == NONE:
                flow.nodes[target].level, flow.path[tail] = flow.nodes[node].level + 1, target
                tail += 1
            k = flow.pipes[k].next
    return flow.nodes[SINK].level != NONE


cdef void augment(Flow* flow, Index depth) noexcept nogil:
    """Sends as much flow as fits along the first `depth` pipes of `flow.path`, which lead from the source to the sink.
    """
    cdef Index k
    cdef int64_t amount = flow.pipes[flow.path[0]].room
    for k in range(depth):
        amount = min(amount, flow.pipes[flow.path[k]].room)
    for k in range(depth):
        flow.pipes[flow.path[k]].room -= amount
        flow.pipes[flow.path[k] ^ 1].room += amount


cdef int maximize(Flow* flow, const Watch* watch) noexcept nogil:
    """Sends a maximum flow from the source to the sink, and returns OK or INTERRUPTED.

    After OK, the nodes whose level is not NONE are the source's side of a minimum cut.
    """
    cdef Junction* node
    cdef const Pipe* pipe
    cdef Index depth
    cdef int64_t steps = 0
    while find_levels(flow):
        # A depth-first search follows pipes from each level to the next, until all out of the source are blocked.
        depth = 0
        while depth or flow.nodes[SOURCE].untried_pipe != NONE:
            steps += 1
            if steps % WATCH_STEPS == 0 and must_stop(watch):
                return INTERRUPTED
            node = &flow.nodes[flow.pipes[flow.path[depth - 1]].target if depth else <Index>SOURCE]
            if node == &flow.nodes[SINK]:
                augment(flow, depth)
                depth = 0
            elif node.untried_pipe == NONE:
                node.level = NONE  # The node is a dead end for the rest of this phase.
                depth -= 1
            else:
                pipe = &flow.pipes[node.untried_pipe]
                if pipe.room and flow.nodes[pipe.target].level == node.level + 1:
                    flow.path[depth] = node.untried_pipe
                    depth += 1
                else:
                    node.untried_pipe = pipe.next
    return OK
