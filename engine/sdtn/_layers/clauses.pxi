"""Implements unit propagation, conflict analysis and the upkeep of learnt clauses, for the DTP search in search.pxi.

clauses.pxd describes the data: the pool of clauses, the lists of watchers, the trail of true literals, and the *draft*,
which is a buffer for the literals of the clause that is being built. Literal 2v says that variable v is true, and
2v + 1 that it is false. A literal's value is 1 if it is true, -1 if it is false and 0 if it is unassigned.
"""

from libc.string cimport memcpy, memmove, memset

from sdtn._core.compiled cimport release, reserve, resize
from sdtn._core.types cimport MAX_COUNT, NONE, Index
from sdtn._layers.clauses cimport LEVELS, LINKS, LITERALS, SIZE, Clause, Clauses, Literal, Variable, assign

cdef enum:
    GLUE = 3  # A learnt clause that spans at most this many decision levels is never dropped as surplus.

cdef double DECAY = 0.95  # After each conflict, all earlier activity counts for this fraction of what it did.


cdef bint open_clauses(Clauses* clauses, Index count) noexcept nogil:
    """Initialises an empty set of clauses over `count` variables, and returns False if memory runs out.

    The caller must call `close_clauses` in either case.
    """
    memset(clauses, 0, sizeof(Clauses))
    if not (resize(&clauses.variables, count, sizeof(Variable)) and resize(&clauses.values, count, 2)
            and resize(&clauses.watchers, count, 2 * sizeof(Index)) and resize(&clauses.trail, count, sizeof(Literal))
            and resize(&clauses.level_ends, count + 1, sizeof(Index))
            and resize(&clauses.draft, count + 1, 2 * sizeof(Literal))):
        return False
    clauses.variable_count, clauses.bump = count, 1
    memset(clauses.variables, 0, count * sizeof(Variable))
    memset(clauses.values, 0, 2 * <size_t>count)
    memset(clauses.watchers, 0xFF, 2 * <size_t>count * sizeof(Index))  # This sets every entry to NONE.
    return True


cdef void close_clauses(Clauses* clauses) noexcept nogil:
    """Frees the memory of the clauses."""
    release(clauses.pool)
    release(clauses.variables)
    release(clauses.values)
    release(clauses.watchers)
    release(clauses.trail)
    release(clauses.level_ends)
    release(clauses.draft)


cdef inline void watch(Clauses* clauses, Clause clause, int which) noexcept nogil:
    """Adds the clause to the watchers of its first literal if `which` is 0, or of its second if `which` is 1."""
    cdef Literal literal = clauses.pool[clause + LITERALS + which]
    clauses.pool[clause + LINKS + which] = clauses.watchers[literal]
    clauses.watchers[literal] = 2 * clause + which


cdef Clause store(Clauses* clauses, Index size, Index levels) noexcept nogil:
    """Stores the first `size` literals of the draft as a new clause, and returns it, or NONE if memory runs out.

    `levels` is the number of decision levels that a learnt clause spans, 0 for a clause of the problem, or NONE for one
    that only explains a conflict. The clause is watched unless `levels` is NONE or it has fewer than two literals. The
    pool may move, so pointers into it become invalid.
    """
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
    """Assigns every literal that unit propagation forces. Returns the first clause that is found false, or NONE."""
    cdef Index* link
    cdef Literal* literals
    cdef Clause clause
    cdef Index which, k
    while clauses.propagated < clauses.assigned:
        link = &clauses.watchers[clauses.trail[clauses.propagated] ^ 1]
        clauses.propagated += 1
        while link[0] != NONE:
            clause, which = link[0] >> 1, link[0] & 1  # This unpacks the watcher that `watch` made.
            literals = clauses.pool + clause + LITERALS
            if clauses.values[literals[1 - which]] > 0:  # The other watched literal satisfies the clause.
                link = &clauses.pool[clause + LINKS + which]
                continue
            # Move the watch to a literal that is not false. If there is none, the other watched literal must be true.
            for k in range(2, clauses.pool[clause + SIZE]):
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
    """Resolves a false clause with the reasons of its literals until only one literal of the current level is left.

    Writes the result to the draft with that literal first, and returns its size. The variables of the other literals
    are left marked as `seen`. Every variable that takes part gains activity.
    """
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
                # Keep a literal of an earlier level, and count one of this level. This is free of branches for speed.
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


cdef inline bint is_redundant(const Clauses* clauses, Literal literal) noexcept nogil:
    """Returns whether a literal of the draft can be left out because the other literals imply it.

    That is so if it has a reason, and every variable in that reason is marked as `seen` or was assigned at level 0.
    """
    cdef Clause reason = clauses.variables[literal >> 1].reason
    cdef const Variable* variable
    cdef Index k
    if reason == NONE:
        return False
    for k in range(clauses.pool[reason + SIZE]):
        variable = &clauses.variables[clauses.pool[reason + LITERALS + k] >> 1]
        if not variable.seen and variable.level > 0:
            return False
    return True


cdef inline Index level_of(const Clauses* clauses, Index place) noexcept nogil:
    """Returns the decision level of the literal at index `place` of the draft."""
    return clauses.variables[clauses.draft[place] >> 1].level


cdef bint learn(Clauses* clauses, Clause conflict) noexcept nogil:
    """Learns a clause from the false clause `conflict`, and jumps back to the level at which it forces a literal.

    That literal is then assigned. Returns False if memory runs out.
    """
    cdef Literal* draft = clauses.draft
    cdef Index full_size = resolve(clauses, conflict), size = 1, levels = 1, k, place
    # Move the literals that are needed to the front, and insertion-sort them with the highest level first.
    for k in range(1, full_size):
        if not is_redundant(clauses, draft[k]):
            draft[size], draft[k] = draft[k], draft[size]
            place, size = size, size + 1
            while place > 1 and level_of(clauses, place) > level_of(clauses, place - 1):
                draft[place], draft[place - 1] = draft[place - 1], draft[place]
                place -= 1
    # Clear the marks, and count the distinct levels of the literals that were kept.
    for k in range(1, full_size):
        clauses.variables[draft[k] >> 1].seen = False
        if k < size and level_of(clauses, k) != level_of(clauses, k - 1):
            levels += 1
    jump_back(clauses, level_of(clauses, 1) if size > 1 else 0)
    cdef Clause clause = store(clauses, size, levels)
    assign(clauses, draft[0], clause)
    clauses.learnt += 1
    clauses.bump /= DECAY
    if clauses.bump > 1e100:  # Rescale the activities before they overflow.
        for k in range(clauses.variable_count):
            clauses.variables[k].activity /= clauses.bump
        clauses.bump = 1
    return clause != NONE


cdef void jump_back(Clauses* clauses, Index level) noexcept nogil:
    """Unassigns every literal that was assigned above `level`, and makes that the current level."""
    while clauses.level > level and clauses.assigned > clauses.level_ends[level]:
        clauses.assigned -= 1
        clauses.values[clauses.trail[clauses.assigned]] = clauses.values[clauses.trail[clauses.assigned] ^ 1] = 0
    clauses.level, clauses.propagated = level, min(clauses.propagated, clauses.assigned)


cdef void forget(Clauses* clauses, Py_ssize_t most) noexcept nogil:
    """Drops clauses that are not needed, compacts the pool and rebuilds the watchers. The level must be 0, since
    clauses move, and only the reasons of literals at level 0 are never read again.

    Every unwatched clause that is not part of the problem is dropped. If there are more than `most` learnt clauses, up
    to half of them are dropped too, as *surplus*: the oldest of those that span more than GLUE levels.
    """
    cdef Py_ssize_t clause = 0, kept_end = 0, length, surplus = clauses.learnt // 2 if clauses.learnt > most else 0
    cdef Index levels
    memset(clauses.watchers, 0xFF, 2 * <size_t>clauses.variable_count * sizeof(Index))
    while clause < clauses.used:
        length, levels = LITERALS + clauses.pool[clause + SIZE], clauses.pool[clause + LEVELS]
        if levels > GLUE and surplus:
            surplus -= 1
            clauses.learnt -= 1
        elif levels != NONE or clause < clauses.problem_end:
            memmove(clauses.pool + kept_end, clauses.pool + clause, length * sizeof(Index))
            if levels != NONE:
                watch(clauses, kept_end, 0)
                watch(clauses, kept_end, 1)
            kept_end += length
        clause += length
    clauses.used = kept_end
