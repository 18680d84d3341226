import json
import pickle

import pandas as pd
import profitmax as pm
import pytest


@pytest.fixture
def network():
    return pm.Network([("<b>", "y", 0.5), ("y", "z", 0.2)], weights="given")


@pytest.mark.parametrize("call", ["solve", "sweep", "seeds", "spread"])
def test_every_result_shows_saves_and_pickles(network, gifts, tmp_path, call):
    words = {"solve": [gifts], "sweep": [gifts, [1, 2]], "seeds": [2], "spread": [["<b>"]]}[call]
    result = getattr(network, call)(*words)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result) and len(repr(result)) < 250 and b"_native" not in pickle.dumps(result)
    assert copy.to_frame().equals(result.to_frame()) and len(copy.to_frame())
    assert "<table" in copy._repr_html_() and "<b>" not in copy._repr_html_()
    fields = json.loads(json.dumps(copy.to_dict()))
    assert all(hasattr(copy, name) for name in fields) and copy.graph.nodes == fields["graph"]["nodes"] == 3
    copy.save_report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "What this rests on" in page and "<b>" not in page
    with pytest.raises(OSError):
        copy.save_report(tmp_path / "missing" / "page.html")


def test_the_frames_have_the_exact_figures(network, gifts):
    (row,) = network.solve(gifts).to_frame().itertuples()
    assert (row.action, row.node, row.units, row.worth) == ("gift/<b>", "<b>", 1, pytest.approx(0.3, abs=0.02))
    chances = network.spread(["<b>"]).to_frame().set_index("node").chance
    assert chances.to_dict() == pytest.approx({"<b>": 1, "y": 0.5, "z": 0.1}, abs=0.01)
    assert list(network.seeds(k=1, candidates={"y", "z"}).to_frame().node) == ["y"]
    runs = network.sweep(gifts, influences=[0, 2]).to_frame()
    assert list(runs.profit) == pytest.approx([0, 1.1], abs=0.03)
    assert list(runs.base_profit) == pytest.approx([-0.3, 1.1], abs=0.03)


def test_the_papers_algorithms_are_options(network, gifts):
    pruned = network.solve(gifts, algorithm="dg-ip", eps2=0.2)
    assert pruned.methods == ["dense"]
    assert (pruned.plan, pruned.pruning.high, pruned.schedule.eps2) == ([1, 0, 0], [1, 0, 0], 0.2)
    simulated = network.evaluate(gifts, pruned, estimator="monte-carlo", simulations=500)
    assert (simulated.samples.simulations, simulated.certificate) == (500, None)


def test_a_shortfall_is_a_warning(network, gifts):
    with pytest.warns(pm.Notice, match="stopped_by is 'samples'"):
        assert "short of what was asked" in repr(network.solve(gifts, samples=50))


def test_bad_options_are_refused(network, gifts):
    for options in [{"gap": 2}, {"gap": "1%"}, {"seed": -1}, {"algorithm": "best"}, {"memory_limit": "much"}]:
        with pytest.raises(pm.InputError, match=next(iter(options))):
            network.solve(gifts, **options)
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        network.solve(gifts, timelimit=1)
    for seeds in [["w"], "y", [["y"]], [], [True, False], {"y": 1, "z": 0}]:
        with pytest.raises(pm.InputError):
            network.spread(seeds)


def test_a_value_for_each_node_is_no_list_of_seeds():
    network = pm.Network([(0, 1), (1, 2), (2, 3)], weights=1)
    for seeds in [[0, 0, 1, 0], dict(enumerate("SSIS")), pd.Series([0.1, 0.7], [2, 3])]:
        with pytest.raises(pm.InputError, match=r"mask|status|scores"):
            network.spread(seeds)
    with pytest.warns(pm.Notice, match="if they are scores"):
        network.spread(pd.Series({0: 1, 1: 3, 2: 2}).nlargest(2))


def test_lattice_finds_what_enumeration_does_and_passes_errors_on():
    def profit(units):
        return 9 * (units[0] + 2 * units[1]) ** 0.5 - 3 * units[0] - 2.5 * units[1] + 4 * units[2] - units[2] ** 2

    best = max(((a, b, c) for a in range(5) for b in range(9) for c in range(4)), key=profit)
    box = pm.lattice.prune(profit, [4, 8, 3])
    assert all(low <= units <= high for low, units, high in zip(box.low, best, box.high, strict=True))
    assert box.high < (4, 8, 3) and pm.lattice.maximize(profit, [4, 8, 3]) == best
    with pytest.raises(ZeroDivisionError):
        pm.lattice.double_greedy(lambda units: 1 / units[0], [2])
    with pytest.raises(pm.InputError, match="finite"):
        pm.lattice.prune(lambda units: float("nan"), [2])
