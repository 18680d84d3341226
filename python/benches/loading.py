"""Times arrays, matrices and frames on their way into a Network, in turns with the command reading the same arcs, and
then a campaign on a frame of synthetic customers.

usage: python loading.py COMMAND EDGE_LIST     for a file of integer pairs, as from `profitmax generate`
"""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import profitmax as pm
import scipy.sparse

TURNS = 7


def seconds_of(graph: object) -> float:
    start = time.perf_counter()
    pm.Network(graph, weights="wc")
    return time.perf_counter() - start


def seconds_of_campaign(network: pm.Network, customers: pd.DataFrame) -> float:
    action = pm.Action("mail", each="region", rate="rate", unit_cost=5, max_units=4)
    start = time.perf_counter()
    network.evaluate(pm.Campaign([action], nodes=customers, id="id", value="margin"), {}, samples=1, backend="cpu")
    return time.perf_counter() - start


def main() -> None:
    command, path = sys.argv[1:]
    frame = pd.read_csv(path, sep=r"\s+", comment="#", names=["source", "target"])
    numbers, ids = pd.factorize(frame.to_numpy().T.ravel(), sort=True)
    ends = tuple(numbers.astype("int32").reshape(2, -1))
    matrix = scipy.sparse.csr_array(([True] * len(frame), ends), shape=(len(ids), len(ids)))
    words = [command, "spread", path, "--from", str(ids[0]), "--samples", "1", "--backend", "cpu", "--json"]
    works: dict[str, Callable[[], float]] = {
        # Like a Network, this time takes in the model.
        "the command": lambda: json.loads(subprocess.run(words, capture_output=True).stdout)["seconds"]["read"],
        "array": partial(seconds_of, frame.to_numpy().copy(order="C")),
        "CSR matrix": partial(seconds_of, matrix),
        "data frame": partial(seconds_of, frame),
    }
    turns = [{name: work() for name, work in works.items()} for _ in range(TURNS)]
    for name in works:
        ratio = statistics.median(turn["the command"] / turn[name] for turn in turns)
        print(f"{name:24}{statistics.median(turn[name] for turn in turns):6.2f} s {ratio:6.2f}× as fast")

    dice, count, network = np.random.default_rng(1), len(ids), pm.Network(frame, weights="wc")
    regions = dice.choice(["north", "east", "south", "west"], count)
    customers = pd.DataFrame(
        {"id": ids, "margin": 50 * dice.random(count), "rate": dice.random(count), "region": regions}
    )
    seconds = statistics.median(seconds_of_campaign(network, customers) for _ in range(TURNS))
    print(f"{'a campaign on a frame':24}{seconds:6.2f} s")


if __name__ == "__main__":
    main()
