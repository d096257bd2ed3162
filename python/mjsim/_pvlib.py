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
    EgRef: float | None = None,
    dEgdT: float = -0.0002677,
) -> dict[str, Any]:
    """A `subcell` for `from_dict`, from what `pvlib.pvsystem.singlediode` takes and `calcparams_*` return.

    It gives pvlib's curve at `suns = 1` and at `temperature` (°C), which becomes its `t_ref`. With
    `cells`, it is that many equal cells in series, each of which can be shaded or probed.

    To run it at other temperatures, give `EgRef` and `dEgdT` as `calcparams_desoto` takes them: the gap
    of one junction at 25 °C (1.121 eV for silicon), and its relative change for each kelvin. The
    saturation current then follows pvlib's law, whatever `cells` is; the photocurrent needs an `alpha`.
    Do not give the element one junction's gap as its `eg`: a lumped module would gain voltage with heat.
    """
    if cells < 1 or not temperature > -273.15:
        raise InputError("cells must be 1 or more, and the temperature above -273.15 °C")
    ideality = float(nNsVth) / (cells * _VOLTS_PER_KELVIN * (temperature + 273.15))
    element: dict[str, Any] = {
        "type": "subcell",
        "nodes": list(nodes),
        "il": float(photocurrent),
        "i01": float(saturation_current),
        "n1": ideality,
        "rs": float(resistance_series) / cells,
        "rsh": float(resistance_shunt) / cells,
        "t_ref": temperature,
    }
    if EgRef is not None:
        # A subcell's law divides its exponent by the ideality, and De Soto's does not.
        element["eg"] = ideality * EgRef * (1 + dEgdT * (temperature - 25))
        element["deg_dt"] = ideality * EgRef * dEgdT
        element["xti"] = 3 * ideality
    return element if cells == 1 else element | {"series": cells}
