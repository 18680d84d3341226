import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import profitmax as pm
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def assets():
    return ROOT / "assets"


@pytest.fixture
def customers(assets):
    return pd.read_csv(assets / "customers.csv", comment="#", index_col="customer")


@pytest.fixture
def chain():
    """Spreads to 1.6 from its head, and to 1.2 from its middle."""
    return pd.DataFrame({"source": [0, 1], "target": [1, 2], "weight": [0.5, 0.2]})


@pytest.fixture
def gifts():
    return pm.Campaign([pm.Action("gift", each="node", rate=1, unit_cost=1.3, max_units=1)])


@pytest.fixture
def command():
    """Runs the installed command, and returns its JSON."""
    script = Path(sys.executable).with_name("profitmax")
    return lambda *words: json.loads(subprocess.check_output([script, *map(str, words), "--json"]))
