"""Makes the calls that trace.pxi has decoded, on the network that replays a trace.

`op` has the codes of the operations, and trace.pxd says where a `Call` keeps their arguments. A *verdict* is FEASIBLE
or INFEASIBLE, and errors are negative.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core cimport recorder as op
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, OK, Edits, Handle, Index, Interval

from sdtn_bench._profiler.trace cimport Call, has_cost, has_verdict, is_insertion, is_probe, is_read


cdef inline Edits edits_of(const Call* call) noexcept nogil:
    cdef const native.Curve* curves = call.curves if call.curve_count else NULL
    return Edits(add=call.added, add_count=call.add_count, remove=call.removed, remove_count=call.remove_count,
                 curves=curves)


cdef inline int64_t perform(Net* net, const Call* call, int64_t* outputs) noexcept nogil:
    """Makes the call on the network, and returns its result, which is negative for an error.

    `outputs` has room for two numbers. It receives the new point or handles, the least gap, the time, or the cost.
    """
    cdef native.Conflict conflict
    cdef const Interval* times
    cdef Py_ssize_t count
    cdef const int64_t* numbers = &call.numbers[0]
    cdef const Handle* path
    if is_probe(call.operation):
        return perform_probe(net, call, outputs)
    elif call.curve_count:
        return perform_curved(net, call, outputs)
    elif call.operation == op.ADD_POINT:
        outputs[0] = native.add_point(net, call.domains, call.domain_count)
        return outputs[0]
    elif call.operation == op.ADD_CONSTRAINT:
        outputs[0] = native.add_constraint(net, numbers[0], numbers[1], numbers[2])
        return outputs[0]
    elif call.operation == op.REMOVE_POINT:
        return native.remove_point(net, call.point)
    elif call.operation == op.SET_DOMAINS:
        return native.set_domains(net, call.point, call.domains, call.domain_count)
    elif call.operation == op.ADD_DOMAIN:
        return native.add_domain(net, call.point, numbers[0], numbers[1])
    elif call.operation == op.REMOVE_DOMAIN:
        return native.remove_domain(net, call.point, numbers[0], numbers[1])
    elif call.operation == op.REMOVE_CONSTRAINT:
        return native.remove_constraint(net, call.handle)
    elif call.operation == op.SET_WEIGHT:
        return native.set_weight(net, call.handle, numbers[0])
    elif call.operation == op.INSERT:
        return native.insert(net, call.point, call.handle, numbers[0], numbers[1], outputs)
    elif call.operation == op.PUSH:
        return native.push(net)
    elif call.operation == op.ROLLBACK:
        return native.rollback(net)
    elif call.operation == op.COMMIT:
        return native.commit(net)
    elif call.operation == op.SOLVE:
        return native.solve(net)
    elif call.operation == op.SOLVE_LATEST:
        return native.solve_latest(net)
    elif call.operation == op.CRITICAL_PATH:
        return native.critical_path(net, call.point, numbers[0] != 0, &path, &count)
    elif call.operation == op.CAN_INSERT:
        return native.can_insert(net, call.point, call.handle, numbers[0], numbers[1])
    elif call.operation == op.TRY_INSERT:
        return native.try_insert(net, call.point, call.handle, numbers[0], numbers[1], outputs)
    elif call.operation == op.CONFLICT:
        return native.conflict(net, numbers[0] != 0, &conflict)
    elif call.operation == op.LEAST_GAP:
        return native.least_gap(net, numbers[0], numbers[1], outputs)
    elif call.operation == op.FEASIBLE_TIMES:
        return native.feasible_times(net, call.point, &times, &count)
    elif call.operation == op.ADD_PENALTY:
        outputs[0] = native.add_penalty(net, numbers[0], numbers[1], numbers[2], numbers[3])
        return outputs[0]
    elif call.operation == op.REMOVE_PENALTY:
        return native.remove_penalty(net, call.handle)
    elif is_read(call.operation):
        return native._prepare_read(net, call.operation == op.READ_LATEST)
    return ask_cost(net, call, outputs) if has_cost(call.operation) else OK


cdef inline int perform_probe(Net* net, const Call* call, int64_t* outputs) noexcept nogil:
    """Makes a call that asks about edits, with the result and `outputs` of `perform`."""
    cdef Edits edits = edits_of(call)
    cdef native.Conflict conflict
    cdef const Index* rows
    cdef Py_ssize_t row_count
    if call.operation == op.PROBE:
        return native.probe_edits(net, &edits)
    if call.operation == op.PROBE_EARLIEST:
        return native.probe_earliest(net, call.point, &edits, call.below, outputs)
    if call.operation == op.PROBE_CONFLICT:
        return native.probe_conflict(net, &edits, call.numbers[0] != 0, &conflict, &rows, &row_count)
    # An overflow counts as FEASIBLE, as in `ask_cost`.
    cdef int verdict = native.probe_cost_below(net, &edits, call.exact, call.below, outputs)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef int64_t perform_curved(Net* net, const Call* call, int64_t* outputs) noexcept nogil:
    """Makes a call that has curves in place of its weights, with the result and `outputs` of `perform`."""
    cdef const native.Curve* curves = &call.curves[0]
    cdef int verdict
    if call.operation == op.ADD_CONSTRAINT:
        outputs[0] = native.add_delay(net, call.numbers[0], call.numbers[1], curves)
        return outputs[0]
    if call.operation == op.INSERT:
        return native.insert_curved(net, call.point, call.handle, curves, curves + 1, outputs)
    if call.operation == op.CAN_INSERT:
        return native.can_insert_curved(net, call.point, call.handle, curves, curves + 1)
    if call.operation == op.TRY_INSERT:
        return native.try_insert_curved(net, call.point, call.handle, curves, curves + 1, outputs)
    # The only other call with curves is INSERTION_COST. An overflow counts as FEASIBLE, as in `ask_cost`.
    verdict = native.insertion_cost_curved(net, call.point, call.handle, curves, curves + 1, call.exact, outputs)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef inline int ask_cost(Net* net, const Call* call, int64_t* cost) noexcept nogil:
    """Asks the call's question about cost, writes the low 64 bits of the cost, and returns the verdict or an error.

    A cost that overflows 64 bits counts as FEASIBLE, which is how the trace recorded it.
    """
    cdef int verdict
    if call.operation == op.LEAST_COST:
        verdict = native.least_cost(net, call.exact, cost)
    elif call.operation == op.CHEAPEST_SCHEDULE:
        verdict = native.cheapest_schedule(net, call.exact, cost)
    elif call.operation == op.COST_BOUNDS:
        verdict = native.cost_bounds(net, call.numbers[0], cost + 1, cost)
    elif call.operation == op.INSERTION_COST:
        verdict = native.insertion_cost_below(net, call.point, call.handle, call.numbers[0], call.numbers[1],
                                              call.exact, call.below, cost)
    else:
        verdict = native.marginal_cost(net, call.handle, cost)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef int64_t perform_without_gaps(Net* filled, const Net* net, const Call* call, const int64_t* outputs) noexcept nogil:
    """Repeats a call that `net` has just made on its twin `filled`, in which every gap between domains is filled.

    `outputs` are those of the call. The twin has the same points and handles, and no penalties. If the call is a
    question that was answered no, the result is the twin's verdict on it. Otherwise it is negative only for an error.
    """
    cdef int64_t unused[2]
    cdef Edits edits = edits_of(call)
    cdef Call insertion = call[0]
    cdef Py_ssize_t count
    cdef Interval span = Interval(0, 0)
    cdef int64_t status
    if call.operation in (op.ADD_POINT, op.SET_DOMAINS, op.ADD_DOMAIN, op.REMOVE_DOMAIN):
        domains = native.domains(net, outputs[0] if call.operation == op.ADD_POINT else call.point, &count)
        if count:
            span = Interval(domains[0].low, domains[count - 1].high)
        if call.operation == op.ADD_POINT:
            return native.add_point(filled, &span, min(count, 1))
        return native.set_domains(filled, call.point, &span, min(count, 1))
    if call.operation == op.TRY_INSERT:  # Even an insertion that is not kept uses up its handles.
        insertion.operation = op.INSERT
        status = native.push(filled) or perform(filled, &insertion, unused) or native.solve(filled)
        return (native.commit(filled) if call.verdict == FEASIBLE else native.rollback(filled)) or status
    if not has_verdict(call.operation):
        return OK if call.operation in (op.ADD_PENALTY, op.REMOVE_PENALTY) else perform(filled, call, unused)
    if call.verdict == FEASIBLE:
        return OK
    if is_insertion(call.operation):
        insertion.operation = op.CAN_INSERT
        return perform(filled, &insertion, unused)
    return native.probe_edits(filled, &edits) if is_probe(call.operation) else native.solve(filled)
