"""Unit propagation, conflict analysis and the upkeep of learnt clauses."""

from libc.string cimport memcpy, memmove, memset

from sdtn._core.compiled cimport release, reserve, resize
from sdtn._core.types cimport MAX_COUNT, NONE, Index
from sdtn._layers.clauses cimport LEVELS, LINKS, LITERALS, SIZE, Clause, Clauses, Literal, Variable, assign

cdef enum:
    GLUE = 3  # a learnt clause over so few levels is kept for good

cdef double DECAY = 0.95


cdef bint open_clauses(Clauses* clauses, Index count) noexcept nogil:
    """Must be closed even if it fails."""
    memset(clauses, 0, sizeof(Clauses))
    if not (resize(&clauses.variables, count, sizeof(Variable)) and resize(&clauses.values, count, 2)
            and resize(&clauses.watchers, count, 2 * sizeof(Index)) and resize(&clauses.trail, count, sizeof(Literal))
            and resize(&clauses.starts, count + 1, sizeof(Index))
            and resize(&clauses.draft, count + 1, 2 * sizeof(Literal))):
        return False
    clauses.count, clauses.bump = count, 1
    memset(clauses.variables, 0, count * sizeof(Variable))
    memset(clauses.values, 0, 2 * <size_t>count)
    memset(clauses.watchers, 0xFF, 2 * <size_t>count * sizeof(Index))
    return True


cdef void close_clauses(Clauses* clauses) noexcept nogil:
    release(clauses.pool)
    release(clauses.variables)
    release(clauses.values)
    release(clauses.watchers)
    release(clauses.trail)
    release(clauses.starts)
    release(clauses.draft)


cdef inline void watch(Clauses* clauses, Clause clause, int which) noexcept nogil:
    cdef Literal literal = clauses.pool[clause + LITERALS + which]
    clauses.pool[clause + LINKS + which] = clauses.watchers[literal]
    clauses.watchers[literal] = 2 * clause + which


cdef Clause store(Clauses* clauses, Index size, Index levels) noexcept nogil:
    """Stores the first literals of the draft. NONE if memory runs out."""
    cdef Py_ssize_t clause = clauses.used, end = clause + LITERALS + size
    if end >= MAX_COUNT or not reserve(&clauses.pool, &clauses.capacity, end, sizeof(Index)):
        return NONE
    clauses.used = end
    clauses.pool[clause + SIZE], clauses.pool[clause + LEVELS] = size, levels if size > 1 else NONE
    memcpy(clauses.pool + clause + LITERALS, clauses.draft, size * sizeof(Literal))
    if clauses.pool[clause + LEVELS] != NONE:
        watch(clauses, clause, 0)
        watch(clauses, clause, 1)
    return clause


cdef Clause propagate(Clauses* clauses) noexcept nogil:
    """Returns a clause that has become false, or NONE."""
    cdef Index* link
    cdef Literal* literals
    cdef Clause clause
    cdef Index which, k
    while clauses.propagated < clauses.assigned:
        link = &clauses.watchers[clauses.trail[clauses.propagated] ^ 1]
        clauses.propagated += 1
        while link[0] != NONE:
            clause, which = link[0] >> 1, link[0] & 1
            literals = clauses.pool + clause + LITERALS
            for k in range(2, clauses.pool[clause + SIZE] if clauses.values[literals[1 - which]] <= 0 else 0):
                if clauses.values[literals[k]] >= 0:
                    literals[which], literals[k] = literals[k], literals[which]
                    link[0] = clauses.pool[clause + LINKS + which]
                    watch(clauses, clause, which)
                    break
            else:
                if clauses.values[literals[1 - which]] < 0:
                    return clause
                if clauses.values[literals[1 - which]] == 0:
                    assign(clauses, literals[1 - which], clause)
                link = &clauses.pool[clause + LINKS + which]
    return NONE


cdef Index resolve(Clauses* clauses, Clause clause) noexcept nogil:
    """Leaves the learnt clause in the draft, with its one literal of this level first, and returns its size."""
    cdef Index size = 1, unresolved = 0, place = clauses.assigned, k
    cdef Literal literal, pivot = NONE
    cdef Variable* variable
    while True:
        for k in range(clauses.pool[clause + SIZE]):
            literal = clauses.pool[clause + LITERALS + k]
            variable = &clauses.variables[literal >> 1]
            if literal != pivot and not variable.seen and variable.level > 0:
                variable.seen = True
                variable.activity += clauses.bump
                clauses.draft[size] = literal
                size += variable.level < clauses.level
                unresolved += variable.level == clauses.level
        place -= 1
        while not clauses.variables[clauses.trail[place] >> 1].seen:
            place -= 1
        pivot = clauses.trail[place]
        clauses.variables[pivot >> 1].seen = False
        clause, unresolved = clauses.variables[pivot >> 1].reason, unresolved - 1
        if unresolved == 0:
            clauses.draft[0] = pivot ^ 1
            return size


cdef inline bint follows(const Clauses* clauses, Literal literal) noexcept nogil:
    """Whether the other literals of the draft account for this one."""
    cdef Clause reason = clauses.variables[literal >> 1].reason
    cdef const Variable* variable
    cdef Index k
    for k in range(clauses.pool[reason + SIZE] if reason != NONE else 0):
        variable = &clauses.variables[clauses.pool[reason + LITERALS + k] >> 1]
        if not variable.seen and variable.level > 0:
            return False
    return reason != NONE


cdef inline Index level_of(const Clauses* clauses, Index place) noexcept nogil:
    return clauses.variables[clauses.draft[place] >> 1].level


cdef bint learn(Clauses* clauses, Clause conflict) noexcept nogil:
    """Learns from a false clause, jumps back, and asserts what was learnt. False if memory runs out."""
    cdef Literal* draft = clauses.draft
    cdef Index full = resolve(clauses, conflict), size = 1, levels = 1, k, place
    for k in range(1, full):
        if not follows(clauses, draft[k]):  # insertion sort, latest level first
            draft[size], draft[k] = draft[k], draft[size]
            place, size = size, size + 1
            while place > 1 and level_of(clauses, place) > level_of(clauses, place - 1):
                draft[place], draft[place - 1] = draft[place - 1], draft[place]
                place -= 1
    for k in range(1, full):
        clauses.variables[draft[k] >> 1].seen = False
        levels += k < size and level_of(clauses, k) != level_of(clauses, k - 1)
    jump_back(clauses, level_of(clauses, 1) if size > 1 else 0)
    cdef Clause clause = store(clauses, size, levels)
    assign(clauses, draft[0], clause)
    clauses.learnt += 1
    clauses.bump /= DECAY
    if clauses.bump > 1e100:
        for k in range(clauses.count):
            clauses.variables[k].activity /= clauses.bump
        clauses.bump = 1
    return clause != NONE


cdef void jump_back(Clauses* clauses, Index level) noexcept nogil:
    while clauses.level > level and clauses.assigned > clauses.starts[level]:
        clauses.assigned -= 1
        clauses.values[clauses.trail[clauses.assigned]] = clauses.values[clauses.trail[clauses.assigned] ^ 1] = 0
    clauses.level, clauses.propagated = level, min(clauses.propagated, clauses.assigned)


cdef void forget(Clauses* clauses, Py_ssize_t most) noexcept nogil:
    """At level 0: drops the reasons, and the older learnt clauses if there are more than `most`."""
    cdef Py_ssize_t clause = 0, kept = 0, length, surplus = clauses.learnt // 2 if clauses.learnt > most else 0
    cdef Index levels
    memset(clauses.watchers, 0xFF, 2 * <size_t>clauses.count * sizeof(Index))
    while clause < clauses.used:
        length, levels = LITERALS + clauses.pool[clause + SIZE], clauses.pool[clause + LEVELS]
        if levels > GLUE and surplus:
            surplus -= 1
            clauses.learnt -= 1
        elif levels != NONE or clause < clauses.given:
            memmove(clauses.pool + kept, clauses.pool + clause, length * sizeof(Index))
            if levels != NONE:
                watch(clauses, kept, 0)
                watch(clauses, kept, 1)
            kept += length
        clause += length
    clauses.used = kept
