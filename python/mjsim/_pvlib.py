"""pvlib's single-diode parameters as an element."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError

_VOLTS_PER_KELVIN = 1.380649e-23 / 1.602176634e-19
_CEC_FIGURES = {"isc": "I_sc_ref", "voc": "V_oc_ref", "imp": "I_mp_ref", "vmp": "V_mp_ref", "cells": "N_s"}
# Each with the factor to mjsim's unit: the list has %/K, m², and the ideality times N_s·kT/q at 25 °C.
_CEC_OPTIONAL = {
    "disc_dt": ("alpha_sc", 1.0),
    "dvoc_dt": ("beta_oc", 1.0),
    "tc_pmax": ("gamma_r", 0.01),
    "area": ("A_c", 1e4),
    "n": ("a_ref", 1 / (_VOLTS_PER_KELVIN * 298.15)),
}


def from_pvlib(
    photocurrent: ArrayLike,
    saturation_current: ArrayLike,
    resistance_series: ArrayLike,
    resistance_shunt: ArrayLike,
    nNsVth: ArrayLike,
    *,
    cells: int = 1,
    temperature: ArrayLike = 25.0,
    nodes: Sequence[str] = ("out", "0"),
    EgRef: float | None = None,
    dEgdT: float = -0.0002677,
) -> dict[str, Any]:
    """A `subcell` for `from_dict`, from what `pvlib.pvsystem.singlediode` takes and `calcparams_*` return.

    It gives pvlib's curve at `suns = 1` and at `temperature` (°C), which becomes its `t_ref`. With
    `cells`, it is that many equal cells in series, each of which can be shaded or probed.

    Arrays give a string with one module for each entry. With `cells` they give one module, and each entry
    holds the whole module's values in that cell's light. An array of temperatures also holds each copy
    at its own.

    To run it at other temperatures, give `EgRef` and `dEgdT` as `calcparams_desoto` takes them: the gap
    of one junction at 25 °C (1.121 eV for silicon), and its relative change for each kelvin. The
    saturation current then follows pvlib's law, whatever `cells` is; the photocurrent needs an `alpha`.
    Do not give the element one junction's gap as its `eg`: a lumped module would gain voltage with heat.
    """
    given = (photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth, temperature)
    il, i01, rs, rsh, scale, celsius = arrays = [np.squeeze(np.asarray(one, dtype=float)) for one in given]
    if cells < 1 or not np.all(celsius > -273.15):
        raise InputError("cells must be 1 or more, and the temperature above -273.15 °C")
    shapes = {array.shape for array in arrays if array.ndim} | ({(cells,)} if cells > 1 else set())
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise InputError(
            f"the arrays and `cells` have the shapes {sorted(shapes)}; give one value for each copy in series"
        )
    ideality = scale / (cells * _VOLTS_PER_KELVIN * (celsius + 273.15))
    values = {"il": il, "i01": i01, "n1": ideality, "rs": rs / cells, "rsh": rsh / cells, "t_ref": celsius}
    if celsius.ndim:
        values["temperature"] = celsius
    if EgRef is not None:
        # A subcell's law divides its exponent by the ideality, and De Soto's does not.
        values["eg"] = ideality * EgRef * (1 + dEgdT * (celsius - 25))
        values["deg_dt"] = ideality * EgRef * dEgdT
        values["xti"] = 3 * ideality
    element = {"type": "subcell", "nodes": list(nodes)} | {key: one.tolist() for key, one in values.items()}
    return element | {"series": shapes.pop()[0]} if shapes else element


def from_cec(module: Mapping[str, Any], *, nodes: Sequence[str] = ("out", "0")) -> dict[str, Any]:
    """A `datasheet` for `from_dict`, from one module of `pvlib.pvsystem.retrieve_sam("CECMod")`.

    It passes through the module's rated figures, and follows its temperature coefficients.
    """
    missing = [name for name in _CEC_FIGURES.values() if name not in module]
    if missing:
        raise InputError(f"this module lacks {', '.join(missing)}; give one column of pvlib's CEC list")
    values = {key: float(module[name]) for key, name in _CEC_FIGURES.items()}
    for key, (name, factor) in _CEC_OPTIONAL.items():
        value = float(module.get(name, np.nan))
        if np.isfinite(value):
            values[key] = value * factor
    if "n" in values:
        values["n"] /= values["cells"]
    return {"type": "datasheet", "nodes": list(nodes)} | values
