"""Compiles the whole routing search as one module, so that calls between its files can be inlined.

The included files share one namespace. The `__init__.py` of each folder says which other folders it may use.
"""

include "../_builder/travel.pxi"

include "basics/route_cache.pxi"

# These hold the problem as the search reads it.
include "instance/instance.pxi"
include "instance/trips.pxi"
include "instance/resources.pxi"
include "instance/people.pxi"
include "instance/neighbours.pxi"

# These change routes together with their temporal network, and undo such changes.
include "routes/journal.pxi"
include "routes/drivers.pxi"
include "routes/workloads.pxi"
include "routes/holds.pxi"
include "routes/routes.pxi"
include "routes/services.pxi"

# These work out whether a route obeys its rules, and what it costs.
include "rules/load_profile.pxi"
include "rules/assignment.pxi"
include "rules/relays.pxi"
include "rules/summary.pxi"
include "rules/estimate.pxi"
include "rules/walk.pxi"
include "rules/traffic.pxi"
include "rules/estimated_timing.pxi"
include "rules/scheduled.pxi"
include "rules/overuse.pxi"
include "rules/timing.pxi"
include "rules/measuring.pxi"
include "rules/shortening.pxi"
include "rules/user_rule.pxi"
include "rules/evaluator.pxi"

# These remove visits from routes, and insert them at their cheapest positions.
include "placing/removal.pxi"
include "placing/ordering.pxi"
include "placing/checks.pxi"
include "placing/positions.pxi"
include "placing/trips.pxi"
include "placing/place.pxi"
include "placing/extra_reloads.pxi"
include "placing/by_estimates.pxi"
include "placing/shipments.pxi"
include "placing/transfers.pxi"
include "placing/pieces.pxi"
include "placing/groups.pxi"
include "placing/alternatives.pxi"
include "placing/adopt.pxi"
include "placing/workspace.pxi"

# These are the ruin-and-recreate search, and define `Search` and `SharedSearch`.
include "sisr/accept.pxi"
include "sisr/absent.pxi"
include "sisr/shares.pxi"
include "sisr/ruin.pxi"
include "sisr/exchange.pxi"
include "sisr/series.pxi"
include "sisr/reversal.pxi"
include "sisr/requeue.pxi"
include "sisr/branch_and_bound.pxi"
include "sisr/evict.pxi"
include "sisr/recreate.pxi"
include "sisr/displace.pxi"
include "sisr/retries.pxi"
include "sisr/best.pxi"
include "sisr/retiming.pxi"
include "sisr/search.pxi"
include "sisr/shared.pxi"

# These define `Editor`, which carries out the edits of a `Plan`.
include "editor/placements.pxi"
include "editor/edits.pxi"
include "editor/editor.pxi"
