import signal
import threading

import numpy as np
import pytest

import sdtn

LAPS = 3000


def slow_network(solver):
    """A ring of 20,000 points that is run 3,000 times, since its first two allow alternate times only."""
    count = 20_000
    first, second = (np.repeat(4 * np.arange(LAPS) + shift, 2).reshape(-1, 2) for shift in (0, 2))
    first[-1, 1] = second[-1, 1] = 10**6
    bounds = np.vstack([first, second, np.tile([0, 10**6], (count - 2, 1))])
    offsets = [0, LAPS, *range(2 * LAPS, 2 * LAPS + count - 1)]
    return sdtn.Network.from_arrays(offsets, bounds, [(k, (k + 1) % count, 0) for k in range(count)], solver)


@pytest.mark.parametrize("ask", [lambda net: net.solve(), lambda net: net.probe(add=[(0, 1, 0)]), sdtn.solve])
def test_a_signal_interrupts_a_long_solve_and_the_network_stays_usable(solver, ask):
    net = slow_network(solver)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            ask(net)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    net.remove_constraint(19_999)
    assert net.earliest_schedule()[:3].tolist() == [0, 2, 2]


def test_a_long_solve_lets_other_threads_run_but_not_into_its_network():
    net, answers = slow_network("bfdc"), []
    thread = threading.Thread(target=lambda: answers.append(net.earliest(5)))
    thread.start()
    with pytest.raises(RuntimeError, match="in use by another thread"):
        while thread.is_alive():
            net.has_point(0)
    thread.join()
    assert answers == [4 * LAPS - 2]


def test_threads_that_share_a_network_get_right_answers_or_exceptions(warm):
    count = 30_000
    rows = [(k, k + 1, -1) for k in range(count - 1)]
    net = sdtn.Network.from_arrays(np.arange(count + 1), np.tile([0, 2 * count], (count, 1)), rows, warm)
    answers = []

    def ask(lead):
        while answers.count((lead, lead <= count)) < 20 and len(answers) < 10_000:
            try:
                answers.append((lead, net.probe(add=[(0, 1, -lead - 2)])))
            except RuntimeError:
                continue

    threads = [threading.Thread(target=ask, args=(lead,)) for lead in (count, count + 1)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert set(answers) == {(count, True), (count + 1, False)}
    assert net.earliest_schedule().tolist() == list(range(count))


def test_a_time_limit_raises_and_is_never_taken_for_infeasible():
    with pytest.raises(TimeoutError):
        sdtn.solve(slow_network("bfdc"), time_limit=0)
