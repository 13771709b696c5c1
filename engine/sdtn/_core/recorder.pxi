"""Records as an operation's byte and its numbers, each in as few bytes as it needs."""

from libc.errno cimport EINTR, errno
from libc.stdint cimport int64_t, uint64_t, uint8_t

from sdtn._core.costs.pricing cimport Pricing
from sdtn._core.graph cimport Constraint, Graph, delay_of, has_point, is_curved
from sdtn._core.net cimport Net
from sdtn._core.recorder cimport (
    ADD_CONSTRAINT, ADD_PENALTY, ADD_POINT, BUFFERED, CURVE, END, INSERT, READY, TRY_INSERT, Operation, Recorder,
    label_of,
)
from sdtn._core.types cimport FEASIBLE, NONE, Curve, Difference, Handle, Index, Interval
from sdtn._platform cimport close_file, process_id, write_file


cdef void flush(Recorder* recorder) noexcept nogil:
    cdef Py_ssize_t done = 0, written
    while done < recorder.used and not recorder.error and recorder.owner == process_id():
        written = write_file(recorder.file, recorder.buffer + done, recorder.used - done)
        if written >= 0:
            done += written
        elif errno != EINTR:
            recorder.error = errno
    recorder.used = 0


cdef inline void put_byte(Recorder* recorder, uint8_t byte) noexcept nogil:
    recorder.buffer[recorder.used] = byte
    recorder.used += 1
    if recorder.used >= BUFFERED:
        flush(recorder)


cdef void put(Recorder* recorder, int64_t number) noexcept nogil:
    cdef uint64_t bits = (<uint64_t>number << 1) ^ <uint64_t>(number >> 63)
    while bits >= 128:
        put_byte(recorder, <uint8_t>bits | 128)
        bits >>= 7
    put_byte(recorder, bits)


cdef void record(Recorder* recorder, Operation operation, int count, int64_t a, int64_t b, int64_t c,
                 int64_t d) noexcept nogil:
    cdef int64_t[4] numbers = [a, b, c, d]
    cdef int k
    put_byte(recorder, operation)
    for k in range(count):
        put(recorder, numbers[k])


cdef void record_domains(Recorder* recorder, Operation operation, int64_t point, const Interval* domains,
                         Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    record(recorder, operation, 2, point, count, 0, 0)
    for i in range(count):
        put(recorder, domains[i].low)
        put(recorder, domains[i].high - domains[i].low)


cdef void record_insertion(Recorder* recorder, Operation operation, int verdict, int64_t x, Handle gap, int64_t before,
                           int64_t after, const Handle* handles) noexcept nogil:
    record(recorder, operation, 4, x, label_of(gap), before, after)
    if operation != INSERT:
        put(recorder, verdict)
    if operation == INSERT or (operation == TRY_INSERT and verdict == FEASIBLE):
        put(recorder, label_of(handles[0]))
        put(recorder, label_of(handles[1]))


cdef void record_probe(Recorder* recorder, Operation operation, int verdict, const Difference* added,
                       Py_ssize_t add_count, const Handle* removed, Py_ssize_t remove_count) noexcept nogil:
    cdef Py_ssize_t i
    record(recorder, operation, 3, verdict, add_count, remove_count, 0)
    for i in range(add_count):
        put(recorder, added[i].a)
        put(recorder, added[i].b)
        put(recorder, added[i].w)
    for i in range(remove_count):
        put(recorder, label_of(removed[i]))


cdef void record_penalty(Recorder* recorder, const Pricing* own, Index slot) noexcept nogil:
    cdef const Constraint* penalty = &own.penalties.constraints[slot]
    record(recorder, ADD_PENALTY, 4, penalty.source[0], penalty.source[1], -penalty.delay, own.rates[slot])
    put(recorder, slot)


cdef void record_curve(Recorder* recorder, const Curve* curve) noexcept nogil:
    cdef Py_ssize_t k
    record(recorder, CURVE, 4, curve.before, curve.after, curve.length, curve.count)
    for k in range(curve.count):
        put(recorder, curve.times[k] - (curve.times[k - 1] if k else 0))
        put(recorder, curve.values[k])


cdef void record_cost(Recorder* recorder, bint exact, int64_t cost) noexcept nogil:
    """Ends the record of a question. A cost that is not exact depends on the solver and on what was asked before."""
    put(recorder, exact)
    put(recorder, cost * exact)


cdef Recorder* open_recorder(int file, const Net* net) noexcept nogil:
    """Takes over the descriptor, and records the network. NULL if memory runs out."""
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
    for slot in range(net.pricing.penalties.slots if net.pricing != NULL else 0):
        if net.pricing.penalties.constraints[slot].handle != NONE:
            record_penalty(recorder, net.pricing, slot)
    put_byte(recorder, READY)
    flush(recorder)
    return recorder


cdef int close_recorder(Recorder* recorder) noexcept nogil:
    """Returns an errno, or 0."""
    if recorder == NULL:
        return 0
    put_byte(recorder, END)
    flush(recorder)
    cdef int error = errno if close_file(recorder.file) and not recorder.error else recorder.error
    release(recorder)
    return error
