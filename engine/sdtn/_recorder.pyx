"""Records as an operation's byte and its numbers, each in as few bytes as it needs."""

from libc.errno cimport EINTR, errno
from libc.stdint cimport uint64_t
from posix.unistd cimport close, getpid, write

from sdtn._graph cimport delay_of, has_point
from sdtn._memory cimport release, resize
from sdtn._types cimport FEASIBLE, NONE, Index


cdef void flush(Recorder* recorder) noexcept nogil:
    cdef Py_ssize_t done = 0, written
    while done < recorder.used and not recorder.error and recorder.owner == getpid():
        written = write(recorder.file, recorder.buffer + done, recorder.used - done)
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


cdef void record_probe(Recorder* recorder, int verdict, const Difference* added, Py_ssize_t add_count,
                       const Handle* removed, Py_ssize_t remove_count) noexcept nogil:
    cdef Py_ssize_t i
    record(recorder, PROBE, 3, verdict, add_count, remove_count, 0)
    for i in range(add_count):
        put(recorder, added[i].a)
        put(recorder, added[i].b)
        put(recorder, added[i].w)
    for i in range(remove_count):
        put(recorder, label_of(removed[i]))


cdef Recorder* open_recorder(int file, const Graph* graph) noexcept nogil:
    cdef Recorder* recorder = NULL
    cdef Index point, slot
    if not resize(&recorder, 1, sizeof(Recorder)):
        close(file)
        return NULL
    recorder.file, recorder.error, recorder.owner, recorder.used = file, 0, getpid(), 0
    for point in range(graph.points):
        if has_point(graph, point):
            record_domains(recorder, ADD_POINT, point, graph.domains[point].items, graph.domains[point].count)
    for slot in range(graph.slots):
        if graph.constraints[slot].handle != NONE:
            record(recorder, ADD_CONSTRAINT, 4, graph.constraints[slot].source[0], graph.constraints[slot].source[1],
                   -delay_of(graph, slot), slot)
    put_byte(recorder, READY)
    flush(recorder)
    return recorder


cdef int close_recorder(Recorder* recorder) noexcept nogil:
    if recorder == NULL:
        return 0
    put_byte(recorder, END)
    flush(recorder)
    cdef int error = errno if close(recorder.file) and not recorder.error else recorder.error
    release(recorder)
    return error
