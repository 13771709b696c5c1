"""Allocates and frees a network's pricing (see pricing.pxd), and keeps its log and its trail.

A network gets a pricing with its first penalty. A *cell* is one 64-bit value of the pricing, such as a time or a flow,
and the *trail* holds the old values of cells for an undo. The *log* lists the points and constraints that edits have
left to be dealt with. A *level* is something that can be undone: a frame of the network, or a savepoint. The log's
*floor* is the index below which its entries belong to outer levels. An *unbuilt* pricing has no valid cells, and is
computed from scratch by the next question about cost.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from sdtn._core.costs.pricing cimport Member, Node, OldCell, Pricing, Seen, PricingState, Hop
from sdtn._core.graph cimport Arcs
from sdtn._core.heap cimport Entry
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, Index

# A `Savepoint` is a frame of the pricing alone. A question about cost opens one to try a change that it may undo.
cdef struct Savepoint:
    PricingState standing  # This was the pricing's state when the savepoint was opened.
    Py_ssize_t floor  # This was the log's floor before the savepoint was opened.


cdef bint lengthen(Pricing* pricing, void* array, Py_ssize_t old_count, Py_ssize_t count, size_t width,
                   Py_ssize_t extra) noexcept nogil:
    """Grows an array from `old_count` to `count` items of `width` bytes, and returns False if memory runs out.

    `array` is the address of the array's pointer. `extra` is the number of items that the array has ahead of its index
    0: 1 if it has an item at index -1 for time zero, the point NONE, and otherwise 0. New items are zero, and entries
    of the trail that point into the array are moved with it.
    """
    cdef char* first = (<char**>array)[0]
    cdef char* block = first - extra * width if first != NULL else first
    cdef size_t old_start = <size_t>block, old_size = (old_count + extra) * width if first != NULL else 0, offset
    cdef Py_ssize_t i
    if not resize(&block, count + extra, width):
        return False
    memset(block + old_size, 0, (count + extra) * width - old_size)
    (<char**>array)[0] = block + extra * width
    for i in range(pricing.now.trail_size):
        offset = <size_t>pricing.trail[i].cell - old_start
        if offset < old_size:
            pricing.trail[i].cell = <int64_t*>(block + offset)
    return True


cdef bint fit_pricing(Pricing* pricing, Py_ssize_t points, Py_ssize_t slots) noexcept nogil:
    """Grows the pricing's arrays to the network's capacities for points and for slots of constraints. Returns False if
    memory runs out.
    """
    cdef Py_ssize_t old_points = pricing.point_capacity
    if points > old_points or pricing.changed == NULL:
        if not (lengthen(pricing, &pricing.nodes, old_points, points, sizeof(Node), 1)
                and lengthen(pricing, &pricing.members, old_points, points, sizeof(Member), 0)
                and lengthen(pricing, &pricing.seen, old_points, points, sizeof(Seen), 1)
                and lengthen(pricing, &pricing.penalties.arcs[0], old_points, points, sizeof(Arcs), 1)
                and lengthen(pricing, &pricing.penalties.arcs[1], old_points, points, sizeof(Arcs), 1)
                and resize(&pricing.heap.entries, points, sizeof(Entry))
                and resize(&pricing.heap.places, points, sizeof(Index))
                and resize(&pricing.visited, points, sizeof(Index)) and resize(&pricing.path, points, sizeof(Hop))
                and resize(&pricing.changed, points, sizeof(Index))):
            return False
        pricing.point_capacity = points
    if slots > pricing.slot_capacity:
        if not lengthen(pricing, &pricing.flows, pricing.slot_capacity, slots, sizeof(int64_t), 0):
            return False
        pricing.slot_capacity = slots
    return True


cdef void free_pricing(Pricing* pricing) noexcept nogil:
    cdef int side
    if pricing == NULL:
        return
    # An array with an item for time zero was allocated one item ahead of its index 0.
    for side in range(2):
        if pricing.penalties.arcs[side] != NULL:
            pricing.penalties.arcs[side] -= 1
    free_graph(&pricing.penalties)
    if pricing.nodes != NULL:
        release(pricing.nodes - 1)
    if pricing.seen != NULL:
        release(pricing.seen - 1)
    release(pricing.rates)
    release(pricing.flows)
    release(pricing.penalty_flows)
    release(pricing.trail)
    release(pricing.log)
    release(pricing.heap.entries)
    release(pricing.heap.places)
    release(pricing.visited)
    release(pricing.path)
    release(pricing.changed)
    release(pricing.members)
    release(pricing)


cdef bint create_pricing(Net* net) noexcept nogil:
    """Gives the network a pricing that is not yet built, and returns False if memory runs out. Frames that are already
    open record that state, so rolling one back leaves the pricing unbuilt.
    """
    cdef Pricing* pricing = NULL
    cdef Py_ssize_t depth
    if not resize(&pricing, 1, sizeof(Pricing)):
        return False
    memset(pricing, 0, sizeof(Pricing))
    init_graph(&pricing.penalties)
    # The stamp `touched` starts at 1, so that no point, whose own stamp starts at 0, counts as touched.
    pricing.graph, pricing.depth, pricing.touched = &net.graph, net.trail.depth, 1
    if not fit_pricing(pricing, net.point_capacity, net.slot_capacity):
        free_pricing(pricing)
        return False
    for depth in range(net.trail.depth):
        net.trail.frames[depth].standing = pricing.now
    net.pricing = pricing
    return True


cdef inline void set_cell(Pricing* pricing, int64_t* cell, int64_t value) noexcept nogil:
    """Sets a cell, and saves its old value on the trail if a level is open. If the trail can't grow, the cell is set
    anyway, and `is_lost` records that it can't be restored.
    """
    if pricing.depth:
        if reserve(&pricing.trail, &pricing.trail_capacity, pricing.now.trail_size + 1, sizeof(OldCell)):
            pricing.trail[pricing.now.trail_size] = OldCell(cell, cell[0])
            pricing.now.trail_size += 1
        else:
            pricing.is_lost = True
    cell[0] = value


cdef inline void log_entry(Pricing* pricing, uint32_t entry) noexcept nogil:
    """Appends an entry to the log. This never fails: if the log can't grow, or has become long because nobody asks for
    a cost, the pricing is marked as unbuilt instead, and the next question builds it from scratch.
    """
    if pricing.now.tail == pricing.log_capacity and (
        pricing.now.tail - pricing.now.head > 8 * (<Py_ssize_t>pricing.graph.points + pricing.graph.slots) + 64
        or not grow(&pricing.log, &pricing.log_capacity, pricing.now.tail + 1, sizeof(uint32_t))
    ):
        pricing.now.is_built = False
        return
    pricing.log[pricing.now.tail] = entry
    pricing.now.tail += 1


cdef inline void log_point(Pricing* pricing, Index point) noexcept nogil:
    """Appends a point to the log, unless it is time zero. The entry is twice the point's index, since odd entries are
    constraints.
    """
    if point != NONE:
        log_entry(pricing, <uint32_t>point << 1)


cdef inline void clear_log(Pricing* pricing) noexcept nogil:
    """Empties the log of the current level. The entries of outer levels stay in memory for a rollback."""
    pricing.now.proved = pricing.now.head = pricing.now.tail = pricing.floor


cdef inline void enter_level(Pricing* pricing) noexcept nogil:
    """Begins a level, and protects the log's present entries from being overwritten within it."""
    pricing.depth, pricing.floor = pricing.depth + 1, pricing.now.tail


cdef inline Savepoint open_savepoint(Pricing* pricing) noexcept nogil:
    """Begins a level, and returns what `close_savepoint` needs to undo it."""
    cdef Savepoint savepoint
    savepoint.standing, savepoint.floor = pricing.now, pricing.floor
    enter_level(pricing)
    return savepoint


cdef inline void restore(Pricing* pricing, const PricingState* standing) noexcept nogil:
    """Puts the pricing back as it was when `standing` was saved. If the trail has lost entries, the pricing is marked
    as unbuilt.
    """
    cdef Py_ssize_t i
    for i in range(pricing.now.trail_size - 1, standing.trail_size - 1, -1):
        pricing.trail[i].cell[0] = pricing.trail[i].value
    pricing.now = standing[0]
    pricing.now.is_built &= not pricing.is_lost


cdef inline void leave_level(Pricing* pricing, Py_ssize_t floor) noexcept nogil:
    """Ends the innermost level, and empties the trail if no other is open. `floor` is the log's floor in the level
    around it.
    """
    pricing.depth, pricing.floor = pricing.depth - 1, floor
    if pricing.depth == 0:
        pricing.now.trail_size, pricing.is_lost = 0, False


cdef inline void close_savepoint(Pricing* pricing, const Savepoint* savepoint, bint keeps_changes) noexcept nogil:
    """Ends the savepoint's level, and undoes the changes made within it unless `keeps_changes` is set."""
    if not keeps_changes:
        restore(pricing, &savepoint.standing)
    leave_level(pricing, savepoint.floor)
