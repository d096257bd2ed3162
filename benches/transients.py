#!/usr/bin/env python3
"""Times mjsim's transients beside ngspice at equal accuracy, whole process.

usage: transients.py MJSIM

Each program's tolerance is tightened until its rows are within the circuit's target of a reference, which
is mjsim at reltol = 1e-10. That ngspice gets there too shows that the reference is right. The error is
the mean over the rows, as a share of the largest value. mjsim must be at least as accurate as ngspice
was.
"""

import json
import re
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from against_spice import timed

TARGETS = {"oscillator": 1e-3, "shadow": 1e-5}
TOLERANCES = [10 ** (-half_decades / 2) for half_decades in range(5, 19)]

Outcome = tuple[float, list[float]]


def ours(mjsim: str, netlist: str, folder: str, reltol: float) -> Outcome:
    Path(folder, "a.toml").write_text(f"{netlist}\nreltol = {reltol:e}\n", encoding="utf-8")
    run = [mjsim, "run", "a.toml"]
    seconds = statistics.median(timed([*run, "--plot", "none"], folder)[0] for _ in range(5))
    columns = json.loads(timed([*run, "--json"], folder)[1])["analyses"]["transient"]["runs"][0]["columns"]
    return seconds, list(columns.values())[1]


def theirs(deck: str, folder: str, reltol: float) -> Outcome:
    Path(folder, "deck.cir").write_text(re.sub(r"reltol=\S+", f"reltol={reltol:e}", deck), encoding="utf-8")
    seconds = timed(["ngspice", "-b", "deck.cir"], folder)[0]
    return seconds, [
        float(line.split()[1]) for line in Path(folder, "transient.txt").read_text().splitlines()
    ]


def tighten(
    name: str, solve: Callable[[float], Outcome], reference: list[float], target: float
) -> tuple[float, float]:
    for reltol in TOLERANCES:
        seconds, rows = solve(reltol)
        error = statistics.fmean(abs(a - b) for a, b in zip(rows, reference, strict=True)) / max(reference)
        if error <= target:
            break
    print(f"  {name}: reltol {reltol:.0e}, error {error:.1e}, {seconds:.3f} s", flush=True)
    return seconds, error


def race(mjsim: str, name: str, folder: str) -> float:
    file = Path(__file__).resolve().parent / "netlists" / f"{name}.toml"
    netlist, deck = (
        file.read_text(encoding="utf-8"),
        timed([mjsim, "export", str(file), "--spice"], folder)[1],
    )
    reference = ours(mjsim, netlist, folder, 1e-10)[1]
    slow, error = tighten("ngspice", lambda reltol: theirs(deck, folder, reltol), reference, TARGETS[name])
    fast, _ = tighten("mjsim", lambda reltol: ours(mjsim, netlist, folder, reltol), reference, error)
    return slow / fast


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name in TARGETS:
        print(name)
        with tempfile.TemporaryDirectory() as folder:
            print(f"  {race(str(Path(sys.argv[1]).resolve()), name, folder):.1f} times as fast")


if __name__ == "__main__":
    main()
