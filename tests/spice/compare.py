#!/usr/bin/env python3
"""Exports netlists, runs ngspice on the decks, and compares its rows with mjsim's.

usage: compare.py MJSIM [NETLIST...]      default: netlists/ and this folder
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
# Of the short-circuit current, or else of the column's largest value.
STATIC = 1e-5
# Of the column's largest value. Each program is asked for 1e-4 in a step.
TRANSIENT = 1e-2
# Of a longer sweep, so many runs are taken, evenly spread.
MOST_RUNS = 12


def output(*command, cwd=None):
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace", timeout=900
    )
    if done.returncode:
        raise RuntimeError(f"{Path(command[0]).name} {command[1]}: {done.stderr.strip()[-600:]}")
    return done.stdout


def ngspice_rows(deck):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "deck.cir").write_text(deck, encoding="utf-8")
        output("ngspice", "-b", "deck.cir", cwd=folder)
        (file,) = Path(folder).glob("*.txt")
        return np.loadtxt(file, ndmin=2)


def is_single_valued(run):
    return not run.get("jumps") and 0 not in run["columns"].get("stable", [])


def static_distance(analysis, run, theirs):
    """ngspice's rows are evenly spaced, and mjsim may have more between them."""
    columns = run["columns"]
    names = [name for name in columns if "(" in name]
    if analysis["type"] == "iv":
        swept, response = (
            ["current", "voltage"] if analysis.get("drive") == "current" else ["voltage", "current"]
        )
        names.insert(0, response)
        ours = np.array(columns[swept])
        rows = np.abs(ours - theirs[:, :1]).argmin(axis=1)
        np.testing.assert_allclose(ours[rows], theirs[:, 0], atol=1e-9 * np.ptp(ours), rtol=0)
        np.testing.assert_allclose(np.ptp(theirs[:, 0]), np.ptp(ours), rtol=1e-9)
    else:
        rows = [0]
    distances = []
    for name, other in zip(names, theirs.T[1:], strict=True):
        # A probe that is nearly zero is judged on the scale of the others of its kind.
        kin = [key for key in columns if key[0] == name[0]] if "(" in name else [name]
        largest = max(
            np.abs(columns[key]).max() for key in kin + ["current"] * (name[0] == "i") if key in columns
        )
        scale = abs(run["metrics"].get("isc") or largest) if name == "current" else largest
        distances.append(np.abs(np.array(columns[name])[rows] - other).max() / (scale or 1))
    return max(distances)


def transient_distance(_, run, theirs):
    """The mean distance over time, which an edge that comes a moment later does not upset."""
    time, *probes = run["columns"].values()
    np.testing.assert_allclose(theirs[-1, 0], time[-1], rtol=1e-6)
    times = np.linspace(0, time[-1], 20001)
    return max(
        np.abs(np.interp(times, time, ours) - np.interp(times, theirs[:, 0], other)).mean()
        / (np.abs(ours).max() or 1)
        for ours, other in zip(probes, theirs.T[1:], strict=True)
    )


def distances(mjsim, netlist, name, analysis):
    runs = json.loads(output(mjsim, "run", netlist, "--analysis", name, "--json"))["analyses"][name]["runs"]
    export = [mjsim, "export", netlist, "--spice", "--analysis", name]
    distance = transient_distance if analysis["type"] == "transient" else static_distance
    single = [k for k, run in enumerate(runs) if is_single_valued(run)]
    chosen = single[:: -(-len(single) // MOST_RUNS) or 1]
    whole = subprocess.run(export, capture_output=True, encoding="utf-8")
    if whole.returncode == 0 and len(chosen) == len(runs) and analysis["type"] != "transient":
        parts = np.split(ngspice_rows(whole.stdout), len(runs))
    else:
        parts = [ngspice_rows(output(*export, "--run", str(k + 1))) for k in chosen]
    return [distance(analysis, runs[k], rows) for k, rows in zip(chosen, parts, strict=True)]


def main():
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    mjsim, *given = (Path(argument).resolve() for argument in sys.argv[1:])
    failed = compared = 0
    for netlist in given or [
        *sorted((HERE.parents[1] / "netlists").glob("*.toml")),
        *sorted(HERE.glob("*.toml")),
    ]:
        text = netlist.read_text(encoding="utf-8")
        # Heat is not exported; thermal.py compares it.
        if re.search(r"\bthermal\s*[=.]", text):
            continue
        for name, analysis in tomllib.loads(text).get("analyses", {}).items():
            if analysis["type"] in ("dc", "ac", "mpp") or analysis.get("trace") == "full":
                continue
            # A study is not exported, and metrics alone leave no rows to compare.
            if "optimize" in analysis or analysis.get("points", 0 if "table" in analysis else None) == 0:
                continue
            # SPICE has no such probes.
            if any(probe.startswith(("c(", "value(")) for probe in analysis.get("probes", [])):
                continue
            limit = TRANSIENT if analysis["type"] == "transient" else STATIC
            try:
                found = distances(mjsim, netlist, name, analysis)
                verdict = f"{max(found):.1e} apart in {len(found)} runs" if found else "not single-valued"
                holds = all(distance <= limit for distance in found)
                compared += len(found)
            except (RuntimeError, AssertionError, ValueError) as error:
                verdict, holds = str(error), False
            failed += not holds
            print(
                f"{'ok  ' if holds else 'FAIL'} {netlist.stem} {name} ({analysis['type']}): {verdict}",
                flush=True,
            )
    print(f"{compared} runs compared, {failed} analyses failed")
    sys.exit(1 if failed or not compared else 0)


if __name__ == "__main__":
    main()
