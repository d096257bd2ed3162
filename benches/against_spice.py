#!/usr/bin/env python3
"""Times mjsim beside ngspice on the deck that mjsim exports, whole process, and checks that they agree.

usage: against_spice.py MJSIM [NETLIST...]      default: the circuits of benches/netlists

ngspice runs at its default tolerances, which are looser than mjsim's, and stores only the port's current.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

AGREEMENT = 5e-3


def timed(command: list[str], folder: str) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, capture_output=True, check=True, encoding="utf-8", errors="replace"
    )
    return time.perf_counter() - start, done.stdout


def race(mjsim: str, netlist: Path, settings: list[str], threads: list[str]) -> str:
    given = [str(netlist.resolve()), "--analysis", "iv", *(f"--set={setting}" for setting in settings)]
    run = [mjsim, "run", *given, *threads]
    with tempfile.TemporaryDirectory() as folder:
        ours = statistics.median(
            timed([*run, "--plot", "none", "--out", f"out{k}"], folder)[0] for k in range(5)
        )
        runs = json.loads(timed([*run, "--json"], folder)[1])["analyses"]["iv"]["runs"]
        deck = timed([mjsim, "export", *given, "--spice"], folder)[1]
        Path(folder, "deck.cir").write_text(
            re.sub(r"\.options reltol.*", ".save i(vport)", deck), encoding="utf-8"
        )
        theirs = timed(["ngspice", "-b", "deck.cir"], folder)[0]
        rows = [float(line.split()[1]) for line in Path(folder, "iv.txt").read_text().splitlines()]
    currents = [current for run in runs for current in run["columns"]["current"]]
    apart = max(abs(a - b) for a, b in zip(currents, rows, strict=True)) / max(map(abs, rows))
    if not apart < AGREEMENT:
        sys.exit(f"{netlist.stem}: the currents are {apart:.1e} apart")
    times = f"mjsim {ours:.3f} s, ngspice {theirs:.2f} s"
    return f"{times}: {theirs / ours:.1f} times as fast; currents {apart:.0e} apart"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mjsim", type=Path)
    parser.add_argument(
        "netlists", type=Path, nargs="*", help="each with an analysis `iv` that has `from` and `to`"
    )
    parser.add_argument("--set", action="append", default=[], metavar="PATH=VALUE")
    parser.add_argument("--threads", help="for mjsim; ngspice solves these circuits on one")
    options = parser.parse_args()
    folder = Path(__file__).parent / "netlists"
    # Without KLU, ngspice takes hours over the full mesh.
    usual = {folder / "mim_sweep.toml": [], folder / "cca_field.toml": [], folder / "mesh.toml": ["tiles=20"]}
    threads = ["--threads", options.threads] if options.threads else []
    for netlist, own in ({netlist: [] for netlist in options.netlists} or usual).items():
        settings = own + options.set
        outcome = race(str(options.mjsim.resolve()), netlist, settings, threads)
        print(f"{' '.join([netlist.stem, *settings])}: {outcome}", flush=True)


if __name__ == "__main__":
    main()
