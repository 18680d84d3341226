"""Times a sample's batches against SciPy on the same matrix, in turns: samples.py GRAPH [SETS] [BACKEND]."""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import profitmax as pm
import scipy.sparse

TURNS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(path: str, size: str = "1000000", backend: Any = "cpu") -> None:
    network, random = pm.Network(path, weights="wc", backend=backend), np.random.default_rng(0)
    sample, nodes = network.sample(int(size)), np.array(network.nodes)
    sets, count = sample.to_scipy().astype(float), len(nodes)
    print(f"{sets.nnz:,} members, drawn in {seconds(lambda: network.sample(int(size))):.3f} s")

    picks, chances = random.integers(count, size=(10_000, 50)), random.random((256, count)) ** 8
    lists = nodes[picks].tolist()
    marks = scipy.sparse.csr_array((np.ones(picks.size), (picks.ravel(), np.arange(picks.size) // 50)), (count, 10_000))
    hazards, certain = -np.log1p(-chances), np.isin(np.arange(count), picks[0]) * 1.0
    columns = np.ascontiguousarray(hazards.T)
    jobs: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
        "10,000 seed sets": (lambda: sample.spreads(lists), lambda: np.bincount((sets @ marks).indices)),
        "gains beside seeds": (lambda: sample.gains(set(lists[0])), lambda: sets.T @ (sets @ certain == 0)),
        "gains beside chances": (
            lambda: sample.gains(chances=chances[0]),
            lambda: sets.T @ np.exp(-(sets @ hazards[0])),
        ),
        "256 rows of chances": (lambda: sample.spreads(chances=chances), lambda: np.exp(-(sets @ columns)).mean(0)),
    }
    for name, pair in jobs.items():
        turns = [[seconds(work) for work in pair] for _ in range(TURNS)]
        ours, ratio = statistics.median(turn[0] for turn in turns), statistics.median(b / a for a, b in turns)
        print(f"{name}: {ours:.4f} s, {ratio:.1f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
