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
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, Counters, Index, Move, no_limit
from sdtn._platform cimport nanoseconds

from sdtn_bench._profiler.trace cimport (
    CUT, NO_ROOM, READ, Call, Reader, has_cost, has_verdict, is_insertion, is_probe, is_read,
)

include "trace.pxi"
include "calls.pxi"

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
    op.READ_EARLIEST: "read earliest", op.READ_LATEST: "read latest", op.CRITICAL_PATH: "critical_path",
    op.PROBE_CONFLICT: "probe_conflict", op.PROBE_EARLIEST: "probe_earliest", op.COST_BOUNDS: "cost_bounds",
}
# A question is an operation that gives a verdict, other than a read of times.
QUESTIONS = tuple(code for code in OPERATIONS if has_verdict(code) and not is_read(code))

cdef enum:
    # Each operation has this many counts, in this order: infeasible answers, the scans, jumps and resets by which
    # the network's `Counters` measure its work, and the branches of questions about cost.
    TALLIES = 5
    SAMPLED = 4  # After a solve, the times of this many points go into the digest.
    DIFFERENT = -100  # This status means that the network's answer differs from the recorded one.
    UNREADABLE = -101  # This status means that the trace is damaged.


# A `Detail` holds what is known of one call besides its operation and its time. DETAIL is the same as a NumPy type.
cdef struct Detail:
    uint64_t mark_hash  # This is a hash of the text of the mark that labels the call.
    int64_t mark_start  # That text is the `mark_length` bytes of the file from this one on.
    int64_t mark_length
    int64_t branches
    uint8_t is_refused  # The call is a question or a read, and was answered no.
    uint8_t is_batched  # It was part of a batch.
    uint8_t is_exact_cost  # It asked for an exact cost.
    uint8_t has_below  # It had the argument `below`.
    uint8_t fits_without_gaps  # It was answered no, but the edits would be feasible if every gap were filled.

DETAIL = np.dtype(
    [("mark_hash", np.uint64)] + [(name, np.int64) for name in ("mark_start", "mark_length", "branches")]
    + [(name, bool) for name in ("is_refused", "is_batched", "is_exact_cost", "has_below", "fits_without_gaps")],
    align=True,
)


cdef inline bint takes_below(const Call* call) noexcept nogil:
    return call.operation in (op.PROBE_EARLIEST, op.PROBE_COST, op.INSERTION_COST)


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    """Returns the hash `state` with `value` mixed into it."""
    state = (state ^ value) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 29)


cdef uint64_t digest_times(const Net* net, const Call* call, uint64_t digest) noexcept nogil:
    """Returns the digest with the times mixed in that the network has after a call whose verdict was FEASIBLE.

    After a probe, these are the times of all points that it moved. After any other call, they are those of a few
    points, which the digest picks, so that solvers that agree pick the same.
    """
    cdef Py_ssize_t count, i, _
    cdef const Move* moves
    cdef Index point
    cdef uint64_t total = 0
    if is_probe(call.operation) or call.operation in (op.CAN_INSERT, op.INSERTION_COST):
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

    The other arguments try out what the caller could have done differently. Answers may then differ from the recorded
    ones, and `changed_answers` counts those.

    - With `never_exact`, every question about cost is asked with `exact=False`.
    - With `seeks_least`, each of a run of consecutive probes that could take `below` gets the least answer so far.

    `filled` is None, or a second new network. It then follows the first with every gap between domains filled.
    """

    cdef readonly Holder network
    cdef readonly object tallies  # Has a row of TALLIES counts for each operation code. Row 0 is for the setup calls.
    cdef readonly uint64_t digest  # This is a hash of the times that the network has given so far.
    cdef readonly Py_ssize_t done  # This many calls have been made, not counting the setup calls.
    cdef readonly bint finished  # Says whether no call is left to read.
    cdef readonly bint cut  # Says whether the file ended without its END record.
    cdef readonly object details  # Has a `Detail` for each call that `advance` made the last time.
    cdef readonly Py_ssize_t changed_answers
    cdef Holder filled
    cdef Net* filled_net  # This is the C network of `filled`, or NULL.
    cdef bint never_exact, seeks_least
    cdef int64_t least_answer  # This is the least answer in the present run of probes, or `no_limit()`.
    cdef uint64_t mark_hash
    cdef bytes data
    cdef Reader reader
    cdef bint ready  # Says whether the setup calls have all been made.
    cdef bint waiting  # Says whether the reader holds a call that has not been made.
    cdef Py_ssize_t place  # The call that was read last begins at this byte of the file.

    def __cinit__(self, bytes data not None, Py_ssize_t start, Holder network not None, *, bint never_exact=False,
                  bint seeks_least=False, Holder filled=None):
        self.data, self.network, self.filled = data, network, filled
        self.never_exact, self.seeks_least, self.least_answer = never_exact, seeks_least, no_limit()
        self.filled_net = NULL if filled is None else filled.net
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

    cdef void describe(self, const uint8_t* file_start, Detail* detail) noexcept nogil:
        """Fills in the details of the waiting call that the file gives."""
        cdef const Call* call = &self.reader.call
        cdef Py_ssize_t i
        if self.reader.is_mark_new:
            self.reader.is_mark_new, self.mark_hash = False, 0
            for i in range(self.reader.mark_length):
                self.mark_hash = mix(self.mark_hash + 1, self.reader.mark[i])
        detail[0] = Detail(
            mark_hash=self.mark_hash, mark_start=self.reader.mark - file_start if self.reader.mark_length else 0,
            mark_length=self.reader.mark_length, branches=0, is_refused=call.verdict == INFEASIBLE,
            is_batched=call.is_batched, is_exact_cost=has_cost(call.operation) and call.exact,
            has_below=call.below != no_limit(), fits_without_gaps=False,
        )

    cdef int judge(self, const Net* net, const Call* recorded, int verdict, int64_t answer) noexcept nogil:
        """Compares the network's verdict and answer to a question with the recorded ones, and updates the digest.
        Returns OK or DIFFERENT.
        """
        cdef bint has_answer = recorded.operation == op.PROBE_EARLIEST or (has_cost(recorded.operation)
                                                                           and recorded.exact)
        cdef bint differs = verdict != recorded.verdict or (has_answer and answer != recorded.cost)
        if self.never_exact or self.seeks_least:
            self.changed_answers += differs
            return OK
        # A cost that is not exact depends on the solver, and so does whether it is below a limit.
        if recorded.below != no_limit() and not has_answer:
            return OK
        if verdict == FEASIBLE:
            if recorded.operation == op.LEAST_GAP:
                self.digest += answer
            self.digest = digest_times(net, recorded, self.digest)
        return DIFFERENT if differs else OK

    cdef int step(self, Net* net, int64_t* tallies, uint32_t* duration, Detail* detail) noexcept nogil:
        """Makes and times the waiting call, checks its answer, and updates the digest and the labels.

        It adds to the operation's row `tallies`, writes the nanoseconds to `duration`, capped at 32 bits, and completes
        the `detail`. Returns OK, DIFFERENT, UNREADABLE, or the network's NO_MEMORY, INTERRUPTED or TOO_LARGE.
        """
        cdef const Call* recorded = &self.reader.call
        cdef Call call = recorded[0]
        call.exact &= not self.never_exact
        if self.seeks_least and takes_below(&call):
            call.below = min(call.below, self.least_answer)
        cdef int64_t[2] outputs = [NONE, NONE]
        cdef Counters stats_before = native.stats(net)
        cdef int64_t branches_before = net.branches, started = nanoseconds()
        cdef int64_t result = perform(net, &call, outputs)
        duration[0] = min(nanoseconds() - started, <int64_t>0xFFFFFFFF)
        self.waiting = False
        if result < 0:
            return result if result in (NO_MEMORY, INTERRUPTED, native.TOO_LARGE) else UNREADABLE
        if has_verdict(call.operation) and self.judge(net, recorded, result, outputs[0]) != OK:
            return DIFFERENT
        if not takes_below(&call):
            self.least_answer = no_limit()
        elif result == FEASIBLE:
            self.least_answer = min(self.least_answer, outputs[0])

        detail.branches = net.branches - branches_before
        tallies[0] += call.verdict == INFEASIBLE and not is_read(call.operation)
        tallies[1] += native.stats(net).scans - stats_before.scans
        tallies[2] += native.stats(net).jumps - stats_before.jumps
        tallies[3] += native.stats(net).resets - stats_before.resets
        tallies[4] += detail.branches
        if self.filled_net != NULL:
            result = perform_without_gaps(self.filled_net, net, recorded, outputs)
            if result < 0:
                return result
            detail.fits_without_gaps = call.verdict == INFEASIBLE and result == FEASIBLE
        result = bind_results(&self.reader, outputs)
        return OK if result == READ else NO_MEMORY if result == NO_ROOM else UNREADABLE

    def advance(self, Py_ssize_t count):
        """Makes up to `count` calls, after any setup calls, and returns arrays of their operations and nanoseconds.

        The times include the cost of reading the clock. Raises ValueError if the trace is damaged, or if an answer
        differs from the recorded one.
        """
        # Setup calls write a duration and a detail too, so there must be room for one even if `count` is 0.
        operations, durations = np.empty(count, np.uint8), np.empty(count + 1, np.uint32)
        cdef uint8_t* codes = <uint8_t*>address(operations, 1)
        cdef uint32_t* times = <uint32_t*>address(durations, 4)
        details = np.empty(count + 1, DETAIL)
        cdef Detail* detail = <Detail*>address(details, sizeof(Detail))
        cdef int64_t* tallies = ints(self.tallies)
        cdef const uint8_t* file_start = self.data
        cdef Py_ssize_t call_count = 0
        cdef Net* net = enter(self.network)
        cdef int status = self.fetch(file_start)
        while status == OK and self.waiting and (call_count < count or not self.ready):
            self.describe(file_start, detail + call_count)
            if self.reader.call.operation == op.READY or not self.ready:
                # This is a setup call. The next call that counts overwrites its duration.
                self.ready |= self.reader.call.operation == op.READY
                status = self.step(net, tallies, times + call_count, detail + call_count)
            else:
                codes[call_count] = self.reader.call.operation
                status = self.step(net, tallies + TALLIES * codes[call_count], times + call_count, detail + call_count)
                call_count += 1
            status = status or self.fetch(file_start)
        self.done += call_count
        status = leave(self.network, status)
        self.details = details[:call_count]
        if status == UNREADABLE:
            raise ValueError(f"byte {self.place}: the trace is damaged: no network could have recorded this call")
        if status == DIFFERENT:
            raise ValueError(f"byte {self.place}: {self.network.solver} does not give the answer that was recorded; "
                             "unless the trace is damaged, this is a fault of sdtn")
        native.check(status)
        return operations[:call_count], durations[:call_count]

    def upcoming(self):
        """Returns the edits that the next call makes or asks about, as the rows to add and the handles to remove.

        A row (a, b, w) says t[a] - t[b] <= w. Both lists are empty for a call such as a solve, and for edits other than
        adding, removing and inserting. Returns None if the call has curves.
        """
        cdef const Call* call = &self.reader.call
        cdef Py_ssize_t i
        if not self.waiting:
            return [], []
        if call.curve_count:
            return None
        if is_probe(call.operation):
            return ([(call.added[i].a, call.added[i].b, call.added[i].w) for i in range(call.add_count)],
                    [call.removed[i] for i in range(call.remove_count)])
        if is_insertion(call.operation):
            p, q, _ = self.network.constraint(call.handle)
            return [(p, call.point, -call.numbers[0]), (call.point, q, -call.numbers[1])], [call.handle]
        if call.operation == op.ADD_CONSTRAINT:
            return [(call.numbers[0], call.numbers[1], call.numbers[2])], []
        return [], [call.handle] if call.operation == op.REMOVE_CONSTRAINT else []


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
