"""Measured curves."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError, MjsimWarning
from ._plot import Plot, choose

if TYPE_CHECKING:
    import pandas as pd

Convention = Literal["generator", "load"]
Polarity = Literal["normal", "reversed"]


class Curve:
    """A measured curve in V and A, by rising voltage, in the generator convention."""

    file: str
    name: str
    area: float | None
    """In cm², if it was given or the file states it."""
    notes: list[str]
    """Which columns, units and sign were taken, and what was left out."""
    warnings: list[str]
    """Why the reading may be wrong."""
    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    metrics: dict[str, float | None]

    def __init__(
        self,
        voltage: ArrayLike,
        current: ArrayLike,
        *,
        area: float | None = None,
        voltage_unit: str | None = None,
        current_unit: str | None = None,
        convention: Convention | None = None,
        polarity: Polarity | None = None,
        keep_clipped: bool = False,
    ) -> None:
        """Takes readings in any order and of either sign; without units they are volts and amperes."""
        volts, amperes = (np.ascontiguousarray(values, dtype=float) for values in (voltage, current))
        if volts.ndim != 1 or amperes.ndim != 1:
            raise InputError(
                f"voltage and current must be flat, not of shapes {volts.shape} and {amperes.shape}"
            )
        reading = {
            "area": area,
            "voltage_column": None,
            "current_column": None,
            "voltage_unit": voltage_unit,
            "current_unit": current_unit,
            "convention": convention,
            "polarity": polarity,
            "keep_clipped": keep_clipped,
        }
        self._adopt(_native.Curve.of(volts, amperes, reading))

    def _adopt(self, native: _native.Curve) -> Curve:
        self._native = native
        self.file, self.name, self.area, self.notes = native.about()
        self.warnings = native.warnings()
        self.voltage, self.current = native.points()
        # A fit reads the native curve, and would not see a change to these.
        self.voltage.flags.writeable = self.current.flags.writeable = False
        self.metrics = dict(native.metrics())
        return self

    def __reduce__(self) -> tuple[Callable[[_native.Curve], Curve], tuple[_native.Curve]]:
        return wrap, (self._native,)

    def __repr__(self) -> str:
        return f"Curve(file={self.file!r}, name={self.name!r}, points={len(self.voltage)})"

    def to_pandas(self) -> pd.DataFrame:
        """One row for each point."""
        import pandas as pd

        return pd.DataFrame({"voltage": self.voltage, "current": self.current})

    def plot(self) -> Plot:
        """The figure of `mjsim inspect`."""
        return choose([self._native.plot()], "main")


def wrap(native: _native.Curve) -> Curve:
    """The package's curve for a native one. Pickles name this function."""
    return Curve.__new__(Curve)._adopt(native)


def read_curves(
    path: str | os.PathLike[str],
    *,
    area: float | None = None,
    voltage_column: str | int | None = None,
    current_column: str | int | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    convention: Convention | None = None,
    polarity: Polarity | None = None,
    keep_clipped: bool = False,
) -> list[Curve]:
    """The curves in an instrument's file. The keywords are the flags of `mjsim inspect`."""
    reading = {
        "area": area,
        "voltage_column": None if voltage_column is None else str(voltage_column),
        "current_column": None if current_column is None else str(current_column),
        "voltage_unit": voltage_unit,
        "current_unit": current_unit,
        "convention": convention,
        "polarity": polarity,
        "keep_clipped": keep_clipped,
    }
    curves = [wrap(curve) for curve in _native.Curve.read(Path(path).expanduser(), reading)]
    for warning in dict.fromkeys(warning for curve in curves for warning in curve.warnings):
        warnings.warn(f"{path}: {warning}", MjsimWarning, stacklevel=2)
    return curves
