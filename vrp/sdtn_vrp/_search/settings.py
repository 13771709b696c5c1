"""The search's parameters: one set for every problem."""

SETTINGS = {
    "removed": 10.0,  # visits in a ruin, on average
    "longest_string": 5.0,  # so a ruin cuts up to six routes
    "shipment_string": 4.0,  # the same among shipments, since each visit takes its mate along
    "split_share": 0.5,  # of strings keep a piece in their middle
    "split_stop": 0.1,  # the chance that this piece stops growing
    "blink": 0.01,  # the chance to overlook a position
    "exchange_share": 0.6,  # of ruins also try to exchange tails or vehicles
    "opening_share": 0.02,  # of recreates put their first visit on a new route
    "weave_share": 0.1,  # of recreates begin with a weave, in a problem of up to ten visits; see weave.pxi for others
    "refit_share": 0.03,  # of ruins empty whole routes for another kind of vehicle, where fixed costs differ
    "stranded_share": 0.35,  # of recreates begin with the visits that are furthest from the cuts
    "urgent_share": 0.6,  # of recreates begin with the visits that have been out most, while any is out
    "wide_share": 0.005,  # of visits try every gap, where neighbour lists are in use
    "depot_share": 0.02,  # of the others also try the first and last gap of every route
    "hot": 1.5,  # the first temperature, in mean legs of the first solution
    "cold": 0.03,  # the last one
    "wait_weight": 0.2,  # of forced waiting, in the nearness of two visits
    "time_weight": 0.3,  # of the time between two windows, in their nearness for a ruin among shipments
    "near": 16,  # predecessors, and as many successors, that a visit is tried next to
    "near_routes": 5,  # of those, for each end of a shipment, whose routes it is tried on
    "absent_seed_share": 0.5,  # of ruins are around a visit that is out, while there is one
    "absence_price": 4.0,  # of leaving a group out while bartering, in mean legs
    "claim_step": 0.1,  # that price's rise with each try that leaves it out
    "claim_decay": 0.002,  # the share of all rises that an iteration takes back, while all are served
    "offered": 10,  # nearby groups that are out and have only a prize, and join a recreate
    "greedy_share": 0.5,  # of recreates serve such groups even at a loss, since others may then be worth theirs
    "most_greed": 4.0,  # up to this many times the prize
    "ranked_share": 0.5,  # of recreates begin with the highest priorities
    "evictions": 4,  # in one recreate at most, where costs differ by vehicle, so that the best ones are full
    "evicted_among": 30,  # nearest visits
    "transfer_share": 0.2,  # of shipments that went direct try a transfer point
    "favour_share": 0.2,  # of recreates try one point for all, and begin by using it even at a loss
    "most_forced": 3,  # shipments that do so
    "relay_share": 0.1,  # of the shipments that try one point also try two
    "narrow_from": 60,  # visits; smaller problems try every gap
}
