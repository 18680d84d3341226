import datetime
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import profitmax as pm
import pyarrow as pa
import pytest

pytestmark = pytest.mark.filterwarnings("error::profitmax.Notice")


@pytest.fixture
def orders(assets):
    return pd.read_csv(assets / "orders.csv", comment="#", parse_dates=["date"])


@pytest.fixture
def pairs():
    """In each of 40 campaigns one couple adopts, "a" a day before "b", and so does a loner."""
    rows = [(item, f"{who}{item % 8}", item + day) for item in range(40) for who, day in [("a", 9), ("b", 10)]]
    rows += [(item, f"c{item % 8}", item + item * 7 % 20) for item in range(40)]
    return pd.DataFrame(rows, columns=["product", "customer", "day"])


@pytest.fixture
def couples():
    graph = nx.Graph([(f"a{number}", f"b{number}", {"weight": 3}) for number in range(8)])
    graph.add_nodes_from(f"c{number}" for number in range(8))
    return graph


def test_every_kind_of_log_gives_the_commands_fit(assets, orders, command, tmp_path):
    graph, log, saved = assets / "network.txt", assets / "orders.csv", tmp_path / "weights.csv"
    expected = command("fit", graph, "--log", log, "--window", "14d", "--end", "2025-12-31", "--out", saved)
    orders.to_parquet(tmp_path / "orders.parquet")
    logs = [
        (log, "14d", "2025-12-31"),
        (tmp_path / "orders.parquet", "2w", "31 Dec 2025"),
        (orders.sample(frac=1, random_state=0).set_index("date"), pd.Timedelta(days=14), pd.Timestamp("2025-12-31")),
        (pl.from_pandas(orders), datetime.timedelta(14), datetime.date(2025, 12, 31)),
        (pa.Table.from_pandas(orders), np.timedelta64(14, "D"), np.datetime64("2025-12-31")),
    ]
    for log, window, end in logs:
        fit = pm.fit(graph, log, window=window, end=end)
        assert fit.to_dict() == expected
    assert all(hasattr(fit, name) for name in expected)
    pd.testing.assert_frame_equal(fit.to_frame(), pd.read_csv(saved))
    assert fit.network.spread([149]).spread == command("spread", saved, "--weights", "file", "--from", 149)["spread"]


def test_frames_of_sends_and_nodes_give_the_commands_rates_and_a_plan(assets, command, tmp_path):
    graph, saved = assets / "network.txt", tmp_path / "people.csv"
    frames = {name: pd.read_csv(assets / f"shop/{name}.csv", comment="#") for name in ("orders", "sends", "customers")}
    frames["customers"].loc[600] = [900, "west", 20.0, 3, 0.5]
    frames["periods"] = pd.DataFrame({"campaign": ["kettle"], "start": ["2025-01-06"], "end": ["2025-02-02"]})
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    tables = {"log": "orders", "sends": "sends", "nodes": "customers", "campaigns": "periods"}
    flags = [word for key, name in tables.items() for word in (f"--{key}", tmp_path / f"{name}.csv")]
    expected = command("fit", graph, *flags, "--features", "visits,region", "--window", "14d", "--out-nodes", saved)
    given = {key: frames[name] for key, name in tables.items()}
    given |= {"sends": pl.from_pandas(given["sends"]), "nodes": given["nodes"].set_index("customer")}
    with pytest.warns(pm.Notice, match="11 of the log's campaigns have no row|nodes: 1 row .* on row 600"):
        fit = pm.fit(graph, **given, features=["visits", "region"], window="14d", out_nodes=tmp_path / "own.csv")
    assert fit.to_dict() == expected and pd.read_csv(tmp_path / "own.csv").equals(pd.read_csv(saved))
    people, (coupon,) = fit.node_frame(), fit.offers
    pd.testing.assert_frame_equal(people, pd.read_csv(saved, index_col="customer"), check_dtype=False)
    assert fit.rates["coupon"][900] == people.rate_coupon.iloc[-1]
    assert coupon.rate == pytest.approx(people.rate_coupon.mean())

    def solve(rate_range, influence_range):
        offer = pm.Action("coupon", each="node", rate="rate_coupon", unit_cost=6, max_units=1, rate_range=rate_range)
        keys = {"value": "margin", "baseline": "baseline", "influence_range": influence_range}
        return fit.network.solve(pm.Campaign([offer], nodes=people, **keys), outcomes=2000, gap=0.05)

    sure, doubtful = solve(None, None), solve(coupon.rate_range, fit.influence_range)
    assert doubtful.plan == sure.plan
    assert doubtful.outcomes.p95 - doubtful.outcomes.p5 > 1.05 * (sure.outcomes.p95 - sure.outcomes.p5)
    doubtful.save_report(tmp_path / "plan.html")
    assert "deal_share, on average" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    with pytest.raises(pm.InputError, match="sends, row 2: the row has no offer"):
        pm.fit(graph, given["log"], window="14d", sends=frames["sends"].head(3).assign(offer=["a", "a", None], arm="b"))


def test_the_result_keeps_the_callers_nodes_and_travels(couples, pairs, tmp_path):
    fit = pm.fit(couples, pairs, window=8, horizon=20, threads=1)
    weights = fit.to_frame().set_index(["source", "target"])["weight"]
    assert weights["a0", "b0"] > 0.5 and len(weights) == 16
    assert fit.baselines.keys() == set(couples) and fit.baselines["b0"] < fit.baselines["a0"]
    assert sum(bar.share for bar in fit.delays) == pytest.approx(1) and fit.hops == 20 // fit.mean_delay
    assert "mean weight" in repr(fit) and "<table>" in fit._repr_html_()
    fit.save_report(tmp_path / "fit.html")
    assert "Who influences the most" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.network.spread(["a0"]).spread == pytest.approx(1 + weights["a0", "b0"], rel=0.02)
    assert copy.to_frame().equals(fit.to_frame())
    network, bare = pm.Network(couples, weights=0.1), pd.DataFrame(pairs.to_numpy()[:, ::-1])
    assert pm.fit(network, bare, window=8, horizon=20, log_columns=[2, 1, 0]).to_dict() == fit.to_dict()


def test_keywords_say_which_rows_count_and_how_they_are_written(couples, pairs, tmp_path):
    dated = pairs.assign(day=pd.Timestamp("2025-01-01") + pd.to_timedelta(pairs.day, unit="D"))
    returns = dated.assign(customer="c0", status="rückerstattet")
    export = pd.concat([dated.assign(status="paid"), returns]).assign(shop="Köln")
    export.to_csv(tmp_path / "log.csv", index=False, date_format="%j/%y", encoding="utf-16-le")
    given = {"time_format": "%j/%y", "encoding": "utf-16-le", "log_columns": ["product", "customer", "day"]}
    expected = pm.fit(couples, dated, window="8d").to_dict()
    for where in ["status=paid", ["status!=rückerstattet", "shop=köln"]]:
        assert pm.fit(couples, tmp_path / "log.csv", window="8d", where=where, **given).to_dict() == expected


@pytest.mark.filterwarnings("ignore:the log is read with")
def test_a_time_of_day_in_its_own_column_is_added_to_the_date(couples, pairs, tmp_path):
    moments = pd.Timestamp("2025-01-01 06:00") + pd.to_timedelta(pairs.day * 27, unit="h")
    expected = pm.fit(couples, pairs.assign(day=moments), window="8d").to_dict()
    split = pairs[["product", "customer"]].assign(time=moments.dt.time, date=moments.dt.date)
    split.to_parquet(tmp_path / "log.parquet")
    pl.from_pandas(split).write_parquet(tmp_path / "polars.parquet")
    for log in [split, tmp_path / "log.parquet", tmp_path / "polars.parquet"]:
        assert pm.fit(couples, log, window="8d").to_dict() == expected


def test_doubts_are_notices_in_pythons_terms(couples, pairs):
    log = pd.concat([pairs[["customer", "day"]], pd.DataFrame({"customer": ["z", "a0"], "day": [1, None]})])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = pm.fit(couples, log, window=2)
    told = " ".join(str(warning.message) for warning in caught)
    assert all(words in told for words in ["one campaign", "coarse", "not in the graph", "row 121 is left out"])
    assert fit.held_out_gain is None and {warning.filename for warning in caught} == {__file__}


def test_mistakes_name_the_row_or_the_keyword(couples, pairs):
    for log, keywords, message in [
        (pairs.assign(day=["1", "soon"] * 60), {}, 'row 1: "soon" is no time'),
        (pairs.assign(day="01/02/2025"), {}, 'date_order="dmy"'),
        (pairs, {"window": "3d"}, "window .* the log's units"),
        (pairs, {"date_order": "day"}, "date_order is day"),
        (pairs, {"log_columns": ["custmer", "day"]}, 'did you mean "customer"'),
        (pairs.assign(status=["paid", "refunded"] * 60), {}, "row 1: .*where=.*status=paid"),
        (pairs, {"where": "status"}, "not a condition"),
        (pairs, {"time_format": "DD.MM.YYYY"}, "not a format"),
        (pairs.to_numpy(), {}, "the log is a ndarray"),
    ]:
        with pytest.raises(pm.InputError, match=message):
            pm.fit(couples, log, **{"window": 8, **keywords})
    with pytest.raises(TypeError, match="learns the weights"):
        pm.fit(couples, pairs, window=8, weights=0.1)


@pytest.mark.filterwarnings("ignore::profitmax.Notice")
def test_progress_is_shown_and_an_interrupt_ends_the_call():
    random, tasks = np.random.default_rng(0), []
    log = pd.DataFrame({"node": random.permutation(100_000), "time": random.random(100_000)})

    def stop(progress):
        tasks.append(progress.task)
        if progress.task == "fitting":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pm.fit(random.integers(100_000, size=(500_000, 2)), log, window=0.1, progress=stop)
    assert tasks[-1] == "fitting"
