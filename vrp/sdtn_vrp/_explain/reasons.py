"""Why a visit is left out: a proof that nothing can serve it, or else what the routes leave no room for."""

import functools
from collections.abc import Collection
from dataclasses import dataclass

from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.obstacles import Obstacles
from sdtn_vrp._explain.proofs import Proofs
from sdtn_vrp._model.alternatives import Stake, spared, stakes
from sdtn_vrp._model.words import quoted
from sdtn_vrp._ticks import Routing, Ticks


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


def reasons(ticks: Ticks, plan: Routing, ending: Ending, only: int | None = None) -> dict[str, str]:
    """For all that are out, or for the group of one."""
    served = {visit for _, visits in plan for visit in visits}
    names = {ticks.visits[visit].id for visit in served}
    needless = set(map(ticks.index.__getitem__, spared(ticks.problem, names)))
    if only is None and (served | needless).issuperset(range(ticks.own_count)):
        return {}
    at_stake = stakes(ticks.problem)
    effort = Effort(ticks.own_count, ending.time_limit)
    proofs, obstacles = Proofs(ticks, effort), functools.cache(lambda: Obstacles(ticks, plan, effort))
    out = [(k, *group) for k, group in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True))]
    changing = {relay.pickup for relay in ticks.relays.values()}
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
            mate, cause = next(iter(own.items()))
            found |= dict.fromkeys(visits, f"it is linked to {proofs.name(mate)}, which can't be served: {cause}") | own
        elif group in ending.untried:
            found |= dict.fromkeys(visits, f"{ending.how} before it was tried")
        elif proof := proofs.impossibility(visits, links, changing.isdisjoint(visits)):
            found |= dict.fromkeys(visits, proof)
        else:
            unproved.append((visits, links))
    for visits, links in sorted(unproved, key=lambda group: _prize(ticks, at_stake, group[0]) is not None):
        obstacle = obstacles().of(visits, links) if effort.spend() else None
        hint = "" if obstacle is None else "; more time may serve it"
        if obstacle and not changing.isdisjoint(visits):
            obstacle = f"the search found no way with a transfer. Without one, {obstacle}"
        if (prize := _prize(ticks, at_stake, visits)) is not None and not obstacle:
            whose = "its prize" if len(visits) == 1 else "the prizes of its group, a total"
            obstacle = f"the search found no place for it that is worth {whose} of {prize:.15g}"
        found |= dict.fromkeys(visits, obstacle or f"{ending.how} before a place was found for it{hint}")
    return {ticks.visits[visit].id: found[visit] for visit in sorted(found)}
