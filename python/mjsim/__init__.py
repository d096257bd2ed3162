"""Circuit simulator for multi-junction solar and thermophotovoltaic cells and modules."""

from ._circuit import Circuit, from_dict, load, loads
from ._errors import ConvergenceError, Error, InputError, MjsimWarning
from ._fit import Fit, fit, fit_circuit
from ._measured import Curve, read_curves
from ._native import VERSION as __version__
from ._plot import Plot
from ._pvlib import from_cec, from_pvlib
from ._results import Result, Run, merge, plot

__all__ = [
    "Circuit",
    "ConvergenceError",
    "Curve",
    "Error",
    "Fit",
    "InputError",
    "MjsimWarning",
    "Plot",
    "Result",
    "Run",
    "__version__",
    "fit",
    "fit_circuit",
    "from_cec",
    "from_dict",
    "from_pvlib",
    "load",
    "loads",
    "merge",
    "plot",
    "read_curves",
]
