"""Exports the addresses of the functions in `sdtn.native`, as the table that sdtn.h declares for extension modules.

The order of the table must never change. Add a new function at its end, and raise the version here and in sdtn.h.
"""

from cpython.pycapsule cimport PyCapsule_New

from sdtn cimport native

cdef enum:
    TABLE_VERSION = 4

cdef void* table[80]  # Entry 0 is the version, and the functions follow it.


cdef dict addresses():
    """Returns {name: address} for the functions of the C table, in the table's order."""
    return {
        "borrow": <size_t>&native.borrow,
        "give_back": <size_t>&native.give_back,
        "check": <size_t>&native.check,
        "add_point": <size_t>&native.add_point,
        "remove_point": <size_t>&native.remove_point,
        "set_domains": <size_t>&native.set_domains,
        "add_domain": <size_t>&native.add_domain,
        "remove_domain": <size_t>&native.remove_domain,
        "add_constraint": <size_t>&native.add_constraint,
        "remove_constraint": <size_t>&native.remove_constraint,
        "set_weight": <size_t>&native.set_weight,
        "insert": <size_t>&native.insert,
        "push": <size_t>&native.push,
        "rollback": <size_t>&native.rollback,
        "commit": <size_t>&native.commit,
        "solve": <size_t>&native.solve,
        "solve_latest": <size_t>&native.solve_latest,
        "probe": <size_t>&native.probe,
        "can_insert": <size_t>&native.can_insert,
        "try_insert": <size_t>&native.try_insert,
        "least_gap": <size_t>&native.least_gap,
        "feasible_times": <size_t>&native.feasible_times,
        "conflict": <size_t>&native.conflict,
        "earliest": <size_t>&native.earliest,
        "latest": <size_t>&native.latest,
        "may_insert": <size_t>&native.may_insert,
        "moves": <size_t>&native.moves,
        "domains": <size_t>&native.domains,
        "constraint": <size_t>&native.constraint,
        "has_point": <size_t>&native.has_point,
        "point_limit": <size_t>&native.point_limit,
        "depth": <size_t>&native.depth,
        "stats": <size_t>&native.stats,
        "add_penalty": <size_t>&native.add_penalty,
        "remove_penalty": <size_t>&native.remove_penalty,
        "least_cost": <size_t>&native.least_cost,
        "cheapest_schedule": <size_t>&native.cheapest_schedule,
        "probe_cost": <size_t>&native.probe_cost,
        "insertion_cost": <size_t>&native.insertion_cost,
        "marginal_cost": <size_t>&native.marginal_cost,
        "cheapest": <size_t>&native.cheapest,
        "rounded_cost": <size_t>&native.rounded_cost,
        "penalty": <size_t>&native.penalty,
        "borrow_curve": <size_t>&native.borrow_curve,
        "check_curve": <size_t>&native.check_curve,
        "arrival": <size_t>&native.arrival,
        "departure": <size_t>&native.departure,
        "next_bend": <size_t>&native.next_bend,
        "delay": <size_t>&native.delay,
        "add_delay": <size_t>&native.add_delay,
        "insert_curved": <size_t>&native.insert_curved,
        "can_insert_curved": <size_t>&native.can_insert_curved,
        "try_insert_curved": <size_t>&native.try_insert_curved,
        "insertion_cost_curved": <size_t>&native.insertion_cost_curved,
        "set_weights": <size_t>&native.set_weights,
        "probe_edits": <size_t>&native.probe_edits,
        "probe_many": <size_t>&native.probe_many,
        "probe_earliest": <size_t>&native.probe_earliest,
        "probe_conflict": <size_t>&native.probe_conflict,
        "critical_path": <size_t>&native.critical_path,
        "cost_bounds": <size_t>&native.cost_bounds,
        "probe_cost_below": <size_t>&native.probe_cost_below,
        "insertion_cost_below": <size_t>&native.insertion_cost_below,
        "mark": <size_t>&native.mark,
    }


cdef object capsule():
    """Fills the table, and returns it in the capsule that `sdtn_import` in sdtn.h loads."""
    table[0] = <void*><size_t>TABLE_VERSION
    for place, address in enumerate(addresses().values(), 1):
        table[place] = <void*><size_t>address
    return PyCapsule_New(table, "sdtn._network._C_API", NULL)


_C_API = capsule()
