#!/usr/bin/env python3
"""Compares a dark diode that warms itself with a behavioural ngspice deck: at rest, in time and in ac.

usage: thermal.py MJSIM
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from compare import ngspice_rows, output

NETLIST = """
[elements]
supply = { type = "vsource", nodes = ["in", "0"], v = { pwl = [[0, 1], [0.1, 1], [0.11, 3]] } }
lead = { type = "resistor", nodes = ["in", "a"], r = 2 }
d = { type = "subcell", nodes = ["a", "0"], i01 = 1e-12, eg = 1.12, thermal = { rth = 90, cth = 0.004 } }

[analyses.dc]
type = "dc"
vary = "supply.v"
values = { from = 0.5, to = 4, points = 36 }
probes = ["v(a)", "t(d)"]

[analyses.tran]
type = "transient"
stop = 2
step = 0.05
reltol = 1e-7
probes = ["v(a)", "t(d)"]

[analyses.ac]
type = "ac"
port = ["a", "0"]
bias = 0.6
frequencies = { from = 0.01, to = 100, points = 5, scale = "log" }
"""

# The node t is the rise in kelvin. In ac a source holds the diode, as the port does.
DECK = """a diode that warms itself
vsupply in 0 dc 1 pwl(0 1 0.1 1 0.11 3)
rlead in a 2
{port}
vsense a j 0
bdiode j 0 i = 1e-12 * pow(1 + v(t)/298.15, 3) * exp(1.12/{k} * (1/298.15 - 1/(298.15 + v(t))))
+ * (exp(v(j)/({k} * (298.15 + v(t)))) - 1)
bheat 0 t i = v(j) * i(vsense)
rth t 0 90
cth t 0 0.004
.nodeset v(a)=0.6 v(j)=0.6 v(t)=2
.options reltol=1e-9 vntol=1e-10 abstol=1e-14
.control
set wr_singlescale
set numdgt=14
{commands}
quit
.endc
.end
"""

COMMANDS = {
    "dc": "dc vsupply 0.5 4.001 0.1\nwrdata out.txt v(a) v(t)+25",
    "tran": "tran 0.05 2 0 1e-4\nlinearize\nwrdata out.txt v(a) v(t)+25",
    "ac": "ac dec 1 0.01 100\nlet z = -1/i(vport)\nwrdata out.txt real(z) imag(z)",
}
# Of each column's largest value.
ALLOWED = 1e-6


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder) / "diode.toml"
        netlist.write_text(NETLIST, encoding="utf-8")
        analyses = json.loads(output(sys.argv[1], "run", netlist, "--json"))["analyses"]
    worst = 0.0
    for name, commands in COMMANDS.items():
        port = "vport a 0 dc 0.6 ac 1" if name == "ac" else ""
        theirs = ngspice_rows(DECK.format(k=1.380649e-23 / 1.602176634e-19, port=port, commands=commands))
        ours = np.array(list(analyses[name]["runs"][0]["columns"].values())[:3]).T
        distance = (np.abs(ours - theirs).max(axis=0) / np.abs(ours).max(axis=0)).max()
        print(f"{'ok  ' if distance <= ALLOWED else 'FAIL'} a warming diode ({name}): {distance:.1e} apart")
        worst = max(worst, distance)
    sys.exit(0 if worst <= ALLOWED else 1)


if __name__ == "__main__":
    main()
