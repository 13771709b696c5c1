# A whole network: its graph, its two sides, and the trail of its edits.

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport Pricing, Standing
from sdtn._core.costs.wide cimport Wide
from sdtn._core.dijkstra cimport Dijkstra
from sdtn._core.graph cimport Graph
from sdtn._core.recorder cimport Recorder
from sdtn._core.scratch cimport Scratch
from sdtn._core.side cimport Progress, Side
from sdtn._core.types cimport Counters, Curve, Handle, Index, Interval, Move, Solver, Watch

cdef enum Change:
    ATTACHED  # slot a
    DETACHED  # from a to b, with delay x and handle y
    SPLIT  # slot a had delay x and handle y, and slot b goes on from it
    DELAYED  # slot a had delay x
    SPLICED  # at point a, from rank b, x intervals took the place of the last y in `intervals`
    APPENDED  # the last point
    OCCUPIED  # point a
    VACATED  # the first vacant point
    CURVED  # slot a had the last of `curves`
    PENALIZED  # in slot a, which held the rate x
    UNPENALIZED  # as DETACHED

cdef struct Edit:
    Change change
    Index a
    Index b
    int64_t x
    int64_t y

cdef struct Frame:  # the state at a push
    Py_ssize_t edits
    Progress sides[2]
    Index live_curves
    Standing standing  # only if the network has a pricing

cdef struct Trail:  # holds nothing while `depth` is 0
    Edit* edits
    Py_ssize_t size
    Py_ssize_t capacity
    Interval* intervals  # domains that splices dropped
    Py_ssize_t interval_count
    Py_ssize_t interval_capacity
    Curve* curves  # that edits overwrote
    Py_ssize_t curve_count
    Py_ssize_t curve_capacity
    Frame* frames
    Py_ssize_t depth
    Py_ssize_t frame_capacity

cdef struct Conflict:
    Handle* constraints
    Py_ssize_t constraint_count
    Index* points  # the ends of the constraints, or the one point that has no domain
    Py_ssize_t point_count

cdef struct Drift:  # while a sweep delays its point by d, this one is delayed by at most `rate * d + error`
    double rate
    double error
    int64_t run  # of `dijkstra`; in any other the point stays
    int64_t met  # the last pass that relied on this line

cdef struct Net:
    Graph graph
    Side sides[2]
    Trail trail
    Solver solver
    Py_ssize_t point_capacity  # of every array by point
    Py_ssize_t slot_capacity  # of every array by slot
    bint latest_wanted  # asked for since the last push, so the next push brings that side up to date too
    Counters counters
    Watch watch
    Recorder* recorder  # NULL unless a trace is being written
    Pricing* pricing  # NULL until a penalty is added
    Scratch scratch
    Interval* merged  # new domains, before they replace the old
    Py_ssize_t merged_capacity
    Move* moves  # of the last probe
    Py_ssize_t move_count
    Py_ssize_t move_capacity
    Conflict conflict  # the last one asked for
    Py_ssize_t conflict_capacity[2]
    Dijkstra dijkstra  # for sweeps, which allocate it
    Py_ssize_t dijkstra_capacity
    Drift* drifts  # by point, for sweeps over curves
    Index* drifting
    Index drift_count
    int64_t drift_pass
    Py_ssize_t drift_capacity
    Net* part  # in which a region with curves is scheduled
    Interval* times  # the last feasible ones asked for
    Py_ssize_t time_count
    Py_ssize_t time_capacity
    Wide cost  # the last one asked for


cdef inline bint is_priced(const Net* net) noexcept nogil:
    return net.pricing != NULL and net.pricing.penalties.live_constraints
