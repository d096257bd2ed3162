import pickle
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pvlib
import pytest
from conftest import STUDY

import mjsim

PORT = {"type": "iv", "port": ["out", "0"]}


def cell(analysis=PORT, **keys):
    element = {"type": "subcell", "nodes": ["out", "0"], "il": 0.03, "i01": 1e-12} | keys
    return mjsim.from_dict({"elements": {"cell": element}, "analyses": {"iv": analysis}})


def test_an_ideal_cell_has_the_closed_form():
    run = cell().run("iv", set={"suns": np.float32(10)}).runs[0]
    vt = 1.380649e-23 * 298.15 / 1.602176634e-19
    assert run.metrics["voc"] == pytest.approx(vt * np.log1p(0.3 / 1e-12), rel=1e-9)
    expected = 0.3 - 1e-12 * np.expm1(run.columns["voltage"] / vt)
    np.testing.assert_allclose(run.columns["current"], expected, atol=3e-7)


def test_results_are_those_of_the_command(study, tmp_path, as_json, command):
    (tmp_path / "study.toml").write_text(STUDY)
    theirs = as_json("run", "study.toml", "--out", "out")["analyses"]["yield"]
    result = mjsim.load(tmp_path / "study.toml").run()
    assert result.statistics == theirs["statistics"]
    for run, other in zip(result.runs, theirs["runs"], strict=True):
        assert (run.params, run.draw, run.metrics) == (other["params"], other["draw"], other["metrics"])
        assert {name: list(values) for name, values in run.columns.items()} == other["columns"]
    result.to_csv(tmp_path / "ours.csv")
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "out/yield.csv").read_bytes()
    assert study.to_spice(run=3) == command("export", "study.toml", "--spice", "--run", 3)


def test_percentiles_are_numpys(study):
    result = study.run()
    bright = result.metrics_to_pandas().query("suns == 1")["pmax"]
    spread = result.statistics[1]["metrics"]["pmax"]
    expected = [*np.percentile(bright, [5, 50, 99]), bright.std()]
    assert [spread[key] for key in ("p5", "p50", "p99", "std")] == pytest.approx(expected, rel=1e-9)


def test_a_dict_keeps_the_order_of_its_sweep():
    sweep = {"suns": {"from": 1, "to": 2, "points": 2}, "cell.rs": np.array([0.0, 0.5])}
    result = cell(PORT | {"sweep": sweep, "from": 0, "to": 0.5, "points": 3, "area": None}, rsh=np.inf).run()
    assert [tuple(run.params.values()) for run in result.runs] == [(1, 0), (1, 0.5), (2, 0), (2, 0.5)]
    frame = result.to_pandas()
    assert list(frame) == ["suns", "cell.rs", "voltage", "current", "power"]
    assert list(frame["suns"]) == [1] * 6 + [2] * 6
    pd.testing.assert_frame_equal(frame.iloc[:3, 2:], result.runs[0].to_pandas())


def test_a_swept_param_named_like_a_result_keeps_its_column():
    elements = {"cell": {"type": "subcell", "nodes": ["out", "0"], "il": "isc / current", "i01": 1e-12}}
    analyses = {"iv": PORT | {"sweep": {"isc": [4], "current": [2]}}}
    document = {"params": {"isc": 1, "current": 1}, "elements": elements, "analyses": analyses}
    result = mjsim.from_dict(document).run()
    assert list(result.metrics_to_pandas().loc[0, ["params.isc", "isc"]]) == pytest.approx([4, 2])
    assert set(result.to_pandas()["params.current"]) == {2}


def test_any_text_survives_a_dict():
    title = 'a "b" \\ \n\x7f 太陽 😀'
    elements = {"my r": {"type": "resistor", "nodes": [1, 0], "r": 1}}
    assert mjsim.from_dict({"title": title, "elements": elements}).title == title
    with pytest.raises(mjsim.InputError, match=r"params\.x is a set"):
        mjsim.from_dict({"params": {"x": {1}}})


@pytest.mark.parametrize("cells", [1, 72])
def test_pvlib_parameters_give_pvlibs_curve(cells):
    five = pvlib.pvsystem.calcparams_desoto(800, 45, 0.004, 1.8, 9.1, 2e-10, 320, 0.35)
    document = {
        "conditions": {"temperature": 45},
        "elements": {"module": mjsim.from_pvlib(*five, cells=cells, temperature=45)},
        "analyses": {"iv": PORT},
    }
    run = mjsim.from_dict(document).run().runs[0]
    theirs = pvlib.pvsystem.singlediode(*five, method="newton")
    for ours, key in {"isc": "i_sc", "voc": "v_oc", "pmax": "p_mp", "vmp": "v_mp"}.items():
        assert run.metrics[ours] == pytest.approx(theirs[key], rel=1e-8)
    expected = pvlib.pvsystem.i_from_v(run.columns["voltage"], *five)
    np.testing.assert_allclose(run.columns["current"], expected, atol=1e-6 * theirs["i_sc"])


@pytest.mark.parametrize("cells", [1, 72])
def test_a_pvlib_module_loses_voltage_with_heat_as_pvlibs_does(cells):
    at_45, at_70 = (pvlib.pvsystem.calcparams_desoto(800, t, 0, 1.8, 9.1, 2e-10, 320, 0.35) for t in (45, 70))
    module = mjsim.from_pvlib(*at_45, cells=cells, temperature=45, EgRef=1.121)
    netlist = mjsim.from_dict({"elements": {"module": module}, "analyses": {"iv": PORT}})
    metrics = netlist.run(set={"temperature": 70}).runs[0].metrics
    theirs = pvlib.pvsystem.singlediode(*at_70, method="newton")
    assert (metrics["voc"], metrics["pmax"]) == pytest.approx((theirs["v_oc"], theirs["p_mp"]), rel=1e-8)


def test_pvlib_arrays_give_a_string_whose_voltages_add():
    celsius = np.array([30.0, 45.0, 60.0])
    light = pd.Series([1000.0, 900.0, 800.0])
    five = pvlib.pvsystem.calcparams_desoto(light, celsius, 0.004, 1.8, 9.1, 2e-10, 320, 0.35)
    string = mjsim.from_pvlib(*five, temperature=celsius)
    sweep = PORT | {"drive": "current", "from": 0, "to": 7, "points": 8}
    run = mjsim.from_dict({"elements": {"string": string}, "analyses": {"iv": sweep}}).run().runs[0]
    expected = [pvlib.pvsystem.v_from_i(current, *five).sum() for current in run.columns["current"]]
    np.testing.assert_allclose(run.columns["voltage"], expected, rtol=1e-7)
    with pytest.raises(mjsim.InputError, match="one value for each copy"):
        mjsim.from_pvlib(*five, cells=60)


def test_a_pvlib_cell_in_the_dark_has_no_shunt():
    five = pvlib.pvsystem.calcparams_desoto(np.array([1000.0, 0.0]), 25, 0, 1.8, 9.1, 2e-10, 320, 0.35)
    document = {"elements": {"string": mjsim.from_pvlib(*five)}, "analyses": {"iv": PORT}}
    assert mjsim.from_dict(document).run().runs[0].metrics["isc"] == pytest.approx(2e-10, rel=1e-4)


@pytest.fixture(scope="module")
def cec_list():
    return pvlib.pvsystem.retrieve_sam("CECMod")


def metrics_of_cec(module, **settings):
    document = {"elements": {"module": mjsim.from_cec(module)}, "analyses": {"iv": PORT | {"points": 0}}}
    return mjsim.from_dict(document).run(set=settings).runs[0].metrics


# A few of its rows have a coefficient of the wrong sign.
@pytest.mark.filterwarnings("ignore:(?s).*minus sign:mjsim.MjsimWarning")
def test_every_module_of_the_cec_list_passes_through_its_figures(cec_list):
    assert cec_list.shape[1] >= 21_535
    figures = {"isc": "I_sc_ref", "voc": "V_oc_ref", "imp": "I_mp_ref", "vmp": "V_mp_ref"}
    for name, module in cec_list.to_dict().items():
        metrics = metrics_of_cec(module)
        assert max(abs(metrics[ours] / module[key] - 1) for ours, key in figures.items()) < 1e-6, name


def test_a_cec_module_follows_its_coefficients(cec_list):
    module = cec_list["Canadian_Solar_Inc__CS5P_220M"]
    metrics = metrics_of_cec(module, temperature=65)
    assert metrics["voc"] == pytest.approx(module.V_oc_ref + 40 * module.beta_oc)
    assert metrics["isc"] == pytest.approx(module.I_sc_ref + 40 * module.alpha_sc)
    assert metrics["pmax"] == pytest.approx(module.V_mp_ref * module.I_mp_ref * (1 + 0.4 * module.gamma_r))
    with pytest.raises(mjsim.InputError, match="I_sc_ref"):
        mjsim.from_cec(cec_list)


def test_errors_carry_the_whole_message():
    with pytest.raises(mjsim.InputError, match=r"(?s)rshh.*rsh\b") as caught:
        cell(rshh=1).run()
    assert "cell = {" in str(pickle.loads(pickle.dumps(caught.value)))
    with pytest.raises(ValueError, match="sunz"):
        cell().run(set={"sunz": 2})
    with pytest.raises(mjsim.InputError, match="nowhere.toml"):
        mjsim.load("nowhere.toml")


def test_a_failed_run_does_not_cost_the_others():
    # No voltage drives more than the photocurrent out of a cell without a shunt.
    forced = PORT | {"drive": "current", "from": 0, "to": 0.02, "points": 5}
    with pytest.warns(mjsim.MjsimWarning, match="1 of 2 runs failed"):
        dim, bright = cell(forced | {"sweep": {"suns": [0.1, 1]}}).run().runs
    assert dim.error and bright.error is None and len(bright.columns["voltage"]) == 5
    with pytest.raises(mjsim.ConvergenceError) as caught:
        cell(forced).run(set={"suns": 0.1})
    assert pickle.loads(pickle.dumps(caught.value)).result.runs[0].error


def test_objects_pickle_with_the_files_that_they_name(tmp_path, monkeypatch):
    (tmp_path / "models.toml").write_text("[params]\nlight_current = 0.04\n")
    cell_line = 'c = { type = "subcell", nodes = ["out", "0"], il = "light_current", i01 = 1e-12 }'
    analysis = '[analyses]\niv = { type = "iv", port = ["out", "0"] }'
    (tmp_path / "a.toml").write_text(f'include = ["models.toml"]\n[elements]\n{cell_line}\n{analysis}')
    monkeypatch.chdir(tmp_path)
    circuit = mjsim.load("a.toml")
    monkeypatch.chdir("..")
    result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(circuit)).run()))
    assert pickle.loads(pickle.dumps(result.runs[0])).metrics["isc"] == pytest.approx(0.04)
    assert pickle.loads(pickle.dumps(result.plot())) == result.plot()


def test_plots_show_in_a_notebook_and_save(study, tmp_path):
    result = study.run()
    assert result.plots == ["main", "power", "metrics", "histogram"]
    assert "Voltage (V)" in "".join(ElementTree.fromstring(result.plot()._repr_svg_()).itertext())
    result.plot("histogram").save(tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(mjsim.InputError, match="main, power"):
        result.plot("bode")


@pytest.mark.skipif(sys.platform == "win32", reason="needs modes and symbolic links")
def test_a_replaced_file_keeps_its_mode_and_its_link(study, tmp_path):
    link, target = tmp_path / "link.csv", tmp_path / "target.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target.name)
    study.run().to_csv(link)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640
    assert target.read_text().startswith("suns,")


def test_own_plots_take_the_keys_of_a_netlist(tmp_path):
    circuit = mjsim.loads("""
        elements.cell = { type = "c3mj", nodes = ["out", "0"] }
        analyses.iv = { type = "iv", port = ["out", "0"], sweep.suns = [100, 500] }
        plots.voltage = { y = "voc" }
    """)
    cold, hot = (circuit.run(set={"temperature": celsius}) for celsius in (25, 80))
    assert "voltage" in cold.plots
    plot = cold.plot(y=["vmp", "voc"], size=("85 mm", "60 mm"), data=[{"points": np.array([[200, 2.8]])}])
    assert 'width="85mm"' in plot.svg and "measured" in plot.svg and plot.pdf.startswith(b"%PDF")
    both = mjsim.plot([cold, hot], y="pmax", labels=["cold", "hot"])
    assert "cold" in both.svg and "hot" in both.svg
    with pytest.raises(mjsim.InputError, match="did you mean `voc`"):
        cold.plot(y="vcc")
    with pytest.warns(mjsim.MjsimWarning, match="shows no point"):
        cold.plot(y="voc", ylim=(10, 11))
    cold.to_html(tmp_path / "report.html")
    assert "plots.voltage" in (tmp_path / "report.html").read_text(encoding="utf-8")


def diode(analysis=PORT):
    element = {"type": "subcell", "nodes": ["out", "0"], "il": 9, "i01": 1e-10, "n1": 70}
    return mjsim.from_dict({"elements": {"m": element}, "analyses": {"iv": analysis}})


def test_a_table_of_conditions_agrees_with_pvlib():
    random = np.random.default_rng(1)
    light, celsius = random.uniform(20, 1100, 500), random.uniform(-10, 70, 500)
    il, i0, rs, rsh, scale = pvlib.pvsystem.calcparams_desoto(
        light, celsius, 0.004, 1.8, 9.1, 2e-10, 320, 0.35
    )
    ideality = scale / (1.380649e-23 * 298.15 / 1.602176634e-19)
    result = diode().run(set={"m.rs": 0.35}, table={"m.il": il, "m.i01": i0, "m.rsh": rsh, "m.n1": ideality})
    theirs = pvlib.pvsystem.singlediode(il, i0, rs, rsh, scale, method="newton")
    for ours, key in {"isc": "i_sc", "voc": "v_oc", "pmax": "p_mp"}.items():
        np.testing.assert_allclose(result.metrics[ours], theirs[key], rtol=1e-8)
    assert result.totals is None


def test_a_data_frame_gives_totals_by_its_index():
    times = pd.date_range("2024-06-01 09:00", periods=4, freq="30min", tz="Europe/Berlin")
    weather = pd.DataFrame({"poa": [-1e-3, 0.5, np.nan, 1.0], "flag": list("abcd")}, index=times)
    circuit = diode(PORT | {"table": {"values": {"suns": [1]}}})
    result = circuit.run(table=weather[["poa"]].rename(columns={"poa": "suns"}))
    assert [run.row for run in result.runs] == [1, 2, 4]
    assert result.totals[0]["energy"] == pytest.approx(0.5 * result.metrics["pmax"].sum(), rel=1e-12)
    assert len(result.notes) == 2
    assert pickle.loads(pickle.dumps(result)).totals == result.totals
    with pytest.raises(mjsim.InputError, match="poa"):
        circuit.run(table=weather)
    with pytest.raises(mjsim.InputError, match="differ in length"):
        circuit.run(table={"suns": [1, 2], "m.rs": [1]})


def test_a_search_gives_its_values_among_the_params():
    search = {"maximize": "m.rs", "require": "ff >= 0.7", "vary": {"m.rs": {"from": 0, "to": 5}}}
    result = diode(PORT | {"optimize": search}).run()
    assert result.runs[0].metrics["ff"] == pytest.approx(0.7, abs=1e-6)
    assert result.optima[0]["value"] == result.runs[0].params["m.rs"]
