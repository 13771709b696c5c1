"""This file compiles the builder, with the Cython of the rules, as one module.

compiled.pxd is the map of the module, and model.pxd describes the problem that it reads.
"""

include "memory.pxi"
include "layout.pxi"
include "travel.pxi"
include "legs.pxi"
include "vehicles.pxi"
include "stops.pxi"

include "../_rules/prices/route.pxi"
include "../_rules/breaks/attaching.pxi"
include "../_rules/breaks/arranging.pxi"
include "../_rules/rests/driving.pxi"
include "../_rules/rests/resting.pxi"
include "../_rules/rests/arranging.pxi"
include "../_rules/traffic/drives.pxi"
include "../_rules/traffic/chains.pxi"
include "../_rules/traffic/labels.pxi"
include "../_rules/traffic/branching.pxi"
include "../_rules/traffic/scheduling.pxi"

include "queries.pxi"
include "timekeeper.pxi"
