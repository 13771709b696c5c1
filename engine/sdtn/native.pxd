# The public Cython interface: `from sdtn cimport native`. Only the names declared or listed here are public; the
# fields of Net and names with an underscore are not.
# Everything but `borrow`, `give_back`, `check` and `borrow_curve` runs without the GIL.
#
# A negative result is an error from Status, and the network is then unchanged. Errors are true in C, so compare a
# verdict with FEASIBLE.

from libc.stdint cimport int64_t

from sdtn._core cimport compiled as _core
from sdtn._core cimport curves as _curves
from sdtn._core cimport queries as _queries
from sdtn._core cimport recorder as _recorder
from sdtn._core.compiled cimport CurveHolder, Holder, idle, raise_status
from sdtn._core.costs.pricing cimport penalty_slot as _penalty_slot
from sdtn._core.costs.wide cimport is_narrow as _is_narrow
from sdtn._core.graph cimport curve_of as _curve_of, delay_of, has_point as _has_point, slot_of
from sdtn._core.net cimport Conflict, Net
from sdtn._core.types cimport (  # no-cython-lint
    FEASIBLE, INEXACT, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, NOT_PUSHED, OK, OUT_OF_RANGE, OVERFLOW, REVERSED,
    TOO_LARGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Counters, Curve, Difference, Handle, Index, Interval, Move, Penalty, Time,
    horizon,
)


cdef inline Net* borrow(object network) except NULL:
    """Takes an sdtn.Network for this code alone: its Python methods raise until `give_back`. Keep the object alive."""
    cdef Holder holder = <Holder?>network
    if holder is None:
        raise TypeError("expected an sdtn.Network, not None")
    cdef Net* net = idle(holder)
    holder.gate.busy = True
    return net


cdef inline int give_back(object network) except -1:
    (<Holder?>network).gate.busy = False
    return 0


cdef inline int64_t check(int64_t result) except -1:
    """Raises the Python exception for an error, and passes any other result through."""
    if result < 0:
        raise_status(result)
    return result


cdef inline int64_t _traced(Net* net, int64_t result, _recorder.Operation operation, int count, int64_t a, int64_t b,
                            int64_t c) noexcept nogil:
    """Passes the result through. Unless it is an error, records `count` of the numbers a, b, c and result."""
    if net.recorder != NULL and result >= 0:
        _core.record(net.recorder, operation, count, a, b, c, _recorder.label_of(result))
    return result


cdef inline int _traced_verdict(Net* net, int verdict, _recorder.Operation operation) noexcept nogil:
    return _traced(net, verdict, operation, 1, verdict, 0, 0)


cdef inline int _traced_insertion(Net* net, int result, _recorder.Operation operation, int64_t x, Handle gap,
                                  Time before, Time after, const Handle* handles) noexcept nogil:
    if net.recorder != NULL and result >= 0:
        _core.record_insertion(net.recorder, operation, result, x, gap, before, after, handles)
    return result


# Edits. They only note what is to be done; the next question does it.

cdef inline Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    cdef Index point = _core.add_point(net, domains, count)
    if net.recorder != NULL and point >= 0:
        _core.record_domains(net.recorder, _recorder.ADD_POINT, point, net.graph.domains[point].items,
                             net.graph.domains[point].count)
    return point


cdef inline int remove_point(Net* net, int64_t point) noexcept nogil:
    return _traced(net, _core.remove_point(net, point), _recorder.REMOVE_POINT, 1, point, 0, 0)


cdef inline int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil:
    cdef int status = _core.set_domains(net, point, domains, count)
    if net.recorder != NULL and status >= 0:
        _core.record_domains(net.recorder, _recorder.SET_DOMAINS, point, net.graph.domains[point].items,
                             net.graph.domains[point].count)
    return status


cdef inline int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return _traced(net, _core.add_domain(net, point, low, high), _recorder.ADD_DOMAIN, 3, point, low, high)


cdef inline int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return _traced(net, _core.remove_domain(net, point, low, high), _recorder.REMOVE_DOMAIN, 3, point, low, high)


cdef inline Handle add_constraint(Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    return _traced(net, _core.add_constraint(net, a, b, w, True), _recorder.ADD_CONSTRAINT, 4, a, b, w)


cdef inline int remove_constraint(Net* net, Handle handle) noexcept nogil:
    return _traced(net, _core.remove_constraint(net, handle), _recorder.REMOVE_CONSTRAINT, 1,
                   _recorder.label_of(handle), 0, 0)


cdef inline int set_weight(Net* net, Handle handle, Time w) noexcept nogil:
    return _traced(net, _core.set_weight(net, handle, w), _recorder.SET_WEIGHT, 2,
                   _recorder.label_of(handle), w, 0)


cdef inline int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Writes two handles: of the constraint into x, then of the one out of it."""
    return _traced_insertion(net, _core.insert(net, x, gap, before, after, handles), _recorder.INSERT, x,
                             gap, before, after, handles)


cdef inline Handle add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil:
    """NONE for a point is time zero."""
    cdef Handle handle = _core.add_penalty(net, a, b, w, rate)
    if net.recorder != NULL and handle >= 0:
        _core.record_penalty(net.recorder, net.pricing, _recorder.label_of(handle))
    return handle


cdef inline int remove_penalty(Net* net, Handle handle) noexcept nogil:
    return _traced(net, _core.remove_penalty(net, handle), _recorder.REMOVE_PENALTY, 1, _recorder.label_of(handle), 0,
                   0)


# Frames.

cdef inline int push(Net* net) noexcept nogil:
    return _traced(net, _core.push(net), _recorder.PUSH, 0, 0, 0, 0)


cdef inline int rollback(Net* net) noexcept nogil:
    return _traced(net, _core.rollback(net), _recorder.ROLLBACK, 0, 0, 0, 0)


cdef inline int commit(Net* net) noexcept nogil:
    return _traced(net, _core.commit(net), _recorder.COMMIT, 0, 0, 0, 0)


# Questions. Each returns FEASIBLE, INFEASIBLE or an error.

cdef inline int solve(Net* net) noexcept nogil:
    """Brings the earliest times up to date."""
    return _traced_verdict(net, _core.solve(net), _recorder.SOLVE)


cdef inline int solve_latest(Net* net) noexcept nogil:
    """Brings the earliest and the latest times up to date."""
    return _traced_verdict(net, _core.solve_latest(net), _recorder.SOLVE_LATEST)


cdef inline int _prepare_read(Net* net, bint of_latest) noexcept nogil:
    """Solves for a checked read from Python or Numba. A trace tells such a read from a solve."""
    return _traced_verdict(net, _core.prepare_read(net, of_latest),
                           _recorder.READ_LATEST if of_latest else _recorder.READ_EARLIEST)


cdef inline int probe(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                      Py_ssize_t remove_count) noexcept nogil:
    cdef int verdict = _core.probe(net, add, add_count, remove, remove_count)
    if net.recorder != NULL and verdict >= 0:
        _core.record_probe(net.recorder, _recorder.PROBE, verdict, add, add_count, remove, remove_count)
    return verdict


cdef inline int can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    return _traced_insertion(net, _core.can_insert(net, x, gap, before, after), _recorder.CAN_INSERT, x, gap, before,
                             after, NULL)


cdef inline int try_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Inserts and solves, and keeps the insertion only if the network is then feasible."""
    return _traced_insertion(net, _core.try_insert(net, x, gap, before, after, handles), _recorder.TRY_INSERT, x,
                             gap, before, after, handles)


cdef inline int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    """If FEASIBLE, writes the least t[b] - t[a] over all schedules."""
    cdef int verdict = _core.least_gap(net, a, b, gap)
    return _traced(net, verdict, _recorder.LEAST_GAP, 3, verdict, a, b)


cdef inline int feasible_times(Net* net, int64_t point, const Interval** times, Py_ssize_t* count) noexcept nogil:
    """Every time that the point has in some schedule, ascending. The array lasts until the next such call."""
    cdef int verdict = _core.feasible_times(net, point)
    times[0], count[0] = net.times, net.time_count
    return _traced(net, verdict, _recorder.FEASIBLE_TIMES, 2, verdict, point, 0)


cdef inline int conflict(Net* net, bint minimal, Conflict* found) noexcept nogil:
    """If INFEASIBLE, fills `found` with arrays that last until the next conflict."""
    cdef int status = _core.explain(net, minimal)
    found[0] = net.conflict
    return _traced(net, status, _recorder.CONFLICT, 2, status, minimal != 0, 0)


# Questions about cost. If FEASIBLE, each writes its answer, or returns OVERFLOW if that needs more than 64 bits.

cdef inline int _with_cost(Net* net, int verdict, bint exact, int64_t* cost) noexcept nogil:
    cost[0] = net.cost.low if verdict == FEASIBLE else 0
    if net.recorder != NULL and verdict >= 0:
        _core.record_cost(net.recorder, exact != 0, cost[0])
    return OVERFLOW if verdict == FEASIBLE and not _is_narrow(net.cost) else verdict


cdef inline int least_cost(Net* net, bint exact, int64_t* cost) noexcept nogil:
    """Unless `exact`, that of a schedule which is the cheapest within the domains that it uses."""
    return _with_cost(net, _traced_verdict(net, _core.least_cost(net, exact), _recorder.LEAST_COST), exact, cost)


cdef inline int cheapest_schedule(Net* net, bint exact, int64_t* cost) noexcept nogil:
    """`least_cost`, after which `cheapest` reads the earliest schedule of that cost, even on OVERFLOW."""
    cdef int verdict = _traced_verdict(net, _core.cheapest_schedule(net, exact), _recorder.CHEAPEST_SCHEDULE)
    return _with_cost(net, verdict, exact, cost)


cdef inline int probe_cost(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                           Py_ssize_t remove_count, bint exact, int64_t* change) noexcept nogil:
    """INFEASIBLE unless there is a schedule both with and without the edits."""
    cdef int verdict = _core.probe_cost(net, add, add_count, remove, remove_count, exact)
    if net.recorder != NULL and verdict >= 0:
        _core.record_probe(net.recorder, _recorder.PROBE_COST, verdict, add, add_count, remove, remove_count)
    return _with_cost(net, verdict, exact, change)


cdef inline int insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                               int64_t* change) noexcept nogil:
    cdef int verdict = _core.insertion_cost(net, x, gap, before, after, exact)
    _traced_insertion(net, verdict, _recorder.INSERTION_COST, x, gap, before, after, NULL)
    return _with_cost(net, verdict, exact, change)


cdef inline int marginal_cost(Net* net, Handle handle, int64_t* rate) noexcept nogil:
    """Of a constraint or a penalty: tightening it by d costs at least d times this, in the present domains."""
    cdef int verdict = _core.marginal_cost(net, handle)
    _traced(net, verdict, _recorder.MARGINAL_COST, 3, verdict, _penalty_slot(net.pricing, handle) != NONE,
            _recorder.label_of(handle))
    return _with_cost(net, verdict, False, rate)


# Curves. A network copies the struct, but not the arrays: they must stay as they are for as long as it, or a rollback,
# may have that curve. Any number of curves may share them. An edit checks only the numbers, so `check_curve` must hold.

cdef inline const Curve* borrow_curve(object curve) except NULL:
    """That of an sdtn.Curve. Keep the object alive."""
    if curve is None:
        raise TypeError("expected an sdtn.Curve, not None")
    return &(<CurveHolder?>curve).curve


cdef inline int check_curve(const Curve* curve) noexcept nogil:
    """OK, OUT_OF_RANGE, or REVERSED if its times don't rise or leaving later would arrive sooner."""
    return _curves.check_curve(curve)


cdef inline Time arrival(const Curve* curve, Time time) noexcept nogil:
    """The time plus its delay."""
    return _curves.arrival(curve, time)


cdef inline Time departure(const Curve* curve, Time time) noexcept nogil:
    """The latest whose arrival is no later than this."""
    return _curves.departure(curve, time)


cdef inline Time next_bend(const Curve* curve, Time time) noexcept nogil:
    """The last time up to which it is straight from this one on, but for rounding; at most the horizon."""
    return min(time + _curves.piece_of(curve, 0, time).room, horizon()) if curve.count else horizon()


cdef inline int delay(const Net* net, Handle handle, Curve* found) noexcept nogil:
    """That of any constraint, from its first point to its second."""
    cdef Index slot = slot_of(&net.graph, handle)
    found[0] = Curve(NULL, NULL, 0, NONE, 0, 0) if slot == NONE else _curve_of(&net.graph, slot)
    return UNKNOWN_HANDLE if slot == NONE else OK


cdef inline Handle add_delay(Net* net, int64_t p, int64_t q, const Curve* curve) noexcept nogil:
    cdef Handle handle = _core.add_delay(net, p, q, curve)
    if net.recorder != NULL and handle >= 0:
        _core.record_curve(net.recorder, curve)
    return _traced(net, handle, _recorder.ADD_CONSTRAINT, 4, p, q, 0)


cdef inline int _traced_curved(Net* net, int result, _recorder.Operation operation, int64_t x, Handle gap,
                               const Curve* before, const Curve* after, const Handle* handles) noexcept nogil:
    if net.recorder != NULL and result >= 0:
        _core.record_curve(net.recorder, before)
        _core.record_curve(net.recorder, after)
    return _traced_insertion(net, result, operation, x, gap, 0, 0, handles)


cdef inline int insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                              Handle* handles) noexcept nogil:
    return _traced_curved(net, _core.insert_curved(net, x, gap, before, after, handles), _recorder.INSERT, x, gap,
                          before, after, handles)


cdef inline int can_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before,
                                  const Curve* after) noexcept nogil:
    return _traced_curved(net, _core.can_insert_curved(net, x, gap, before, after), _recorder.CAN_INSERT, x, gap,
                          before, after, NULL)


cdef inline int try_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                  Handle* handles) noexcept nogil:
    return _traced_curved(net, _core.try_insert_curved(net, x, gap, before, after, handles), _recorder.TRY_INSERT, x,
                          gap, before, after, handles)


cdef inline int insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                      bint exact, int64_t* change) noexcept nogil:
    cdef int verdict = _core.insertion_cost_curved(net, x, gap, before, after, exact)
    _traced_curved(net, verdict, _recorder.INSERTION_COST, x, gap, before, after, NULL)
    return _with_cost(net, verdict, exact, change)


# Reads. Those that take an Index check nothing: the point must exist.

cdef inline Time earliest(const Net* net, Index point) noexcept nogil:
    """Exact after a FEASIBLE `solve`."""
    return _queries.earliest(net, point)


cdef inline Time latest(const Net* net, Index point) noexcept nogil:
    """Exact after a FEASIBLE `solve_latest`."""
    return _queries.latest(net, point)


cdef inline Time cheapest(const Net* net, Index point) noexcept nogil:
    """Its time in a schedule of the cost that a FEASIBLE `least_cost` or `cheapest_schedule` has just given."""
    return _queries.cheapest(net, point)


cdef inline double rounded_cost(const Net* net) noexcept nogil:
    """The answer to the last question about cost, even if that was OVERFLOW."""
    return <int64_t>net.cost.low if _is_narrow(net.cost) else net.cost.high * 18446744073709551616.0 + net.cost.low


cdef inline bint may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    """The O(1) filter, after a FEASIBLE `solve_latest`. False is final if the detour is no shorter than its gap."""
    return _queries.may_insert(net, x, p, q, before, after)


cdef inline const Move* moves(const Net* net, Py_ssize_t* count) noexcept nogil:
    """Returns the points whose earliest time the last `probe`, `can_insert`, `probe_cost` or `insertion_cost` moved.

    There are none unless the network is feasible both with and without its edits.
    """
    count[0] = net.move_count
    return net.moves


cdef inline const Interval* domains(const Net* net, Index point, Py_ssize_t* count) noexcept nogil:
    """Merged and ascending. The array lasts until the next edit or rollback."""
    count[0] = net.graph.domains[point].count
    return net.graph.domains[point].items


cdef inline int constraint(const Net* net, Handle handle, Difference* found) noexcept nogil:
    """For a curve, the w is one that it implies at all times."""
    cdef Index slot = slot_of(&net.graph, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    cdef Curve curve = _curve_of(&net.graph, slot)
    found[0] = Difference(net.graph.constraints[slot].source[0], net.graph.constraints[slot].source[1],
                          -_curves.least_delay(&curve))
    return OK


cdef inline int penalty(const Net* net, Handle handle, Penalty* found) noexcept nogil:
    cdef Index slot = _penalty_slot(net.pricing, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    found[0] = Penalty(net.pricing.penalties.constraints[slot].source[0],
                       net.pricing.penalties.constraints[slot].source[1], -delay_of(&net.pricing.penalties, slot),
                       net.pricing.rates[slot])
    return OK


cdef inline bint has_point(const Net* net, int64_t point) noexcept nogil:
    return _has_point(&net.graph, point)


cdef inline Index point_limit(const Net* net) noexcept nogil:
    """One more than the largest index in use."""
    return net.graph.points


cdef inline Py_ssize_t depth(const Net* net) noexcept nogil:
    return net.trail.depth


cdef inline Counters stats(const Net* net) noexcept nogil:
    return net.counters
