"""Times tables of conditions from Python, beside pvlib. usage: python benches/studies.py"""

import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pvlib

import mjsim

PORT = {"type": "iv", "port": ["out", "0"]}
VOLTS_AT_25 = 1.380649e-23 * 298.15 / 1.602176634e-19


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def circuit(element: dict[str, Any]) -> mjsim.Circuit:
    elements = {"m": element | {"nodes": ["out", "0"]}}
    return mjsim.from_dict({"elements": elements, "analyses": {"iv": PORT}})


def main() -> None:
    random = np.random.default_rng(1)
    module = circuit({"type": "subcell", "il": 9, "i01": 1e-10, "n1": 70, "rs": 0.35, "rsh": 300})
    for rows in (100_000, 1_000_000):
        table = {"suns": random.uniform(0.02, 1.1, rows)}
        seconds, _ = timed(lambda table=table: module.run(table=table).metrics["pmax"], 1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{rows} rows: {seconds:.2f} s, {megabytes:.0f} MB")

    light, celsius = random.uniform(20, 1100, 100_000), random.uniform(-10, 70, 100_000)
    five = pvlib.pvsystem.calcparams_desoto(light, celsius, 0.004, 1.8, 9.1, 2e-10, 320, 0.35)
    table = {"m.il": five[0], "m.i01": five[1], "m.rsh": five[3], "m.n1": five[4] / VOLTS_AT_25}
    for threads in (None, 1):
        seconds, ours = timed(lambda n=threads: module.run(table=table, threads=n).metrics["pmax"])
        print(f"100,000 conditions, threads={threads}: {seconds:.2f} s")
    for method in ("lambertw", "newton"):
        seconds, theirs = timed(lambda method=method: pvlib.pvsystem.singlediode(*five, method=method))
        print(
            f"pvlib, {method}: {seconds:.2f} s; pmax differs by {np.max(abs(ours / theirs['p_mp'] - 1)):.0e}"
        )

    hours = np.arange(8760)
    year = {"suns": 500 * np.maximum(0, np.sin(2 * np.pi * hours / 24)) * random.uniform(0.2, 1, 8760)}
    string = circuit({"type": "triple_junction", "series": 10})
    seconds, _ = timed(lambda: string.run(table=year, duration=3600).totals)
    print(f"a year of hours, ten triple junctions: {seconds:.2f} s")


if __name__ == "__main__":
    main()
