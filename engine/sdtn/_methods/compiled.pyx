"""The six compiled methods that solve from scratch (bfdc, cra, rult, ult, kab and kaj), built as one module.

The included files share one namespace. method.pxi says how a method is called from Python.
"""

include "method.pxi"
include "bfdc.pxi"
include "cra.pxi"
include "rult.pxi"
include "ult.pxi"
include "flow.pxi"
include "kumar.pxi"
