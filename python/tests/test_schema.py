import json
import subprocess
import tomllib

import pytest
from conftest import ROOT
from jsonschema import Draft7Validator

NETLISTS = sorted(
    path for folder in ("netlists", "tests", "benches") for path in (ROOT / folder).rglob("*.toml")
)


@pytest.fixture
def validator(command):
    schema = json.loads(command("schema"))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_every_netlist_of_the_project_is_valid(validator):
    assert NETLISTS
    for path in NETLISTS:
        errors = validator.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))
        assert [f"{path.name} {error.json_path}: {error.message}" for error in errors] == []


SLIPS = [
    "titel = 'a'",
    "conditions.suns = -1",
    "elements.c = { type = 'subcell', nodes = [1, 0], rshh = 1 }",
    "elements.c = { type = 'subcell', nodes = [1, 0], series = 1.5 }",
    "elements.c = { type = 'c3mj', nodes = [1, 0], rs = 1, rs_area = 1 }",
    "elements.c = { type = 'resistor', r = 1 }",
    "models.m = { type = 'subcell', rshh = 1 }",
    "subcircuits.s = { ports = ['p'], elements.c = { type = 'subcell', nodes = ['p', 0], rshh = 1 } }",
    "models.m = { type = 'mesh', stack = [{ name = 'a', type = 'subcell', rshh = 1 }] }",
    "analyses.a = { type = 'iv' }",
    "analyses.a = { type = 'iv', port = [1, 0], trace = 'sideways' }",
    "analyses.a = { type = 'op', sweep = { suns = { from = 1, to = 2 } } }",
    "analyses.a = { type = 'op', sweep = { c.rs = 1 } }",
]

CELL = "elements.c = { type = 'subcell', nodes = [1, 0], il = 1, i01 = 1e-12, series = 2 }\n"
SWEEP = CELL + "analyses.a = { type = 'iv', port = [1, 0], sweep = %s }"
MESH = """models.m = { type = 'mesh', width = 1, height = 1, nx = 2, ny = 2, fingers.width = 0.01, \
stack = [{ name = 'a', type = 'subcell', jl = 0.01, j01 = 1e-12, sheet = 10 }] }
elements.m = { type = 'm', nodes = [1, 0], %s }"""
UNUSUAL = [
    SWEEP % "{ 'c.rsh' = [10, inf] }",
    SWEEP % "{ c.rsh = [10, 20], c.rs = { from = 0, to = 1, points = 3 } }",
    SWEEP % "[{ c.rsh = [10] }, { suns = [1] }]",
    SWEEP % "{ c.light = [[1, 0.5], [1, 1]] }",
    SWEEP % "{ suns = [1, { pwl = [[0, 1], [1, 2]] }] }",
    CELL.replace("series = 2", "series = 2.0, rsh = inf"),
    CELL.replace("series = 2", "series = 2, rsh = [10, inf]"),
    CELL + "params.r = inf\nset.c.rsh = inf",
    CELL + "conditions = { 'spectrum.blackbody' = 1500 }",
    "models.diode = { type = 'resistor', r = 1 }\nelements.d = { type = 'diode', nodes = [1, 0], r = 2 }",
    "models.Tunnel = { type = 'resistor' }\nelements.d = { type = 'tunnel', nodes = [1, 0], r = 2 }",
    "include = 'parts.toml'\nelements.d = { type = 'c3mj', nodes = [1, 0], r = 2 }",
    "subcircuits.c3mj = { ports = ['p'], params.load = 1, elements.r = "
    "{ type = 'resistor', nodes = ['p', 0], r = 'load' } }\n"
    "elements.d = { type = 'c3mj', nodes = [1], load = 2 }",
    MESH % "fingers.count = 2",
    MESH % "'fingers.count' = 2",
]


@pytest.fixture
def taplo(command, tmp_path):
    """Taplo is what editors use, and it reads TOML and schemas in ways of its own."""
    schema = tmp_path / "schema.json"
    command("schema", "--out", schema)

    def complaints(*paths):
        line = ["taplo", "check", "--no-auto-config", "--colors=never", "--schema", schema.as_uri(), *paths]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert f"total={len(paths)} excluded=0" in done.stderr
        return done.stderr if done.returncode else ""

    return complaints


def test_taplo_accepts_every_netlist_of_the_project(taplo):
    assert taplo(*NETLISTS) == ""


@pytest.mark.parametrize("text", UNUSUAL)
def test_what_mjsim_accepts_is_valid(command, validator, taplo, tmp_path, text):
    (tmp_path / "parts.toml").write_text("models.c3mj.type = 'resistor'", encoding="utf-8")
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    command("check", "a.toml")
    validator.validate(tomllib.loads(text))
    assert taplo("a.toml") == ""


@pytest.mark.parametrize("slip", SLIPS)
def test_slips_are_found(validator, taplo, tmp_path, slip):
    assert not validator.is_valid(tomllib.loads(slip))
    (tmp_path / "a.toml").write_text(slip, encoding="utf-8")
    assert taplo("a.toml") != ""
