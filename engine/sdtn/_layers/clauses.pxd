# Declares the Boolean half of the search for a general DTP: a clause-learning SAT solver with two watched literals,
# which learns at the first unique implication point. Its code is in clauses.pxi, and search.pxi ties it to the network.
#
# Literal 2v says that variable v is true, and 2v + 1 that it is false, so `literal ^ 1` is the negation. All clauses
# lie one after another in one array, the pool. A watcher is 2 * clause + k, where k is 0 or 1 and says which of the
# clause's first two literals is watched. The watchers of each literal form a linked list that ends with NONE.

from libc.stdint cimport int8_t

from sdtn._core.types cimport NONE, Index

ctypedef Index Literal
ctypedef Index Clause  # A clause is identified by its offset in the pool.

cdef enum:  # These are the offsets of a clause's fields from its start in the pool.
    SIZE = 0  # Holds the number of literals.
    # Holds the number of decision levels that the literals spanned when the clause was learnt, or 0 for a clause of
    # the problem. It is NONE if the clause is not watched: it has one literal, or only explains a network conflict.
    LEVELS = 1
    LINKS = 2  # Holds two entries: for each of the first two literals, the next watcher in that literal's list.
    LITERALS = 4  # The literals start here.

cdef struct Variable:
    double activity  # Grows each time the variable takes part in a conflict. The search branches on the highest.
    Index level  # Holds the decision level at which the variable was assigned.
    Clause reason  # Holds the clause that forced the value, or NONE for a decision or a unit clause of the problem.
    bint seen  # Marks the variable during conflict analysis, and is false at all other times.

cdef struct Clauses:
    Index* pool
    Py_ssize_t used  # Counts the entries of the pool that are in use.
    Py_ssize_t capacity
    Py_ssize_t problem_end  # The clauses of the problem come first in the pool, and end at this offset.
    Py_ssize_t learnt  # Counts the clauses learnt, less those that `forget` has dropped as surplus.
    Index variable_count  # Counts the variables.
    Variable* variables
    int8_t* values  # Holds the value of each literal: 1 for true, -1 for false and 0 for unassigned.
    Index* watchers  # Holds the first watcher of each literal, or NONE.
    Literal* trail  # Lists the true literals in the order in which they were assigned.
    Index assigned  # Counts the literals on the trail.
    Index propagated  # Unit propagation has handled the literals on the trail below this index.
    Index level  # Holds the current decision level.
    # Holds, for each level below the current one, the index on the trail at which the next level begins.
    Index* level_ends
    Literal* draft  # Holds the literals of the clause that is being built.
    double bump  # A conflict adds this to a variable's activity. It grows, so that recent conflicts count for more.


cdef inline void assign(Clauses* clauses, Literal literal, Clause reason) noexcept nogil:
    """Makes an unassigned literal true at the current level. `reason` is the clause that forces it, or NONE."""
    clauses.values[literal], clauses.values[literal ^ 1] = 1, -1
    clauses.variables[literal >> 1].level, clauses.variables[literal >> 1].reason = clauses.level, reason
    clauses.trail[clauses.assigned] = literal
    clauses.assigned += 1


cdef inline void decide(Clauses* clauses, Literal literal) noexcept nogil:
    """Opens a new decision level, and makes the unassigned literal true as its decision."""
    clauses.level_ends[clauses.level] = clauses.assigned
    clauses.level += 1
    assign(clauses, literal, NONE)
