import re

import pytest
from conftest import ROOT


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert (tmp_path / "power.svg").exists()
    assert names["fit"].parameters["rs"] == pytest.approx(0.04, rel=0.01)
