"""These functions write a trace, which is a file of the calls that are made on a network. docs/formats.md has the
format.

A record is an operation's byte and then its numbers, each in as few bytes as it needs. A verdict is FEASIBLE or
INFEASIBLE. A constraint or a penalty is named in the trace by its slot, which `label_of` takes from its handle.
"""

from libc.errno cimport EINTR, errno
from libc.stdint cimport int64_t, uint64_t, uint8_t
from libc.string cimport strlen

from sdtn._core.costs.pricing cimport Pricing
from sdtn._core.graph cimport Constraint, Graph, delay_of, has_point, is_curved
from sdtn._core.net cimport Net
from sdtn._core.recorder cimport (
    ADD_CONSTRAINT, ADD_PENALTY, ADD_POINT, BUFFERED, CURVE, END, INSERT, MARK, READY, TRY_INSERT, Operation, Recorder,
    label_of,
)
from sdtn._core.types cimport FEASIBLE, NONE, Curve, Edits, Handle, Index, Interval
from sdtn._platform cimport close_file, process_id, write_file


cdef void flush(Recorder* recorder) noexcept nogil:
    """Writes the buffer to the file, and empties it.

    The bytes are dropped in a forked child, and once a write has failed. `recorder.error` keeps the first failure.
    """
    cdef Py_ssize_t offset = 0, byte_count
    while offset < recorder.used and not recorder.error and recorder.owner == process_id():
        byte_count = write_file(recorder.file, recorder.buffer + offset, recorder.used - offset)
        if byte_count >= 0:
            offset += byte_count
        elif errno != EINTR:
            recorder.error = errno
    recorder.used = 0


cdef inline void put_byte(Recorder* recorder, uint8_t byte) noexcept nogil:
    recorder.buffer[recorder.used] = byte
    recorder.used += 1
    if recorder.used >= BUFFERED:
        flush(recorder)


cdef void put_number(Recorder* recorder, int64_t number) noexcept nogil:
    """Appends a number, zigzag-encoded in base 128 with the low digits first."""
    cdef uint64_t bits = (<uint64_t>number << 1) ^ <uint64_t>(number >> 63)
    while bits >= 128:
        put_byte(recorder, <uint8_t>bits | 128)
        bits >>= 7
    put_byte(recorder, bits)


cdef void record(Recorder* recorder, Operation operation, int count, int64_t a, int64_t b, int64_t c,
                 int64_t d) noexcept nogil:
    """Begins a record with the operation's byte and the first `count` of the numbers a, b, c and d."""
    cdef int64_t[4] numbers = [a, b, c, d]
    cdef int k
    put_byte(recorder, operation)
    for k in range(count):
        put_number(recorder, numbers[k])


cdef void record_domains(Recorder* recorder, Operation operation, int64_t point, const Interval* domains,
                         Py_ssize_t count) noexcept nogil:
    """Records an operation that gives a point these domains. Each is stored as its start and `high - low`."""
    cdef Py_ssize_t i
    record(recorder, operation, 2, point, count, 0, 0)
    for i in range(count):
        put_number(recorder, domains[i].low)
        put_number(recorder, domains[i].high - domains[i].low)


cdef void record_insertion(Recorder* recorder, Operation operation, int verdict, int64_t x, Handle gap, int64_t before,
                           int64_t after, const Handle* handles) noexcept nogil:
    """Records an insertion of `x` into the constraint `gap`, or a question about one.

    `before` and `after` are the delays into and out of `x`. The verdict is left out for INSERT. `handles` holds the two
    new constraints, and is read only if the insertion was kept.
    """
    record(recorder, operation, 4, x, label_of(gap), before, after)
    if operation != INSERT:
        put_number(recorder, verdict)
    if operation == INSERT or (operation == TRY_INSERT and verdict == FEASIBLE):
        put_number(recorder, label_of(handles[0]))
        put_number(recorder, label_of(handles[1]))


cdef void record_probe(Recorder* recorder, Operation operation, int verdict, const Edits* edits) noexcept nogil:
    """Records any curves of a probe, and then the probe with its verdict and the constraints that it adds and removes.
    """
    cdef Py_ssize_t i
    if edits.curves != NULL:
        for i in range(edits.add_count):
            record_curve(recorder, &edits.curves[i])
    record(recorder, operation, 3, verdict, edits.add_count, edits.remove_count, 0)
    for i in range(edits.add_count):
        put_number(recorder, edits.add[i].a)
        put_number(recorder, edits.add[i].b)
        put_number(recorder, edits.add[i].w if edits.curves == NULL else 0)
    for i in range(edits.remove_count):
        put_number(recorder, label_of(edits.remove[i]))


cdef void record_mark(Recorder* recorder, const char* text) noexcept nogil:
    """Records a text that labels the calls which follow, as its length and its bytes. NULL counts as an empty text."""
    cdef Py_ssize_t length = 0 if text == NULL else strlen(text), i
    record(recorder, MARK, 1, length, 0, 0, 0)
    for i in range(length):
        put_byte(recorder, text[i])


cdef void record_penalty(Recorder* recorder, const Pricing* pricing, Index slot) noexcept nogil:
    """Records the addition of the penalty in this slot. The numbers are its two points, its weight, its rate and the
    slot.
    """
    cdef const Constraint* penalty = &pricing.penalties.constraints[slot]
    record(recorder, ADD_PENALTY, 4, penalty.source[0], penalty.source[1], -penalty.delay, pricing.rates[slot])
    put_number(recorder, slot)


cdef void record_curve(Recorder* recorder, const Curve* curve) noexcept nogil:
    """Records a curve, which takes the place of a weight in the record that follows. Each time after the first is
    stored as its difference from the one before.
    """
    cdef Py_ssize_t k
    record(recorder, CURVE, 4, curve.before, curve.after, curve.length, curve.count)
    for k in range(curve.count):
        put_number(recorder, curve.times[k] - (curve.times[k - 1] if k else 0))
        put_number(recorder, curve.values[k])


cdef void record_cost(Recorder* recorder, bint exact, int64_t cost) noexcept nogil:
    """Ends the record of a question about cost with whether the cost is exact, and the cost.

    A cost that is not exact is stored as 0, since it depends on the solver and on what was asked before.
    """
    put_number(recorder, exact)
    put_number(recorder, cost if exact else 0)


cdef Recorder* open_recorder(int file, const Net* net) noexcept nogil:
    """Returns a recorder that writes to this file descriptor, after recording the network as it stands.

    The recorder takes over the descriptor. If memory runs out, the descriptor is closed and the result is NULL.
    """
    cdef Recorder* recorder = NULL
    cdef const Graph* graph = &net.graph
    cdef Index point, slot
    if not resize(&recorder, 1, sizeof(Recorder)):
        close_file(file)
        return NULL
    recorder.file, recorder.error, recorder.owner, recorder.used = file, 0, process_id(), 0
    for point in range(graph.points):
        if has_point(graph, point):
            record_domains(recorder, ADD_POINT, point, graph.domains[point].items, graph.domains[point].count)
    for slot in range(graph.slots):
        if graph.constraints[slot].handle != NONE:
            if is_curved(delay_of(graph, slot)):
                record_curve(recorder, &graph.curves[slot])
            record(recorder, ADD_CONSTRAINT, 4, graph.constraints[slot].source[0], graph.constraints[slot].source[1],
                   0 if is_curved(delay_of(graph, slot)) else -delay_of(graph, slot), slot)
    if net.pricing != NULL:
        for slot in range(net.pricing.penalties.slots):
            if net.pricing.penalties.constraints[slot].handle != NONE:
                record_penalty(recorder, net.pricing, slot)
    put_byte(recorder, READY)
    flush(recorder)
    return recorder


cdef int close_recorder(Recorder* recorder) noexcept nogil:
    """Ends the trace, closes its file and frees the recorder, which may be NULL.

    Returns the errno of the first write or close that failed, or 0.
    """
    if recorder == NULL:
        return 0
    put_byte(recorder, END)
    flush(recorder)
    cdef int error = errno if close_file(recorder.file) and not recorder.error else recorder.error
    release(recorder)
    return error
