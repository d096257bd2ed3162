"""Models fitted to measured curves."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _toml
from ._circuit import Circuit
from ._errors import InputError, MjsimWarning
from ._measured import Curve, wrap
from ._plot import Plot, choose
from ._toml import Settings

if TYPE_CHECKING:
    import pandas as pd

Model = Literal["single", "double", "tpv", "tunnel"]
Method = Literal["lm", "simplex", "trivet"]
Weight = Literal["uniform", "relative"]
Measured = str | Mapping[str, Any]


class Fit:
    """A model fitted to one curve. Its attributes are the keys of `mjsim fit --json`, but for `file`."""

    def __init__(self, native: _native.Fit) -> None:
        self._native = native
        document = json.loads(native.json())
        (entry,) = document["fits"]
        self.model: str = entry["model"]
        self.method: str = entry["method"]
        self.temperature: float | None = entry["temperature"]
        self.cells: int | None = entry["cells"]
        # JSON has no infinity, at which a shunt may be held.
        values = entry["parameters"].items()
        self.parameters: dict[str, float] = {name: math.inf if x is None else x for name, x in values}
        self.std_errors: dict[str, float | None] = entry["std_errors"]
        self.rmse: float = entry["rmse"]
        self.r2: float = entry["r2"]
        self.chi2: float | None = entry["chi2"]
        self.measured: dict[str, float | None] = entry["measured"]
        self.fitted: dict[str, float | None] = entry["fitted"]
        self.warnings: list[str] = entry["warnings"]
        self.notes: list[str] = entry["notes"]
        self.matches: list[dict[str, Any]] = [
            {key: np.array(item) if isinstance(item, list) else item for key, item in matched.items()}
            for matched in document["matches"]
        ]
        """Each probe that `fit_circuit` matched, as measured and as fitted."""
        self.curve: Curve = wrap(native.curve())
        self.current: NDArray[np.float64] = native.current()
        """The model's current at each voltage of `curve`."""

    def __reduce__(self) -> tuple[type[Fit], tuple[_native.Fit]]:
        return Fit, (self._native,)

    def __repr__(self) -> str:
        return self._native.summary().rstrip()

    def to_pandas(self) -> pd.DataFrame:
        """One row for each point: the voltage, and the measured and the fitted current."""
        return self.curve.to_pandas().assign(fitted=self.current)

    def to_netlist(self, *, eg: float | None = None) -> str:
        """The fitted model as a netlist, for `loads`. With the gap `eg` it predicts other temperatures."""
        return self._native.netlist(eg)

    def plot(self, name: str = "main") -> Plot:
        """The readings, the fit and the residuals; or the "contours" or "matches", if it has any."""
        return choose(self._native.plots(), name)


def _ranges(exclude: ArrayLike) -> list[tuple[float, float]]:
    fault = InputError("exclude takes a pair of voltages or a list of pairs, such as [(0.1, 0.35)]")
    try:
        ends = np.asarray(exclude, dtype=float)
    except (TypeError, ValueError):
        raise fault from None
    if ends.size and (ends.ndim > 2 or ends.shape[-1:] != (2,)):
        raise fault
    return [(float(low), float(high)) for low, high in ends.reshape(-1, 2)]


def _options(
    *, fix: Mapping[str, float] | None = None, free: Iterable[str], exclude: ArrayLike, **given: Any
) -> dict[str, Any]:
    usual = {"temperature": None, "cells": 1, "reverse": None, "analysis": None, "match_weight": 1.0}
    lists = {"fix": list((fix or {}).items()), "free": [free] if isinstance(free, str) else list(free)}
    return usual | lists | {"exclude": _ranges(exclude)} | given


def _source(probe: str, measured: Measured, against: str | None) -> tuple[Any, ...]:
    if isinstance(measured, str):
        return measured, against
    keys = set(measured) - {"set"} if isinstance(measured, Mapping) else set()
    if keys not in ({"current", "measured"}, {"voltage", "measured"}):
        raise InputError(
            f'match {probe} to "FILE:COLUMN", or to a dict of "measured" and either "current" or "voltage"'
        )
    fault = InputError(f"the match of {probe} takes flat arrays of numbers")
    port = "current" if "current" in keys else "voltage"
    try:
        arrays = [np.asarray(measured[key], dtype=float) for key in (port, "measured")]
    except (TypeError, ValueError):
        raise fault from None
    if any(array.ndim != 1 for array in arrays):
        raise fault
    return port == "current", *(array.tolist() for array in arrays), _toml.settings(measured.get("set"))


def _matches(
    match: Mapping[str, Measured] | Iterable[tuple[str, Measured]], against: str | None
) -> list[tuple[str, tuple[Any, ...]]]:
    pairs: list[Any] = list(match.items() if isinstance(match, Mapping) else match)
    if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
        raise InputError('match takes probes with their values, such as {"vd(top)": "el.csv:V1"}')
    return [(probe, _source(probe, measured, against)) for probe, measured in pairs]


def _warn(fits: list[Fit]) -> None:
    for warning in dict.fromkeys(warning for fit in fits for warning in fit.warnings):
        warnings.warn(warning, MjsimWarning, stacklevel=3)


def fit(
    voltage: ArrayLike | Curve,
    current: ArrayLike | None = None,
    model: Model = "single",
    *,
    method: Method = "lm",
    temperature: float | None = None,
    cells: int = 1,
    area: float | None = None,
    fix: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    sigma: float | None = None,
    weight: Weight | None = None,
    robust: bool = False,
    reverse: Curve | None = None,
    exclude: ArrayLike = (),
    contours: Iterable[str] = (),
) -> Fit:
    """Fits a model to volts and amperes, or to a `Curve`. The keywords are the flags of `mjsim fit`.

    `exclude` is a pair of voltages or a list of pairs.
    """
    if isinstance(voltage, Curve):
        if current is not None or area is not None:
            raise InputError("a Curve has its own current and area; give the model as model=")
        curve = voltage
    elif current is None:
        raise InputError("give voltages and currents, or one Curve from the list that read_curves returns")
    else:
        curve = Curve(voltage, current, area=area)
    options = _options(
        method=method,
        temperature=temperature,
        cells=max(cells, 0),
        fix=fix,
        free=free,
        sigma=sigma,
        weight=weight,
        robust=robust,
        exclude=exclude,
        contours=contours.split(",") if isinstance(contours, str) else list(contours),
        reverse=reverse and reverse._native,
    )
    fitted = Fit(_native.Fit.of_model(curve._native, model, options))
    _warn([fitted])
    return fitted


def fit_circuit(
    circuit: Circuit,
    curves: Curve | Iterable[Curve | tuple[Curve, Settings]],
    free: Iterable[str],
    *,
    set: Settings | None = None,
    analysis: str | None = None,
    method: Method = "lm",
    sigma: float | None = None,
    weight: Weight | None = None,
    robust: bool = False,
    exclude: ArrayLike = (),
    contours: Iterable[str] = (),
    match: Mapping[str, Measured] | Iterable[tuple[str, Measured]] = (),
    against: str | None = None,
    match_weight: float = 1.0,
) -> list[Fit]:
    """Fits the paths `free` of a netlist to all curves together, starting from its own values.

    A curve may come with the settings that it was measured under: `(curve, {"suns": 500})`. There is
    one fit for each curve, and all have the same parameters.

    `match` fits probes too, each to a column of a file, `{"vd(top)": "el.csv:V1"}`, or to arrays in base
    units: `{"vd(top)": {"current": amperes, "measured": volts}}`. The arrays may have the port's "voltage"
    in place of its "current", and are dark unless they have `"set": {"suns": 1}`. A list of pairs can
    hold a probe twice. `against` and `match_weight` are the flags of `mjsim fit`.
    """
    given = [curves] if isinstance(curves, Curve) else curves
    pairs = [(each, {}) if isinstance(each, Curve) else each for each in given]
    measured = [(curve._native, _toml.settings(settings)) for curve, settings in pairs]
    options = _options(
        free=free,
        analysis=analysis,
        match_weight=match_weight,
        method=method,
        sigma=sigma,
        weight=weight,
        robust=robust,
        exclude=exclude,
        contours=contours.split(",") if isinstance(contours, str) else list(contours),
    )
    found = _native.Fit.of_circuit(circuit._with(set), measured, options, _matches(match, against))
    fits = [Fit(each) for each in found]
    _warn(fits)
    return fits
