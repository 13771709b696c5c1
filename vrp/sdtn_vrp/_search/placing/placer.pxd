# The `Placer`, which holds the routes and what each file of this folder keeps from one call to the next.
#
# A group is a set of visits that links or a shipment join, and a subgroup is those of a group that must share a
# vehicle. A gap is a place between two nodes of a route, and is named by the node that it follows. A relay is a
# shipment's drop or collection at a transfer point. A trial is a nested transaction on the routes.

from libc.stdint cimport int64_t, uint8_t

from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.marks cimport Marks
from sdtn_vrp._search.basics.random cimport Random
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.neighbours cimport Neighbours
from sdtn_vrp._search.placing.positions cimport Listing
from sdtn_vrp._search.routes.routes cimport Routes, Snapshot, Trial
from sdtn_vrp._search.rules.evaluator cimport Evaluator

cdef enum WantedSnapshot:  # This says what the next snapshot is to show; see `Workspace.watch_for`.
    NOTHING  # No snapshot is wanted, or it has been taken.
    REJECTED  # It is to show a move that an exact check has rejected.
    PARTIAL  # It is to show the routes in the middle of a recreate.

cdef struct Checks:  # This holds the statistics and the snapshot of checks.pxi.
    int64_t count  # This is the number of exact checks.
    bint is_timed  # The clock is read around each check.
    double seconds  # The timed checks took this long in all.
    WantedSnapshot wanted_snapshot
    Snapshot snapshot

cdef enum Extent:  # This says how much of a large group a removal takes when it meets one of its visits.
    ALL_WHOLE  # It takes the whole group.
    FIRST_WHOLE  # It takes the first such group whole, and of any other only the visit's piece.
    PIECES  # It takes only the visit's piece.

cdef struct Removal:  # This describes the last removal of visits; see removal.pxi.
    const uint8_t* barred  # A group whose entry is not 0 must stay as it is, whether unassigned or on its route.
    Extent extent
    Index whole_group  # Under FIRST_WHOLE, this is the large group that leaves whole, or NONE until one is met.
    Index* groups  # These are the `group_count` removed groups and pieces.
    Index group_count
    Index* visits  # These are the `count` removed visits, group by group. Their relays follow, and are not counted.
    Index count
    Index* cuts  # These are the gaps that the removal left: the node before each string of removed visits.
    Index cut_count

cdef struct DeliveryGap:  # This is a gap of the route that is being walked, as a place for a shipment's delivery.
    double cost  # This is the cost of the delivery's detour, or INFINITY if the delivery does not fit here.
    double least_cost_onward  # This is the least `cost` from this gap on, up to the first gap without `has_room`.
    Time earliest  # This is the earliest time of `node`.
    Time delay  # This is the delay from `node` to the next node.
    Time delay_in  # This is the delay from `node` to the delivery.
    Time latest_delivery  # This is the latest start of the delivery in this gap.
    Index node  # The gap follows this node. It is NONE in the entry that ends the list.
    bint has_room  # The shipment's load fits on the leg from `node`.

cdef struct Shipments:  # This is the state of shipments.pxi.
    DeliveryGap* gaps  # They are in the order of the route.
    Index* routes  # These routes are to be walked. There is room for all routes, and one more.
    # Inserting a delivery is assumed to lower the cost by at most this much. It is 0 in a search, and INFINITY in the
    # plan editor.
    double most_saving

cdef struct Transfers:  # This is the state of transfers.pxi.
    # For each group, this is the relay at which its shipment was dropped before it was last taken out, or 0 for none.
    Index* last_drops
    # This recreate tries the transfer point at this location for every shipment. It may be NONE.
    Index favoured_location
    Index forced_count  # This many more shipments are to transfer at that point, even if going direct is cheaper.

cdef struct Level:  # This is one step of a backtracking search, which places one visit.
    Index visit
    Index gap  # The visit is in this gap at present.
    Index stops[2]  # These are the visit and any reload that it brings, in route order. The second may be NONE.
    Index next_rank  # The positions below this rank have been tried or skipped.
    # These three are `visit`, `gap` and `stops` in the best placement so far. groups.pxi doesn't set `best_visit`, and
    # sisr/branch_and_bound.pxi, which borrows the levels, doesn't set `best_stops`.
    Index best_visit
    Index best_gap
    Index best_stops[2]
    const Index* subgroup  # It points to the subgroup's members if the visit is placed first of them, and else is NULL.
    Trial trial  # Undoing this trial takes the visit out again.

cdef struct Backtracking:  # This is the state of groups.pxi.
    Level* levels  # There is room for a level for every visit.
    Keyed* subgroups  # These are the subgroups of the group that is being placed, each as an index into `members`.
    # This is indexed by the first member of a subgroup. It is higher the fewer vehicles can serve the subgroup, and
    # the more often the subgroup has found no position.
    double* urgency

cdef struct Slot:  # This is a place in a queue of a resource, with its rank among the places for one hold.
    double key  # Slots are tried by rising key, and then by `previous`.
    Index previous  # The hold would follow this hold or head. It is NONE for no slot.

cdef struct OrderingStep:  # This is one level of the search in ordering.pxi, which queues one hold.
    Index hold
    Slot slot  # The hold is in this slot at present, or was in it last.
    Trial trial  # Undoing this trial makes the hold loose again.
    Index best_hold  # These two are `hold` and `slot.previous` in the cheapest order so far.
    Index best_previous

cdef struct Ordering:  # This is the state of ordering.pxi.
    bint is_due  # Every evaluation goes on to order the holds. It is False without resources.
    bint queues_all  # Every hold is queued, and not only those that overuse a resource.
    bint seeks_cheapest  # Where times have a cost, the search goes on after the first feasible order.
    int64_t most_failures  # A search gives up after about this many slots have led to nothing.
    OrderingStep* steps  # There is room for a level for every hold.
    # Unless it is NULL, this is called with `context` for each feasible order, until it returns True. No order is kept.
    bint (*on_order)(void* context) noexcept nogil
    void* context

cdef struct Placer:
    Routes state
    Evaluator evaluator
    Random random
    double deadline  # A step that may take long gives up at this time, in seconds on the clock of `now`.
    int64_t work  # It counts listings and checks. The search divides its effort by this measure; see `work_done`.
    Marks marks  # These are temporary marks on nodes. Each user clears them first.
    Neighbours adjacent  # These are each visit's neighbours for a ruin, which ignore who can precede or follow it.
    Removal removal
    Listing listing
    Checks checks
    Shipments shipments
    Transfers transfers
    Backtracking backtracking
    Ordering ordering
    # This was `totals.refillable_cost` before the last ruin. A recreate may hope to win back what it has risen since.
    double refillable_before
    # An insertion can be checked only by making it in a trial, since the problem `has_route_rules` or ordering is due.
    bint needs_trials
