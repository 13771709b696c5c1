"""Compiles the engine's core as one module, so that calls between its parts can be inlined.

The included files share one namespace. compiled.pxd declares the functions that other compiled modules may call.
"""

# Storage
include "memory.pxi"
include "domains.pxi"
include "graph.pxi"
include "side.pxi"
include "net.pxi"
include "trail.pxi"
include "copy.pxi"

# Propagation, incremental and from scratch
include "order.pxi"
include "scratch.pxi"
include "propagate.pxi"
include "skip.pxi"
include "run.pxi"
include "loosen.pxi"
include "update.pxi"
include "dijkstra.pxi"

# Edits
include "constraint_edits.pxi"
include "curve_edits.pxi"
include "point_edits.pxi"

# Questions
include "queries.pxi"
include "batch.pxi"
include "timeline.pxi"
include "explain.pxi"
include "critical.pxi"
include "sweeps.pxi"
include "curved_sweeps.pxi"

# Penalties and the least cost
include "costs/storage.pxi"
include "costs/forces.pxi"
include "costs/penalty_edits.pxi"
include "costs/flow.pxi"
include "costs/jumps.pxi"
include "costs/branching.pxi"
include "costs/descent.pxi"
include "costs/questions.pxi"
include "costs/bounds.pxi"

# Trace files, the C library, and ownership by Python
include "recorder.pxi"
include "library.pxi"
include "holder.pxi"
