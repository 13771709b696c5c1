"""Builds the Cython algorithms of the richer problem classes as one module. The included files share a namespace."""

include "digraph.pxi"
include "potential.pxi"
include "rdtp.pxi"
include "value_iteration.pxi"
include "clauses.pxi"
include "search.pxi"
include "runs.pxi"
