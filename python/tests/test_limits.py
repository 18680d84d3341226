import pickle

import pandas as pd
import profitmax as pm
import pytest

GIFT = pm.Action("gift", each="node", rate=1, unit_cost=10, max_units=1)


@pytest.fixture
def people():
    columns = {"worth": [100, 40, 900, 45], "anyway": [0.5, 0, 0, 0], "tier": [1.0, 1.0, 2.5, 2.5]}
    return pd.DataFrame(columns | {"bought": [False, False, True, False]}, index=[1, 2, 3, 4])


@pytest.fixture
def line():
    return pm.Network([(1, 2), (2, 3), (3, 4)], weights=1, hops=1)


def test_limits_are_those_of_a_file(assets, customers, command):
    offers = ["coupon", "call"]
    actions = [
        pm.Action("mail", each="region", rate="mail_rate", unit_cost=90, min_units=1, max_units=4, decay=0.7),
        pm.Action("coupon", each="node", rate="coupon_rate", unit_cost=25, curve=[0.6, 0.9, 1]),
        pm.Action("call", each="node", rate=0.4, unit_cost=45, max_units=1),
    ]
    limits = [
        pm.Limit(name="one offer each", actions=offers, each="node", max_funded=1),
        pm.Limit(name="people", actions=offers, max_funded=20),
        pm.Limit(name="calls", actions=["call"], max_cost=360),
        pm.Limit(name="region", each="region", max_cost=pd.Series({"east": 450, "north": 450, "south": 350})),
    ]
    campaign = pm.Campaign(actions, nodes=customers, value="margin", budget=1500, limits=limits)
    ours = pm.Network(assets / "network.txt").solve(campaign, gap=0.1)
    theirs = command("solve", assets / "network.txt", "--campaign", assets / "brief.toml", "--gap", 0.1)
    assert ours.plan == theirs["plan"] and [vars(limit) for limit in ours.limits] == theirs["limits"]
    assert len(ours.limits) == 7 and all(limit.used <= limit.max for limit in ours.limits)
    assert "of 7 limits bind" in repr(ours)


def test_segments_and_nodes_are_the_callers_own(line, people):
    limits = [pm.Limit(name="tier", each="tier", max_funded={1.0: 0, 2.5: 1}), pm.Limit(each="node", max_units={3: 0})]
    campaign = pm.Campaign([GIFT], nodes=people, value="worth", limits=limits)
    assert line.solve(campaign).plan == [0, 0, 0, 1]
    assert [limit.name for limit in line.sweep(campaign, [5]).runs[0].limits[:3]] == ["budget", "tier/1", "tier/2.5"]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (pm.Limit(), r"limits\[0\]: the limit has no maximum"),
        (pm.Limit(name="cap", actions=["gfit"], max_units=1), "limit 'cap': there is no action .* did you mean"),
        ({"max_units": 1}, "no pm.Limit"),
    ],
)
def test_a_mistake_names_its_limit(limit, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Campaign([GIFT], limits=[limit])


def test_results_are_what_a_plan_adds(line, people):
    coupon = pm.Action("coupon", each="node", rate=1, unit_discount=8, max_units=1)
    campaign = pm.Campaign([coupon], nodes=people, value="worth", baseline="anyway", already_won="bought")
    priced = line.evaluate(campaign, {"coupon/1": 1}, precision=0.003)
    assert (priced.revenue, priced.revenue_baseline, priced.discounts) == pytest.approx((70, 70, 8), rel=0.04)
    assert (priced.versus, priced.outcomes, priced.chance) == (None, None, None)
    assert "hops=1" in repr(pickle.loads(pickle.dumps(line)))


def test_versus_outcomes_and_chances(line, people):
    campaign = pm.Campaign([GIFT], nodes=people, value="worth", baseline="anyway", budget=10)
    best = pickle.loads(pickle.dumps(line.solve(campaign, versus={"gift/1": 1}, outcomes=1000, chances=True)))
    assert best.plan == [0, 0, 1, 0] and best.versus.difference_low <= 935 - 60 <= best.versus.difference_high
    assert (best.outcomes.runs, best.outcomes.p5, best.outcomes.loss_chance) == (1000, 935, 0)
    assert best.chance == pytest.approx({1: 0.5, 2: 0.5, 3: 1, 4: 1}, abs=0.04)
    assert best.chance_baseline == pytest.approx({1: 0.5, 2: 0.5, 3: 0, 4: 0}, abs=0.04)
    assert best.to_dict()["outcomes"]["runs"] == 1000 and "to the other plan" in repr(best)
    for keywords in ({"chances": "chances.csv"}, {"outcomes": 0}, {"versus": [1]}):
        with pytest.raises(pm.InputError):
            line.solve(campaign, **keywords)
    with pytest.raises(TypeError, match="outcomes"):
        line.sweep(campaign, [5], outcomes=10)
