# One side of time: a label for every point, the work that edits have left, and the trail that undoes both.
#
# Invariants of a side that is not UNBUILT:
# - Every time can be derived from the domains through supports alone, once what is reachable over supports from the
#   `loosened` points has been reset. So no time is above the least fixed point.
# - Every arc or domain that the times may break is covered by a task in `pending`.

from libc.stdint cimport int64_t, uint32_t, uint8_t
from libc.string cimport memcpy

from sdtn._core.agenda cimport Agenda
from sdtn._core.graph cimport Graph
from sdtn._core.scratch cimport Scratch
from sdtn._core.types cimport Counters, Index, Time, Watch, invariant

cdef enum State:
    UNBUILT  # labels mean nothing, and edits leave no tasks
    STALE
    CURRENT
    FAILED

cdef enum:  # Label.flags
    LISTED = 1  # on the agenda
    UNSPENT = 2  # nothing has been derived from the point since it got its parent
    SCANNED = 4  # in this epoch
    EMPTY = 8  # it was reset, and has not read its incoming arcs
    READ = 16  # by a point that was reset

cdef enum Task:  # the low two bits of an entry in `pending`; the rest is a slot or a point
    RELAX  # a new or tighter constraint
    SNAP  # a point with new domains
    PULL  # a point that was reset, whose incoming arcs must be read
    SCAN  # a point that was on the agenda when propagation stopped

cdef struct Label:
    Time time
    Time end  # of the current domain, so that most raises never read the domains
    Index rank  # of the current domain
    Index parent  # the constraint that raised the point last
    int64_t epoch  # the propagation that touched the point last; the two fields below hold only within it
    Index raiser  # the parent's source, or NONE if a jump or a reset set the time
    Index flags

cdef enum:
    KEPT = 24  # bytes of a label, with which a Saved begins too

cdef struct Saved:
    Time time
    Time end
    Index rank
    Index parent
    Index point

cdef struct Span:  # the unread part of a log
    Py_ssize_t head
    Py_ssize_t tail

cdef struct Log:  # entries below `floor` belong to outer frames, and are never overwritten
    uint32_t* items
    Py_ssize_t capacity
    Py_ssize_t floor

cdef struct Witness:  # why a side is FAILED
    Index point  # its time is too late, or it lies on the cycle; the failure holds until it is reset
    Index slot  # the constraint that it cannot meet, or NONE
    Index blocked  # the point that has no domain left, or NONE for a cycle of parents

cdef struct Progress:  # all that a frame must remember of a side
    State state
    Witness witness
    Py_ssize_t saved
    Py_ssize_t flipped
    Span loosened
    Span pending

cdef struct Side:
    int direction  # EARLIEST or LATEST
    Label* labels
    uint8_t* marks  # by slot: a support beside the parent, such as an earlier one that a jump may rest on
    int64_t epoch
    Progress now
    Saved* saved  # the trail of labels
    Py_ssize_t saved_capacity
    Py_ssize_t moved_from  # where this propagation's labels begin on it; NONE if it moves all
    Py_ssize_t front  # during a short run, the points from here on it are on the agenda too; else NONE
    bint marking  # this propagation keeps the parents that it replaces as supports
    Index* flipped  # the trail of marks
    Py_ssize_t flipped_capacity
    Log loosened
    Log pending
    Agenda agenda
    Scratch* scratch  # shared with the other side
    Graph* graph
    Counters* counters
    Watch* watch


cdef inline bint supports(const Side* side, Index slot, Index target) noexcept nogil:
    return (side.labels[target].parent == slot) | side.marks[slot]


cdef inline void keep_label(Saved* saved, const Label* label, Index point) noexcept nogil:
    memcpy(saved, label, KEPT)
    saved.point = point


cdef inline void save_label(Side* side, Index point) noexcept nogil:
    invariant(side.now.saved < side.saved_capacity)
    side.now.saved += 1
    keep_label(&side.saved[side.now.saved - 1], &side.labels[point], point)


cdef inline void flip_mark(Side* side, Index slot) noexcept nogil:
    invariant(side.now.flipped < side.flipped_capacity)
    side.flipped[side.now.flipped] = slot
    side.now.flipped += 1
    side.marks[slot] ^= 1


cdef inline void rewind(Side* side, Py_ssize_t saved, Py_ssize_t flipped) noexcept nogil:
    """Undoes labels and marks until the trails have these lengths."""
    cdef const Saved* first = side.saved + saved
    cdef const Saved* old = side.saved + side.now.saved
    cdef const Index* slots = side.flipped
    cdef Label* labels = side.labels
    cdef uint8_t* marks = side.marks
    cdef Py_ssize_t i
    while old != first:
        old -= 1
        memcpy(&labels[old.point], old, KEPT)
    for i in range(flipped, side.now.flipped):
        marks[slots[i]] ^= 1
    side.now.saved = saved
    side.now.flipped = flipped
