"""Reads into an `Instance` the resources that could be overused, and the stops and loadings that use them."""

import numpy as np

from sdtn.native cimport Index

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Resources, Use


cdef int read_resources(Instance instance, ticks, tables) except -1:
    """Fills in `Data.resources`, and the uses of each kind of vehicle. The kinds must have been read."""
    cdef Resources* resources = &instance.data.resources
    cdef Kind* kinds = <Kind*>instance.data.kinds
    cdef Index k
    instance.data.has_resources = ticks.resources.is_used
    if not ticks.resources.is_used:
        return 0
    all_uses, first_uses = [], [0]
    for stop in range(instance.data.visit_count):
        all_uses += ticks.resources.uses(ticks, 0, stop)
        first_uses.append(len(all_uses))
    resources.has_relays = len(all_uses) > first_uses[ticks.first_relay]
    for k, vehicles in enumerate(tables.kinds):
        loading_uses = ticks.resources.uses(ticks, vehicles[0], None)
        kinds[k].first_use, kinds[k].use_count = len(all_uses), len(loading_uses)
        all_uses += loading_uses
    cdef Use* uses = <Use*>instance.allocate(len(all_uses), sizeof(Use))
    for k in range(len(all_uses)):
        uses[k].resource, uses[k].longest = all_uses[k]
    # A resource that can't be overused gets no units.
    capacities = [resource.capacity * (resource.id in ticks.resources.index) for resource in ticks.problem.resources]
    resources.count, resources.uses = len(capacities), uses
    resources.first_unit = <const Index*>instance.share(np.cumsum([0, *capacities], dtype=np.int32))
    resources.first_use = <const Index*>instance.share(np.array(first_uses, np.int32))
    return 0
