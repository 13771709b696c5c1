"""The search as one module, so that calls between its steps inline."""

# The problem and the routes
include "instance.pxi"
include "neighbours.pxi"
include "journal.pxi"
include "routes.pxi"
include "chart.pxi"
include "rules.pxi"
include "outline.pxi"
include "breaks.pxi"
include "days.pxi"

# Where a visit can go
include "checks.pxi"
include "positions.pxi"
include "place.pxi"
include "shipments.pxi"
include "relays.pxi"
include "transfers.pxi"
include "groups.pxi"

# SISR
include "ruin.pxi"
include "exchange.pxi"
include "weave.pxi"
include "evict.pxi"
include "recreate.pxi"
include "adopt.pxi"
include "board.pxi"
include "absent.pxi"
include "displace.pxi"
include "best.pxi"
include "search.pxi"
include "shared.pxi"

# A plan that the user edits
include "ways.pxi"
include "edits.pxi"
include "editor.pxi"
