"""Replays a trace on a network, and times each call. A trace is a file of the calls that were made on a network.

Each verdict and exact cost is compared with the recorded one. The trace holds no schedules, so times that the network
computes are hashed into a digest, which the caller compares between solvers.

The file names points, constraints and penalties by *labels*, which the `Reader` of trace.pxd maps to those of the
replaying network. `op` has the codes of the operations, and trace.pxd says where a `Call` keeps their arguments.
"""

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

# Maps the code of each operation to the name that the profile shows.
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
# A question is an operation that gives a verdict, other than a read of times.
QUESTIONS = tuple(code for code in OPERATIONS if has_verdict(code) and not is_read(code))

cdef enum:
    # Each operation has this many counts, in this order: infeasible answers, and the scans, jumps and resets by which
    # the network's `Counters` measure its work.
    TALLIES = 4
    SAMPLED = 4  # After a solve, the times of this many points go into the digest.
    DIFFERENT = -100  # This status means that the network's answer differs from the recorded one.
    UNREADABLE = -101  # This status means that the trace is damaged.


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    """Returns the hash `state` with `value` mixed into it."""
    state = (state ^ value) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 29)


cdef inline int64_t perform(Net* net, const Call* call, int64_t* outputs) noexcept nogil:
    """Makes the call on the network, and returns its result, which is negative for an error.

    `outputs` has room for two numbers. It receives the new point or handles, the least gap, or the cost.
    """
    cdef native.Conflict conflict
    cdef const Interval* times
    cdef Py_ssize_t count
    cdef const int64_t* numbers = &call.numbers[0]
    if call.curve_count:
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
    elif call.operation == op.PROBE:
        return native.probe(net, call.added, call.add_count, call.removed, call.remove_count)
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
    elif call.operation == op.PROBE_COST:
        verdict = native.probe_cost(net, call.added, call.add_count, call.removed, call.remove_count, call.exact, cost)
    elif call.operation == op.INSERTION_COST:
        verdict = native.insertion_cost(net, call.point, call.handle, call.numbers[0], call.numbers[1], call.exact,
                                        cost)
    else:
        verdict = native.marginal_cost(net, call.handle, cost)
    return FEASIBLE if verdict == native.OVERFLOW else verdict


cdef uint64_t digest_times(const Net* net, const Call* call, uint64_t digest) noexcept nogil:
    """Returns the digest with the times mixed in that the network has after a call whose verdict was FEASIBLE.

    After a probe, these are the times of all points that it moved. After any other call, they are those of a few
    points, which the digest picks, so that solvers that agree pick the same.
    """
    cdef Py_ssize_t count, i, _
    cdef const Move* moves
    cdef Index point
    cdef uint64_t total = 0
    if call.operation in (op.PROBE, op.CAN_INSERT, op.PROBE_COST, op.INSERTION_COST):
        moves = native.moves(net, &count)
        # A sum does not depend on the order of the moves, which can differ between solvers.
        for i in range(count):
            total += mix(mix(1, moves[i].point), moves[i].after)
        return mix(digest, total)
    if native.point_limit(net) == 0:
        return digest
    for _ in range(SAMPLED):
        point = digest % native.point_limit(net)
        digest = mix(digest + 1, native.earliest(net, point))
        if call.operation == op.SOLVE_LATEST or call.operation == op.READ_LATEST:
            digest = mix(digest, native.latest(net, point))
        if call.operation == op.CHEAPEST_SCHEDULE and call.exact:
            digest = mix(digest, native.cheapest(net, point))
    return digest


@cython.final
cdef class Replay:
    """A `Replay` makes the calls of one trace on one network, as many at a time as `advance` is asked for.

    `data` is the whole file, and its records begin at byte `start`. The setup calls, which come before the READY
    record, build the network that the recording began with. They are made but not reported.
    """

    cdef readonly Holder network
    cdef readonly object tallies  # Has a row of TALLIES counts for each operation code. Row 0 is for the setup calls.
    cdef readonly uint64_t digest  # This is a hash of the times that the network has given so far.
    cdef readonly Py_ssize_t done  # This many calls have been made, not counting the setup calls.
    cdef readonly bint finished  # Says whether no call is left to read.
    cdef readonly bint cut  # Says whether the file ended without its END record.
    cdef bytes data
    cdef Reader reader
    cdef bint ready  # Says whether the setup calls have all been made.
    cdef bint waiting  # Says whether the reader holds a call that has not been made.
    cdef Py_ssize_t place  # The call that was read last begins at this byte of the file.

    def __cinit__(self, bytes data not None, Py_ssize_t start, Holder network not None):
        self.data, self.network = data, network
        self.reader.cursor = <const uint8_t*>data + min(max(start, 0), len(data))
        self.reader.end = <const uint8_t*>data + len(data)
        self.tallies = np.zeros((max(OPERATIONS) + 1, TALLIES), np.int64)

    def __dealloc__(self):
        free_reader(&self.reader)

    cdef int fetch(self, const uint8_t* file_start) noexcept nogil:
        """Reads the next call, unless one is waiting or the trace has finished. Returns OK, NO_MEMORY or UNREADABLE.

        A file that was cut short is no error, but bytes after the END record are.
        """
        if self.waiting or self.finished:
            return OK
        self.place = self.reader.cursor - file_start
        cdef int status = read_call(&self.reader)
        self.cut = status == CUT
        self.finished = status != READ or self.reader.call.operation == op.END
        self.waiting = not self.finished
        if status == READ and self.finished and self.reader.cursor != self.reader.end:
            return UNREADABLE
        return OK if status == READ or status == CUT else NO_MEMORY if status == NO_ROOM else UNREADABLE

    cdef int step(self, Net* net, int64_t* tallies, uint32_t* duration) noexcept nogil:
        """Makes and times the waiting call, checks its answer, and updates the digest and the labels.

        It adds to the operation's row `tallies`, and writes the nanoseconds to `duration`, capped at 32 bits. Returns
        OK, DIFFERENT, UNREADABLE, or the network's NO_MEMORY, INTERRUPTED or TOO_LARGE.
        """
        cdef const Call* call = &self.reader.call
        cdef int64_t[2] outputs = [NONE, NONE]
        cdef Counters stats_before = native.stats(net)
        cdef int64_t started = nanoseconds()
        cdef int64_t result = perform(net, call, outputs)
        duration[0] = min(nanoseconds() - started, <int64_t>0xFFFFFFFF)
        self.waiting = False
        if result < 0:
            return result if result in (NO_MEMORY, INTERRUPTED, native.TOO_LARGE) else UNREADABLE
        if has_verdict(call.operation):
            if result != call.verdict or (has_cost(call.operation) and call.exact and outputs[0] != call.cost):
                return DIFFERENT
            if result == INFEASIBLE and not is_read(call.operation):
                tallies[0] += 1
            if result == FEASIBLE:
                if call.operation == op.LEAST_GAP:
                    self.digest += outputs[0]
                self.digest = digest_times(net, call, self.digest)
        tallies[1] += native.stats(net).scans - stats_before.scans
        tallies[2] += native.stats(net).jumps - stats_before.jumps
        tallies[3] += native.stats(net).resets - stats_before.resets
        result = bind_results(&self.reader, outputs)
        return OK if result == READ else NO_MEMORY if result == NO_ROOM else UNREADABLE

    def advance(self, Py_ssize_t count):
        """Makes up to `count` calls, after any setup calls, and returns arrays of their operations and nanoseconds.

        The times include the cost of reading the clock. Raises ValueError if the trace is damaged, or if an answer
        differs from the recorded one.
        """
        # Setup calls write a duration too, so there must be room for one even if `count` is 0.
        operations, durations = np.empty(count, np.uint8), np.empty(count + 1, np.uint32)
        cdef uint8_t* codes = <uint8_t*>address(operations, 1)
        cdef uint32_t* times = <uint32_t*>address(durations, 4)
        cdef int64_t* tallies = ints(self.tallies)
        cdef const uint8_t* file_start = self.data
        cdef Py_ssize_t call_count = 0
        cdef Net* net = enter(self.network)
        cdef int status = self.fetch(file_start)
        while status == OK and self.waiting and (call_count < count or not self.ready):
            if self.reader.call.operation == op.READY or not self.ready:
                # This is a setup call. The next call that counts overwrites its duration.
                self.ready |= self.reader.call.operation == op.READY
                status = self.step(net, tallies, times + call_count)
            else:
                codes[call_count] = self.reader.call.operation
                status = self.step(net, tallies + TALLIES * codes[call_count], times + call_count)
                call_count += 1
            status = status or self.fetch(file_start)
        self.done += call_count
        status = leave(self.network, status)
        if status == UNREADABLE:
            raise ValueError(f"byte {self.place}: the trace is damaged: no network could have recorded this call")
        if status == DIFFERENT:
            raise ValueError(f"byte {self.place}: {self.network.solver} does not give the answer that was recorded; "
                             "unless the trace is damaged, this is a fault of sdtn")
        native.check(status)
        return operations[:call_count], durations[:call_count]

    def upcoming(self):
        """Returns the next call as an equivalent probe: (rows to add, handles to remove, whether it was feasible).

        A row (a, b, w) says t[a] - t[b] <= w. The next call must be a question, which `advance` has stopped just
        before. Both lists are empty if the answer depends only on the network as it stands, as for a solve, or for a
        question about cost in an infeasible network. To tell the latter, it may solve the network. Raises ValueError if
        the call or the network has curves.
        """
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
    """Returns the mean nanoseconds between two readings of the clock with nothing between them.

    Each sample is the lesser of two tries, like the time of a call in a profile. The slowest 1% are left out.
    """
    gaps = np.empty(200_000, np.int64)
    cdef int64_t* items = ints(gaps)
    cdef int64_t started
    cdef Py_ssize_t i
    for i in range(200_000):
        started = nanoseconds()
        items[i] = nanoseconds() - started
    return float(np.sort(gaps.reshape(2, -1).min(axis=0))[:99_000].mean())
