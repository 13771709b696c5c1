# This file declares what the core offers to the other compiled modules. The functions are grouped by the file that
# defines them, and are documented there. Calls that can fail return a `Status`.
#
# The inline functions at the end guard a network against concurrent use, for calls that come from Python.

from cpython.pystate cimport PyThreadState
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from sdtn._core.batch cimport Positions
from sdtn._core.costs.pricing cimport Pricing
from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.graph cimport Graph
from sdtn._core.memory cimport Arena
from sdtn._core.net cimport Net
from sdtn._core.recorder cimport Operation, Recorder
from sdtn._core.scratch cimport Bounds, Scratch
from sdtn._core.types cimport Counters, Curve, Edits, Handle, Index, Interval, Solver, Time, Watch
from sdtn._platform cimport now

# memory.pxi. A `cell` is the address of a typed pointer. A call that fails leaves the pointer as it was.
cdef bint resize(void* cell, Py_ssize_t count, size_t width) noexcept nogil
cdef bint grow(void* cell, Py_ssize_t* capacity, Py_ssize_t need, size_t width) noexcept nogil
cdef void release(void* block) noexcept nogil
cdef void* carve(Arena* arena, size_t size) noexcept nogil
cdef void clear_arena(Arena* arena) noexcept nogil

# domains.pxi
cdef int check_intervals(const Interval* items, Py_ssize_t count) noexcept nogil
cdef Index merge_intervals(Interval* items, Index count) noexcept nogil

# net.pxi
cdef Net* create(Solver solver) noexcept nogil
cdef void destroy(Net* net) noexcept nogil
cdef bint room_for_points(Net* net, Py_ssize_t count) noexcept nogil
cdef void append_point(Net* net) noexcept nogil
cdef bint add_slots(Net* net, Py_ssize_t count) noexcept nogil

# trail.pxi
cdef int rollback(Net* net) noexcept nogil
cdef int commit(Net* net) noexcept nogil

# scratch.pxi
cdef void free_scratch(Scratch* scratch) noexcept nogil
cdef int start_scratch(Scratch* scratch, const Graph* graph, int side, Bounds bounds) noexcept nogil
cdef int run_scratch(Scratch* scratch, const Graph* graph, int side, uint8_t* marks, Counters* counters,
                     const Watch* watch) noexcept nogil
cdef int bfdc(Scratch* scratch, const Graph* graph, int side, Bounds bounds, Counters* counters,
              const Watch* watch) noexcept nogil

# dijkstra.pxi
cdef bint open_dijkstra(Dijkstra* search, Index points) noexcept nogil
cdef void close_dijkstra(Dijkstra* search) noexcept nogil
cdef Index reach(Dijkstra* search, const Graph* graph, const Time* schedule, Index source, Time radius,
                 Reach* row) noexcept nogil

# constraint_edits.pxi. With `issue` false, a constraint is temporary, and its handle will be given out again.
cdef Handle add_constraint(Net* net, int64_t a, int64_t b, Time w, bint issue) noexcept nogil
cdef int remove_constraint(Net* net, Handle handle) noexcept nogil
cdef int set_weight(Net* net, Handle handle, Time w) noexcept nogil
cdef int set_weights(Net* net, const Handle* handles, const Time* weights, Py_ssize_t count) noexcept nogil
cdef int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil

# curve_edits.pxi
cdef Handle add_delay(Net* net, int64_t p, int64_t q, const Curve* curve) noexcept nogil
cdef int restore_curve(Net* net, Handle handle, const Curve* curve) noexcept nogil
cdef int insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                       Handle* handles) noexcept nogil
cdef int can_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after) noexcept nogil
cdef int try_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                           Handle* handles) noexcept nogil

# point_edits.pxi
cdef Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil
cdef int remove_point(Net* net, int64_t point) noexcept nogil
cdef int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil
cdef int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil
cdef int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil

# queries.pxi, batch.pxi, timeline.pxi, explain.pxi, critical.pxi and sweeps.pxi
cdef int solve(Net* net) noexcept nogil
cdef int solve_latest(Net* net) noexcept nogil
cdef int prepare_read(Net* net, bint of_latest) noexcept nogil
cdef int solve_anew(Net* net, Time* times) noexcept nogil
cdef int push(Net* net) noexcept nogil
cdef int probe(Net* net, const Edits* edits) noexcept nogil
cdef int can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil
cdef int try_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil
cdef int can_insert_many(Net* net, const Positions* positions, uint8_t* mask, Py_ssize_t* failed) noexcept nogil
cdef int probe_many(Net* net, const Edits* edits, Py_ssize_t count, uint8_t* mask) noexcept nogil
cdef int probe_earliest(Net* net, int64_t x, const Edits* edits, Time below, Time* time) noexcept nogil
cdef int explain(Net* net, bint minimal) noexcept nogil
cdef int explain_probe(Net* net, const Edits* edits, bint minimal) noexcept nogil
cdef int critical_path(Net* net, int64_t point, bint of_latest) noexcept nogil
cdef int feasible_times(Net* net, int64_t point) noexcept nogil
cdef int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil

# costs/
cdef bint create_pricing(Net* net) noexcept nogil
cdef bint add_penalty_slot(Pricing* pricing) noexcept nogil
cdef Handle add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil
cdef int remove_penalty(Net* net, Handle handle) noexcept nogil
cdef int least_cost(Net* net, bint exact) noexcept nogil
cdef int cheapest_schedule(Net* net, bint exact) noexcept nogil
cdef int marginal_cost(Net* net, Handle handle) noexcept nogil
cdef int cost_bounds(Net* net, int64_t branches) noexcept nogil
cdef int probe_cost(Net* net, const Edits* edits, bint exact, int64_t below) noexcept nogil
cdef int insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                        int64_t below) noexcept nogil
cdef int insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                               bint exact) noexcept nogil

# recorder.pxi
cdef Recorder* open_recorder(int file, const Net* net) noexcept nogil
cdef int close_recorder(Recorder* recorder) noexcept nogil
cdef void record(Recorder* recorder, Operation operation, int count, int64_t a, int64_t b, int64_t c,
                 int64_t d) noexcept nogil
cdef void record_domains(Recorder* recorder, Operation operation, int64_t point, const Interval* domains,
                         Py_ssize_t count) noexcept nogil
cdef void record_insertion(Recorder* recorder, Operation operation, int verdict, int64_t x, Handle gap, int64_t before,
                           int64_t after, const Handle* handles) noexcept nogil
cdef void record_probe(Recorder* recorder, Operation operation, int verdict, const Edits* edits) noexcept nogil
cdef void record_mark(Recorder* recorder, const char* text) noexcept nogil
cdef void put_number(Recorder* recorder, int64_t number) noexcept nogil
cdef void record_penalty(Recorder* recorder, const Pricing* pricing, Index slot) noexcept nogil
cdef void record_curve(Recorder* recorder, const Curve* curve) noexcept nogil
cdef void record_cost(Recorder* recorder, bint exact, int64_t cost) noexcept nogil

# holder.pxi

# A `Gate` records whether a network is in use, and the state of the long call that is using it.
cdef struct Gate:
    bint busy  # The network is in use. This is read and written only with the GIL.
    bint watched  # A call from Python is under way, so long work releases the GIL and checks for signals.
    PyThreadState* thread  # This is the saved thread state while that call runs without the GIL, and otherwise NULL.
    double checked  # This is when signals were last checked, in seconds on the clock of `now`.
    double deadline  # The call is interrupted after this time on the same clock. 0 means no limit.

# A `Holder` is the Python object that owns a `Net`, and lets one caller at a time use it.
cdef class Holder:
    cdef Net* net
    cdef Gate gate

# A `CurveHolder` is the base class of the Python object that owns the arrays of a curve.
cdef class CurveHolder:
    cdef Curve curve

cdef int raise_busy() except -1
cdef int raise_status(int status) except -1
cdef int resume(Gate* gate, int status) except -1


cdef inline bint reserve(void* cell, Py_ssize_t* capacity, Py_ssize_t need, size_t width) noexcept nogil:
    """Grows the array whose pointer is at `cell`, unless it has room for `need` items. Returns False if that fails."""
    return need <= capacity[0] or grow(cell, capacity, need, width)


cdef inline Net* idle(Holder holder) except NULL:
    """Returns the holder's network, for a call that keeps the GIL and runs no Python code until it is done.

    Raises RuntimeError if the network is in use.
    """
    if holder.gate.busy:
        raise_busy()
    return holder.net


cdef inline Net* enter(Holder holder) except NULL:
    """Marks the holder's network as in use and returns it, for a call that may take long.

    That call may release the GIL, so no Python code may run until its result has gone through `leave`. Raises
    RuntimeError if the network is already in use.
    """
    cdef Net* net = idle(holder)
    holder.gate.busy = holder.gate.watched = True
    return net


cdef inline int leave(Holder holder, int status) except? -1:
    """Ends the call that `enter` began, takes the GIL back if it was released, and returns `status`.

    If a signal handler interrupted the call with an exception, that exception is raised.
    """
    if holder.gate.thread != NULL:
        resume(&holder.gate, status)
        return status
    holder.gate.busy = holder.gate.watched = False
    return status


cdef inline Net* enter_for(Holder holder, double seconds) except NULL:
    """Does what `enter` does, and sets a time limit for the call. Infinite `seconds` mean no limit.

    The call's result must go through `leave_or_raise`.
    """
    cdef Net* net = enter(holder)
    holder.gate.deadline = now() + seconds if seconds < INFINITY else 0
    return net


cdef inline int leave_or_raise(Holder holder, int status) except -1:
    """Clears the time limit and ends the call as `leave` does, but raises an exception if `status` is an error."""
    holder.gate.deadline = 0
    status = leave(holder, status)
    return status if status >= 0 else raise_status(status)
