"""The most profitable marketing plan on a social network, with a proof of how close it is to the optimum.

>>> import profitmax as pm
>>> network = pm.Network([("Ann", "Bo"), ("Ann", "Cy"), ("Bo", "Di")], weights=0.5)
>>> campaign = pm.Campaign([pm.Action("gift", each="node", rate=1, unit_cost=1.5, max_units=1)])
>>> network.solve(campaign).plan
[1, 0, 0, 0]
>>> network.seeds(1).seeds
['Ann']
"""

from . import lattice
from ._campaign import Action, Campaign, Limit
from ._errors import InputError, Notice
from ._fit import Fit, Offer, fit
from ._native import VERSION as __version__
from ._network import Network
from ._progress import Progress
from ._records import Certificate
from ._results import Seeds, Solution, Spread, Sweep, SweepRun
from ._sample import Sample

__all__ = [
    "Action",
    "Campaign",
    "Certificate",
    "Fit",
    "InputError",
    "Limit",
    "Network",
    "Notice",
    "Offer",
    "Progress",
    "Sample",
    "Seeds",
    "Solution",
    "Spread",
    "Sweep",
    "SweepRun",
    "__version__",
    "fit",
    "lattice",
]

# Pickles and tracebacks then use the public names, which will not move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
