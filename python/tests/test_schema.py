import json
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


@pytest.mark.parametrize(
    "slip",
    [
        "titel = 'a'",
        "conditions.suns = -1",
        "elements.c = { type = 'subcell', nodes = [1, 0], rshh = 1 }",
        "elements.c = { type = 'c3mj', nodes = [1, 0], rs = 1, rs_area = 1 }",
        "elements.c = { type = 'resistor', r = 1 }",
        "analyses.a = { type = 'iv' }",
        "analyses.a = { type = 'iv', port = [1, 0], trace = 'sideways' }",
        "analyses.a = { type = 'op', sweep = { suns = { from = 1, to = 2 } } }",
    ],
)
def test_slips_are_found(validator, slip):
    assert not validator.is_valid(tomllib.loads(slip))
