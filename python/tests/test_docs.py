import doctest
import re
import runpy
import shutil
import subprocess
import sys

import profitmax as pm
import pytest
from conftest import ROOT


@pytest.fixture
def clone(assets, tmp_path, monkeypatch):
    shutil.copytree(assets, tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    return tmp_path


class Roughly(doctest.OutputChecker):
    """Estimates may differ within their precision from one processor to another."""

    def check_output(self, want, got, optionflags):
        wanted, found = (re.split(r"(-?\d[\d,]*\.\d+)", " ".join(text.split())) for text in (want, got))
        figures = [[float(part.replace(",", "")) for part in parts[1::2]] for parts in (wanted, found)]
        return wanted[::2] == found[::2] and figures[1] == pytest.approx(figures[0], rel=0.04)


def test_the_manual_prints_what_it_says(clone):
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(Roughly()).run(test)
    assert failed == 0 and tried > 10


def test_the_readme_runs(clone):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    (clone / "readme.py").write_text(code)
    assert runpy.run_path("readme.py")["best"].certificate.met


@pytest.mark.parametrize("module", [pm, pm.lattice])
def test_the_docstrings_hold(module):
    failed, tried = doctest.testmod(module)
    assert failed == 0 and tried > 0


def test_the_dask_example_spends_less_as_costs_rise():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/dask_scenarios.py"], encoding="utf-8")
    units = [sum(map(int, plan.split(","))) for plan in re.findall(r"\[(.*)\]", printed)]
    assert len(units) == 3 and units[0] > units[1] > units[2]


def test_greedy_on_gains_is_as_good_as_seeds():
    found = runpy.run_path(str(ROOT / "examples/greedy.py"))
    best = found["network"].seeds(10)
    assert len(set(found["seeds"])) == 10 and found["network"].spread(found["seeds"]).spread > 0.97 * best.spread


def test_the_table_of_spreads_rises_with_k_and_greedy_leads(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["table"])
    table = runpy.run_path(str(ROOT / "examples/spread_against_k.py"))["spread"].reshape(-1, 3)
    assert (table[1:] > table[:-1]).all() and table[-1, 0] > table[-1, 1] > table[-1, 2]
