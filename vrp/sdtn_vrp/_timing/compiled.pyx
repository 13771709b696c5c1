"""Breaks and the cost of time; see compiled.pxd."""

include "stops.pxi"
include "attaching.pxi"
include "arranging.pxi"
include "timekeeper.pxi"
