"""Spreads scenarios over a Dask cluster. This one is local; Client("tcp://...") takes one of many machines."""

from pathlib import Path

import pandas as pd
import profitmax as pm
from dask.distributed import Client, LocalCluster

# The data is synthetic.
ASSETS = Path(__file__).parent.parent / "assets"


def best_plan(network: pm.Network, campaign: pm.Campaign, cost_factor: float) -> pm.Solution:
    return network.solve(campaign, cost_factor=cost_factor)


def main() -> None:
    network = pm.Network(ASSETS / "network.txt", weights=0.1, threads=1)
    customers = pd.read_csv(ASSETS / "customers.csv", comment="#", index_col="customer")
    mail = pm.Action("mail", each="region", rate="mail_rate", unit_cost=60, max_units=4, decay=0.7)
    campaign = pm.Campaign([mail], nodes=customers, value="margin")

    factors = [0.5, 1, 2]
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        # Each worker gets the network once, and keeps its samples from scenario to scenario.
        shared = client.scatter(network, broadcast=True)
        plans = client.gather([client.submit(best_plan, shared, campaign, factor) for factor in factors])
    for factor, plan in zip(factors, plans, strict=True):
        print(f"costs × {factor}: {plan.plan} earns {plan.profit:.0f}")


if __name__ == "__main__":
    main()
