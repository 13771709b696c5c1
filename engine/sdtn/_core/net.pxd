# The state of a whole network: its graph, its earliest and latest sides, and the trail that undoes its edits.
#
# A push opens a frame. While a frame is open, every edit is recorded on the trail, so that a rollback can undo it. A
# slot is the index at which a constraint is stored. A sweep delays one point through all its feasible times.

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport Pricing, PricingState
from sdtn._core.costs.wide cimport Wide
from sdtn._core.dijkstra cimport Dijkstra
from sdtn._core.graph cimport Graph
from sdtn._core.recorder cimport Recorder
from sdtn._core.scratch cimport Scratch
from sdtn._core.side cimport Progress, Side
from sdtn._core.timeline cimport Timeline
from sdtn._core.types cimport Counters, Curve, Handle, Index, Interval, Move, Solver, Time, Watch

# A `Change` is the kind of an `Edit`. The letters a, b, x and y are the fields of that `Edit`.
cdef enum Change:
    ATTACHED  # A constraint was added in slot a.
    DETACHED  # The constraint from point a to point b, with delay x and handle y, was removed.
    SPLIT  # The constraint in slot a, with delay x and handle y, was split in two. Slot b holds the second part.
    DELAYED  # The delay in slot a was changed, and was x before.
    SPLICED  # From rank b on, x new domains of point a replaced y old ones, which are the last y in `Trail.intervals`.
    APPENDED  # A point was added at the end.
    OCCUPIED  # The index a of a removed point was used for a new point.
    VACATED  # A point was removed, and became the first vacant point.
    CURVED  # The curve in slot a was overwritten. The old one is the last in `Trail.curves`.
    PENALIZED  # A penalty was added in penalty slot a, whose rate was x before.
    UNPENALIZED  # A penalty was removed. The fields are as for DETACHED.

# An `Edit` holds what is needed to undo one change. `Change` says what the fields mean.
cdef struct Edit:
    Change change
    Index a
    Index b
    int64_t x
    int64_t y

# A `Frame` holds the state at a push, to which a rollback returns.
cdef struct Frame:
    Py_ssize_t edits  # This is the number of edits that were on the trail.
    Progress sides[2]
    Index live_curves
    PricingState standing  # This is the state of the network's `pricing`, and is set only if there is one.

# A `Trail` holds the open frames and the edits that were made in them. It is empty while `depth` is 0.
cdef struct Trail:
    Edit* edits
    Py_ssize_t size  # This is the number of `edits`.
    Py_ssize_t capacity
    Interval* intervals  # These are the old domains that SPLICED edits replaced.
    Py_ssize_t interval_count
    Py_ssize_t interval_capacity
    Curve* curves  # These are the old curves that CURVED edits overwrote.
    Py_ssize_t curve_count
    Py_ssize_t curve_capacity
    Frame* frames
    Py_ssize_t depth  # This is the number of open frames.
    Py_ssize_t frame_capacity

# A `Conflict` holds constraints that, with the domains of their points, cannot all be met.
cdef struct Conflict:
    Handle* constraints
    Py_ssize_t constraint_count
    Index* points  # These are the ends of the constraints, or the one point that has no domain.
    Py_ssize_t point_count

# A `Drift` bounds how one point moves in a sweep over curves. While the swept point is delayed by d, this point is
# delayed by at most `rate * d + error`.
cdef struct Drift:
    double rate
    double error
    int64_t run  # This is a stamp: the bound holds while it equals `Net.dijkstra.run`, and otherwise the point stays.
    int64_t last_used_pass  # This is the last pass (see `Net.drift_pass`) that relied on the bound.

# A `Demand` is a step of the search for a critical path (see critical.pxi). It asks for a chain of constraints that
# pushes `point` to `time` or beyond.
cdef struct Demand:
    Time time
    Py_ssize_t serves  # The constraint in `slot` then meets the demand with this index. Both are NONE for the first.
    Index point
    Index slot
    bint is_passed_on  # The demands that could serve this one have been made.

# A `Net` holds one network, with the buffers that its questions work in and leave their answers in.
cdef struct Net:
    Graph graph
    Side sides[2]  # These are indexed by EARLIEST and LATEST.
    Trail trail
    Solver solver
    int64_t version  # This grows with every edit and every rollback, so that a copy can tell when it is out of date.
    Py_ssize_t point_capacity  # This is the capacity of the graph's and the sides' arrays by point.
    Py_ssize_t slot_capacity  # This is the capacity of every array that is indexed by slot.
    bint latest_wanted  # Latest times were asked for since the last push, so the next push updates that side too.
    Counters counters
    Watch watch
    Recorder* recorder  # This is NULL unless a trace is being written.
    Pricing* pricing  # This holds the penalties and their costs. It is NULL until a penalty is added.
    Scratch scratch  # This is the workspace for solves from scratch.
    Interval* merged  # This holds a point's new domains, sorted and merged, before they replace the old ones.
    Py_ssize_t merged_capacity
    Move* moves  # These are the changes of earliest times that the last probe found.
    Py_ssize_t move_count
    Py_ssize_t move_capacity
    Conflict conflict  # This is the conflict that was asked for last.
    Py_ssize_t conflict_capacity[2]  # These are the capacities of the conflict's constraints and of its points.
    Index* conflict_rows  # These are the indices of the added rows that take part in the last conflict of a probe.
    Py_ssize_t conflict_row_count
    Py_ssize_t conflict_row_capacity
    Demand* demands  # This is the workspace for critical paths.
    Py_ssize_t demand_count
    Py_ssize_t demand_capacity
    Handle* path  # This is the critical path that was asked for last.
    Py_ssize_t path_length
    Py_ssize_t path_capacity
    Timeline timeline  # This is the workspace for `probe_earliest`.
    Dijkstra dijkstra  # This is the workspace for sweeps, which allocate it on demand.
    Py_ssize_t dijkstra_capacity
    Drift* drifts  # These are indexed by point, and serve sweeps over curves.
    Index* drifting  # This lists the `drift_count` points that move in such a sweep.
    Index drift_count
    int64_t drift_pass  # This counts the passes that such sweeps have made over the moving points.
    Py_ssize_t drift_capacity
    Net* part  # A region of a network with curves is copied into this second network to be scheduled.
    Interval* times  # These are the intervals that the last call of `feasible_times` found.
    Py_ssize_t time_count
    Py_ssize_t time_capacity
    Wide cost  # This is the cost that was asked for last.
    Wide cost_floor  # This is the lower bound that the last call of `cost_bounds` found.
    int64_t branches  # This counts the branches that questions about cost have taken.


cdef inline bint is_priced(const Net* net) noexcept nogil:
    """Returns whether the network has at least one penalty."""
    return net.pricing != NULL and net.pricing.penalties.live_constraints
