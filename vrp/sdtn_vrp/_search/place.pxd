from sdtn.native cimport Index

from sdtn_vrp._search.positions cimport Reach
from sdtn_vrp._search.work cimport Work

cdef enum Outcome:
    PLACED
    LEFT_OUT  # the routes are as they were
    BROKEN  # the trial must be undone

# Puts a group of linked visits where it costs least, if that is less than `budget`. The network must be solved, and
# is again unless the outcome is BROKEN.
cdef Outcome place_group(Work* work, Index group, Reach reach, double budget) noexcept nogil
