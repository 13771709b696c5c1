"""The builder as one module. compiled.pxd is its map, and model.pxd that of the problem that it reads."""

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

include "queries.pxi"
include "timekeeper.pxi"
