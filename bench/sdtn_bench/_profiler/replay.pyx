"""Replaying a trace on a network, with the clock read around each call."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t, uint8_t

from sdtn._core cimport recorder as op
from sdtn cimport native
from sdtn._core.arrays cimport address, ints
from sdtn._core.compiled cimport Holder, enter, leave
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, Counters, Index, Interval, Move
from sdtn._platform cimport nanoseconds

from sdtn_bench._profiler.trace cimport CUT, NO_ROOM, READ, Call, Reader, has_cost, has_verdict, is_read

include "trace.pxi"

OPERATIONS = {
    op.ADD_POINT: "add_point", op.REMOVE_POINT: "remove_point", op.SET_DOMAINS: "set_domains",
    op.ADD_DOMAIN: "add_domain", op.REMOVE_DOMAIN: "remove_domain", op.ADD_CONSTRAINT: "add_constraint",
    op.REMOVE_CONSTRAINT: "remove_constraint", op.SET_WEIGHT: "set_weight", op.INSERT: "insert", op.PUSH: "push",
    op.ROLLBACK: "rollback", op.COMMIT: "commit", op.SOLVE: "solve", op.SOLVE_LATEST: "solve_latest", op.PROBE: "probe",
    op.CAN_INSERT: "can_insert", op.TRY_INSERT: "try_insert", op.CONFLICT: "conflict", op.LEAST_GAP: "least_gap",
    op.FEASIBLE_TIMES: "feasible_times", op.ADD_PENALTY: "add_penalty", op.REMOVE_PENALTY: "remove_penalty",
    op.LEAST_COST: "least_cost", op.CHEAPEST_SCHEDULE: "cheapest_schedule", op.PROBE_COST: "probe_cost",
    op.INSERTION_COST: "insertion_cost", op.MARGINAL_COST: "marginal_cost",
    op.READ_EARLIEST: "read earliest", op.READ_LATEST: "read latest",
}
QUESTIONS = tuple(code for code in OPERATIONS if has_verdict(code) and not is_read(code))

cdef enum:
    TALLIES = 4  # infeasible answers, scans, jumps and resets
    SAMPLED = 4  # points whose times go into the digest after a solve
    DIFFERENT = -100
    UNREADABLE = -101


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    state = (state ^ value) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 29)


cdef inline int64_t perform(Net* net, const Call* call, int64_t* made) noexcept nogil:
    cdef native.Conflict found
    cdef const Interval* times
    cdef Py_ssize_t count
    cdef const int64_t* numbers = &call.numbers[0]
    if call.curve_count:
        return perform_curved(net, call, made)
    elif call.operation == op.ADD_POINT:
        made[0] = native.add_point(net, call.domains, call.domain_count)
        return made[0]
    elif call.operation == op.ADD_CONSTRAINT:
        made[0] = native.add_constraint(net, numbers[0], numbers[1], numbers[2])
        return made[0]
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
        return native.insert(net, call.point, call.handle, numbers[0], numbers[1], made)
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
    elif call.operation == op.PROBE:
        return native.probe(net, call.added, call.add_count, call.removed, call.remove_count)
    elif call.operation == op.CAN_INSERT:
        return native.can_insert(net, call.point, call.handle, numbers[0], numbers[1])
    elif call.operation == op.TRY_INSERT:
        return native.try_insert(net, call.point, call.handle, numbers[0], numbers[1], made)
    elif call.operation == op.CONFLICT:
        return native.conflict(net, numbers[0] != 0, &found)
    elif call.operation == op.LEAST_GAP:
        return native.least_gap(net, numbers[0], numbers[1], made)
    elif call.operation == op.FEASIBLE_TIMES:
        return native.feasible_times(net, call.point, &times, &count)
    elif call.operation == op.ADD_PENALTY:
        made[0] = native.add_penalty(net, numbers[0], numbers[1], numbers[2], numbers[3])
        return made[0]
    elif call.operation == op.REMOVE_PENALTY:
        return native.remove_penalty(net, call.handle)
    elif is_read(call.operation):
        return native._prepare_read(net, call.operation == op.READ_LATEST)
    return ask_cost(net, call, made) if has_cost(call.operation) else OK


cdef int64_t perform_curved(Net* net, const Call* call, int64_t* made) noexcept nogil:
    cdef const native.Curve* curves = &call.curves[0]
    cdef int verdict
    if call.operation == op.ADD_CONSTRAINT:
        made[0] = native.add_delay(net, call.numbers[0], call.numbers[1], curves)
        return made[0]
    if call.operation == op.INSERT:
        return native.insert_curved(net, call.point, call.handle, curves, curves + 1, made)
    if call.operation == op.CAN_INSERT:
        return native.can_insert_curved(net, call.point, call.handle, curves, curves + 1)
    if call.operation == op.TRY_INSERT:
        return native.try_insert_curved(net, call.point, call.handle, curves, curves + 1, made)
    verdict = native.insertion_cost_curved(net, call.point, call.handle, curves, curves + 1, call.exact, made)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef inline int ask_cost(Net* net, const Call* call, int64_t* cost) noexcept nogil:
    cdef int verdict
    if call.operation == op.LEAST_COST:
        verdict = native.least_cost(net, call.exact, cost)
    elif call.operation == op.CHEAPEST_SCHEDULE:
        verdict = native.cheapest_schedule(net, call.exact, cost)
    elif call.operation == op.PROBE_COST:
        verdict = native.probe_cost(net, call.added, call.add_count, call.removed, call.remove_count, call.exact, cost)
    elif call.operation == op.INSERTION_COST:
        verdict = native.insertion_cost(net, call.point, call.handle, call.numbers[0], call.numbers[1], call.exact,
                                        cost)
    else:
        verdict = native.marginal_cost(net, call.handle, cost)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef uint64_t digest_times(const Net* net, const Call* call, uint64_t digest) noexcept nogil:
    """Takes in all that a feasible probe moved, or some times of a feasible solve."""
    cdef Py_ssize_t count, i, _
    cdef const Move* moves
    cdef Index point
    cdef uint64_t total = 0
    if call.operation in (op.PROBE, op.CAN_INSERT, op.PROBE_COST, op.INSERTION_COST):
        moves = native.moves(net, &count)
        for i in range(count):
            total += mix(mix(1, moves[i].point), moves[i].after)
        return mix(digest, total)
    for _ in range(SAMPLED if native.point_limit(net) else 0):
        point = digest % native.point_limit(net)
        digest = mix(digest + 1, native.earliest(net, point))
        if call.operation == op.SOLVE_LATEST or call.operation == op.READ_LATEST:
            digest = mix(digest, native.latest(net, point))
        if call.operation == op.CHEAPEST_SCHEDULE and call.exact:
            digest = mix(digest, native.cheapest(net, point))
    return digest


@cython.final
cdef class Replay:
    """`data` is the whole file, and its records begin at `start`."""

    cdef readonly Holder network
    cdef readonly object tallies  # by operation
    cdef readonly uint64_t digest  # of the times that the answers gave
    cdef readonly Py_ssize_t done  # calls, not counting those that build the first network
    cdef readonly bint finished, cut
    cdef bytes data
    cdef Reader reader
    cdef bint ready, waiting  # the reader holds a call that has not been made
    cdef Py_ssize_t place  # of that call in the file

    def __cinit__(self, bytes data not None, Py_ssize_t start, Holder network not None):
        self.data, self.network = data, network
        self.reader.at = <const uint8_t*>data + min(max(start, 0), len(data))
        self.reader.end = <const uint8_t*>data + len(data)
        self.tallies = np.zeros((max(OPERATIONS) + 1, TALLIES), np.int64)

    def __dealloc__(self):
        free_reader(&self.reader)

    cdef int fetch(self, const uint8_t* first) noexcept nogil:
        if self.waiting or self.finished:
            return OK
        self.place = self.reader.at - first
        cdef int status = read_call(&self.reader)
        self.cut = status == CUT
        self.finished = status != READ or self.reader.call.operation == op.END
        self.waiting = not self.finished
        if status == READ and self.finished and self.reader.at != self.reader.end:
            return UNREADABLE
        return OK if status == READ or status == CUT else NO_MEMORY if status == NO_ROOM else UNREADABLE

    cdef int step(self, Net* net, int64_t* tallies, uint32_t* duration) noexcept nogil:
        cdef const Call* call = &self.reader.call
        cdef int64_t[2] made = [NONE, NONE]
        cdef Counters before = native.stats(net)
        cdef int64_t started = nanoseconds()
        cdef int64_t result = perform(net, call, made)
        duration[0] = min(nanoseconds() - started, <int64_t>0xFFFFFFFF)
        self.waiting = False
        if result < 0:
            return result if result in (NO_MEMORY, INTERRUPTED, native.TOO_LARGE) else UNREADABLE
        if has_verdict(call.operation):
            if result != call.verdict or (has_cost(call.operation) and call.exact and made[0] != call.cost):
                return DIFFERENT
            tallies[0] += result == INFEASIBLE and not is_read(call.operation)
            if result == FEASIBLE:
                self.digest = digest_times(net, call, self.digest + made[0] * (call.operation == op.LEAST_GAP))
        tallies[1] += native.stats(net).scans - before.scans
        tallies[2] += native.stats(net).jumps - before.jumps
        tallies[3] += native.stats(net).resets - before.resets
        result = bind_results(&self.reader, made)
        return OK if result == READ else NO_MEMORY if result == NO_ROOM else UNREADABLE

    def advance(self, Py_ssize_t count):
        """Makes up to `count` calls. Returns their operations, and the nanoseconds that the clock gave each."""
        operations, durations = np.empty(count, np.uint8), np.empty(count + 1, np.uint32)
        cdef uint8_t* kinds = <uint8_t*>address(operations, 1)
        cdef uint32_t* times = <uint32_t*>address(durations, 4)
        cdef int64_t* tallies = ints(self.tallies)
        cdef const uint8_t* first = self.data
        cdef Py_ssize_t made = 0
        cdef Net* net = enter(self.network)
        cdef int status = self.fetch(first)
        while status == OK and self.waiting and (made < count or not self.ready):
            if self.reader.call.operation == op.READY or not self.ready:
                self.ready |= self.reader.call.operation == op.READY
                status = self.step(net, tallies, times + made)
            else:
                kinds[made] = self.reader.call.operation
                status = self.step(net, tallies + TALLIES * kinds[made], times + made)
                made += 1
            status = status or self.fetch(first)
        self.done += made
        status = leave(self.network, status)
        if status == UNREADABLE:
            raise ValueError(f"byte {self.place}: the trace is damaged: no network could have recorded this call")
        if status == DIFFERENT:
            raise ValueError(f"byte {self.place}: {self.network.solver} does not give the answer that was recorded; "
                             "unless the trace is damaged, this is a fault of sdtn")
        native.check(status)
        return operations[:made], durations[:made]

    def upcoming(self):
        """The next call as the arguments of a probe, (add, remove), and its recorded verdict."""
        cdef const Call* call = &self.reader.call
        cdef Py_ssize_t i
        if call.curve_count or self.network.num_curves:
            raise ValueError("the comparison with Z3 needs fixed weights, but this trace has curves")
        if call.operation == op.PROBE or (call.operation == op.PROBE_COST and self.network.solve()):
            return ([(call.added[i].a, call.added[i].b, call.added[i].w) for i in range(call.add_count)],
                    [call.removed[i] for i in range(call.remove_count)], call.verdict == FEASIBLE)
        if (call.operation == op.CAN_INSERT or call.operation == op.TRY_INSERT
                or (call.operation == op.INSERTION_COST and self.network.solve())):
            p, q, _ = self.network.constraint(call.handle)
            return ([(p, call.point, -call.numbers[0]), (call.point, q, -call.numbers[1])], [call.handle],
                    call.verdict == FEASIBLE)
        return [], [], call.verdict == FEASIBLE


def clock_cost():
    """The mean of the nanoseconds between two readings with nothing between them, as the lesser of two tries."""
    gaps = np.empty(200_000, np.int64)
    cdef int64_t* items = ints(gaps)
    cdef int64_t started
    cdef Py_ssize_t i
    for i in range(200_000):
        started = nanoseconds()
        items[i] = nanoseconds() - started
    return float(np.sort(gaps.reshape(2, -1).min(axis=0))[:99_000].mean())
