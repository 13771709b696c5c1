"""The cheapest times of one given route in traffic, by trying every tick. Shares only the model with the solver."""

import functools
import math

from traffic_oracle import arrival


def cheapest_times(problem, vehicle, visits):
    """Returns the least cost of the route's times and driving, or infinity if it has no valid times.

    It knows windows, soft times, pay, overtime, limits on duration and travel, and one break.
    """
    drive, closes = functools.cache(functools.partial(arrival, problem)), vehicle.shift[1]
    (pause,) = vehicle.breaks or [None]

    def is_open(spans, time):
        return any((low is None or low <= time) and (high is None or time <= high) for low, high in spans)

    def cost_from(leaves):
        times = range(leaves - closes, 2 * closes) if pause else ()
        break_starts = [
            t for t in times if is_open(pause.windows, t) and is_open([pause.after or (None,) * 2], t - leaves)
        ]
        is_over = not pause or (pause.may_skip and any(t + pause.duration <= leaves for t in break_starts))
        # A state is the time at which the vehicle is free, its driving, its largest lateness, and if the break is due.
        states, here = {(leaves, 0, 0, bool(pause)): 0} | ({(leaves, 0, 0, False): 0} if is_over else {}), vehicle.start
        for visit in [*visits, None]:
            there, reached = visit.location if visit else vehicle.end, {}
            for (free, driven, worst, is_due), cost in states.items():
                arrives = drive(here, there, free)
                ways = [(arrives, arrives - free, is_due)]
                if is_due:
                    ends = [t + pause.duration for t in break_starts if free <= t < arrives]
                    ways += [(drive(here, there, end), drive(here, there, end) - end, False) for end in ends]
                    ways += [(t + pause.duration, arrives - free, False) for t in break_starts if t >= arrives][:1]
                for ready, took, due in ways:
                    if vehicle.max_travel is None or driven + took <= vehicle.max_travel:
                        key = ready, (driven + took) * (vehicle.max_travel is not None), worst, due
                        reached[key] = min(reached.get(key, math.inf), cost + vehicle.travel_cost * took)
            states, here = started(visit, reached) if visit else reached, there
        return min(
            (cost + cost_at_return(leaves, *state, break_starts) for state, cost in states.items()), default=math.inf
        )

    def started(visit, reached):
        """Goes through the ticks with the least cost so far of each kind of state that has arrived."""
        states, waiting, arrivals = {}, {}, sorted(reached.items(), reverse=True)
        for time in range(arrivals[-1][0][0] if arrivals else closes, closes + 1):
            while arrivals and arrivals[-1][0][0] <= time:
                (_, *kind), cost = arrivals.pop()
                waiting[tuple(kind)] = min(waiting.get(tuple(kind), math.inf), cost)
            if is_open(visit.windows, time):
                late = max(time - visit.due, 0) if visit.due is not None else 0
                added = visit.lateness_cost * late + visit.earliness_cost * max((visit.wanted_from or 0) - time, 0)
                for (driven, worst, is_due), cost in waiting.items():
                    key = time + visit.service, driven, max(worst, late) * bool(problem.weights.max_lateness), is_due
                    states[key] = min(states.get(key, math.inf), cost + added)
        return states

    def cost_at_return(leaves, back, _, worst, is_due, break_starts):
        if back > closes or back - leaves > (vehicle.max_duration or closes):
            return math.inf
        if is_due and not (pause.may_skip and any(t >= back for t in break_starts)):
            return math.inf
        steps = [(0, vehicle.duration_cost), *vehicle.overtime]
        return problem.weights.max_lateness * worst + sum(
            rate * max(back - leaves - length, 0) for length, rate in steps
        )

    return min(map(cost_from, range(vehicle.shift[0], closes + 1)))
