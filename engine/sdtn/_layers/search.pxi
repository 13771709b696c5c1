"""Solves a general DTP by a complete clause-learning search, with the engine's network as its theory solver.

An *atom* is a Boolean variable that stands for an inequality. It adds the inequality to the network when it is true,
and the opposite inequality when it is false (semantic branching). Each decision is a `push` of the network, and each
backjump is one or more rollbacks. Probes rule out alternatives that do not fit (forward checking), and the network's
conflicts become clauses, from which the search learns where to jump back to. It branches only on clauses that the
earliest schedule violates. dtp.py builds the clauses, and clauses.pxd describes how literals and clauses are stored.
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
    UNSATISFIABLE = 2  # `load` returns this for contradictory unit clauses, because INFEASIBLE has the value of OK.
    RESTART_UNIT = 64  # The search restarts after this many conflicts times the current term of Luby's sequence.
    FEWEST_LEARNT = 2000  # No learnt clauses are dropped as surplus until there are more than this many.

cdef struct Search:
    Net* net
    Clauses clauses
    const int64_t* atoms  # Holds (a, b, w), for t[a] - t[b] <= w, for each of the first `atom_count` variables.
    Index atom_count
    # Holds the literal that added each constraint of the network, indexed by the low half of the constraint's handle.
    # It is NONE for the constraints that the network had before the search.
    Literal* causes
    Index enforced  # The atoms on the trail below this index have been added to the network.
    Clause conflict  # Holds the clause that explains the latest conflict.
    Literal branch  # Holds the literal that `look_ahead` chose as the next decision, or NONE if it found none.
    int64_t work  # Counts the clauses examined since the time limit and signals were last checked.


cdef inline bint is_atom(const Search* search, Literal literal) noexcept nogil:
    """Returns whether the literal's variable stands for an inequality."""
    return literal >> 1 < search.atom_count


cdef inline Difference inequality_of(const Search* search, Literal literal) noexcept nogil:
    """Returns the inequality that an atom's literal asserts. A negative literal asserts the atom's opposite."""
    cdef const int64_t* row = search.atoms + 3 * <Py_ssize_t>(literal >> 1)
    return Difference(row[1], row[0], -row[2] - 1) if literal & 1 else Difference(row[0], row[1], row[2])


cdef inline bint is_met(const Search* search, Literal literal) noexcept nogil:
    """Returns whether the network's earliest schedule satisfies the inequality of an atom's literal."""
    cdef Difference row = inequality_of(search, literal)
    return native.earliest(search.net, row.a) - native.earliest(search.net, row.b) <= row.w


cdef inline Handle enforce(Search* search, Literal literal) noexcept nogil:
    """Adds the literal's inequality to the network and records its cause. Returns the handle, or a negative error."""
    cdef Difference row = inequality_of(search, literal)
    cdef Handle handle = native.add_constraint(search.net, row.a, row.b, row.w)
    if handle >= 0:
        search.causes[<uint32_t>handle] = literal
    return handle


cdef int explain(Search* search) noexcept nogil:
    """Solves the network, and returns FEASIBLE, INFEASIBLE or an error.

    If it is infeasible, `search.conflict` becomes a new clause which says that the literals that added the conflicting
    constraints cannot all be true.
    """
    cdef native.Conflict network_conflict
    cdef Literal cause
    cdef Py_ssize_t i
    cdef Index size = 0
    cdef int status = native.conflict(search.net, False, &network_conflict)  # The conflict need not be minimal.
    if status != INFEASIBLE:
        return status
    for i in range(network_conflict.constraint_count):
        cause = search.causes[<uint32_t>network_conflict.constraints[i]]
        if cause != NONE:
            search.clauses.draft[size] = cause ^ 1
            size += 1
    search.conflict = store(&search.clauses, size, NONE)  # NONE leaves the clause unwatched.
    return INFEASIBLE if search.conflict != NONE else NO_MEMORY


cdef int settle(Search* search) noexcept nogil:
    """Runs unit propagation, adds the newly assigned atoms to the network, and solves it.

    Returns FEASIBLE, an error, or INFEASIBLE with a false clause in `search.conflict`.
    """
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
    """Probes the inequality of an atom's unassigned literal, and makes the literal false if the network cannot take it.

    The reason for that assignment is a new clause, which also replaces `search.conflict`. Returns FEASIBLE if the
    inequality fits, INFEASIBLE if it does not, or an error.
    """
    cdef Difference row = inequality_of(search, literal)
    cdef int status = native.probe(search.net, &row, 1, NULL, 0)
    if status != INFEASIBLE:
        return status
    # A probe gives no conflict, so add the inequality for a moment to get the reason for the assignment.
    status = native.push(search.net)
    if status == OK:
        status = explain(search) if enforce(search, literal) >= 0 else NO_MEMORY
        native.rollback(search.net)
        assign(&search.clauses, literal ^ 1, search.conflict)
    return status


cdef inline bint is_broken(const Search* search, const Literal* literals, Index size) noexcept nogil:
    """Returns whether a clause has no true literal, and no unassigned atom that the earliest schedule satisfies."""
    cdef Index k, value
    for k in range(size):
        value = search.clauses.values[literals[k]]
        if value > 0 or (value == 0 and is_atom(search, literals[k]) and is_met(search, literals[k])):
            return False
    return True


cdef int look_ahead(Search* search) noexcept nogil:
    """Forward-checks the problem's clauses that the earliest schedule violates, which may assign literals, and chooses
    the next decision.

    Sets `search.branch` to the most active literal that it finds unassigned in those clauses, or to NONE. Returns
    FEASIBLE or an error.
    """
    cdef Clauses* clauses = &search.clauses
    cdef Py_ssize_t clause = 0
    cdef Literal literal
    cdef Index k
    cdef int status
    search.branch = NONE
    while clause < clauses.problem_end:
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
    """Rolls the network back to the current decision level, after the clauses have jumped back.

    Level 0 has a frame too, so the network's depth is one more than the level.
    """
    while native.depth(search.net) > search.clauses.level + 1:
        native.rollback(search.net)
        search.enforced = search.clauses.level_ends[search.clauses.level]


cdef int run(Search* search) noexcept nogil:
    """Searches until the earliest schedule satisfies every clause, and then returns FEASIBLE.

    Returns INFEASIBLE if no schedule does, or an error. Restarts follow Luby's sequence, which Knuth's pair (`turn`,
    `length`) steps through.
    """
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
            # `length` doubles until it equals the lowest set bit of `turn`. That gives 1, 1, 2, 1, 1, 2, 4 and so on.
            length = 1 if turn & -turn == length else 2 * length
            if length == 1:
                turn += 1
            jump_back(clauses, 0)
            roll_back(search)
            forget(clauses, FEWEST_LEARNT + 20 * turn)  # A longer search may keep more learnt clauses.
        elif status == FEASIBLE:
            status = look_ahead(search)
            # If forward checking has assigned literals, they are propagated before any decision is made.
            if status == FEASIBLE and clauses.assigned == search.enforced:
                if search.branch == NONE:
                    return FEASIBLE
                status = native.push(search.net)
                decide(clauses, search.branch)
    return status


cdef int load(Clauses* clauses, const int64_t* literals, Py_ssize_t count) noexcept nogil:
    """Stores the problem's clauses, and assigns the literals of unit clauses. Each clause in `literals` ends with NONE.

    Returns OK, NO_MEMORY, or UNSATISFIABLE if two unit clauses contradict each other.
    """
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
    clauses.problem_end = clauses.used
    return OK


def find_schedule(Holder network not None, atoms, Index variables, clauses, double seconds):
    """Returns a schedule of the network, in ticks, that satisfies the clauses, or None if there is none.

    `variables` is the number of Boolean variables, and `atoms` has a row (a, b, w) for each of the first ones.
    `clauses` lists literals, with -1 after each clause, and no clause may have a variable twice. The network must have
    no open frame, and is left with the constraints that it had. Raises TimeoutError if `seconds` run out.
    """
    # The low half of a handle is its slot, and slots are reused. At most one constraint for each atom is added at once.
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
    if status == OK:
        status = native.push(search.net)
    if status == OK:
        status = run(&search)
    if status == FEASIBLE:
        for point in range(search.net.graph.points):
            times[point] = native.earliest(search.net, point)
    while native.depth(search.net):
        native.rollback(search.net)
    close_clauses(&search.clauses)
    return schedule if leave_or_raise(network, status) == FEASIBLE else None
