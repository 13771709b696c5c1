# A side holds the state of incremental propagation in one direction of time: a label for every point, the work that
# edits have left, and the trails that undo both. The latest side holds negated times, so both sides only raise times.
#
# The supports of a point are the constraints that its time may depend on: its parent, which raised it last, and any
# marked constraint into it. To reset a point is to send it back to the start of its first domain. To scan a point is to
# enforce its outgoing arcs. A jump moves a point from a gap between its domains to the start of the next domain.
# The agenda holds the points that wait to be scanned. A frame is what a push opens and a rollback undoes (see net.pxd).
#
# These invariants hold for a side that is not UNBUILT:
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
    UNBUILT  # The labels mean nothing, and edits leave no tasks. The next update starts from scratch.
    STALE  # Edits, or an interrupted update, have left work to do.
    CURRENT  # The times are the least fixed point, so the network is feasible.
    FAILED  # The last update found the network infeasible.

# These are the bits of `Label.flags`.
cdef enum:
    LISTED = 1  # The point is on the agenda.
    UNSPENT = 2  # No other time has been derived from the point since it got its parent.
    SCANNED = 4  # The point has been scanned in this propagation.
    EMPTY = 8  # The point was reset, and has not yet been raised again from its incoming arcs.
    READ = 16  # The point's time was read to raise a point that was reset.

# A `Task` is the low two bits of an entry in `pending`. The other bits are a slot for RELAX, and otherwise a point.
cdef enum Task:
    RELAX  # Enforce a constraint that is new or tighter.
    SNAP  # Move a point into a domain, since its domains have changed or its time has left them.
    PULL  # Enforce the incoming arcs of a point that was reset.
    SCAN  # Scan a point that was on the agenda when propagation stopped.

# A `Label` holds the time of one point on one side, and where that time came from.
cdef struct Label:
    Time time
    Time end  # This is the end of the current domain, kept here so that most raises never read the domains.
    Index rank  # This is the index of the current domain, in the order in which the side sees them.
    Index parent  # This is the slot of the constraint that raised the point last, or NONE.
    int64_t epoch  # This is the last propagation that touched the point. The two fields below hold only in it.
    Index raiser  # This is the source of the parent's arc, or NONE if a jump or a reset set the time.
    Index flags

cdef enum:
    SAVED_BYTES = 24  # A `Label` and a `Saved` begin with the same fields, which take this many bytes.

# A `Saved` is an entry on the trail of labels: the old values of one point's label.
cdef struct Saved:
    Time time
    Time end
    Index rank
    Index parent
    Index point

# A `Span` is the unread part of a log, from `head` up to but not including `tail`.
cdef struct Span:
    Py_ssize_t head
    Py_ssize_t tail

# A `Log` stores the work that edits leave for the next update.
cdef struct Log:
    uint32_t* items
    Py_ssize_t capacity
    Py_ssize_t floor  # Entries below this index belong to outer frames, and are never overwritten.

# A `Witness` says why a side is FAILED.
cdef struct Witness:
    Index point  # This point's time is too late, or it lies on the cycle. The failure holds until it is reset.
    Index slot  # This is the constraint out of `point` that cannot be met, or NONE.
    Index blocked  # This is the point that has no domain left, or NONE if the failure is a cycle of parents.

# A `Progress` holds all that a frame must remember of a side, to restore it in a rollback.
cdef struct Progress:
    State state
    Witness witness
    Py_ssize_t saved  # This is the length of the trail of labels.
    Py_ssize_t flipped  # This is the length of the trail of marks.
    Span loosened
    Span pending

cdef struct Side:
    int direction  # This is EARLIEST or LATEST.
    Label* labels  # These are indexed by point.
    # These are indexed by slot. A mark makes a constraint a support even if it is not a parent, such as an earlier
    # parent that a jump may depend on.
    uint8_t* marks
    int64_t epoch  # This numbers the current propagation.
    Progress now
    Saved* saved  # This is the trail of labels.
    Py_ssize_t saved_capacity
    # The labels that this propagation saved begin at this index of `saved`. It is NONE if all points count as moved, as
    # after a start from scratch.
    Py_ssize_t moved_from
    # During a short run (see run.pxi), the points from this index of `saved` on also wait to be scanned. Otherwise it
    # is NONE.
    Py_ssize_t front
    bint marking  # If true, this propagation marks the parents that it replaces, so that they stay supports.
    # If true, a build that quickly finds the network infeasible may leave the side UNBUILT, without labels or a
    # witness.
    bint needs_only_verdict
    Index* flipped  # This is the trail of marks: the slots whose marks were flipped.
    Py_ssize_t flipped_capacity
    Log loosened  # This lists the points that must be reset, because an edit may let their times fall.
    Log pending  # This lists the tasks for the next update.
    Agenda agenda
    Scratch* scratch  # This workspace is shared with the other side.
    Graph* graph
    Counters* counters
    Watch* watch


cdef inline bint supports(const Side* side, Index slot, Index target) noexcept nogil:
    """Returns whether the constraint in this slot is a support of `target`, the point that its arc leads to."""
    return (side.labels[target].parent == slot) | side.marks[slot]


cdef inline void keep_label(Saved* saved, const Label* label, Index point) noexcept nogil:
    """Copies the fields of a point's label that undo must restore into a trail entry."""
    memcpy(saved, label, SAVED_BYTES)
    saved.point = point


cdef inline void save_label(Side* side, Index point) noexcept nogil:
    """Appends the point's label to the trail of labels, which must have room."""
    invariant(side.now.saved < side.saved_capacity)
    side.now.saved += 1
    keep_label(&side.saved[side.now.saved - 1], &side.labels[point], point)


cdef inline void flip_mark(Side* side, Index slot) noexcept nogil:
    """Flips the slot's mark, and records that on the trail of marks, which must have room."""
    invariant(side.now.flipped < side.flipped_capacity)
    side.flipped[side.now.flipped] = slot
    side.now.flipped += 1
    side.marks[slot] ^= 1


cdef inline void rewind(Side* side, Py_ssize_t saved_length, Py_ssize_t flipped_length) noexcept nogil:
    """Undoes changes to labels and marks until their trails have these lengths."""
    cdef const Saved* first = side.saved + saved_length
    cdef const Saved* old = side.saved + side.now.saved
    cdef const Index* slots = side.flipped
    cdef Label* labels = side.labels
    cdef uint8_t* marks = side.marks
    cdef Py_ssize_t i
    while old != first:
        old -= 1
        memcpy(&labels[old.point], old, SAVED_BYTES)
    for i in range(flipped_length, side.now.flipped):
        marks[slots[i]] ^= 1
    side.now.saved = saved_length
    side.now.flipped = flipped_length
