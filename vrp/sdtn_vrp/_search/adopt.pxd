from sdtn_vrp._search.work cimport Work

# Replaces the routes with a plan's, less the visits that break a rule and their mates.
cdef int adopt(Work* work, list plan, const unsigned char[::1] hopeless) except -1
