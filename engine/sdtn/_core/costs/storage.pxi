"""The memory of the pricing, and the trail that undoes its cells. A network gets it with its first penalty."""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from sdtn._core.costs.pricing cimport Member, Node, OldCell, Pricing, Seen, Standing, Hop
from sdtn._core.graph cimport Arcs
from sdtn._core.heap cimport Entry
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, Index

cdef struct Savepoint:  # a frame of the pricing alone, within a question
    Standing standing
    Py_ssize_t floor


cdef bint lengthen(Pricing* own, void* cell, Py_ssize_t old, Py_ssize_t count, size_t width,
                   Py_ssize_t before) noexcept nogil:
    """Of an array that begins `before` items ahead of its index 0. New items are zero, and the trail follows it."""
    cdef char* first = (<char**>cell)[0]
    cdef char* block = first - before * width if first != NULL else first
    cdef size_t start = <size_t>block, length = (old + before) * width if first != NULL else 0, offset
    cdef Py_ssize_t i
    if not resize(&block, count + before, width):
        return False
    memset(block + length, 0, (count + before) * width - length)
    (<char**>cell)[0] = block + before * width
    for i in range(own.now.cells):
        offset = <size_t>own.trail[i].cell - start
        if offset < length:
            own.trail[i].cell = <int64_t*>(block + offset)
    return True


cdef bint fit_pricing(Pricing* own, Py_ssize_t points, Py_ssize_t slots) noexcept nogil:
    """To these capacities of the network."""
    cdef Py_ssize_t old = own.point_capacity
    if points > old or own.changed == NULL:
        if not (lengthen(own, &own.nodes, old, points, sizeof(Node), 1)
                and lengthen(own, &own.members, old, points, sizeof(Member), 0)
                and lengthen(own, &own.seen, old, points, sizeof(Seen), 1)
                and lengthen(own, &own.penalties.arcs[0], old, points, sizeof(Arcs), 1)
                and lengthen(own, &own.penalties.arcs[1], old, points, sizeof(Arcs), 1)
                and resize(&own.heap.entries, points, sizeof(Entry)) and resize(&own.heap.places, points, sizeof(Index))
                and resize(&own.visited, points, sizeof(Index)) and resize(&own.path, points, sizeof(Hop))
                and resize(&own.changed, points, sizeof(Index))):
            return False
        own.point_capacity = points
    if slots > own.slot_capacity:
        if not lengthen(own, &own.flows, own.slot_capacity, slots, sizeof(int64_t), 0):
            return False
        own.slot_capacity = slots
    return True


cdef void free_pricing(Pricing* own) noexcept nogil:
    cdef int side
    if own == NULL:
        return
    for side in range(2):
        own.penalties.arcs[side] -= own.penalties.arcs[side] != NULL
    free_graph(&own.penalties)
    release(own.nodes - (own.nodes != NULL))
    release(own.seen - (own.seen != NULL))
    release(own.rates)
    release(own.flows)
    release(own.penalty_flows)
    release(own.trail)
    release(own.log)
    release(own.heap.entries)
    release(own.heap.places)
    release(own.visited)
    release(own.path)
    release(own.changed)
    release(own.members)
    release(own)


cdef bint create_pricing(Net* net) noexcept nogil:
    cdef Pricing* own = NULL
    cdef Py_ssize_t depth
    if not resize(&own, 1, sizeof(Pricing)):
        return False
    memset(own, 0, sizeof(Pricing))
    init_graph(&own.penalties)
    own.graph, own.depth, own.touched = &net.graph, net.trail.depth, 1
    if not fit_pricing(own, net.point_capacity, net.slot_capacity):
        free_pricing(own)
        return False
    for depth in range(net.trail.depth):
        net.trail.frames[depth].standing = own.now
    net.pricing = own
    return True


cdef inline void set_cell(Pricing* own, int64_t* cell, int64_t value) noexcept nogil:
    if own.depth:
        if reserve(&own.trail, &own.trail_capacity, own.now.cells + 1, sizeof(OldCell)):
            own.trail[own.now.cells] = OldCell(cell, cell[0])
            own.now.cells += 1
        else:
            own.is_lost = True
    cell[0] = value


cdef inline void log_entry(Pricing* own, uint32_t entry) noexcept nogil:
    """It cannot fail: a pricing whose log may not grow, or has grown because nobody asks, is built anew instead."""
    if own.now.tail == own.log_capacity and (
        own.now.tail - own.now.head > 8 * (<Py_ssize_t>own.graph.points + own.graph.slots) + 64
        or not grow(&own.log, &own.log_capacity, own.now.tail + 1, sizeof(uint32_t))
    ):
        own.now.is_built = False
        return
    own.log[own.now.tail] = entry
    own.now.tail += 1


cdef inline void log_point(Pricing* own, Index point) noexcept nogil:
    if point != NONE:
        log_entry(own, <uint32_t>point << 1)


cdef inline void clear_log(Pricing* own) noexcept nogil:
    own.now.proved = own.now.head = own.now.tail = own.floor


cdef inline void enter_level(Pricing* own) noexcept nogil:
    own.depth, own.floor = own.depth + 1, own.now.tail


cdef inline Savepoint open_savepoint(Pricing* own) noexcept nogil:
    cdef Savepoint savepoint
    savepoint.standing, savepoint.floor = own.now, own.floor
    enter_level(own)
    return savepoint


cdef inline void restore(Pricing* own, const Standing* standing) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(own.now.cells - 1, standing.cells - 1, -1):
        own.trail[i].cell[0] = own.trail[i].value
    own.now = standing[0]
    own.now.is_built &= not own.is_lost


cdef inline void leave_level(Pricing* own, Py_ssize_t floor) noexcept nogil:
    own.depth, own.floor = own.depth - 1, floor
    if own.depth == 0:
        own.now.cells, own.is_lost = 0, False


cdef inline void close_savepoint(Pricing* own, const Savepoint* savepoint, bint keeps) noexcept nogil:
    if not keeps:
        restore(own, &savepoint.standing)
    leave_level(own, savepoint.floor)
