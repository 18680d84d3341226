import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import nbclient
import nbformat
import profitmax as pm
import pytest
from profitmax import _native, _progress

# A precision that no run reaches, so that only the caller ends it.
ENDLESS = {"precision": 1e-9, "time_limit": 1000}


@pytest.fixture
def network(assets):
    return pm.Network(assets / "network.txt", weights="wc")


def test_ctrl_c_ends_a_call_and_the_network_goes_on(network):
    before = network.spread([2]).spread
    # The callback runs only if the native work has let go of the GIL.
    with pytest.raises(KeyboardInterrupt):
        network.spread([2], progress=lambda _: signal.default_int_handler(signal.SIGINT, None), **ENDLESS)
    assert network.spread([2]).spread == before


def test_calls_from_several_threads_take_turns(network):
    def seeds(seed):
        return network.seeds(3, seed=seed % 4, gap=0.1).seeds

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(seeds, range(40), timeout=300)) == [seeds(seed) for seed in range(4)] * 10


def test_progress_tells_what_is_proven_so_far(network, gifts):
    def watch(progress):
        if progress.ratio:
            raise StopIteration(progress)

    with pytest.raises(StopIteration) as stop:
        network.solve(gifts, progress=watch, **ENDLESS)
    assert 0 < stop.value.value.ratio <= 1 and stop.value.value.profit > 0


def test_the_progress_line_is_written_over_and_cleared(capsys):
    line = _progress.progress_line()
    line(pm.Progress("certifying", 1, 4, 10.0, 0.98999, 2))
    line.clear()
    text = "2 s: certifying 25%; 98.9% of the best proven"
    assert capsys.readouterr().err == f"\r{text}\r{' ' * len(text)}\r"


def test_a_notebook_shows_progress_and_keeps_only_the_result():
    source = """
import warnings
import profitmax as pm
warnings.simplefilter("ignore", pm.Notice)
network = pm.Network([(0, 1), (1, 2)], weights=0.5)
network.spread([0], precision=1e-9, time_limit=2)
"""
    notebook, messages = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            messages.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *rest)

    Client(notebook, timeout=120).execute()
    line, result = (output["data"] for output in notebook.cells[0].outputs)
    assert any(" s: " in message for message in messages)
    assert line == {"text/plain": ""} and "text/html" in result


def test_a_panic_is_an_exception(network):
    # The public calls never ask the library for a node outside the graph, which it answers with a panic.
    with pytest.raises(RuntimeError, match=r"a bug in profitmax.*outside the graph"):
        network._model.graph.names(_native.Watch(1), 0, 601)
    assert network.seeds(1).certificate.met


@pytest.mark.skipif("PROFITMAX_REQUIRE_GPU" not in os.environ, reason="needs a graphics adapter")
@pytest.mark.filterwarnings("ignore::profitmax.Notice")
def test_the_gpu_gives_the_cpus_sweep(network, assets):
    on_gpu, on_cpu = (
        network.sweep(assets / "campaign.toml", influences=[0.5, 1], samples=20_000, backend=backend)
        for backend in ("gpu", "cpu")
    )
    assert [run.backend for run in on_gpu.runs] == ["gpu", "gpu"]
    assert list(on_gpu.to_frame().profit) == pytest.approx(list(on_cpu.to_frame().profit), rel=1e-4)


def spread_of(network):
    return network.spread([2], backend="cpu").spread


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own(network):
    expected = spread_of(network)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(spread_of, [network]).get(timeout=300) == expected


def succeeds_when_forked(check):
    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(timeout=300)
    child.kill()
    return child.exitcode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_does_not_wait_for_a_call_of_another_thread(network):
    expected, under_way, may_end = spread_of(network), threading.Event(), threading.Event()

    def progress(_):
        under_way.set()
        if may_end.is_set():
            raise KeyboardInterrupt

    def check():
        assert spread_of(network) == expected

    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(network.spread, [2], progress=progress, backend="cpu", **ENDLESS)
        under_way.wait()
        succeeds = succeeds_when_forked(check)
        may_end.set()
        assert isinstance(call.exception(), KeyboardInterrupt)
    assert succeeds


@pytest.mark.skipif(
    sys.platform != "linux" or "PROFITMAX_REQUIRE_GPU" not in os.environ, reason="forks, with an adapter"
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::profitmax.Notice")
def test_a_forked_process_leaves_its_parents_device_alone(network):
    expected = network.spread([2], samples=50_000, backend="gpu").spread

    def check():
        assert network.spread([2], samples=50_000).spread == pytest.approx(expected, rel=1e-4)
        with pytest.raises(RuntimeError, match="start it by `spawn`"):
            network.spread([2], samples=50_000, backend="gpu")

    assert succeeds_when_forked(check)
    assert network.spread([2], samples=50_000, backend="gpu").spread == pytest.approx(expected)


def test_numpy_is_the_only_library_that_it_needs():
    blocked = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'scipy', 'networkx', 'igraph', 'typing_extensions']))"
    )
    script = f"{blocked}\nimport profitmax as pm\nprint(pm.Network([(0, 1)]).seeds(1)._repr_html_())"
    assert "<td>0</td>" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_the_command_has_its_exit_codes():
    done = subprocess.run([sys.executable, "-m", "profitmax", "solve", "missing.txt"], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: missing.txt")


def test_a_profile_goes_to_standard_error_and_adds_up(network, capsys):
    result = network.spread([2], samples=100_000, backend="cpu", profile=True)
    rows = [line.split("%")[0].split() for line in capsys.readouterr().err.splitlines()[1:]]
    *parts, total = [float(row[-2].replace(",", "")) for row in rows]
    assert len(parts) >= 2 and sum(parts) == pytest.approx(total, abs=0.3)
    assert (result.seconds.start_up, result.seconds.kernels) == (0, None)
