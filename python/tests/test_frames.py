"""A table reads the same from CSV, Parquet and each kind of frame. All data is synthetic."""

import random
from decimal import Decimal

import pandas as pd
import polars as pl
import profitmax as pm
import pyarrow as pa
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::profitmax.Notice")

IDS = [int, lambda n: n * 10**16 - 5, "p{}".format, ' "p"\t{}, '.format, "é {}".format]
NUMBERS = [lambda n: n / 8, lambda n: Decimal(n) / 8, lambda n: f"{12.5 * n}%", lambda n: n > 3]
AMOUNTS = [*NUMBERS[:2], lambda n: f"{n / 8:.4f}", NUMBERS[3]]


def forms(columns, folder):
    table = pa.table(columns)
    arrowed = table.to_pandas(types_mapper=pd.ArrowDtype)
    arrowed.to_csv(folder / "table.csv", index=False)
    pl.from_arrow(table).write_parquet(folder / "table.parquet")
    plain = pd.DataFrame({name: pd.array(cells, object) for name, cells in columns.items()})
    nullable = pd.DataFrame({name: pd.array(cells) for name, cells in columns.items()})
    frames = [table, pl.from_arrow(table), arrowed, plain, nullable, plain.astype("category")]
    return [folder / "table.csv", folder / "table.parquet", *frames]


@pytest.mark.parametrize("seed", range(20))
def test_edges(seed, tmp_path):
    dice = random.Random(seed)
    id_of, number = IDS[seed % 5], NUMBERS[seed % 4]
    rows = dice.choice([5, 70_000 if seed < 2 else 3000])
    ends = [(None if dice.random() < seed % 3 / 9 else dice.randrange(900), dice.randrange(900)) for _ in range(rows)]
    columns = {
        "From": [None if source is None else id_of(source) for source, _ in ends],
        "To": [id_of(target) for _, target in ends],
        "strength": [number(dice.randrange(9)) for _ in ends],
        "Type": [dice.choice(["Directed", "Undirected"]) for _ in ends],
    }
    names = list(columns)[: dice.choice([3, 4])]
    columns = {name: columns[name] for name in dice.sample(names, len(names))}
    nodes = {str(id).strip() for id in columns["From"] + columns["To"] if id is not None}
    answers = []
    for form in forms(columns, tmp_path):
        network = pm.Network(form, weights="proportional")
        assert {str(node).strip() for node in network.nodes} == nodes
        answers.append(network.spread(network.nodes[:2], samples=2000).to_dict() | {"seconds": None})
    assert all(answer == answers[0] for answer in answers)


@pytest.mark.parametrize("seed", range(20))
def test_customers(seed, tmp_path):
    dice = random.Random(seed)
    id_of, number = IDS[seed % 5], AMOUNTS[seed % 4]
    ids = [id_of(node) for node in dice.sample(range(900), dice.choice([4, 900]))]
    columns = {"customer": ids, "Tier": [dice.choice([1, 10, 2]) for _ in ids], "fee": [dice.randrange(9) for _ in ids]}
    fees, columns["fee"] = columns["fee"], [number(fee) for fee in columns["fee"]]
    cost = sum(fee > 3 if seed % 4 == 3 else fee / 8 for fee in fees)
    network = pm.Network(pa.table({"source": ids[1:-1], "target": ids[2:-1] + ids[:1]}), weights=0.1)
    keys = {"each": "tier", "rate": 0.5, "unit_cost_per_node": "fee", "max_units": 1}
    answers = []
    for form in forms(columns, tmp_path):
        campaign = tmp_path / "campaign.toml"
        if isinstance(form, type(campaign)):
            action = "\n".join(f"{key} = {value!r}" for key, value in keys.items())
            campaign.write_text(f"nodes = '{form.name}'\nkeep_unlinked = true\n[[action]]\nname = 'call'\n{action}")
        else:
            campaign = pm.Campaign([pm.Action("call", **keys)], nodes=form, keep_unlinked=True)
        result = network.evaluate(campaign, [1] * len(set(columns["Tier"])), samples=2000)
        assert (result.cost, result.graph.nodes) == (cost, len(ids))
        answers.append(result.to_dict() | {"seconds": None})
    assert all(answer == answers[0] for answer in answers)


def test_an_edge_that_became_the_header_gets_a_notice():
    frame = pd.DataFrame({"1": [2, 3], "2": [3, 4]})
    with pytest.warns(pm.Notice, match="looks like an edge; pass header=False"):
        assert pm.Network(frame).nodes == [2, 3, 4]
    assert pm.Network(frame, header=False).nodes == [1, 2, 3, 4]
