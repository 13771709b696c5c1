"""Breaks, rests and the cost of time; see compiled.pxd."""

include "stops.pxi"
include "attaching.pxi"
include "driving.pxi"
include "resting.pxi"
include "arranging.pxi"
include "arranging_rests.pxi"
include "timekeeper.pxi"
