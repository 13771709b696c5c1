"""Gives the reason why each unassigned visit is left out.

A reason is a proof that no solution can serve the visit, if one is found. Otherwise it says what the present routes
leave no room for, or else how the search ended. A *group* is the visits that links or a shipment join, which are served
together or not at all. A visit is *needless* if one of its alternatives is served. Its `Stake` has its prize and
priority, and the ids of those alternatives.
"""

import functools
from collections.abc import Collection
from dataclasses import dataclass

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.obstacles import Obstacles
from sdtn_vrp._explain.proofs import Proofs
from sdtn_vrp._model.alternatives import Stake, needless_alternatives, stakes
from sdtn_vrp._model.words import quoted
from sdtn_vrp._ticks import Ticks


@dataclass(frozen=True)
class Ending:
    """An `Ending` says how the search ended. Its time limit, in seconds, also bounds the time that the reasons take."""

    time_limit: float | None
    how: str  # This clause, such as "time ran out", begins the reason of a visit that has no better one.
    untried: Collection[int]  # The search never tried to place the groups with these indices.


def _prize(ticks: Ticks, at_stake: dict[str, Stake], visits: list[int]) -> float | None:
    """Returns the total prize of these visits, or None if any of them is required or has a priority."""
    visit_stakes = [at_stake[ticks.visits[visit].id] for visit in visits]
    if any(stake.prize is None or stake.priority for stake in visit_stakes):
        return None
    return sum(stake.prize or 0 for stake in visit_stakes)


def _blaming(proofs: Proofs, visits: list[int], culprits: dict[int, str]) -> dict[int, str]:
    """Returns a reason for each visit of a group in which the `culprits` can't be served.

    The culprits keep their own reasons, and each other visit names the first of them.
    """
    mate, cause = next(iter(culprits.items()))
    return dict.fromkeys(visits, f"it is linked to {proofs.name(mate)}, which can't be served: {cause}") | culprits


def _outside_all_shifts(proofs: Proofs, effort: Effort, visits: list[int]) -> dict[int, str]:
    """Returns a proof for each of these visits whose windows meet no shift of a vehicle that could serve it.

    It returns none if all vehicles have the same shift. The engine's conflict then says more, since it names that
    shift.
    """
    if len(set(proofs.ticks.shifts)) == 1 or not effort.spend(30 * len(visits)):
        return {}
    return {visit: proof for visit in visits if (proof := proofs.outside_all_shifts(visit))}


def reasons(ticks: Ticks, routes: Routing, choices: Choices, ending: Ending, only: int | None = None) -> dict[str, str]:
    """Returns the reason for each visit that the routes leave out, by its id. Needless visits get none.

    `choices` has the routes' order on the resources.
    If `only` is the index of a visit, just its group is explained, and that visit gets a reason even if it is needless.
    """
    served = {visit for _, visits in routes for visit in visits}
    served_ids = {ticks.visits[visit].id for visit in served}
    needless = set(map(ticks.index.__getitem__, needless_alternatives(ticks.problem, served_ids)))
    if only is None and (served | needless).issuperset(range(ticks.first_reload)):
        return {}
    at_stake = stakes(ticks.problem)
    effort = Effort(ticks.first_reload, ending.time_limit)
    proofs, obstacles = Proofs(ticks, effort), functools.cache(lambda: Obstacles(ticks, routes, choices, effort))
    groups = [(k, *group) for k, group in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True))]
    transferable_pickups = ticks.transfers.pickups
    reason_of: dict[int, str] = {}
    unproved = []
    # The first pass looks for proofs, and for other reasons that don't depend on where the routes have room.
    for group, visits, links in groups:
        if visits[0] in served or (only is not None and only not in visits):
            continue
        if needless_id := next((ticks.visits[visit].id for visit in visits if visit in needless), None):
            served_alternative = next(name for name in at_stake[needless_id].ids if name in served_ids)
            cause = f"alternative {quoted(served_alternative)} is served"
            mate_reason = f"it is linked to visit {quoted(needless_id)}, whose {cause}"
            reason_of |= {v: mate_reason for v in visits if v not in needless}
            reason_of |= {v: f"its {cause}" for v in visits if v == only and v in needless}
        elif lacks := {visit: reason for visit in visits if (reason := proofs.lack(visit))}:
            reason_of |= _blaming(proofs, visits, lacks)
        elif off_duty := _outside_all_shifts(proofs, effort, visits):
            reason_of |= _blaming(proofs, visits, off_duty)
        elif group in ending.untried:
            reason_of |= dict.fromkeys(visits, f"{ending.how} before it was tried")
        elif proof := proofs.impossibility(visits, links, transferable_pickups.isdisjoint(visits)):
            culprit = proofs.impossible_member(visits) if transferable_pickups.isdisjoint(visits) else {}
            reason_of |= _blaming(proofs, visits, culprit) if culprit else dict.fromkeys(visits, proof)
        else:
            unproved.append((visits, links))
    # The second pass tries the routes. Groups with only prizes at stake go last, since the effort may run out.
    for visits, links in sorted(unproved, key=lambda group: _prize(ticks, at_stake, group[0]) is not None):
        if transferable_pickups.isdisjoint(visits) and (culprit := proofs.impossible_member(visits)):
            reason_of |= _blaming(proofs, visits, culprit)
            continue
        obstacle = obstacles().of(visits, links) if effort.spend() else None
        hint = "" if obstacle is None else "; more time may serve it"
        if obstacle and not transferable_pickups.isdisjoint(visits):
            obstacle = f"the search found no way with a transfer. Without one, {obstacle}"
        if (prize := _prize(ticks, at_stake, visits)) is not None and not obstacle:
            whose = "its prize" if len(visits) == 1 else "the prizes of its group, a total"
            obstacle = f"the search found no place for it that is worth {whose} of {prize:.15g}"
        reason_of |= dict.fromkeys(visits, obstacle or f"{ending.how} before a place was found for it{hint}")
    return {ticks.visits[visit].id: reason_of[visit] for visit in sorted(reason_of)}
