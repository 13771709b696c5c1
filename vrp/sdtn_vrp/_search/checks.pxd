# The exact checks, and the insertion that follows one. All times come from the engine.

from sdtn.native cimport Index

from sdtn_vrp._search.positions cimport Delay
from sdtn_vrp._search.work cimport Position, Work

# Whether one visit, or two at once, can take these positions. If so, `delay` is the lateness that they add.
# Two visits in one gap come in the order given.
cdef bint check_one(Work* work, Index visit, const Position* position, Delay* delay) noexcept nogil
cdef bint check_two(Work* work, const Index* visits, const Position* first, const Position* second,
                    Delay* delay) noexcept nogil

# Puts the visit after the node, and leaves the network unsolved.
cdef void insert_after(Work* work, Index visit, Index gap) noexcept nogil

# The check and the insertion in one propagation, for when there is no lateness to price.
cdef bint try_position(Work* work, Index visit, const Position* position) noexcept nogil

cdef double clock() noexcept nogil
