"""Works out what a solution loses by leaving visits out, where the problem may have alternatives.

A list of alternatives is served by any one of its visits, so it counts once. A *stake* is the priority and the prize of
such a list, or of a visit that is in no list.
"""

from collections.abc import Container
from typing import NamedTuple

from sdtn_vrp._model.records import ProblemParts, Visit


class Stake(NamedTuple):
    """A `Stake` is what is lost if a visit, or a whole list of alternatives, is not served.

    `ids` names the visit, or all visits of the list. A `prize` of None means that the visit or the list is required.
    """

    ids: tuple[str, ...]
    priority: float
    prize: float | None


def stakes(problem: ProblemParts) -> dict[str, Stake]:
    """Returns the stake of each visit by its id, in the problem's order. The visits of one list share a stake."""
    visits = {visit.id: visit for visit in problem.visits}
    stake_by_id = {name: Stake((name,), visit.priority, visit.prize) for name, visit in visits.items()}
    for ids in problem.alternatives:
        stake_by_id |= dict.fromkeys(ids, _stake_of_list([visits[name] for name in ids]))
    return stake_by_id


def _stake_of_list(visits: list[Visit]) -> Stake:
    """Returns the stake of these alternatives: their highest priority, and their highest prize if all have one."""
    prizes = [visit.prize for visit in visits if visit.prize is not None]
    prize = max(prizes) if len(prizes) == len(visits) else None
    return Stake(tuple(visit.id for visit in visits), max(visit.priority for visit in visits), prize)


def needless_alternatives(problem: ProblemParts, served: Container[str]) -> set[str]:
    """Returns the ids of the unserved visits that are not needed, because one of their alternatives is served."""
    served_lists = (ids for ids in problem.alternatives if any(name in served for name in ids))
    return {name for ids in served_lists for name in ids if name not in served}


def stakes_lost(problem: ProblemParts, out: Container[str]) -> list[Stake]:
    """Returns the stakes of the unassigned visits, whose ids are in `out`.

    The stake of a list of alternatives comes once if any of its visits is in `out`. So `out` must not hold a visit
    whose list is served by another.
    """
    return list(dict.fromkeys(stake for name, stake in stakes(problem).items() if name in out)) if out else []
