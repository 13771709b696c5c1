"""The six compiled methods, as one module."""

include "method.pxi"
include "bfdc.pxi"
include "cra.pxi"
include "rult.pxi"
include "ult.pxi"
include "flow.pxi"
include "kumar.pxi"
