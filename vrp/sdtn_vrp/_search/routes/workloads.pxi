"""These functions keep the sums and the maxima over routes, and price them. rules/measuring.pxi measures the routes.

workloads.pxd defines a *measure*, a *slot*, a driver's *hours*, and the *guide* with its *levels* and *widths*. A
*tie-breaker* is a tiny penalty that makes the engine prefer short routes; see _rules/prices. The *refillable* part of
the cost is that which more visits could lower: waiting, idle time and vehicles that are not used.
"""
from libc.math cimport exp, log
from libc.string cimport memcpy

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.instance.people cimport (
    DISTANCE, DURATION, END, IDLE, MEASURE_COUNT, Hours, KindWork, OvertimeStep, WorkRules,
)
from sdtn_vrp._search.routes.routes cimport Routes
from sdtn_vrp._search.routes.workloads cimport Measures, SavedWorkload, Worked, Workload, Workloads

cdef double NEGLIGIBLE_WIDTHS = 12  # A route that is this many widths below the level pays nothing in the guide.


cdef inline Workload unused_workload(const Routes* state, Index kind) noexcept nogil:
    """Returns the workload of a vehicle of this kind that is not used."""
    cdef Workload workload
    cdef int measure
    for measure in range(<int>MEASURE_COUNT):
        workload.measures.values[measure] = 0
    workload.measures.values[<int>IDLE] = state.data.work_rules.kinds[kind].unused_idle
    workload.work, workload.rest_time, workload.kind = 0, 0, kind
    workload.is_used = workload.has_free_visits = False
    workload.duration_bound = workload.return_bound = NONE
    return workload


cdef int allocate_workloads(Routes* state, Memory memory) except -1:
    """Allocates the slots with no vehicle in use, and sets `totals.people_cost` to what that costs."""
    cdef const WorkRules* rules = &state.data.work_rules
    cdef Workloads* workloads = &state.workloads
    cdef Index kind, slot
    workloads.slots = <Workload*>memory.allocate(rules.slot_count + 1, sizeof(Workload))
    workloads.slot_of = <Index*>memory.allocate(rules.slot_count, sizeof(Index))
    workloads.wanted = <Measures*>memory.allocate(rules.slot_count, sizeof(Measures))
    workloads.drivers = <Worked*>memory.allocate(rules.hours_count, sizeof(Worked))
    if rules.has_maxima:
        workloads.first_leaf = 1 << int(rules.slot_count).bit_length()
        workloads.maxima = <Measures*>memory.allocate(2 * workloads.first_leaf, sizeof(Measures))
        # One more slot stands for the vehicles that are never used.
        workloads.slots[rules.slot_count].measures.values[<int>IDLE] = rules.least_max_idle
        update_maxima(workloads, rules.slot_count)
    for kind in range(state.data.kind_count):
        for slot in range(rules.kinds[kind].first_slot, rules.kinds[kind].first_slot + state.data.kinds[kind].count):
            workloads.slots[slot] = unused_workload(state, kind)
            update_maxima(workloads, slot)
    state.totals.people_cost = rules.unused_cost + cost_of_maxima(state)
    return 0


cdef void copy_workloads(Routes* state, const Routes* source) noexcept nogil:
    """Gives newly allocated routes the workloads of `source`, whose opened routes and totals they have already."""
    cdef Index slot
    memcpy(state.workloads.slot_of, source.workloads.slot_of, state.route_count * sizeof(Index))
    for slot in range(state.data.work_rules.slot_count):
        store_workload(state, slot, &source.workloads.slots[slot])


cdef void update_maxima(Workloads* workloads, Index slot) noexcept nogil:
    """Brings the tree of maxima up to date with this slot, as far up as anything changes."""
    cdef Measures* tree = workloads.maxima
    cdef Index node = workloads.first_leaf + slot
    cdef bint has_changed = True
    cdef Time largest
    cdef int measure
    if tree == NULL:
        return
    tree[node] = workloads.slots[slot].measures
    while node > 1 and has_changed:
        node, has_changed = node // 2, False
        for measure in range(<int>MEASURE_COUNT):
            largest = max(tree[2 * node].values[measure], tree[2 * node + 1].values[measure])
            has_changed |= largest != tree[node].values[measure]
            tree[node].values[measure] = largest


cdef Time largest_of_others(const Routes* state, Index slot, int measure) noexcept nogil:
    """Returns the largest value of the measure in any other slot, or 0 if that is more. The measure must have a weight.
    """
    cdef Index node = state.workloads.first_leaf + slot
    cdef Time largest = 0
    while node > 1:
        largest, node = max(largest, state.workloads.maxima[node ^ 1].values[measure]), node // 2
    return largest


cdef inline double cost_of_maxima(const Routes* state) noexcept nogil:
    """Returns what the largest values of all measures cost."""
    cdef double cost = 0
    cdef int measure
    if state.workloads.maxima != NULL:
        for measure in range(<int>MEASURE_COUNT):
            cost += state.data.work_rules.weights[measure] * state.workloads.maxima[1].values[measure]
    return cost


cdef inline double guide_cost(const Routes* state, Index slot, int measure, Time value) noexcept nogil:
    """Returns what a slot pays in the guide for this value of the measure. That is 0 if there is no guide for it."""
    cdef const Workloads* workloads = &state.workloads
    cdef double level = (workloads.leader_levels[measure] if slot == workloads.leaders[measure]
                         else workloads.levels[measure])
    cdef double width = workloads.widths[measure], above = value - level
    if width == 0 or above < -NEGLIGIBLE_WIDTHS * width:
        return 0
    return state.data.work_rules.weights[measure] * (width + above if above > 0 else width * exp(above / width))


cdef inline double overtime_cost(const Hours* rules, Time hours) noexcept nogil:
    cdef double cost = 0
    cdef OvertimeStep step
    for step in rules.steps[:rules.step_count]:
        cost += step.cost * max(hours - step.length, 0)
    return cost


cdef inline double own_cost(const Routes* state, const Workload* workload) noexcept nogil:
    """Returns what a slot adds to the cost on its own, beyond what its route costs elsewhere and beyond being unused.

    It subtracts three amounts that are charged elsewhere but not owed: the `unused_cost`, which the totals begin with,
    and the tie-breakers and the rate for waiting during rests, which the timing network charges.
    """
    cdef const KindWork* kind = &state.data.work_rules.kinds[workload.kind]
    if not workload.is_used:
        return 0
    cdef Time tie_breakers = max(workload.measures.values[<int>END] - kind.return_tie_breaker, 0)
    if kind.has_duration_tie_breaker:
        tie_breakers += workload.measures.values[<int>DURATION]
    return -kind.unused_cost - tie_breakers / state.data.model.price_unit - kind.waiting_cost * workload.rest_time


cdef inline double refillable_cost(const Routes* state, Index slot) noexcept nogil:
    """Returns a slot's refillable cost, up to a constant. The negative `rates.breaks` takes breaks off the waiting."""
    cdef const Workload* workload = &state.workloads.slots[slot]
    cdef const KindWork* kind = &state.data.work_rules.kinds[workload.kind]
    cdef double cost = guide_cost(state, slot, IDLE, workload.measures.values[<int>IDLE])
    if not workload.is_used:
        return cost + kind.unused_cost
    return (cost + kind.waiting_cost * (workload.measures.values[<int>DURATION] - workload.work)
            + state.data.kinds[workload.kind].rates.breaks)


cdef void store_workload(Routes* state, Index slot, const Workload* workload) noexcept nogil:
    """Replaces a slot's workload, and updates its driver's sums and the maxima, but not the totals or the journal."""
    cdef Workload* old = &state.workloads.slots[slot]
    cdef Index driver = state.data.work_rules.kinds[workload.kind].hours
    if driver != NONE:
        state.workloads.drivers[driver].hours += (workload.measures.values[<int>DURATION]
                                                  - old.measures.values[<int>DURATION])
        state.workloads.drivers[driver].free_routes += workload.has_free_visits - old.has_free_visits
    old[0] = workload[0]
    update_maxima(&state.workloads, slot)


cdef inline void count_workload(Routes* state, Index slot, int sign) noexcept nogil:
    """Adds to the totals all that depends on this slot (`sign` 1), or subtracts it (-1)."""
    cdef const Workload* workload = &state.workloads.slots[slot]
    cdef Index driver = state.data.work_rules.kinds[workload.kind].hours
    cdef const Worked* worked
    cdef double cost = own_cost(state, workload), maxima_cost = cost_of_maxima(state)
    cdef int measure
    if driver != NONE:
        worked = &state.workloads.drivers[driver]
        cost += overtime_cost(&state.data.work_rules.hours[driver], worked.hours)
        if worked.free_routes:
            state.totals.excess_hours += sign * max(worked.hours - state.data.work_rules.hours[driver].limit, 0)
    state.totals.people_cost += sign * (cost + maxima_cost)
    state.totals.bounded_routes += sign * (workload.duration_bound != NONE or workload.return_bound != NONE)
    if state.data.is_for_search and state.data.work_rules.has_maxima:
        state.totals.guide_cost -= sign * maxima_cost
        for measure in range(<int>MEASURE_COUNT):
            state.totals.guide_cost += sign * guide_cost(state, slot, measure, workload.measures.values[measure])
    if state.data.has_refills:
        state.totals.refillable_cost += sign * refillable_cost(state, slot)


cdef void set_workload(Routes* state, Index slot, const Workload* workload) noexcept nogil:
    """Replaces a slot's workload after saving the old one in the journal, and brings the totals up to date."""
    cdef Workloads* workloads = &state.workloads
    if (workloads.saved_count < workloads.saved_capacity
            or grow_journal(state, <void**>&workloads.saved, &workloads.saved_capacity, sizeof(SavedWorkload))):
        workloads.saved[workloads.saved_count].workload = workloads.slots[slot]
        workloads.saved[workloads.saved_count].slot = slot
        workloads.saved_count += 1
    count_workload(state, slot, -1)
    store_workload(state, slot, workload)
    count_workload(state, slot, 1)


cdef void restore_workloads(Routes* state, Py_ssize_t saved_count) noexcept nogil:
    """Undoes the changes to the slots since their journal had this many entries. It leaves the totals as they are."""
    cdef const SavedWorkload* saved
    while state.workloads.saved_count > saved_count:
        state.workloads.saved_count -= 1
        saved = &state.workloads.saved[state.workloads.saved_count]
        store_workload(state, saved.slot, &saved.workload)


cdef double soft_maximum(const Routes* state, int measure, double width, Index ignored_slot) noexcept nogil:
    """Returns the level at which the guide's factors of all slots but `ignored_slot`, which may be NONE, sum to 1."""
    cdef Time largest = (state.workloads.maxima[1].values[measure] if ignored_slot == NONE
                         else largest_of_others(state, ignored_slot, measure))
    cdef double shares = 0
    cdef Index slot
    for slot in range(state.data.work_rules.slot_count + 1):
        if slot != ignored_slot:
            shares += exp((state.workloads.slots[slot].measures.values[measure] - largest) / width)
    return largest + width * log(max(shares, 1))


cdef void refit_guide(Routes* state, double share, double push) noexcept nogil:
    """Sets each width to this share of what a visit adds to the measure on average, and fits the levels to the routes.

    If `push` is not 0, the levels lie below the largest value by that share of what a visit adds. It passes over all
    slots. No trial may be open. Only differences of the guide matter, so its total restarts at 0.
    """
    cdef Workloads* workloads = &state.workloads
    cdef Index count = state.data.work_rules.slot_count + 1, visits = max(state.totals.placed_visits, 1), slot, leader
    cdef double work = 0, visit_size, width
    cdef int measure
    for slot in range(count):
        work += workloads.slots[slot].work
    for measure in range(<int>MEASURE_COUNT):
        if state.data.work_rules.weights[measure]:
            visit_size = (state.totals.distance if measure == DISTANCE else work) / visits
            width, leader = max(share * visit_size, 0.1), 0  # A width of 0 would mean that there is no guide.
            for slot in range(count):
                if workloads.slots[slot].measures.values[measure] > workloads.slots[leader].measures.values[measure]:
                    leader = slot
            workloads.widths[measure], workloads.leaders[measure] = width, leader
            workloads.levels[measure] = soft_maximum(state, measure, width, NONE)
            workloads.leader_levels[measure] = soft_maximum(state, measure, width, leader)
            if push:
                workloads.levels[measure] = workloads.maxima[1].values[measure] - push * visit_size
                workloads.leader_levels[measure] = min(workloads.leader_levels[measure], workloads.levels[measure])
    workloads.is_pushing = push != 0
    state.totals.guide_cost = state.totals.refillable_cost = 0
