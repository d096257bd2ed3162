"""Times SciPy's least_squares over pvlib's i_from_v on the curve that `cargo bench --bench fit` fits.

usage: python benches/fit_peer.py [MJSIM]

SciPy starts from pvlib's own estimate (fit_sandia_simple), whose time is not counted. Each of its
methods is tried, and counts only if it reaches the RMSE that mjsim reports.
"""

import json
import statistics
import subprocess
import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

CURVE = Path(__file__).with_name("synthetic-module.csv")
Array = NDArray[np.float64]


def mjsim_rmse(program: str) -> float:
    command = [program, "fit", str(CURVE), "--model", "single", "--cells", "60", "--json"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return float(json.loads(output)["fits"][0]["rmse"])


def scipy_rmse(voltage: Array, current: Array, start: Array, method: str) -> float:
    """Searches the logarithms, which keeps the five parameters positive and alike in scale."""
    found = least_squares(lambda x: i_from_v(voltage, *np.exp(x)) - current, np.log(start), method=method)
    return float(np.sqrt(np.mean(found.fun**2)))


def main() -> None:
    voltage, current = np.loadtxt(CURVE, delimiter=",", skiprows=2, unpack=True, encoding="utf-8")
    start = np.abs(fit_sandia_simple(voltage[current > 0], current[current > 0]))
    optimum = mjsim_rmse(sys.argv[1] if len(sys.argv) > 1 else "target/release/mjsim")
    print(f"mjsim        RMSE {optimum:.9e} A")
    for method in ["trf", "dogbox", "lm"]:
        job = partial(scipy_rmse, voltage, current, start, method)
        rmse, seconds = job(), statistics.median(timeit.repeat(job, number=1, repeat=100))
        outcome = f"{1e3 * seconds:.2f} ms" if rmse < optimum * (1 + 1e-6) else "short of the optimum"
        print(f"SciPy {method:6} RMSE {rmse:.9e} A  {outcome}")


if __name__ == "__main__":
    main()
