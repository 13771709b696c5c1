"""Decoding the calls of a trace. No content of a file can make it read or write out of bounds."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from sdtn._core cimport recorder as op
from sdtn._core.compiled cimport carve, clear_arena, grow, release, reserve
from sdtn._core.curves cimport check_curve
from sdtn._core.recorder cimport Operation
from sdtn._core.types cimport FEASIBLE, NONE, OK, Curve, Difference, Handle, Interval

from sdtn_bench._profiler.trace cimport (
    CONSTRAINT, CUT, DAMAGED, NO_ROOM, PENALTY, POINT, READ, Binding, Call, Reader, has_cost,
)

cdef enum:
    MOST_LABELS = 1 << 26
    KNOWN_ARRAYS = 1 << 16


cdef void free_reader(Reader* reader) noexcept nogil:
    release(reader.call.domains)
    release(reader.call.added)
    release(reader.call.removed)
    release(reader.meanings[POINT])
    release(reader.meanings[CONSTRAINT])
    release(reader.meanings[PENALTY])
    release(reader.trail)
    release(reader.array)
    clear_arena(&reader.arena)


cdef inline int64_t fail(Reader* reader, int status) noexcept nogil:
    reader.status = reader.status or status
    return 0


cdef int64_t number(Reader* reader) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int shift
    cdef bint last
    for shift in range(0, 64, 7):
        if reader.at == reader.end:
            return fail(reader, CUT)
        bits |= <uint64_t>(reader.at[0] & 127) << shift
        last, reader.at = reader.at[0] < 128, reader.at + 1
        if last:
            return <int64_t>(bits >> 1) ^ -<int64_t>(bits & 1)
    return fail(reader, DAMAGED)


cdef inline int64_t meaning_of(const Reader* reader, int kind, int64_t label) noexcept nogil:
    return reader.meanings[kind][label] if 0 <= label < reader.label_count[kind] else NONE


cdef int64_t known(Reader* reader, int kind) noexcept nogil:
    return meaning_of(reader, kind, number(reader))


cdef void read_penalty(Reader* reader, Call* call) noexcept nogil:
    cdef int64_t label
    cdef int k
    for k in range(2):
        label = number(reader)
        call.numbers[k] = meaning_of(reader, POINT, label)
        if call.numbers[k] == NONE and label != NONE:  # which is time zero
            fail(reader, DAMAGED)
    call.numbers[2] = number(reader)
    call.numbers[3] = number(reader)
    call.labels[0] = number(reader)


cdef Py_ssize_t counted(Reader* reader, void* items, int which, size_t width) noexcept nogil:
    """A count, with room for its items. Each item takes a byte at least."""
    cdef int64_t count = number(reader)
    if not 0 <= count <= reader.end - reader.at:
        return fail(reader, DAMAGED if count < 0 else CUT)
    return count if reserve(items, &reader.call_capacity[which], count, width) else fail(reader, NO_ROOM)


cdef void read_domains(Reader* reader, Call* call) noexcept nogil:
    cdef Py_ssize_t i
    call.domain_count = counted(reader, &call.domains, 0, sizeof(Interval))
    for i in range(call.domain_count):
        call.domains[i].low = number(reader)
        call.domains[i].high = <uint64_t>call.domains[i].low + <uint64_t>number(reader)


cdef void read_probe(Reader* reader, Call* call) noexcept nogil:
    cdef Py_ssize_t i
    call.verdict = number(reader)
    call.add_count = counted(reader, &call.added, 1, sizeof(Difference))
    call.remove_count = counted(reader, &call.removed, 2, sizeof(Handle))
    for i in range(call.add_count):
        call.added[i].a = known(reader, POINT)
        call.added[i].b = known(reader, POINT)
        call.added[i].w = number(reader)
    for i in range(call.remove_count):
        call.removed[i] = known(reader, CONSTRAINT)


cdef int64_t* stored_array(Reader* reader, Py_ssize_t length) noexcept nogil:
    """A lasting copy of `reader.array`, or NULL."""
    cdef uint64_t key = 0
    cdef Py_ssize_t k
    if reader.known_arrays == NULL:
        reader.known_arrays = <int64_t**>carve(&reader.arena, KNOWN_ARRAYS * sizeof(int64_t*))
        if reader.known_arrays == NULL:
            return NULL
        memset(reader.known_arrays, 0, KNOWN_ARRAYS * sizeof(int64_t*))
    for k in range(length):
        key = (key + reader.array[k]) * 0x9E3779B97F4A7C15ULL
    cdef int64_t** known = &reader.known_arrays[(key >> 40) % <uint64_t>KNOWN_ARRAYS]
    if known[0] == NULL or known[0][0] != reader.array[0] or memcmp(known[0], reader.array, length * sizeof(int64_t)):
        known[0] = <int64_t*>carve(&reader.arena, length * sizeof(int64_t))
        if known[0] != NULL:
            memcpy(known[0], reader.array, length * sizeof(int64_t))
    return known[0]


cdef void read_curve(Reader* reader, Curve* curve) noexcept nogil:
    cdef Py_ssize_t k
    curve.before = number(reader)
    curve.after = number(reader)
    curve.length = number(reader)
    curve.count = counted(reader, &reader.array, 3, 3 * sizeof(int64_t))
    for k in range(curve.count):
        reader.array[0] = curve.count
        reader.array[1 + k] = <uint64_t>number(reader) + <uint64_t>(reader.array[k] if k else 0)
        reader.array[1 + curve.count + k] = number(reader)
    if curve.count:
        curve.times = stored_array(reader, 1 + 2 * curve.count)
        if curve.times == NULL:
            fail(reader, NO_ROOM)
            return
        curve.times, curve.values = curve.times + 1, curve.times + 1 + curve.count
    if check_curve(curve) != OK:
        fail(reader, DAMAGED)


cdef void read_insertion(Reader* reader, Call* call) noexcept nogil:
    call.point = known(reader, POINT)
    call.handle = known(reader, CONSTRAINT)
    call.numbers[0] = number(reader)
    call.numbers[1] = number(reader)
    if call.operation != op.INSERT:
        call.verdict = number(reader)
    if call.operation == op.INSERT or (call.operation == op.TRY_INSERT and call.verdict == FEASIBLE):
        call.labels[0] = number(reader)
        call.labels[1] = number(reader)


cdef int read_call(Reader* reader) noexcept nogil:
    cdef Call* call = &reader.call
    call.curve_count = 0
    while reader.at != reader.end and reader.at[0] == op.CURVE and call.curve_count < 2:
        reader.at, call.curve_count = reader.at + 1, call.curve_count + 1
        read_curve(reader, &call.curves[call.curve_count - 1])
    if reader.status or reader.at == reader.end:
        return reader.status or CUT
    cdef int operation = reader.at[0]
    if operation == 0:  # a machine that loses power can leave a file with zeros at its end
        while reader.at != reader.end and reader.at[0] == 0:
            reader.at += 1
        return CUT if reader.at == reader.end else DAMAGED
    cdef bint inserts = operation in (op.INSERT, op.CAN_INSERT, op.TRY_INSERT, op.INSERTION_COST)
    if operation == op.CURVE or operation > op.READ_LATEST:
        return DAMAGED
    if call.curve_count not in (0, 2 * inserts + (operation == op.ADD_CONSTRAINT)):
        return DAMAGED
    reader.at += 1
    call.operation = <Operation>operation
    call.verdict = call.labels[0] = call.labels[1] = NONE
    if operation == op.ADD_POINT:
        call.labels[0] = number(reader)
    elif operation in (op.REMOVE_POINT, op.SET_DOMAINS, op.ADD_DOMAIN, op.REMOVE_DOMAIN):
        call.point = known(reader, POINT)
    elif operation in (op.REMOVE_CONSTRAINT, op.SET_WEIGHT):
        call.handle = known(reader, CONSTRAINT)
    elif operation in (op.SOLVE, op.SOLVE_LATEST, op.CONFLICT, op.LEAST_GAP, op.FEASIBLE_TIMES, op.LEAST_COST,
                       op.CHEAPEST_SCHEDULE, op.MARGINAL_COST, op.READ_EARLIEST, op.READ_LATEST):
        call.verdict = number(reader)
    if operation in (op.ADD_POINT, op.SET_DOMAINS):
        read_domains(reader, call)
    elif operation in (op.ADD_DOMAIN, op.REMOVE_DOMAIN):
        call.numbers[0] = number(reader)
        call.numbers[1] = number(reader)
    elif operation in (op.SET_WEIGHT, op.CONFLICT):
        call.numbers[0] = number(reader)
    elif operation == op.ADD_CONSTRAINT:
        call.numbers[0] = known(reader, POINT)
        call.numbers[1] = known(reader, POINT)
        call.numbers[2] = number(reader)
        call.labels[0] = number(reader)
    elif operation == op.LEAST_GAP:
        call.numbers[0] = known(reader, POINT)
        call.numbers[1] = known(reader, POINT)
    elif operation == op.FEASIBLE_TIMES:
        call.point = known(reader, POINT)
    elif operation in (op.PROBE, op.PROBE_COST):
        read_probe(reader, call)
    elif inserts:
        read_insertion(reader, call)
    elif operation == op.ADD_PENALTY:
        read_penalty(reader, call)
    elif operation == op.REMOVE_PENALTY:
        call.handle = known(reader, PENALTY)
    elif operation == op.MARGINAL_COST:
        call.handle = known(reader, PENALTY if number(reader) else CONSTRAINT)
    if has_cost(operation):
        call.exact = number(reader) != 0
        call.cost = number(reader)
    return reader.status


cdef bint remember(Reader* reader, Binding binding) noexcept nogil:
    if not reserve(&reader.trail, &reader.trail_capacity, reader.trail_size + 1, sizeof(Binding)):
        return False
    reader.trail[reader.trail_size] = binding
    reader.trail_size += 1
    return True


cdef int bind(Reader* reader, int kind, int64_t label, int64_t meaning) noexcept nogil:
    cdef Py_ssize_t i, count = reader.label_count[kind]
    if not 0 <= label < MOST_LABELS:
        return DAMAGED
    if label >= count and not grow(&reader.meanings[kind], &reader.label_count[kind], label + 1, sizeof(int64_t)):
        return NO_ROOM
    for i in range(count, reader.label_count[kind]):
        reader.meanings[kind][i] = NONE
    if reader.trail_size and not remember(reader, Binding(kind, label, reader.meanings[kind][label])):
        return NO_ROOM
    reader.meanings[kind][label] = meaning
    return READ


cdef void close_frame(Reader* reader, bint keep) noexcept nogil:
    """The network has accepted the call, so a push is on the trail."""
    cdef Py_ssize_t i = reader.trail_size - 1
    while reader.trail[i].label != NONE:
        if not keep:
            reader.meanings[reader.trail[i].kind][reader.trail[i].label] = reader.trail[i].meaning
        i -= 1
    if keep and i:  # an outer frame may still undo these, and their order matters, so the mark becomes a copy
        reader.trail[i] = reader.trail[i + 1] if i + 1 < reader.trail_size else reader.trail[i]
        reader.trail_size -= i + 1 == reader.trail_size
    else:
        reader.trail_size = i


cdef int bind_results(Reader* reader, const int64_t* made) noexcept nogil:
    """Notes what the call that was read last has made, or undone. Returns READ, DAMAGED or NO_ROOM."""
    cdef const Call* call = &reader.call
    cdef int k, status = READ
    cdef int kind = (POINT if call.operation == op.ADD_POINT
                     else PENALTY if call.operation == op.ADD_PENALTY else CONSTRAINT)
    if call.operation == op.PUSH:
        return READ if remember(reader, Binding(POINT, NONE, NONE)) else NO_ROOM
    if call.operation == op.ROLLBACK or call.operation == op.COMMIT:
        close_frame(reader, call.operation == op.COMMIT)
    for k in range(2):
        if status == READ and call.labels[k] != NONE:
            status = bind(reader, kind, call.labels[k], made[k])
    return status
