"""The complete search for a DTP. Each decision is a push, and each backjump some rollbacks.

A variable that stands for a constraint adds it when true and its opposite when false (semantic branching). Probes
strike out alternatives that no longer fit (forward checking). The engine's conflicts become clauses, from which the
search learns where to jump back to.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t

from sdtn cimport native
from sdtn._core.arrays cimport address, ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise
from sdtn._core.net cimport Net
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, WATCH_STEPS, Difference, Handle, Index, must_stop,
)
from sdtn._layers.clauses cimport LITERALS, SIZE, Clause, Clauses, Literal, assign, decide

cdef enum:
    UNSATISFIABLE = 2
    RESTART_UNIT = 64  # conflicts
    FEWEST_LEARNT = 2000

cdef struct Search:
    Net* net
    Clauses clauses
    const int64_t* atoms  # (a, b, w) for each of the first variables
    Index atom_count
    Literal* causes  # by the low half of a handle; NONE for the constraints that the network came with
    Index enforced  # the literals on the trail up to here are in the network
    Clause conflict
    Literal branch  # NONE if the earliest schedule satisfies every clause
    int64_t work


cdef inline bint is_atom(const Search* search, Literal literal) noexcept nogil:
    return literal >> 1 < search.atom_count


cdef inline Difference meaning(const Search* search, Literal literal) noexcept nogil:
    cdef const int64_t* row = search.atoms + 3 * <Py_ssize_t>(literal >> 1)
    return Difference(row[1], row[0], -row[2] - 1) if literal & 1 else Difference(row[0], row[1], row[2])


cdef inline bint is_met(const Search* search, Literal literal) noexcept nogil:
    cdef Difference row = meaning(search, literal)
    return native.earliest(search.net, row.a) - native.earliest(search.net, row.b) <= row.w


cdef inline Handle enforce(Search* search, Literal literal) noexcept nogil:
    cdef Difference row = meaning(search, literal)
    cdef Handle handle = native.add_constraint(search.net, row.a, row.b, row.w)
    if handle >= 0:
        search.causes[<uint32_t>handle] = literal
    return handle


cdef int explain(Search* search) noexcept nogil:
    """The verdict on the network. If it is infeasible, `conflict` says that not all of the causes can be true."""
    cdef native.Conflict found
    cdef Py_ssize_t i
    cdef Index size = 0
    cdef int status = native.conflict(search.net, False, &found)
    if status != INFEASIBLE:
        return status
    for i in range(found.constraint_count):
        search.clauses.draft[size] = search.causes[<uint32_t>found.constraints[i]] ^ 1
        size += search.causes[<uint32_t>found.constraints[i]] != NONE
    search.conflict = store(&search.clauses, size, NONE)
    return INFEASIBLE if search.conflict != NONE else NO_MEMORY


cdef int settle(Search* search) noexcept nogil:
    cdef Clauses* clauses = &search.clauses
    search.conflict = propagate(clauses)
    if search.conflict != NONE:
        return INFEASIBLE
    while search.enforced < clauses.assigned:
        if is_atom(search, clauses.trail[search.enforced]) and enforce(search, clauses.trail[search.enforced]) < 0:
            return NO_MEMORY
        search.enforced += 1
    return explain(search)


cdef int check_forward(Search* search, Literal literal) noexcept nogil:
    """Makes the literal false if its constraint does not fit."""
    cdef Difference row = meaning(search, literal)
    cdef int status = native.probe(search.net, &row, 1, NULL, 0)
    if status != INFEASIBLE:
        return status
    status = native.push(search.net)
    if status == OK:
        status = explain(search) if enforce(search, literal) >= 0 else NO_MEMORY
        native.rollback(search.net)
        assign(&search.clauses, literal ^ 1, search.conflict)
    return status


cdef inline bint is_broken(const Search* search, const Literal* literals, Index size) noexcept nogil:
    cdef Index k, value
    for k in range(size):
        value = search.clauses.values[literals[k]]
        if value > 0 or (value == 0 and is_atom(search, literals[k]) and is_met(search, literals[k])):
            return False
    return True


cdef int look_ahead(Search* search) noexcept nogil:
    """Checks the alternatives of the clauses that the earliest schedule breaks, and picks the most active."""
    cdef Clauses* clauses = &search.clauses
    cdef Py_ssize_t clause = 0
    cdef Literal literal
    cdef Index k
    cdef int status
    search.branch = NONE
    while clause < clauses.given:
        search.work += 1
        if is_broken(search, clauses.pool + clause + LITERALS, clauses.pool[clause + SIZE]):
            for k in range(clauses.pool[clause + SIZE]):
                literal = clauses.pool[clause + LITERALS + k]
                if clauses.values[literal] == 0 and is_atom(search, literal):
                    status = check_forward(search, literal)
                    if status < 0:
                        return status
                if clauses.values[literal] == 0 and (
                    search.branch == NONE
                    or clauses.variables[literal >> 1].activity > clauses.variables[search.branch >> 1].activity
                ):
                    search.branch = literal
        clause += LITERALS + clauses.pool[clause + SIZE]
    return FEASIBLE


cdef inline void roll_back(Search* search) noexcept nogil:
    """Follows the clauses back to their level. Level 0 has a frame too."""
    while native.depth(search.net) > search.clauses.level + 1:
        native.rollback(search.net)
        search.enforced = search.clauses.starts[search.clauses.level]


cdef int run(Search* search) noexcept nogil:
    """Restarts after the numbers of Luby's sequence, which Knuth's pair (turn, length) steps through."""
    cdef Clauses* clauses = &search.clauses
    cdef int64_t conflicts = 0, turn = 1, length = 1
    cdef int status = FEASIBLE
    while status >= 0:
        if search.work >= WATCH_STEPS:
            search.work = 0
            if must_stop(&search.net.watch):
                return INTERRUPTED
        status = settle(search)
        if status == INFEASIBLE:
            if clauses.level == 0:
                return INFEASIBLE
            status = FEASIBLE if learn(clauses, search.conflict) else NO_MEMORY
            conflicts += 1
            roll_back(search)
        elif status == FEASIBLE and conflicts >= RESTART_UNIT * length:
            conflicts = 0
            length = 1 if turn & -turn == length else 2 * length
            turn += length == 1
            jump_back(clauses, 0)
            roll_back(search)
            forget(clauses, FEWEST_LEARNT + 20 * turn)
        elif status == FEASIBLE:
            status = look_ahead(search)
            if status == FEASIBLE and clauses.assigned == search.enforced:
                if search.branch == NONE:
                    return FEASIBLE
                status = native.push(search.net)
                decide(clauses, search.branch)
    return status


cdef int load(Clauses* clauses, const int64_t* literals, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef Index size = 0
    for i in range(count):
        if literals[i] != NONE:
            clauses.draft[size], size = literals[i], size + 1
            continue
        if store(clauses, size, 0) == NONE:
            return NO_MEMORY
        if size == 1 and clauses.values[clauses.draft[0]] < 0:
            return UNSATISFIABLE
        if size == 1 and clauses.values[clauses.draft[0]] == 0:
            assign(clauses, clauses.draft[0], NONE)
        size = 0
    clauses.given = clauses.used
    return OK


def find_schedule(Holder network not None, atoms, Index variables, clauses, double seconds):
    """A schedule, or None. `clauses` lists literals, with -1 after each clause; none has a variable twice."""
    causes = np.full(network.net.graph.slots + len(atoms) + 1, NONE, np.int32)
    schedule = np.empty(network.net.graph.points, np.int64)
    cdef int64_t* times = ints(schedule)
    cdef const int64_t* literals = ints(clauses)
    cdef Py_ssize_t count = len(clauses)
    cdef Search search
    cdef Index point
    search.atoms, search.atom_count, search.causes = ints(atoms), len(atoms), <Literal*>address(causes, 4)
    search.enforced = search.work = 0
    search.net = enter_for(network, seconds)
    cdef int status = load(&search.clauses, literals, count) if open_clauses(&search.clauses, variables) else NO_MEMORY
    status = status or native.push(search.net) or run(&search)
    for point in range(search.net.graph.points if status == FEASIBLE else 0):
        times[point] = native.earliest(search.net, point)
    while native.depth(search.net):
        native.rollback(search.net)
    close_clauses(&search.clauses)
    return schedule if leave_or_raise(network, status) == FEASIBLE else None
