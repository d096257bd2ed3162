import pickle

import numpy as np
import pandas as pd
import pvlib
import pytest

import mjsim

TRUTH = {"il": 0.76, "i01": 3e-7, "n1": 1.48, "rs": 0.036, "rsh": 53.0}
VOLTAGE = np.linspace(-0.1, 0.6, 71)


def current(suns=1.0):
    """A synthetic curve at 33 °C, by pvlib."""
    scale = TRUTH["n1"] * 1.380649e-23 * 306.15 / 1.602176634e-19
    return pvlib.pvsystem.i_from_v(
        VOLTAGE, suns * TRUTH["il"], TRUTH["i01"], TRUTH["rs"], TRUTH["rsh"], scale
    )


@pytest.mark.parametrize("form", [list, pd.Series, lambda values: values[::-1]])
def test_a_fit_finds_pvlibs_parameters(form):
    fit = mjsim.fit(form(VOLTAGE), form(current()), model="single", temperature=33)
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)
    np.testing.assert_allclose(fit.to_pandas()["fitted"], current(), atol=1e-8)


def test_a_fit_pickles_plots_and_becomes_a_netlist():
    fit = pickle.loads(pickle.dumps(mjsim.fit(VOLTAGE, current(), temperature=33, fix={"n1": 1.48})))
    assert "n1" not in fit.std_errors and "Residual" in fit.plot().svg
    metrics = mjsim.loads(fit.to_netlist()).run("iv").runs[0].metrics
    assert metrics["pmax"] == pytest.approx(fit.fitted["pmax"], rel=1e-8)


def test_a_file_is_read_in_its_own_units_and_sign(tmp_path):
    rows = "".join(f"{1000 * v};{-1000 * i}\n" for v, i in zip(VOLTAGE, current(), strict=True))
    (tmp_path / "a.csv").write_text("U (mV);I (mA)\n" + rows.replace(".", ","))
    (curve,) = pickle.loads(pickle.dumps(mjsim.read_curves(tmp_path / "a.csv")))
    np.testing.assert_allclose(curve.current, current())
    assert not curve.current.flags.writeable
    assert mjsim.fit(curve, temperature=33).parameters["rs"] == pytest.approx(0.036)
    assert "Voltage" in curve.plot().svg


def test_a_netlist_is_fitted_to_two_light_levels_together():
    start = {"type": "subcell", "nodes": ["p", "0"], "t_ref": 33} | TRUTH | {"rs": 0.1, "il": 0.5}
    circuit = mjsim.from_dict(
        {"elements": {"c": start}, "analyses": {"iv": {"type": "iv", "port": ["p", "0"]}}}
    )
    curves = [(mjsim.Curve(VOLTAGE, current(suns)), {"suns": suns}) for suns in (0.5, 1)]
    _, fit = mjsim.fit_circuit(circuit, curves, ["c.rs", "c.il"], set={"temperature": 33})
    assert fit.parameters == pytest.approx({"c.rs": 0.036, "c.il": 0.76}, rel=1e-5)


def test_a_subcells_voltage_tells_the_saturation_currents_apart(tmp_path):
    """A synthetic dark tandem of two ideal diodes, whose curve shows only the product of the two."""
    truth, amperes = {"top.i01": 3e-25, "low.i01": 5e-19}, np.logspace(-6, 0, 25)
    top, low = (1.380649e-23 * 298.15 / 1.602176634e-19 * np.log1p(amperes / i0) for i0 in truth.values())
    elements = {
        "top": {"type": "subcell", "nodes": ["p", "a"], "il": 0.014, "i01": 1e-23},
        "low": {"type": "subcell", "nodes": ["a", "0"], "il": 0.016, "i01": 1e-20},
    }
    circuit = mjsim.from_dict({"elements": elements, "analyses": {"iv": {"type": "iv", "port": ["p", "0"]}}})
    curve, file = mjsim.Curve(top + low, amperes), tmp_path / "el.csv"
    pd.DataFrame({"drive": 1e3 * amperes, "top (V)": top}).to_csv(file, index=False)
    against_voltage = {"voltage": top + low, "measured": top, "set": {"suns": 0}}
    for measured in [f"{file}:top", {"current": amperes, "measured": top}, against_voltage]:
        (fit,) = mjsim.fit_circuit(circuit, curve, truth, match={"vd(top)": measured}, against="drive (mA)")
        fit = pickle.loads(pickle.dumps(fit))
        assert fit.parameters == pytest.approx(truth, rel=1e-5, abs=0)
        assert fit.matches[0]["fitted"] == pytest.approx(top, abs=1e-7)
        assert "vd(top)" in repr(fit) and "vd(top)" in fit.plot("matches").svg
    for match, words in [
        ({"vd(top)": {"current": amperes, "measured": top[1:]}}, "24 values but 25 currents"),
        ({"vd(top)": top}, "FILE:COLUMN"),
        ("vd(top)", "probes with their values"),
    ]:
        with pytest.raises(mjsim.InputError, match=words):
            mjsim.fit_circuit(circuit, curve, truth, match=match)


@pytest.mark.parametrize("exclude", [(0.2, 0.3), [(0.3, 0.25), (0.2, 0.25)], np.array([[0.2, 0.3]])])
def test_excluded_points_have_no_part_in_a_fit(exclude):
    spoilt = current() - 0.05 * (abs(VOLTAGE - 0.25) < 0.045)
    fit = pickle.loads(pickle.dumps(mjsim.fit(VOLTAGE, spoilt, temperature=33, exclude=exclude)))
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)
    assert len(fit.to_pandas()) == 60 and "excluded" in fit.plot().svg
    circuit = mjsim.loads(fit.to_netlist())
    curve = mjsim.Curve(VOLTAGE, spoilt)
    (again,) = mjsim.fit_circuit(circuit, curve, "cell.rs", set={"cell.rs": 0.1}, exclude=exclude)
    assert again.parameters["cell.rs"] == pytest.approx(0.036, rel=1e-5)


def test_wrong_calls_say_what_is_wrong():
    with pytest.raises(mjsim.InputError, match="71 voltages but 3 currents"):
        mjsim.fit(VOLTAGE, [1, 2, 3])
    with pytest.raises(mjsim.InputError, match="single, double"):
        mjsim.fit(VOLTAGE, current(), model="triple")
    with pytest.raises(mjsim.InputError, match="pair of voltages"):
        mjsim.fit(VOLTAGE, current(), exclude=[0.1, 0.2, 0.3])
    with pytest.raises(mjsim.InputError, match="flat"):
        mjsim.fit([VOLTAGE], [current()])
