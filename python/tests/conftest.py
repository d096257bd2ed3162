import json
import subprocess
import sys
from pathlib import Path

import pytest

import mjsim

ROOT = Path(__file__).parents[2]

STUDY = """
[elements]
mim = { type = "tpv_typical", nodes = ["out", "0"], series = 5, rsh = "129 * lognormal(1, 0.5)" }

[analyses.yield]
type = "iv"
port = ["out", "0"]
points = 21
sweep = { suns = [0.5, 1] }
monte_carlo = { runs = 11, seed = 7 }
"""


@pytest.fixture
def study():
    return mjsim.loads(STUDY)


@pytest.fixture
def command(tmp_path):
    """Runs the command that the package installs, in an empty folder, and returns what it prints."""

    def run(*arguments):
        line = [sys.executable, "-m", "mjsim", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout

    return run


@pytest.fixture
def as_json(command):
    return lambda *arguments: json.loads(command(*arguments, "--json"))
