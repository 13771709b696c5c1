"""A naive model of a network over small times. It shares no code with the engine.

Domains are plain sets of integers, and a schedule is found by striking out values until nothing changes.
"""


def times_of(domains):
    return frozenset(time for low, high in domains for time in range(low, high + 1))


def intervals_of(times):
    lows = sorted(time for time in times if time - 1 not in times)
    highs = sorted(time for time in times if time + 1 not in times)
    return list(zip(lows, highs, strict=True))


def extremes(times, constraints):
    """({point: earliest}, {point: latest}) for {point: set of times} and rows (a, b, w), or None."""
    left = {point: sorted(values) for point, values in times.items()}
    changed = all(left.values())
    while changed:
        changed = False
        for a, b, w in constraints:
            while left[b] and left[a] and left[a][0] - left[b][0] > w:
                del left[b][0]
                changed = True
            while left[b] and left[a] and left[a][-1] - left[b][-1] > w:
                del left[a][-1]
                changed = True
    if not all(left.values()):
        return None
    return {point: values[0] for point, values in left.items()}, {point: values[-1] for point, values in left.items()}


def least_gap(times, constraints, a, b):
    """By pinning `a` to each of its times in turn."""
    answers = ((time, extremes(times | {a: {time}}, constraints)) for time in times[a])
    return min((answer[0][b] - time for time, answer in answers if answer), default=None)


def holds(schedule, times, constraints):
    return all(schedule[point] in values for point, values in times.items()) and all(
        schedule[a] - schedule[b] <= w for a, b, w in constraints
    )
