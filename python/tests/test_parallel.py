import _thread
import multiprocessing
import os
import signal
import threading

import pandas as pd
import pytest
from conftest import ROOT, STUDY
from dask.distributed import Client, LocalCluster

import mjsim

# Hours of work, were it not stopped.
ENDLESS = """
[elements]
field = { type = "cca_c3mj", nodes = ["out", "0"], series = 200, parallel = 100, light = "uniform(0.5, 1)" }
[analyses]
iv = { type = "iv", port = ["out", "0"], monte_carlo = { runs = 20000 } }
"""


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.to_pandas(), expected.to_pandas(), check_exact=True)
    pd.testing.assert_frame_equal(result.metrics_to_pandas(), expected.metrics_to_pandas(), check_exact=True)
    assert result.statistics == expected.statistics and not result.partial


def test_the_dask_recipe_gives_the_single_process_result(tmp_path, monkeypatch):
    page = (ROOT / "docs/clusters.md").read_text(encoding="utf-8")
    recipe = page.split("```python\n")[1].split("```")[0]
    (tmp_path / "study.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        assert os.getpid() not in client.run(os.getpid).values()
        names = {"client": client}
        exec(recipe, names)
    assert_same(names["result"], mjsim.load("study.toml").run(threads=2))


def test_a_missing_or_foreign_shard_is_named(study):
    shards = [study.run(shard=(k, 3)) for k in (1, 3)]
    with pytest.raises(mjsim.InputError, match="missing: 2/3"):
        mjsim.merge(shards)
    with pytest.raises(mjsim.InputError, match="a list of shards"):
        mjsim.merge("shards")
    with pytest.raises(mjsim.InputError, match="settings"):
        mjsim.merge([*shards, study.run(set={"temperature": 30}, shard=(2, 3))])


def test_the_commands_shards_merge_here(study, tmp_path, command):
    (tmp_path / "study.toml").write_text(STUDY)
    for k in (1, 2):
        command("run", "study.toml", "--shard", f"{k}/2", "--out", ".")
    assert_same(mjsim.merge(tmp_path.glob("*.shard")), study.run())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_solve_after_its_parent_has(study):
    expected = study.run()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same(pool.apply_async(study.run).get(timeout=60), expected)


def drawn(circuit):
    plot = circuit.run().plot()
    return plot.svg, plot.png


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_plot_after_its_parent_has(study):
    expected = drawn(study)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(drawn, [study]).get(timeout=60) == expected


@pytest.fixture
def ctrl_c_raises():
    # A shell's background job starts with Ctrl-C ignored, and Python leaves it so.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize("work", [mjsim.Circuit.run, mjsim.Circuit.to_spice])
def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work(study, ctrl_c_raises, work):
    circuit = mjsim.loads(ENDLESS)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        work(circuit)
    assert len(study.run().runs) == 22
