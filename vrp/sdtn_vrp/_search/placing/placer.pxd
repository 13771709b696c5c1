# Routes, with what each file of this folder keeps from one call to the next.

from libc.stdint cimport int64_t, uint8_t

from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.marks cimport Marks
from sdtn_vrp._search.basics.random cimport Random
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.neighbours cimport Neighbours
from sdtn_vrp._search.placing.positions cimport Listing
from sdtn_vrp._search.routes.routes cimport Routes, Snapshot, Trial
from sdtn_vrp._search.rules.evaluator cimport Evaluator

cdef enum Wanted:  # what the next snapshot is to show
    NOTHING
    REJECTED  # a move that an exact check refused
    PARTIAL  # routes in the middle of a recreate

cdef struct Checks:  # checks.pxi
    int64_t count  # of exact ones
    bint is_timed
    double seconds
    Wanted wanted
    Snapshot snapshot

cdef struct Removal:  # removal.pxi
    const uint8_t* barred  # by group: it stays as it is, out or on its route
    Index* visits  # of the last removal
    Index count
    Index* cuts  # the nodes that its strings followed
    Index cut_count

cdef struct DeliveryGap:  # a gap of the route that is being walked, as a place for a shipment's delivery
    double cost  # INFINITY if the delivery does not fit
    double least  # the least cost from here on
    Time time  # the earliest at the node
    Time delay  # to the next node
    Time before  # the delay into the delivery
    Time last  # its latest start
    Index node
    bint has_room  # for the shipment, on the leg from the node

cdef struct Shipments:  # shipments.pxi
    DeliveryGap* gaps
    double saving  # the most that a delivery is taken to save

cdef struct Transfers:  # transfers.pxi
    Index* last_drops  # by group: where it was dropped before it was last taken out, or 0
    Index favoured  # the location to drop at that this recreate tries for all, or NONE
    Index forced  # so many more shipments change there whatever else would be cheaper

cdef struct Level:  # one step of a backtracking search
    Index visit
    Index gap
    Index stops[2]  # the visit and any reload that it brings, or NONE
    Index tried  # positions
    Index best_visit  # this step of the best placement so far
    Index best_gap
    Index best_stops[2]
    const Index* subgroup  # NULL unless the visit is the first of its subgroup
    Trial trial

cdef struct Backtracking:  # groups.pxi
    Level* levels  # with room for every visit
    Keyed* subgroups  # of the group that is being placed
    double* urgency  # by the first visit of a subgroup: how scarce its vehicles are, and how often it found no place

cdef struct Placer:
    Routes state
    Evaluator evaluator
    Random random
    double deadline  # on the clock of `now`; a step that may take long gives up then
    int64_t work  # It counts listings and checks, for the search to share out its work by.
    Marks marks
    Neighbours adjacent  # by distance alone
    Removal removal
    Listing listing
    Checks checks
    Shipments shipments
    Transfers transfers
    Backtracking backtracking
