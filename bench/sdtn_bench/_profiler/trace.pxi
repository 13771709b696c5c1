"""Decodes the calls of a trace, in the format of docs/formats.md, for replay.pyx. trace.pxd declares the structs.

The file refers to points, constraints and penalties by labels. A label's meaning is the point or handle that it stands
for in the replaying network, and its `kind` is POINT, CONSTRAINT or PENALTY. A *frame* lasts from a push to its
rollback or commit. The reader's *trail* has a mark for each open frame, and the old meanings that a rollback restores.

A function that fails to read sets `reader.status`, which is READ (0) until then, and lets decoding go on. `read_call`
returns the first failure. No content of a file can make this code read or write out of bounds.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from sdtn._core cimport recorder as op
from sdtn._core.compiled cimport carve, clear_arena, grow, release, reserve
from sdtn._core.curves cimport check_curve
from sdtn._core.recorder cimport Operation
from sdtn._core.types cimport FEASIBLE, NONE, OK, Curve, Difference, Handle, Interval, no_limit

from sdtn_bench._profiler.trace cimport (
    CONSTRAINT, CUT, DAMAGED, NO_ROOM, PENALTY, POINT, READ, Binding, Call, Reader, has_cost, is_insertion, is_probe,
)

cdef enum:
    MOST_LABELS = 1 << 26  # A label must be below this, which limits the memory that a damaged file can claim.
    KNOWN_ARRAYS = 1 << 16  # The hash table `Reader.array_table` has this many slots.


cdef void free_reader(Reader* reader) noexcept nogil:
    release(reader.call.domains)
    release(reader.call.added)
    release(reader.call.removed)
    release(reader.call.curves)
    release(reader.meanings[POINT])
    release(reader.meanings[CONSTRAINT])
    release(reader.meanings[PENALTY])
    release(reader.trail)
    release(reader.array)
    clear_arena(&reader.arena)


cdef inline int64_t fail(Reader* reader, int status) noexcept nogil:
    """Sets `reader.status` unless it holds an earlier failure. Returns 0, to stand for the value that was not read."""
    reader.status = reader.status or status
    return 0


cdef int64_t read_number(Reader* reader) noexcept nogil:
    """Reads one signed number, zigzag-encoded in base 128 with the low digits first. Returns 0 if that fails."""
    cdef uint64_t bits = 0
    cdef int shift
    cdef bint is_last_byte
    for shift in range(0, 64, 7):
        if reader.cursor == reader.end:
            return fail(reader, CUT)
        bits |= <uint64_t>(reader.cursor[0] & 127) << shift
        is_last_byte, reader.cursor = reader.cursor[0] < 128, reader.cursor + 1
        if is_last_byte:
            return <int64_t>(bits >> 1) ^ -<int64_t>(bits & 1)
    return fail(reader, DAMAGED)


cdef inline int64_t meaning_of(const Reader* reader, int kind, int64_t label) noexcept nogil:
    """Returns the point or handle that a label of this kind stands for, or NONE if it stands for none."""
    return reader.meanings[kind][label] if 0 <= label < reader.label_count[kind] else NONE


cdef int64_t read_reference(Reader* reader, int kind) noexcept nogil:
    """Reads a label of this kind, and returns the point or handle that it stands for, or NONE."""
    return meaning_of(reader, kind, read_number(reader))


cdef void read_penalty(Reader* reader, Call* call) noexcept nogil:
    """Reads the arguments a, b, w and rate of `add_penalty`, and the label of the new penalty."""
    cdef int64_t label
    cdef int k
    for k in range(2):
        label = read_number(reader)
        call.numbers[k] = meaning_of(reader, POINT, label)
        if call.numbers[k] == NONE and label != NONE:  # The label NONE stands for time zero.
            fail(reader, DAMAGED)
    call.numbers[2] = read_number(reader)
    call.numbers[3] = read_number(reader)
    call.labels[0] = read_number(reader)


cdef Py_ssize_t read_count(Reader* reader, void* items, int buffer_index, size_t width) noexcept nogil:
    """Reads the length of a list, and makes room for that many items of `width` bytes. Returns 0 if that fails.

    `items` is the address of the buffer's pointer, and `buffer_index` is its place in `reader.call_capacity`. Each item
    takes at least a byte of the file, so a count beyond the remaining bytes means that the file was cut.
    """
    cdef int64_t count = read_number(reader)
    if not 0 <= count <= reader.end - reader.cursor:
        return fail(reader, DAMAGED if count < 0 else CUT)
    return count if reserve(items, &reader.call_capacity[buffer_index], count, width) else fail(reader, NO_ROOM)


cdef void read_domains(Reader* reader, Call* call) noexcept nogil:
    """Reads a count, and then that many domains, each stored as its start and its width."""
    cdef Py_ssize_t i
    call.domain_count = read_count(reader, &call.domains, 0, sizeof(Interval))
    for i in range(call.domain_count):
        call.domains[i].low = read_number(reader)
        call.domains[i].high = <uint64_t>call.domains[i].low + <uint64_t>read_number(reader)


cdef void read_probe(Reader* reader, Call* call) noexcept nogil:
    """Reads the verdict of a probe, the constraints that it adds and removes, and what its kind of probe has besides.
    """
    cdef Py_ssize_t i
    call.verdict = read_number(reader)
    call.add_count = read_count(reader, &call.added, 1, sizeof(Difference))
    call.remove_count = read_count(reader, &call.removed, 2, sizeof(Handle))
    for i in range(call.add_count):
        call.added[i].a = read_reference(reader, POINT)
        call.added[i].b = read_reference(reader, POINT)
        call.added[i].w = read_number(reader)
    for i in range(call.remove_count):
        call.removed[i] = read_reference(reader, CONSTRAINT)
    if call.operation == op.PROBE_CONFLICT:
        call.numbers[0] = read_number(reader)
    elif call.operation == op.PROBE_EARLIEST:
        call.point = read_reference(reader, POINT)
        call.cost = read_number(reader)


cdef int64_t* stored_array(Reader* reader, Py_ssize_t length) noexcept nogil:
    """Returns a copy of the first `length` numbers of `reader.array` that lasts as long as the reader.

    An equal copy is reused if the hash table still has it. Returns NULL if memory runs out.
    """
    cdef uint64_t key = 0
    cdef Py_ssize_t k
    if reader.array_table == NULL:
        reader.array_table = <int64_t**>carve(&reader.arena, KNOWN_ARRAYS * sizeof(int64_t*))
        if reader.array_table == NULL:
            return NULL
        memset(reader.array_table, 0, KNOWN_ARRAYS * sizeof(int64_t*))
    for k in range(length):
        key = (key + reader.array[k]) * 0x9E3779B97F4A7C15ULL
    cdef int64_t** slot = &reader.array_table[(key >> 40) % <uint64_t>KNOWN_ARRAYS]
    # An array begins with its count. Comparing that first keeps memcmp within a stored array that is shorter.
    if slot[0] == NULL or slot[0][0] != reader.array[0] or memcmp(slot[0], reader.array, length * sizeof(int64_t)):
        slot[0] = <int64_t*>carve(&reader.arena, length * sizeof(int64_t))
        if slot[0] != NULL:
            memcpy(slot[0], reader.array, length * sizeof(int64_t))
    return slot[0]


cdef void read_curve(Reader* reader, Curve* curve) noexcept nogil:
    """Reads a curve, keeps its times and values in the reader's arena, and checks that it is valid."""
    cdef Py_ssize_t k
    curve.before = read_number(reader)
    curve.after = read_number(reader)
    curve.length = read_number(reader)
    # `reader.array` gets the count, the times and the values, and three numbers for each time are enough for that. The
    # file has pairs of a time, less the time before it, and a value.
    curve.count = read_count(reader, &reader.array, 3, 3 * sizeof(int64_t))
    for k in range(curve.count):
        reader.array[0] = curve.count
        reader.array[1 + k] = <uint64_t>read_number(reader) + <uint64_t>(reader.array[k] if k else 0)
        reader.array[1 + curve.count + k] = read_number(reader)
    if curve.count:
        curve.times = stored_array(reader, 1 + 2 * curve.count)
        if curve.times == NULL:
            fail(reader, NO_ROOM)
            return
        curve.times, curve.values = curve.times + 1, curve.times + 1 + curve.count
    if check_curve(curve) != OK:
        fail(reader, DAMAGED)


cdef void read_insertion(Reader* reader, Call* call) noexcept nogil:
    """Reads the arguments of any kind of insertion, its verdict if it has one, and the labels of any new constraints.
    """
    call.point = read_reference(reader, POINT)
    call.handle = read_reference(reader, CONSTRAINT)
    call.numbers[0] = read_number(reader)
    call.numbers[1] = read_number(reader)
    if call.operation != op.INSERT:
        call.verdict = read_number(reader)
    if call.operation == op.INSERT or (call.operation == op.TRY_INSERT and call.verdict == FEASIBLE):
        call.labels[0] = read_number(reader)
        call.labels[1] = read_number(reader)


cdef void read_mark(Reader* reader) noexcept nogil:
    cdef int64_t length = read_number(reader)
    if not 0 <= length <= reader.end - reader.cursor:
        fail(reader, DAMAGED if length < 0 else CUT)
    elif reader.status == READ:
        reader.mark, reader.mark_length, reader.is_mark_new = reader.cursor, length, True
        reader.cursor += length


cdef void read_prefixes(Reader* reader, Call* call) noexcept nogil:
    """Reads the records that come before a call and belong to it: marks, its curves, its limit, and that it is batched.
    """
    cdef int operation
    call.curve_count, call.below, call.is_batched = 0, no_limit(), False
    while reader.status == READ and reader.cursor != reader.end:
        operation = reader.cursor[0]
        if operation not in (op.CURVE, op.BELOW, op.BATCH, op.MARK):
            return
        reader.cursor += 1
        if operation == op.BELOW:
            call.below = read_number(reader)
        elif operation == op.BATCH:
            call.is_batched = True
        elif operation == op.MARK:
            read_mark(reader)
        elif reserve(&call.curves, &reader.call_capacity[4], call.curve_count + 1, sizeof(Curve)):
            read_curve(reader, &call.curves[call.curve_count])
            call.curve_count += 1
        else:
            fail(reader, NO_ROOM)


cdef int read_call(Reader* reader) noexcept nogil:
    """Reads the next call into `reader.call`, and returns READ, CUT, DAMAGED or NO_ROOM."""
    cdef Call* call = &reader.call
    read_prefixes(reader, call)
    if reader.status or reader.cursor == reader.end:
        return reader.status or CUT
    cdef int operation = reader.cursor[0]
    if operation == 0:  # A machine that loses power can leave a file with zeros at its end.
        while reader.cursor != reader.end and reader.cursor[0] == 0:
            reader.cursor += 1
        return CUT if reader.cursor == reader.end else DAMAGED
    if operation > op.COST_BOUNDS:
        return DAMAGED
    reader.cursor += 1
    call.operation = <Operation>operation
    call.verdict = call.labels[0] = call.labels[1] = NONE
    # Many operations share their first number: a label or a verdict.
    if operation == op.ADD_POINT:
        call.labels[0] = read_number(reader)
    elif operation in (op.REMOVE_POINT, op.SET_DOMAINS, op.ADD_DOMAIN, op.REMOVE_DOMAIN):
        call.point = read_reference(reader, POINT)
    elif operation in (op.REMOVE_CONSTRAINT, op.SET_WEIGHT):
        call.handle = read_reference(reader, CONSTRAINT)
    elif operation in (op.SOLVE, op.SOLVE_LATEST, op.CONFLICT, op.LEAST_GAP, op.FEASIBLE_TIMES, op.LEAST_COST,
                       op.CHEAPEST_SCHEDULE, op.MARGINAL_COST, op.READ_EARLIEST, op.READ_LATEST, op.CRITICAL_PATH,
                       op.COST_BOUNDS):
        call.verdict = read_number(reader)
    # The remaining numbers depend on the operation.
    if operation in (op.ADD_POINT, op.SET_DOMAINS):
        read_domains(reader, call)
    elif operation in (op.ADD_DOMAIN, op.REMOVE_DOMAIN):
        call.numbers[0] = read_number(reader)
        call.numbers[1] = read_number(reader)
    elif operation in (op.SET_WEIGHT, op.CONFLICT, op.COST_BOUNDS):
        call.numbers[0] = read_number(reader)
    elif operation == op.ADD_CONSTRAINT:
        call.numbers[0] = read_reference(reader, POINT)
        call.numbers[1] = read_reference(reader, POINT)
        call.numbers[2] = read_number(reader)
        call.labels[0] = read_number(reader)
    elif operation == op.LEAST_GAP:
        call.numbers[0] = read_reference(reader, POINT)
        call.numbers[1] = read_reference(reader, POINT)
    elif operation == op.FEASIBLE_TIMES:
        call.point = read_reference(reader, POINT)
    elif operation == op.CRITICAL_PATH:
        call.point = read_reference(reader, POINT)
        call.numbers[0] = read_number(reader)
    elif is_probe(operation):
        read_probe(reader, call)
    elif is_insertion(operation):
        read_insertion(reader, call)
    elif operation == op.ADD_PENALTY:
        read_penalty(reader, call)
    elif operation == op.REMOVE_PENALTY:
        call.handle = read_reference(reader, PENALTY)
    elif operation == op.MARGINAL_COST:
        # The number before the label says whether the label is that of a penalty.
        call.handle = read_reference(reader, PENALTY if read_number(reader) else CONSTRAINT)
    if has_cost(operation):
        call.exact = read_number(reader) != 0
        call.cost = read_number(reader)
    cdef Py_ssize_t weight_count = (call.add_count if is_probe(operation) else 2 if is_insertion(operation)
                                    else 1 if operation == op.ADD_CONSTRAINT else 0)
    return reader.status or (READ if call.curve_count in (0, weight_count) else DAMAGED)


cdef bint append_to_trail(Reader* reader, Binding binding) noexcept nogil:
    """Appends an entry to the reader's trail. Returns False if memory runs out."""
    if not reserve(&reader.trail, &reader.trail_capacity, reader.trail_size + 1, sizeof(Binding)):
        return False
    reader.trail[reader.trail_size] = binding
    reader.trail_size += 1
    return True


cdef int bind(Reader* reader, int kind, int64_t label, int64_t meaning) noexcept nogil:
    """Makes the label stand for the point or handle `meaning`, and returns READ, DAMAGED or NO_ROOM.

    Inside a frame, the label's old meaning goes on the trail.
    """
    cdef Py_ssize_t i, count = reader.label_count[kind]
    if not 0 <= label < MOST_LABELS:
        return DAMAGED
    if label >= count and not grow(&reader.meanings[kind], &reader.label_count[kind], label + 1, sizeof(int64_t)):
        return NO_ROOM
    for i in range(count, reader.label_count[kind]):
        reader.meanings[kind][i] = NONE
    if reader.trail_size and not append_to_trail(reader, Binding(kind, label, reader.meanings[kind][label])):
        return NO_ROOM
    reader.meanings[kind][label] = meaning
    return READ


cdef void close_frame(Reader* reader, bint keep) noexcept nogil:
    """Ends the innermost frame. Unless `keep`, the labels get back the meanings that they had at its push.

    The network must have accepted the rollback or commit, which ensures that the mark of a push is on the trail.
    """
    cdef Py_ssize_t i = reader.trail_size - 1
    while reader.trail[i].label != NONE:
        if not keep:
            reader.meanings[reader.trail[i].kind][reader.trail[i].label] = reader.trail[i].meaning
        i -= 1
    if keep and i > 0 and i + 1 < reader.trail_size:
        # An outer frame may still undo the entries above the mark, and their order matters. So they stay in place, and
        # the mark becomes a copy of the first, which is harmless to undo twice.
        reader.trail[i] = reader.trail[i + 1]
    else:
        reader.trail_size = i


cdef int bind_results(Reader* reader, const int64_t* outputs) noexcept nogil:
    """Updates the labels after the network has made the call that was read last. Returns READ, DAMAGED or NO_ROOM.

    `outputs` holds the point or handles that the call created. A push, rollback or commit opens or closes a frame.
    """
    cdef const Call* call = &reader.call
    cdef int k, status = READ
    cdef int kind = (POINT if call.operation == op.ADD_POINT
                     else PENALTY if call.operation == op.ADD_PENALTY else CONSTRAINT)
    if call.operation == op.PUSH:
        # The label NONE makes this entry the mark of a push.
        return READ if append_to_trail(reader, Binding(kind=POINT, label=NONE, meaning=NONE)) else NO_ROOM
    if call.operation == op.ROLLBACK or call.operation == op.COMMIT:
        close_frame(reader, call.operation == op.COMMIT)
    for k in range(2):
        if status == READ and call.labels[k] != NONE:
            status = bind(reader, kind, call.labels[k], outputs[k])
    return status
