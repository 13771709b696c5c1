"""Why a visit is left out: a proof that nothing can serve it, or else what the routes leave no room for."""

import functools
from collections.abc import Collection
from dataclasses import dataclass

from sdtn_vrp._base.records import Routing
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.obstacles import Obstacles
from sdtn_vrp._explain.proofs import Proofs
from sdtn_vrp._model.alternatives import Stake, needless_alternatives, stakes
from sdtn_vrp._model.words import quoted
from sdtn_vrp._ticks import Ticks


@dataclass(frozen=True)
class Ending:
    """How the search ended."""

    time_limit: float | None
    how: str  # as in "time ran out"
    untried: Collection[int]  # groups


def _prize(ticks: Ticks, at_stake: dict[str, Stake], visits: list[int]) -> float | None:
    """None unless that is all that they are worth."""
    own = [at_stake[ticks.visits[visit].id] for visit in visits]
    return None if any(v.prize is None or v.priority for v in own) else sum(visit.prize or 0 for visit in own)


def _blaming(proofs: Proofs, visits: list[int], culprits: dict[int, str]) -> dict[int, str]:
    """Returns the reasons of a group in which some visits can't be served. The others name the first of those."""
    mate, cause = next(iter(culprits.items()))
    return dict.fromkeys(visits, f"it is linked to {proofs.name(mate)}, which can't be served: {cause}") | culprits


def _outside_all_shifts(proofs: Proofs, effort: Effort, visits: list[int]) -> dict[int, str]:
    """With one shift for all vehicles, the engine's conflict says more, since it names that shift."""
    if len(set(proofs.ticks.shifts)) == 1 or not effort.spend(30 * len(visits)):
        return {}
    return {visit: proof for visit in visits if (proof := proofs.outside_all_shifts(visit))}


def reasons(ticks: Ticks, plan: Routing, ending: Ending, only: int | None = None) -> dict[str, str]:
    """For all that are out, or for the group of one."""
    served = {visit for _, visits in plan for visit in visits}
    names = {ticks.visits[visit].id for visit in served}
    needless = set(map(ticks.index.__getitem__, needless_alternatives(ticks.problem, names)))
    if only is None and (served | needless).issuperset(range(ticks.first_reload)):
        return {}
    at_stake = stakes(ticks.problem)
    effort = Effort(ticks.first_reload, ending.time_limit)
    proofs, obstacles = Proofs(ticks, effort), functools.cache(lambda: Obstacles(ticks, plan, effort))
    out = [(k, *group) for k, group in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True))]
    changing = {relay.pickup for relay in ticks.transfers.relays.values()}
    found: dict[int, str] = {}
    unproved = []
    for group, visits, links in (
        group for group in out if group[1][0] not in served and (only is None or only in group[1])
    ):
        if rival := next((ticks.visits[visit].id for visit in visits if visit in needless), None):
            cause = f"alternative {quoted(next(name for name in at_stake[rival].ids if name in names))} is served"
            found |= {v: f"it is linked to visit {quoted(rival)}, whose {cause}" for v in visits if v not in needless}
            found |= {v: f"its {cause}" for v in visits if v == only and v in needless}
        elif own := {visit: reason for visit in visits if (reason := proofs.lack(visit))}:
            found |= _blaming(proofs, visits, own)
        elif off_duty := _outside_all_shifts(proofs, effort, visits):
            found |= _blaming(proofs, visits, off_duty)
        elif group in ending.untried:
            found |= dict.fromkeys(visits, f"{ending.how} before it was tried")
        elif proof := proofs.impossibility(visits, links, changing.isdisjoint(visits)):
            culprit = proofs.impossible_member(visits) if changing.isdisjoint(visits) else {}
            found |= _blaming(proofs, visits, culprit) if culprit else dict.fromkeys(visits, proof)
        else:
            unproved.append((visits, links))
    for visits, links in sorted(unproved, key=lambda group: _prize(ticks, at_stake, group[0]) is not None):
        if changing.isdisjoint(visits) and (culprit := proofs.impossible_member(visits)):
            found |= _blaming(proofs, visits, culprit)
            continue
        obstacle = obstacles().of(visits, links) if effort.spend() else None
        hint = "" if obstacle is None else "; more time may serve it"
        if obstacle and not changing.isdisjoint(visits):
            obstacle = f"the search found no way with a transfer. Without one, {obstacle}"
        if (prize := _prize(ticks, at_stake, visits)) is not None and not obstacle:
            whose = "its prize" if len(visits) == 1 else "the prizes of its group, a total"
            obstacle = f"the search found no place for it that is worth {whose} of {prize:.15g}"
        found |= dict.fromkeys(visits, obstacle or f"{ending.how} before a place was found for it{hint}")
    return {ticks.visits[visit].id: found[visit] for visit in sorted(found)}
