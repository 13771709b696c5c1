# This is the public Cython interface of the engine: `from sdtn cimport native`. Only the names declared or listed here
# are public; the fields of Net and names with an underscore are not.
# Everything but `borrow`, `give_back`, `check` and `borrow_curve` runs without the GIL.
#
# The terms are those of `sdtn.Network`: t[a] is the time of point a in whole ticks, a domain is a closed interval of
# times, and a handle identifies a constraint or a penalty. A *verdict* is FEASIBLE or INFEASIBLE.
# _core/types.pxd lists the values of Status, and the fields of the structs other than Net and Conflict.
#
# A negative status, index or handle is an error from Status, and the network is then unchanged. Errors are true in C,
# so compare a verdict with FEASIBLE.
#
# While the network is being recorded (`Network.record`), each edit and question that succeeds is written to the trace.

from libc.stdint cimport int64_t, uint8_t

from sdtn._core cimport compiled as _core
from sdtn._core cimport curves as _curves
from sdtn._core cimport queries as _queries
from sdtn._core cimport recorder as _recorder
from sdtn._core.compiled cimport CurveHolder, Holder, idle, raise_status
from sdtn._core.costs.pricing cimport penalty_slot as _penalty_slot
from sdtn._core.costs.wide cimport is_narrow as _is_narrow, rounded as _rounded
from sdtn._core.graph cimport curve_of as _curve_of, delay_of, has_point as _has_point, slot_of
from sdtn._core.net cimport Conflict, Net
from sdtn._core.types cimport (  # no-cython-lint
    FEASIBLE, INEXACT, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, NOT_PUSHED, OK, OUT_OF_RANGE, OVERFLOW, REVERSED,
    TOO_LARGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Counters, Curve, Difference, Edits, Handle, Index, Interval, Move,
    Penalty, Time, horizon, no_limit,
)


cdef inline Net* borrow(object network) except NULL:
    """Returns the C network of an `sdtn.Network`, and reserves it for the caller until `give_back`.

    Meanwhile its Python methods raise RuntimeError, as this does if the network is already in use. The caller must keep
    the Python object alive.
    """
    cdef Holder holder = <Holder?>network
    if holder is None:
        raise TypeError("expected an sdtn.Network, not None")
    cdef Net* net = idle(holder)
    holder.gate.busy = True
    return net


cdef inline int give_back(object network) except -1:
    """Ends a `borrow`, so that the network's Python methods work again."""
    (<Holder?>network).gate.busy = False
    return 0


cdef inline int64_t check(int64_t result) except -1:
    """Raises the Python exception for a negative result, and returns any other result unchanged."""
    if result < 0:
        raise_status(result)
    return result


cdef inline int64_t _traced(Net* net, int64_t result, _recorder.Operation operation, int count, int64_t a, int64_t b,
                            int64_t c) noexcept nogil:
    """Returns `result`, after writing the operation to the trace if there is one and `result` is not an error.

    The record holds the first `count` of these numbers: a, b, c, and `label_of(result)`. The last matters only if
    `result` is a new handle. A *label* is the small number that stands for a handle in a trace.
    """
    if net.recorder != NULL and result >= 0:
        _core.record(net.recorder, operation, count, a, b, c, _recorder.label_of(result))
    return result


cdef inline int _traced_verdict(Net* net, int verdict, _recorder.Operation operation) noexcept nogil:
    """Returns `verdict`, after tracing an operation whose record holds only that verdict."""
    return _traced(net, verdict, operation, 1, verdict, 0, 0)


cdef inline int _traced_insertion(Net* net, int result, _recorder.Operation operation, int64_t x, Handle gap,
                                  Time before, Time after, const Handle* handles) noexcept nogil:
    """Returns `result`, after tracing an insertion or a question about one. `handles` is NULL for a question that
    inserts nothing.
    """
    if net.recorder != NULL and result >= 0:
        _core.record_insertion(net.recorder, operation, result, x, gap, before, after, handles)
    return result


cdef inline void _trace_below(Net* net, int verdict, int64_t below) noexcept nogil:
    """Traces the argument `below` of a question that is about to be traced itself, unless it sets no limit."""
    if below != no_limit():
        _traced(net, verdict, _recorder.BELOW, 1, below, 0, 0)


cdef inline int _traced_probe(Net* net, int verdict, _recorder.Operation operation, const Edits* edits) noexcept nogil:
    """Returns `verdict`, after tracing a question about these edits."""
    if net.recorder != NULL and verdict >= 0:
        _core.record_probe(net.recorder, operation, verdict, edits)
    return verdict


cdef inline void _trace_number(Net* net, int verdict, int64_t number) noexcept nogil:
    """Appends a number to the record of a question that has just been traced."""
    if net.recorder != NULL and verdict >= 0:
        _core.put_number(net.recorder, number)


cdef inline void mark(Net* net, const char* label) noexcept nogil:
    """Labels the calls that follow in the trace with this UTF-8 text, if one is being recorded. NULL or an empty text
    ends the last label.
    """
    if net.recorder != NULL:
        _core.record_mark(net.recorder, label)


# Edits. They leave the work of updating the times to the next question. Those that return an int return OK or an error.

cdef inline Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    """Adds a point with `count` domains, which may overlap and come in any order. Returns its index or an error."""
    cdef Index point = _core.add_point(net, domains, count)
    if net.recorder != NULL and point >= 0:
        _core.record_domains(net.recorder, _recorder.ADD_POINT, point, net.graph.domains[point].items,
                             net.graph.domains[point].count)
    return point


cdef inline int remove_point(Net* net, int64_t point) noexcept nogil:
    """Removes a point with its constraints and penalties. A later `add_point` may reuse the index."""
    return _traced(net, _core.remove_point(net, point), _recorder.REMOVE_POINT, 1, point, 0, 0)


cdef inline int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil:
    """Replaces the point's domains with `count` intervals, which may overlap and come in any order."""
    cdef int status = _core.set_domains(net, point, domains, count)
    if net.recorder != NULL and status >= 0:
        _core.record_domains(net.recorder, _recorder.SET_DOMAINS, point, net.graph.domains[point].items,
                             net.graph.domains[point].count)
    return status


cdef inline int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    """Adds the times from `low` to `high`, inclusive, to the point's domains."""
    return _traced(net, _core.add_domain(net, point, low, high), _recorder.ADD_DOMAIN, 3, point, low, high)


cdef inline int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    """Removes the times from `low` to `high`, inclusive, from the point's domains."""
    return _traced(net, _core.remove_domain(net, point, low, high), _recorder.REMOVE_DOMAIN, 3, point, low, high)


cdef inline Handle add_constraint(Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    """Adds the constraint t[a] - t[b] <= w. Returns its handle or an error."""
    # True uses the handle up. The engine passes False only for the temporary constraints of a probe.
    return _traced(net, _core.add_constraint(net, a, b, w, True), _recorder.ADD_CONSTRAINT, 4, a, b, w)


cdef inline int remove_constraint(Net* net, Handle handle) noexcept nogil:
    """Removes a constraint. Its handle stays invalid, unless a rollback restores the constraint."""
    return _traced(net, _core.remove_constraint(net, handle), _recorder.REMOVE_CONSTRAINT, 1,
                   _recorder.label_of(handle), 0, 0)


cdef inline int set_weight(Net* net, Handle handle, Time w) noexcept nogil:
    """Changes a constraint to t[a] - t[b] <= w, for the same two points. A constraint that has a curve loses it."""
    return _traced(net, _core.set_weight(net, handle, w), _recorder.SET_WEIGHT, 2,
                   _recorder.label_of(handle), w, 0)


cdef inline int set_weights(Net* net, const Handle* handles, const Time* weights, Py_ssize_t count) noexcept nogil:
    """Does `set_weight` for `count` constraints, in order. After an error, none of them has changed."""
    cdef int status = _core.set_weights(net, handles, weights, count)
    cdef Py_ssize_t i
    if net.recorder != NULL:
        for i in range(count):
            _traced(net, status, _recorder.SET_WEIGHT, 2, _recorder.label_of(handles[i]), weights[i], 0)
    return status


cdef inline int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Replaces the constraint `gap`, which is t[p] - t[q] <= w, with t[x] >= t[p] + before and t[q] >= t[x] + after.

    Writes the handles of these two constraints to handles[0] and handles[1].
    """
    return _traced_insertion(net, _core.insert(net, x, gap, before, after, handles), _recorder.INSERT, x,
                             gap, before, after, handles)


cdef inline Handle add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil:
    """Adds a penalty that costs `rate` for each tick by which t[a] - t[b] exceeds w. Returns its handle or an error.

    NONE in place of a point stands for time zero.
    """
    cdef Handle handle = _core.add_penalty(net, a, b, w, rate)
    if net.recorder != NULL and handle >= 0:
        _core.record_penalty(net.recorder, net.pricing, _recorder.label_of(handle))
    return handle


cdef inline int remove_penalty(Net* net, Handle handle) noexcept nogil:
    """Removes a penalty. Its handle stays invalid, unless a rollback restores the penalty."""
    return _traced(net, _core.remove_penalty(net, handle), _recorder.REMOVE_PENALTY, 1, _recorder.label_of(handle), 0,
                   0)


# Frames. A frame groups edits so that they can be undone together. Each function returns OK or an error.

cdef inline int push(Net* net) noexcept nogil:
    """Opens a frame, which `rollback` or `commit` closes. Frames can be nested.

    Unless the solver is the cold one, it first brings the earliest times up to date, so it can take as long as `solve`.
    """
    return _traced(net, _core.push(net), _recorder.PUSH, 0, 0, 0, 0)


cdef inline int rollback(Net* net) noexcept nogil:
    """Closes the innermost frame and undoes its edits. Returns NOT_PUSHED if no frame is open."""
    return _traced(net, _core.rollback(net), _recorder.ROLLBACK, 0, 0, 0, 0)


cdef inline int commit(Net* net) noexcept nogil:
    """Closes the innermost frame and keeps its edits. Returns NOT_PUSHED if no frame is open."""
    return _traced(net, _core.commit(net), _recorder.COMMIT, 0, 0, 0, 0)


# Questions. Each returns FEASIBLE, INFEASIBLE or an error.

cdef inline int solve(Net* net) noexcept nogil:
    """Brings the earliest times up to date, and returns the verdict on the network."""
    return _traced_verdict(net, _core.solve(net), _recorder.SOLVE)


cdef inline int solve_latest(Net* net) noexcept nogil:
    """Brings the earliest and the latest times up to date, and returns the verdict on the network."""
    return _traced_verdict(net, _core.solve_latest(net), _recorder.SOLVE_LATEST)


cdef inline int _prepare_read(Net* net, bint of_latest) noexcept nogil:
    """Brings the earliest times up to date before Python or Numba reads a time, and the latest too if `of_latest`.

    A trace records this as a read, not as a solve.
    """
    return _traced_verdict(net, _core.prepare_read(net, of_latest),
                           _recorder.READ_LATEST if of_latest else _recorder.READ_EARLIEST)


cdef inline int probe_edits(Net* net, const Edits* edits) noexcept nogil:
    """Returns the verdict that the network would have after these edits, whose added rows may be curves. The network is
    left unchanged.
    """
    return _traced_probe(net, _core.probe(net, edits), _recorder.PROBE, edits)


cdef inline int probe(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                      Py_ssize_t remove_count) noexcept nogil:
    """Returns the verdict on the network with the constraints in `add` added and the handles in `remove` removed. The
    network is left unchanged.
    """
    cdef Edits edits = Edits(add=add, add_count=add_count, remove=remove, remove_count=remove_count, curves=NULL)
    return probe_edits(net, &edits)


cdef inline int probe_many(Net* net, const Edits* edits, Py_ssize_t count, uint8_t* verdicts) noexcept nogil:
    """Writes the verdict of `probe_edits` for each of `count` sets of edits to `verdicts`. Returns OK or an error."""
    return _core.probe_many(net, edits, count, verdicts)


cdef inline int probe_earliest(Net* net, int64_t x, const Edits* edits, Time below, Time* time) noexcept nogil:
    """Writes the earliest time that x would have after these edits, without making them.

    Returns INFEASIBLE, and writes 0, if the network would be infeasible or that time is not below `below`. Pass
    `no_limit()` to accept any time.
    """
    cdef int verdict = _core.probe_earliest(net, x, edits, below, time)
    if verdict != FEASIBLE:
        time[0] = 0
    if net.recorder != NULL:
        _trace_below(net, verdict, below)
        _traced_probe(net, verdict, _recorder.PROBE_EARLIEST, edits)
        _trace_number(net, verdict, x)
        _trace_number(net, verdict, time[0])
    return verdict


cdef inline int can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    """Returns the verdict that the network would have after `insert` with these arguments, without inserting."""
    return _traced_insertion(net, _core.can_insert(net, x, gap, before, after), _recorder.CAN_INSERT, x, gap, before,
                             after, NULL)


cdef inline int try_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Calls `insert` and solves, keeps the insertion only if the network is then feasible, and returns that verdict.

    `handles` is valid only if the verdict is FEASIBLE.
    """
    return _traced_insertion(net, _core.try_insert(net, x, gap, before, after, handles), _recorder.TRY_INSERT, x,
                             gap, before, after, handles)


cdef inline int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    """Writes the least t[b] - t[a] over all schedules to `gap`, if the network is feasible."""
    cdef int verdict = _core.least_gap(net, a, b, gap)
    return _traced(net, verdict, _recorder.LEAST_GAP, 3, verdict, a, b)


cdef inline int feasible_times(Net* net, int64_t point, const Interval** times, Py_ssize_t* count) noexcept nogil:
    """Finds every time that the point has in some schedule.

    Points `times` at an array of `count` intervals in ascending order, of which there are none if the network is
    infeasible. The array is valid until the next call of this function.
    """
    cdef int verdict = _core.feasible_times(net, point)
    times[0], count[0] = net.times, net.time_count
    return _traced(net, verdict, _recorder.FEASIBLE_TIMES, 2, verdict, point, 0)


cdef inline int conflict(Net* net, bint minimal, Conflict* found) noexcept nogil:
    """Solves the network. If it is infeasible, fills `found` with constraints and points that cannot hold together.
    After any other result, `found` is overwritten too, but means nothing.

    `found` has `constraint_count` handles in `constraints`, and `point_count` indices in `points`. These arrays are
    valid until the next call of this function or of `probe_conflict`. If `minimal` is true, each of the constraints is
    needed.
    """
    cdef int status = _core.explain(net, minimal)
    found[0] = net.conflict
    return _traced(net, status, _recorder.CONFLICT, 2, status, minimal != 0, 0)


cdef inline int probe_conflict(Net* net, const Edits* edits, bint minimal, Conflict* found, const Index** added,
                               Py_ssize_t* added_count) noexcept nogil:
    """Returns the verdict of `probe_edits`. If that is INFEASIBLE, it fills `found` as `conflict` does.

    `found` has only the network's own constraints. `added` is pointed at the `added_count` indices of the rows of
    `edits.add` that take part too, in no special order. All arrays are valid for as long as those of `conflict`.
    """
    cdef int verdict = _core.explain_probe(net, edits, minimal)
    found[0], added[0], added_count[0] = net.conflict, net.conflict_rows, net.conflict_row_count
    _trace_number(net, _traced_probe(net, verdict, _recorder.PROBE_CONFLICT, edits), minimal != 0)
    return verdict


cdef inline int critical_path(Net* net, int64_t point, bint latest, const Handle** path,
                              Py_ssize_t* length) noexcept nogil:
    """Finds a chain of constraints that explains why the point can't be earlier, or with `latest`, why it can't be
    later.

    Points `path` at `length` handles, from the first cause to the point. There are none unless the verdict is FEASIBLE.
    The array is valid until the next call of this function. Returns TOO_LARGE if the chain would go round a cycle of
    curves for millions of steps.
    """
    cdef int verdict = _core.critical_path(net, point, latest)
    path[0], length[0] = net.path, net.path_length
    return _traced(net, verdict, _recorder.CRITICAL_PATH, 3, verdict, point, latest != 0)


# Questions about cost. Each returns a verdict or an error, and always overwrites its last argument: with the answer if
# FEASIBLE, and otherwise with 0. If the answer needs more than 64 bits, it returns OVERFLOW instead and writes only the
# low 64 bits. `rounded_cost` then has the answer as a double.

cdef inline int _with_cost(Net* net, int verdict, bint exact, int64_t* cost) noexcept nogil:
    """Finishes a question about cost, whose answer the engine has left in `net.cost`. Writes the answer's low 64 bits
    to `cost`, or 0 unless `verdict` is FEASIBLE, and traces that number together with `exact`.

    Returns `verdict`, or OVERFLOW if the answer needs more than 64 bits.
    """
    cost[0] = net.cost.low if verdict == FEASIBLE else 0
    if net.recorder != NULL and verdict >= 0:
        _core.record_cost(net.recorder, exact != 0, cost[0])
    return OVERFLOW if verdict == FEASIBLE and not _is_narrow(net.cost) else verdict


cdef inline int least_cost(Net* net, bint exact, int64_t* cost) noexcept nogil:
    """Writes the least total cost of the penalties over all schedules.

    Unless `exact`, it writes the cost of a feasible schedule that is the cheapest within the domains that it uses, or
    with curves, the cost of some feasible schedule. With `exact`, it returns TOO_LARGE if the least cost needs too much
    branching over domains, and INEXACT if the network has curves.
    """
    return _with_cost(net, _traced_verdict(net, _core.least_cost(net, exact), _recorder.LEAST_COST), exact, cost)


cdef inline int cheapest_schedule(Net* net, bint exact, int64_t* cost) noexcept nogil:
    """Does what `least_cost` does, and also finds the earliest schedule of that cost.

    Unless `exact`, the schedule is the earliest only within the domains that it uses, and with curves it need not be
    the earliest at all. `cheapest` then reads the schedule's times, even after OVERFLOW.
    """
    cdef int verdict = _traced_verdict(net, _core.cheapest_schedule(net, exact), _recorder.CHEAPEST_SCHEDULE)
    return _with_cost(net, verdict, exact, cost)


cdef inline int cost_bounds(Net* net, int64_t branches, int64_t* low, int64_t* high) noexcept nogil:
    """Writes a lower and an upper bound on the least cost, after at most this many branches. They are equal once the
    least cost is proved.

    `high` is the cost of a feasible schedule, whose times `cheapest` then reads. OVERFLOW refers to `high`.
    """
    cdef int verdict = _core.cost_bounds(net, branches)
    low[0] = net.cost_floor.low if verdict == FEASIBLE else 0
    _traced(net, verdict, _recorder.COST_BOUNDS, 2, verdict, branches, 0)
    return _with_cost(net, verdict, False, high)  # The bounds depend on what was asked before, so they are not exact.


cdef inline int probe_cost_below(Net* net, const Edits* edits, bint exact, int64_t below,
                                 int64_t* change) noexcept nogil:
    """Does what `probe_cost` does, for edits whose added rows may be curves. It also returns INFEASIBLE as soon as the
    change is proved not to be below `below`. Pass `no_limit()` to accept any change.
    """
    cdef int verdict = _core.probe_cost(net, edits, exact, below)
    _trace_below(net, verdict, below)
    return _with_cost(net, _traced_probe(net, verdict, _recorder.PROBE_COST, edits), exact, change)


cdef inline int probe_cost(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                           Py_ssize_t remove_count, bint exact, int64_t* change) noexcept nogil:
    """Writes by how much the least cost would change with `add` added and `remove` removed, without making these edits.

    Returns INFEASIBLE unless the network is feasible both with and without them.
    """
    cdef Edits edits = Edits(add=add, add_count=add_count, remove=remove, remove_count=remove_count, curves=NULL)
    return probe_cost_below(net, &edits, exact, no_limit(), change)


cdef inline int insertion_cost_below(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                                     int64_t below, int64_t* change) noexcept nogil:
    """Does what `insertion_cost` does, but also returns INFEASIBLE as soon as the change is proved not to be below
    `below`.
    """
    cdef int verdict = _core.insertion_cost(net, x, gap, before, after, exact, below)
    _trace_below(net, verdict, below)
    _traced_insertion(net, verdict, _recorder.INSERTION_COST, x, gap, before, after, NULL)
    return _with_cost(net, verdict, exact, change)


cdef inline int insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                               int64_t* change) noexcept nogil:
    """Writes by how much the least cost would change after `insert` with these arguments, without inserting.

    Returns INFEASIBLE unless the network is feasible both with and without the insertion.
    """
    return insertion_cost_below(net, x, gap, before, after, exact, no_limit(), change)


cdef inline int marginal_cost(Net* net, Handle handle, int64_t* rate) noexcept nogil:
    """Writes a lower bound on the cost per tick of tightening a constraint or a penalty.

    Lowering its w by d raises the cost by at least d times `rate`, as long as each point stays in the domain that the
    current cheapest schedule uses. The rate is 0 in a network with curves.
    """
    cdef int verdict = _core.marginal_cost(net, handle)
    _traced(net, verdict, _recorder.MARGINAL_COST, 3, verdict, _penalty_slot(net.pricing, handle) != NONE,
            _recorder.label_of(handle))
    # False is for `exact`, since the rate holds only within the present domains.
    return _with_cost(net, verdict, False, rate)


# Curves, which are delays that depend on the time of leaving. A `Curve` has `count` rising `times`, and one of `values`
# for each. If its `length` is NONE, each value is the delay for leaving at that time, and the delay is linear between
# two times and constant outside them. Otherwise each value is the speed from that time on, the first also holds before
# its time, and the delay is the time that it takes to drive `length`. Delays are rounded up to whole ticks. The fixed
# delays `before` and `after` come ahead of that part and behind it, and are the whole delay if `count` is 0.
#
# A network copies the `Curve` struct, but not its two arrays. They must stay alive and unchanged for as long as the
# network has the curve, or a rollback may restore it. Any number of curves may share them. An edit does not check the
# arrays, so pass only curves that `check_curve` accepts.

cdef inline const Curve* borrow_curve(object curve) except NULL:
    """Returns the C struct of an `sdtn.Curve`. The caller must keep the Python object alive."""
    if curve is None:
        raise TypeError("expected an sdtn.Curve, not None")
    return &(<CurveHolder?>curve).curve


cdef inline int check_curve(const Curve* curve) noexcept nogil:
    """Returns OK if the curve is valid, or else an error.

    The error is OUT_OF_RANGE for a number beyond the horizon, a negative `count`, a negative `length` other than NONE,
    or a speed in `values` that is not above 0. It is REVERSED if `times` don't rise, or if `values` holds delays with
    which leaving later would arrive sooner.
    """
    return _curves.check_curve(curve)


cdef inline Time arrival(const Curve* curve, Time time) noexcept nogil:
    """Returns the time of arrival for leaving at `time`, which is `time` plus the curve's delay."""
    return _curves.arrival(curve, time)


cdef inline Time departure(const Curve* curve, Time time) noexcept nogil:
    """Returns the latest time of leaving that arrives no later than `time`."""
    return _curves.departure(curve, time)


cdef inline Time next_bend(const Curve* curve, Time time) noexcept nogil:
    """Returns the time of leaving at which the curve's linear piece that starts from `time` ends, or the horizon if
    that is sooner. The piece is linear but for rounding.
    """
    # 0 is the side EARLIEST, on which time runs forwards. A piece's `room` is the number of ticks until it ends.
    return min(time + _curves.piece_of(curve, 0, time).room, horizon()) if curve.count else horizon()


cdef inline int delay(const Net* net, Handle handle, Curve* found) noexcept nogil:
    """Writes the delay of the constraint (a, b, w), from a to b, to `found` as a curve. Returns OK, or UNKNOWN_HANDLE
    with a curve of no delay in `found`.

    A plain constraint gives a curve with a `count` of 0, and -w in `before`.
    """
    cdef Index slot = slot_of(&net.graph, handle)
    found[0] = (Curve(times=NULL, values=NULL, count=0, length=NONE, before=0, after=0) if slot == NONE
                else _curve_of(&net.graph, slot))
    return UNKNOWN_HANDLE if slot == NONE else OK


cdef inline Handle add_delay(Net* net, int64_t p, int64_t q, const Curve* curve) noexcept nogil:
    """Adds the constraint t[q] >= arrival(curve, t[p]). Returns its handle or an error."""
    cdef Handle handle = _core.add_delay(net, p, q, curve)
    if net.recorder != NULL and handle >= 0:
        _core.record_curve(net.recorder, curve)
    return _traced(net, handle, _recorder.ADD_CONSTRAINT, 4, p, q, 0)


cdef inline int _traced_curved(Net* net, int result, _recorder.Operation operation, int64_t x, Handle gap,
                               const Curve* before, const Curve* after, const Handle* handles) noexcept nogil:
    """Returns `result`, after tracing the two curves and then the insertion or question that uses them."""
    if net.recorder != NULL and result >= 0:
        _core.record_curve(net.recorder, before)
        _core.record_curve(net.recorder, after)
    return _traced_insertion(net, result, operation, x, gap, 0, 0, handles)


cdef inline int insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                              Handle* handles) noexcept nogil:
    """Does what `insert` does, with curves for the two delays."""
    return _traced_curved(net, _core.insert_curved(net, x, gap, before, after, handles), _recorder.INSERT, x, gap,
                          before, after, handles)


cdef inline int can_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before,
                                  const Curve* after) noexcept nogil:
    """Does what `can_insert` does, with curves for the two delays."""
    return _traced_curved(net, _core.can_insert_curved(net, x, gap, before, after), _recorder.CAN_INSERT, x, gap,
                          before, after, NULL)


cdef inline int try_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                  Handle* handles) noexcept nogil:
    """Does what `try_insert` does, with curves for the two delays."""
    return _traced_curved(net, _core.try_insert_curved(net, x, gap, before, after, handles), _recorder.TRY_INSERT, x,
                          gap, before, after, handles)


cdef inline int insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                      bint exact, int64_t* change) noexcept nogil:
    """Does what `insertion_cost` does, with curves for the two delays."""
    cdef int verdict = _core.insertion_cost_curved(net, x, gap, before, after, exact)
    _traced_curved(net, verdict, _recorder.INSERTION_COST, x, gap, before, after, NULL)
    return _with_cost(net, verdict, exact, change)


# Reads. They never solve. Those that take an Index check nothing, so the point must exist.

cdef inline Time earliest(const Net* net, Index point) noexcept nogil:
    """Returns the point's earliest time. It is exact after `solve` has returned FEASIBLE, until the next edit."""
    return _queries.earliest(net, point)


cdef inline Time latest(const Net* net, Index point) noexcept nogil:
    """Returns the point's latest time. It is exact after `solve_latest` has returned FEASIBLE, until the next edit."""
    return _queries.latest(net, point)


cdef inline Time cheapest(const Net* net, Index point) noexcept nogil:
    """Returns the point's time in a schedule with the cost that `least_cost` or `cheapest_schedule` has just given.
    That call must have found the network feasible.
    """
    return _queries.cheapest(net, point)


cdef inline double rounded_cost(const Net* net) noexcept nogil:
    """Returns the answer to the last question about cost as a double, even if that question returned OVERFLOW."""
    return _rounded(net.cost)


cdef inline bint may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    """Tests in constant time whether the earliest and latest times leave room to insert x between p and q.

    `solve_latest` must have returned FEASIBLE. True does not prove that the insertion is feasible. False proves that it
    is infeasible, provided that before + after is at least the delay of the constraint that it replaces.
    """
    return _queries.may_insert(net, x, p, q, before, after)


cdef inline const Move* moves(const Net* net, Py_ssize_t* count) noexcept nogil:
    """Returns the points whose earliest time the last probe moved, and writes their number to `count`.

    There are none unless the network is feasible without that call's edits, and the call returned FEASIBLE. There are
    none after `probe_many` and `probe_conflict`.
    """
    count[0] = net.move_count
    return net.moves


cdef inline const Interval* domains(const Net* net, Index point, Py_ssize_t* count) noexcept nogil:
    """Returns the point's domains, merged and in ascending order, and writes their number to `count`.

    The array is valid until the next edit or rollback.
    """
    count[0] = net.graph.domains[point].count
    return net.graph.domains[point].items


cdef inline int constraint(const Net* net, Handle handle, Difference* found) noexcept nogil:
    """Writes a constraint's (a, b, w) to `found`. Returns OK or UNKNOWN_HANDLE.

    For a constraint with a curve, w is a weight that the curve implies at all times.
    """
    cdef Index slot = slot_of(&net.graph, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    cdef Curve curve = _curve_of(&net.graph, slot)
    # The graph stores the points (a, b) in `source`, and -w as the delay from a to b.
    found[0] = Difference(net.graph.constraints[slot].source[0], net.graph.constraints[slot].source[1],
                          -_curves.least_delay(&curve))
    return OK


cdef inline int penalty(const Net* net, Handle handle, Penalty* found) noexcept nogil:
    """Writes a penalty's (a, b, w, rate) to `found`, with NONE for time zero. Returns OK or UNKNOWN_HANDLE."""
    cdef Index slot = _penalty_slot(net.pricing, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    # Penalties are stored as the constraints of a second graph, with the points (a, b) in `source` and the delay -w.
    found[0] = Penalty(net.pricing.penalties.constraints[slot].source[0],
                       net.pricing.penalties.constraints[slot].source[1], -delay_of(&net.pricing.penalties, slot),
                       net.pricing.rates[slot])
    return OK


cdef inline bint has_point(const Net* net, int64_t point) noexcept nogil:
    """Returns whether the network has a point with this index."""
    return _has_point(&net.graph, point)


cdef inline Index point_limit(const Net* net) noexcept nogil:
    """Returns the length of an array that is indexed by point. Every index, also of a removed point, is below it."""
    return net.graph.points


cdef inline Py_ssize_t depth(const Net* net) noexcept nogil:
    """Returns the number of open frames."""
    return net.trail.depth


cdef inline Counters stats(const Net* net) noexcept nogil:
    """Returns the counters of the work that the network has done. `sdtn.Stats` describes them."""
    return net.counters
