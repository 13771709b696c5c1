import random
from fractions import Fraction
from pathlib import Path

import pytest
import z3

import sdtn
from formulas import constraints, difference, fixed, join, satisfiable


@pytest.fixture
def delivery():
    return sdtn.Model.read(Path(__file__).parents[2] / "docs/examples/delivery.txt").minimal()


def test_the_delivery_example_has_its_published_times(delivery):
    assert delivery.labelings == 2
    assert str(delivery.times("A_IN")) == "[60, 180] or [195, 240]"
    assert str(delivery.times("B_IN")) == "[75, 120] or [150, 270]"
    assert str(delivery.times("C_IN")) == "[270, 390]"
    delivery.add("A_OUT - A_IN = 80")
    assert delivery.labelings == 1
    assert delivery.gaps("A_OUT", "B_IN")[0].low == 60
    assert delivery.gaps("B_OUT", "C_IN")[0].low == 90


def test_an_update_that_leaves_no_schedule_changes_nothing(delivery):
    with pytest.raises(sdtn.InfeasibleError):
        delivery.fix("A_IN", 190.5)
    assert str(delivery.times("A_IN")) == "[60, 180] or [195, 240]"


def assert_exact(times, term, terms):
    """Z3 finds no value outside, and finds the ends and the middle of each interval if and only if they belong."""
    for interval in times:
        ends = [end for end in (interval.low, interval.high) if end is not None] or [0]
        for value in (*ends, Fraction(sum(ends)) / len(ends), ends[0] - 1000, ends[-1] + 1000):
            assert satisfiable([*terms, term == z3.RealVal(str(value))]) == (value in times)
    outside = [
        z3.Or(
            one.low is not None and (term <= str(one.low) if one.low_open else term < str(one.low)),
            one.high is not None and (term >= str(one.high) if one.high_open else term > str(one.high)),
        )
        for one in times
    ]
    assert not satisfiable([*terms, *outside])


def a_value_in(times, rng):
    interval = rng.choice(times)
    ends = [end for end in (interval.low, interval.high) if end is not None] or [0]
    values = [*ends, Fraction(sum(ends)) / len(ends), ends[0] - 1, ends[-1] + 1]
    return rng.choice([value for value in values if value in interval])


@pytest.mark.parametrize("kind", ["sdtp", "rdtp", "estp", "dtp"])
@pytest.mark.parametrize("seed", range(15))
def test_times_and_gaps_are_exact_and_any_value_offered_extends(kind, seed):
    rng = random.Random(seed)
    texts, terms = map(list, zip(*constraints(rng, kind)[:8], strict=True))
    model = sdtn.Model.parse("\n".join(texts))
    names = [model.point(name).name for name in "abcdef"]
    assert_exact(model.feasible_times("a"), z3.Real("a"), terms)
    if not satisfiable(terms):
        with pytest.raises(sdtn.InfeasibleError):
            model.minimal()
        return
    network = model.minimal()
    text, term = join("or", [difference(rng), difference(rng)])
    if satisfiable([*terms, term]):
        network.add(text)
        terms.append(term)
    assert_exact(network.gaps("b", "c"), z3.Real("c") - z3.Real("b"), terms)
    for name in rng.sample(names, 6):
        assert_exact(network.times(name), z3.Real(name), terms)
        network.fix(name, value := a_value_in(network.times(name), rng))
        terms.append(fixed(name, value))
    assert satisfiable(terms)


def test_the_times_of_an_sdtp_need_no_labelings():
    lines = [f"0 <= x{k} <= 1 or 2 <= x{k} <= 3.5\nx{k + 1} - x{k} <= 3" for k in range(300)]
    model = sdtn.Model.parse("\n".join(lines))
    assert str(model.feasible_times("x150")) == "[0, 1] or [2, 3.5]"
    with pytest.raises(sdtn.TooLargeError, match="more than 20 labelings"):
        sdtn.Model.parse("\n".join(lines[:9])).minimal(max_labelings=20)


def test_the_dispatcher_says_what_may_happen_now(delivery):
    dispatcher = sdtn.Dispatcher(delivery)
    assert (dispatcher.enabled(), str(dispatcher.leeway())) == ([], "[0, 180]")
    dispatcher.advance(80)
    assert dispatcher.enabled() == ["A_IN", "B_IN"]
    dispatcher.advance(130)
    assert dispatcher.enabled() == ["A_IN"]
    with pytest.raises(sdtn.InfeasibleError, match="something must happen before 181"):
        dispatcher.advance(181)
    with pytest.raises(sdtn.InfeasibleError, match=r"B_IN cannot happen at 130; its times are \[220, 270\]"):
        dispatcher.execute("B_IN")
    assert (dispatcher.now, delivery.labelings) == (130, 2)


@pytest.mark.parametrize("seed", range(20))
def test_following_the_dispatcher_never_leads_to_a_dead_end(delivery, seed):
    rng, dispatcher = random.Random(seed), sdtn.Dispatcher(delivery)
    while dispatcher.pending:
        dispatcher.advance(min(dispatcher.now + rng.randint(0, 40), dispatcher.leeway().high))
        if dispatcher.enabled():
            dispatcher.execute(rng.choice(dispatcher.enabled()))
    script = sdtn.Model.read(Path(__file__).parents[2] / "docs/examples/delivery.txt").to_smtlib()
    assert satisfiable([*z3.parse_smt2_string(script), *(fixed(*item) for item in dispatcher.done.items())])
