"""Greedy influence maximization on a sample, and a fair estimate of what it found."""

from pathlib import Path

import profitmax as pm

# The data is synthetic.
network = pm.Network(Path(__file__).parent.parent / "assets" / "network.txt", weights=0.1)
sample, nodes = network.sample(1_000_000), network.nodes

seeds: list[int] = []
for _ in range(10):
    seeds.append(nodes[sample.gains(seeds).argmax()])

# The sample that chose the seeds flatters them, so fresh sets judge them.
print(seeds, network.spread(seeds))
