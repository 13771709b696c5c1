# Declares the flow network in which Kumar's algorithm finds a minimum cut. flow.pxi computes its maximum flow, by
# Dinic's algorithm. An arc of this network is called a pipe, to tell it from the arcs of the temporal network.

from libc.stdint cimport int64_t

from sdtn._core.types cimport Index

# The first two nodes are the source and the sink.
cdef enum:
    SOURCE = 0
    SINK = 1

# A `Pipe` is an arc of the residual network. Pipes come in pairs: pipe k ^ 1 is the reverse of pipe k.
cdef struct Pipe:
    int64_t room  # This is the residual capacity.
    Index target
    Index next  # This is the next pipe out of the same node, or NONE.

# A `Junction` is a node of the flow network.
cdef struct Junction:
    Index first_pipe  # This is the first pipe out of the node, or NONE.
    Index untried_pipe  # This is the first pipe out of the node that the current phase has not found blocked, or NONE.
    # This is the node's distance from the source in the residual network, or NONE if it is unreached or a dead end.
    # After `maximize`, it is NONE unless the node is on the source's side of a minimum cut.
    Index level

# A `Flow` holds the network, and the work space of Dinic's algorithm.
cdef struct Flow:
    Junction* nodes
    Index node_count  # There are this many nodes.
    Pipe* pipes
    Py_ssize_t pipe_count  # There are this many pipes, counting the reverse ones.
    Py_ssize_t pipe_capacity  # The array `pipes` has room for this many.
    Index* path  # Holds the pipes of the current path from the source. `find_levels` uses it as its queue of nodes.
