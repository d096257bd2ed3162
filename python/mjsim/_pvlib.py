"""pvlib's single-diode parameters as an element."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._errors import InputError

_VOLTS_PER_KELVIN = 1.380649e-23 / 1.602176634e-19


def from_pvlib(
    photocurrent: float,
    saturation_current: float,
    resistance_series: float,
    resistance_shunt: float,
    nNsVth: float,
    *,
    cells: int = 1,
    temperature: float = 25.0,
    nodes: Sequence[str] = ("out", "0"),
) -> dict[str, Any]:
    """A `subcell` for `from_dict`, from what `pvlib.pvsystem.singlediode` takes and `calcparams_*` return.

    It gives pvlib's curve at `suns = 1` and at `temperature` (°C), which becomes its `t_ref`. With
    `cells`, it is that many equal cells in series, each of which can be shaded or probed.
    """
    if cells < 1 or not temperature > -273.15:
        raise InputError("cells must be 1 or more, and the temperature above -273.15 °C")
    element = {
        "type": "subcell",
        "nodes": list(nodes),
        "il": float(photocurrent),
        "i01": float(saturation_current),
        "n1": float(nNsVth) / (cells * _VOLTS_PER_KELVIN * (temperature + 273.15)),
        "rs": float(resistance_series) / cells,
        "rsh": float(resistance_shunt) / cells,
        "t_ref": temperature,
    }
    return element if cells == 1 else element | {"series": cells}
