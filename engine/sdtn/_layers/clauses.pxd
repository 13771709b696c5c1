# The Boolean half of the general search: clauses with two watched literals, and learning at the first unique
# implication point. Literal 2v says that variable v is true, and 2v + 1 that it is false.

from libc.stdint cimport int8_t

from sdtn._core.types cimport NONE, Index

ctypedef Index Literal
ctypedef Index Clause  # its place in the pool

cdef enum:  # the fields of a clause
    SIZE = 0
    LEVELS = 1  # how many its literals spanned when it was learnt; NONE if it is only a reason, and is not watched
    LINKS = 2  # for each of its first two literals, the next watcher: twice a clause, plus which of the two
    LITERALS = 4

cdef struct Variable:
    double activity
    Index level
    Clause reason
    bint seen

cdef struct Clauses:
    Index* pool
    Py_ssize_t used
    Py_ssize_t capacity
    Py_ssize_t given  # the clauses of the problem end here
    Py_ssize_t learnt  # how many are kept
    Index count  # of variables
    Variable* variables
    int8_t* values  # by literal: 1, -1, or 0 while it is open
    Index* watchers  # by literal
    Literal* trail
    Index assigned
    Index propagated
    Index level
    Index* starts  # by level: where the next begins on the trail
    Literal* draft  # the clause being built
    double bump


cdef inline void assign(Clauses* clauses, Literal literal, Clause reason) noexcept nogil:
    clauses.values[literal], clauses.values[literal ^ 1] = 1, -1
    clauses.variables[literal >> 1].level, clauses.variables[literal >> 1].reason = clauses.level, reason
    clauses.trail[clauses.assigned] = literal
    clauses.assigned += 1


cdef inline void decide(Clauses* clauses, Literal literal) noexcept nogil:
    clauses.starts[clauses.level] = clauses.assigned
    clauses.level += 1
    assign(clauses, literal, NONE)
