"""Spread against the number of seeds under weighted cascade, for greedy, high degree and random seeds.

That is the experiment of Kempe, Kleinberg and Tardos (2003). Give an edge list, such as NetHEPT's, or none for a
synthetic one. A row u v means that u influences v.
"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import profitmax as pm

SIZES = [1, 5, 10, 20, 30]

path = sys.argv[1] if sys.argv[1:] else Path(__file__).parent.parent / "assets" / "network.txt"
graph = nx.read_edgelist(path, create_using=nx.DiGraph, data=False)
network = pm.Network(graph, weights="wc")
rankings = {
    "greedy": network.seeds(max(SIZES)).seeds,
    "degree": sorted(graph, key=graph.out_degree, reverse=True),
    "random": np.random.default_rng(0).permutation(network.nodes).tolist(),
}

# All cells come from the same sets, which none of the methods has seen.
spread, low, high = network.spreads([ranking[:k] for k in SIZES for ranking in rankings.values()]).T
print("k", *rankings, sep="\t")
for k, row in zip(SIZES, spread.reshape(len(SIZES), -1), strict=True):
    print(k, *(f"{cell:.1f}" for cell in row), sep="\t")
print(f"All are within {(high - low).max() / 2:.1f}, at 99% confidence.")
