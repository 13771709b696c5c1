"""The compiled algorithms of the richer classes, as one module."""

include "digraph.pxi"
include "potential.pxi"
include "rdtp.pxi"
include "value_iteration.pxi"
include "clauses.pxi"
include "search.pxi"
include "runs.pxi"
