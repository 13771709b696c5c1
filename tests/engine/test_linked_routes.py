"""Edits among long linked routes: a propagation outgrows its short run, and a removal resets hundreds of points."""

import random

import pytest

import sdtn

ROUTES, STOPS, SPAN = 3, 150, 4000


def least_times(domains, rows):
    """Raises until nothing moves. None if a point runs out of domains."""
    times, moved = [own[0][0] for own in domains], True
    while moved:
        moved = False
        for a, b, w in sorted(rows, key=lambda row: row[0] % STOPS):
            if times[a] - w > times[b]:
                later = [max(low, times[a] - w) for low, high in domains[b] if high >= times[a] - w]
                if not later:
                    return None
                times[b], moved = later[0], True
    return times


def random_domains(rng, gaps):
    cuts = sorted(rng.sample(range(1, SPAN, 20), 6 * (gaps and rng.random() < 0.2)))
    return list(zip([0, *(cut + 15 for cut in cuts)], [*cuts, SPAN], strict=True))


def random_link(rng):
    stop = rng.randrange(STOPS)
    a, b = (STOPS * route + stop for route in rng.sample(range(ROUTES), 2))
    return [(a, b, 0), (b, a, rng.choice([0, 10]))]


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_times_and_probes_agree_with_plain_relaxation(warm, gaps, seed):
    rng, net = random.Random(seed), sdtn.Network(warm)
    domains = [random_domains(rng, gaps) for _ in range(ROUTES * STOPS)]
    for own in domains:
        net.add_point(own)
    rows = [(k, k + 1, -rng.randint(1, 20)) for k in range(len(domains)) if (k + 1) % STOPS]
    rows = {net.add_constraint(*row): row for row in rows + [row for _ in range(20) for row in random_link(rng)]}
    for _ in range(12):
        handle = rng.choice([handle for handle, (a, _, _) in rows.items() if a % STOPS < 20])
        a, b, w = rows.pop(handle)
        net.remove_constraint(handle)
        row = (a, b, min(w + rng.randint(-60, 60), 0) if b == a + 1 else w)
        before, after = (least_times(domains, [*rows.values(), *more]) for more in ([], [row]))
        assert net.earliest_schedule().tolist() == before
        assert net.probe(add=[row])
        assert net.moved() == {p: pair for p, pair in enumerate(zip(before, after, strict=True)) if pair[0] != pair[1]}
        rows[net.add_constraint(*row)] = row
        assert net.earliest_schedule().tolist() == after
