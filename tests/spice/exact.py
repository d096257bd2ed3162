#!/usr/bin/env python3
"""Says who is right where mjsim and ngspice differ on a random circuit without a mesh.

From every tenth of mjsim's rows it solves the nodal equations anew, with 150 digits, and prints how far the
port's current moves, relative to itself plus Isc. The netlists are those that `KEEP=folder` saves.

usage: exact.py MJSIM NETLIST...
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

from compare import output
from mpmath import exp, expm1, log, lu_solve, matrix, mp, mpf

mp.dps = 150
VOLTS_PER_KELVIN = mpf("1.380649e-23") / mpf("1.602176634e-19")
T_REF = mpf("298.15")
GROUND, PORT = "n0", "n1"


class Circuit:
    """The unknowns are the inner nodes' voltages, then the voltage behind each part's series resistance."""

    def __init__(self, document):
        self.parts = document["subcircuits"]["random"]["elements"]
        self.suns = mpf(document["conditions"]["suns"])
        self.kelvin = document["conditions"]["temperature"] + mpf("273.15")
        self.nodes = sorted({node for part in self.parts.values() for node in part["nodes"]} - {GROUND, PORT})

    def diode(self, part, key, n, u):
        heat = 3 * log(self.kelvin / T_REF) + part["eg"] / VOLTS_PER_KELVIN * (1 / T_REF - 1 / self.kelvin)
        return part.get(key, 0) * exp(heat / n) * expm1(u / (n * VOLTS_PER_KELVIN * self.kelvin))

    def emission(self, part, u):
        return self.diode(part, "j01", part.get("n1", 1), u)

    def law(self, part, u):
        if part["type"] == "resistor":
            return u / part["r"]
        if part["type"] == "schottky":
            vt = VOLTS_PER_KELVIN * self.kelvin
            return (
                part["richardson"] * self.kelvin**2 * exp(-part["barrier"] / vt) * expm1(u / (part["n"] * vt))
            )
        if part["type"] == "tunnel":
            hump = part["jp"] * u / part["vp"] * exp(1 - u / part["vp"])
            return hump + part["jv"] * exp(-5 * mpf(part["vv"])) * expm1(5 * u) + self.diode(part, "js", 1, u)
        shunt = u / part.get("rsh_area", mp.inf)
        if "bishop_a" in part:
            shunt *= 1 + part["bishop_a"] * (1 - u / part["bishop_vbr"]) ** -part["bishop_m"]
        breakdown = part["jb"] * expm1(-u / part["b"]) if "jb" in part else 0
        light = part["jl"] * self.suns * part["light"]
        return self.emission(part, u) + self.diode(part, "j02", 2, u) + shunt - breakdown - light

    def terminals(self, volts, unknowns):
        """Each part's voltage, and the current in a shunt across its terminals."""
        at = {GROUND: 0, PORT: mpf(volts), **dict(zip(self.nodes, unknowns, strict=False))}
        for part in self.parts.values():
            across = at[part["nodes"][0]] - at[part["nodes"][1]]
            yield across, across / part.get("rsh_area", mp.inf) if part["type"] == "schottky" else 0

    def residuals(self, volts, unknowns):
        """Also returns the current out of the port."""
        inner = dict(zip(self.parts, unknowns[len(self.nodes) :], strict=True))
        leaving, drops = dict.fromkeys([GROUND, PORT, *self.nodes], 0), []
        for (name, part), (across, leak) in zip(
            self.parts.items(), self.terminals(volts, unknowns), strict=True
        ):
            current = self.law(part, inner[name])
            if coupling := part.get("coupling"):
                current -= coupling["fraction"] * self.emission(
                    self.parts[coupling["from"]], inner[coupling["from"]]
                )
            drops.append(across - inner[name] - current * part.get("rs_area", 0))
            leaving[part["nodes"][0]] += current + leak
            leaving[part["nodes"][1]] -= current + leak
        return matrix([leaving[node] for node in self.nodes] + drops), -leaving[PORT]

    def port_current(self, volts, node_voltages, currents):
        unknowns = [mpf(voltage) for voltage in node_voltages]
        starts = zip(self.parts.values(), self.terminals(volts, unknowns), currents, strict=True)
        unknowns += [
            across - (current - leak) * part.get("rs_area", 0) for part, (across, leak), current in starts
        ]
        nudge, size = mpf("1e-50"), len(unknowns)
        for _ in range(30):
            (residuals, port), jacobian = self.residuals(volts, unknowns), matrix(size)
            for k in range(size):
                nudged = [value + nudge * (place == k) for place, value in enumerate(unknowns)]
                jacobian[:, k] = (self.residuals(volts, nudged)[0] - residuals) / nudge
            step = lu_solve(jacobian, residuals)
            longest = max(map(abs, step))
            if longest < 1e-30:
                return port
            share = min(1, 0.02 / longest)
            unknowns = [value - share * change for value, change in zip(unknowns, step, strict=True)]
        raise RuntimeError(f"no solution near mjsim's at {volts} V")


def distance(mjsim, netlist):
    text = netlist.read_text(encoding="utf-8")
    circuit = Circuit(tomllib.loads(text))
    voltages = [f"v(all[1].{node})" for node in circuit.nodes]
    currents = [f"i(all[1].{name})" for name in circuit.parts]
    with tempfile.TemporaryDirectory() as folder:
        probed = Path(folder) / "probed.toml"
        probed.write_text(f"{text}probes = {json.dumps(voltages + currents)}\n", encoding="utf-8")
        (run,) = json.loads(output(mjsim, "run", probed, "--json"))["analyses"]["iv"]["runs"]
    columns, isc = run["columns"], run["metrics"]["isc"] or 0
    for row in range(0, len(columns["voltage"]), 10):
        found = ([columns[probe][row] for probe in probes] for probes in (voltages, currents))
        exact = circuit.port_current(columns["voltage"][row], *found)
        yield float(abs(exact - columns["current"][row]) / (abs(exact) + abs(isc) or 1))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for netlist in map(Path, sys.argv[2:]):
        print(f"{netlist.stem}: {max(distance(Path(sys.argv[1]).resolve(), netlist)):.1e}", flush=True)
