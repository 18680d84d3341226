import networkx as nx
import pandas as pd
import profitmax as pm
import pytest


def test_a_campaign_is_what_its_file_would_be(assets, customers, command):
    mail = {"unit_cost": 20, "unit_cost_per_node": 0.6, "max_units": 4, "decay": 0.7}
    actions = [
        pm.Action("mail", each="region", rate="mail_rate", **mail),
        pm.Action("coupon", each="node", rate="coupon_rate", unit_cost=25, curve=[0.6, 0.9, 1]),
    ]
    campaign = pm.Campaign(actions, nodes=customers.sample(frac=1, random_state=0), value="margin", budget=1500)
    ours = pm.Network(assets / "network.txt").solve(campaign, gap=0.1)
    theirs = command("solve", assets / "network.txt", "--campaign", assets / "targeted.toml", "--gap", 0.1)
    assert (ours.actions, ours.plan) == (theirs["actions"], theirs["plan"])
    assert ours.profit == pytest.approx(theirs["profit"]) and ours.to_dict().keys() == theirs.keys()


def test_random_rates_are_those_of_a_file(assets, tmp_path):
    text = "seed = 3\n[[action]]\nname = 'ads'\nunit_cost = 1\nmax_units = 2\nrate = { uniform = [0, 0.1] }"
    (path := tmp_path / "ads.toml").write_text(text)
    campaign = pm.Campaign([pm.Action("ads", unit_cost=1, max_units=2, rate={"uniform": [0, 0.1]})], seed=3)
    network = pm.Network(assets / "network.txt")
    assert network.evaluate(campaign, [2]).profit == network.evaluate(path, [2]).profit


def test_unlinked_customers_are_kept_or_noticed(chain, tmp_path):
    people = pd.DataFrame({"who": [9, 2, 1, 0], "worth": [5, 1, 1, 1], "tier": [3.125, None, 1, 1]})
    actions = [
        pm.Action("gift", each="node", rate=1, unit_cost=1.3, max_units=1),
        pm.Action("call", each="tier", rate=0.5, unit_cost=9, max_units=1),
    ]
    network = pm.Network(chain, weights="given")
    dropped = pm.Campaign(actions, nodes=people, id="who", value="worth", keep_unlinked=False)
    with pytest.warns(pm.Notice) as caught:
        assert network.solve(dropped).plan == [1, 0, 0, 0]
    unlinked = 'nodes: 1 row is not in the graph ("9" on row 0) and '
    blank = 'nodes: column "tier" is empty for 1 of the nodes, which are in no segment'
    assert [str(notice.message) for notice in caught] == [unlinked + "left out", blank]
    kept = pm.Campaign(actions, nodes=people, id="who", value="worth")
    with pytest.warns(pm.Notice) as caught:
        frame = network.evaluate(kept, {"gift/9": 1, "call/1": 1, "call/3.125": 0}).to_frame()
    fate = "taken as customers without contacts; keep_unlinked=False leaves them out"
    assert [str(notice.message) for notice in caught] == [unlinked + fate, blank]
    assert (list(frame.node), list(frame.segment)) == ([9, None], [None, 1])
    assert frame.worth[0] == pytest.approx(3.7, abs=0.1)

    people.to_csv(tmp_path / "people.csv", index=False)
    top = "nodes = 'people.csv'\nvalue = 'worth'\nkeep_unlinked = true\n"
    (path := tmp_path / "c.toml").write_text(
        top + "[[action]]\nname = 'gift'\neach = 'node'\nrate = 1\nunit_cost = 1.3\nmax_units = 1"
    )
    assert list(network.solve(path).to_frame().node) == [9, 0] and network.nodes == [0, 1, 2]


def test_a_plan_may_have_any_of_its_forms(chain, gifts, tmp_path):
    network = pm.Network(chain, weights="given")
    best = network.solve(gifts)
    best.to_frame().to_csv(path := tmp_path / "plan.csv", index=False)
    for plan in [
        best,
        best.to_dict(),
        network.sweep(gifts, [2]).runs[0],
        [1.0, 0, 0],
        {"gift/0": 1},
        pd.Series({"gift/0": 1}),
        best.to_frame(),
        path,
    ]:
        result = network.evaluate(gifts, plan)
        assert result.plan == [1, 0, 0] and result.profit_low <= 0.3 <= result.profit_high
    for plan, words in [([1, 0], "2 entries"), ([0.5, 0, 0], "whole"), ({"gift/5": 1}, "no action"), (3, "flat list")]:
        with pytest.raises(pm.InputError, match=words):
            network.evaluate(gifts, plan)


def test_an_index_that_only_numbered_the_rows_is_never_taken_in_silence(chain, gifts):
    network = pm.Network(chain, weights="given", influence=0)
    people = pd.DataFrame({"customer": [2, 0, 1], "worth": [9, 0, 1]}).sort_values("worth")
    for name, node in [("customer", 2), ("rank", 0)]:
        campaign = pm.Campaign(gifts.actions, nodes=people.rename(columns={"customer": name}), value="worth")
        with pytest.warns(pm.Notice, match=f'id="{name}"'):
            assert list(network.solve(campaign).to_frame().node) == [node]
    with pytest.warns(pm.Notice, match='id="id"'):
        network.solve(pm.Campaign(gifts.actions, nodes=pd.DataFrame({"id": [1, 2, 3]})[::-1]))


def test_rows_find_nodes_that_print_alike(gifts):
    labels = [7, "7", " 7", ("a", 1)]
    people = pd.DataFrame({"worth": [0, 0, 5, 7]}, index=labels)[::-1]
    network = pm.Network(nx.empty_graph(labels), weights=0)
    assert network.solve(pm.Campaign(gifts.actions, nodes=people, value="worth")).plan == [0, 0, 1, 1]


def test_a_row_without_an_id_or_with_sums_is_no_customer(chain, gifts):
    network = pm.Network(chain, weights="given")
    with pytest.warns(pm.Notice, match="3 rows are not in the graph"):
        people = pd.DataFrame({"worth": 1}, index=[0, 1, 2, 3, float("nan"), "Subtotal", "#REF!"])
        assert network.solve(pm.Campaign(gifts.actions, nodes=people, keep_unlinked=True)).actions[3:] == ["gift/3"]


def test_default_weights_are_called_an_assumption(chain, gifts):
    with pytest.warns(pm.Notice, match=r"assumption, and make 2 of 2 arcs certain.*influences=\[0, 0.5, 1\]"):
        pm.Network(chain[["source", "target"]]).solve(gifts)


@pytest.mark.parametrize(
    ("action", "table", "words"),
    [
        ({"rate": "rte"}, {}, 'did you mean "rate"'),
        ({"rate": 1.5}, {}, "probability"),
        ({"rate": "rate"}, {"rate": [0.1, None, 0.1]}, 'row 1: column "rate" is empty'),
        ({"rate": "rate"}, {"rate": [0.1, 0.1, 20]}, 'node "2" is 20'),
        ({"rate": "rate"}, {"rate": ["1%", "2%", "few"]}, "not a number"),
        ({"rate": {"uniform": [0.2, 0.1]}}, {}, "the lowest and then"),
        ({"unit_cost": -1}, {}, "unit_cost"),
        ({"unit_cost": None}, {}, "no cost"),
        ({"max_units": 1.5}, {}, "whole number"),
        ({"max_units": None, "curve": [0.1, 1]}, {}, "action 'ads'"),
        ({"curve": [1]}, {}, "replaces max_units"),
        ({}, {"id": [0, 1, 1]}, 'duplicate id "1", first on row 1'),
        ({}, {"id": [0, 1, 5]}, 'node "2" of the graph is missing'),
    ],
)
def test_a_bad_campaign_is_refused(chain, action, table, words):
    nodes = pd.DataFrame({"id": [0, 1, 2], "rate": 0.1} | table).set_index("id")
    with pytest.raises(pm.InputError, match=words):
        ads = pm.Action("ads", **{"rate": 0.1, "unit_cost": 1, "max_units": 1} | action)
        pm.Network(chain, weights="given").solve(pm.Campaign([ads], nodes=nodes))
