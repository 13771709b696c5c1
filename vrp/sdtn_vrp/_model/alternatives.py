"""What is at stake with each visit, where one of a list serves them all."""

from collections.abc import Container
from typing import NamedTuple

from sdtn_vrp._model.records import ProblemParts, Visit


class Stake(NamedTuple):
    """What is lost with a visit, or with a list of alternatives. Without a prize it is required."""

    ids: tuple[str, ...]
    priority: float
    prize: float | None


def stakes(problem: ProblemParts) -> dict[str, Stake]:
    """By visit. Those of a list share one."""
    visits = {visit.id: visit for visit in problem.visits}
    found = {name: Stake((name,), visit.priority, visit.prize) for name, visit in visits.items()}
    for ids in problem.alternatives:
        found |= dict.fromkeys(ids, _highest([visits[name] for name in ids]))
    return found


def _highest(visits: list[Visit]) -> Stake:
    prizes = [visit.prize for visit in visits if visit.prize is not None]
    prize = max(prizes) if len(prizes) == len(visits) else None
    return Stake(tuple(visit.id for visit in visits), max(visit.priority for visit in visits), prize)


def spared(problem: ProblemParts, served: Container[str]) -> set[str]:
    """The visits that are not needed, since an alternative is served."""
    lists = (ids for ids in problem.alternatives if any(name in served for name in ids))
    return {name for ids in lists for name in ids if name not in served}


def lost(problem: ProblemParts, out: Container[str]) -> list[Stake]:
    """With these visits left out, each once."""
    return list(dict.fromkeys(stake for name, stake in stakes(problem).items() if name in out)) if out else []
