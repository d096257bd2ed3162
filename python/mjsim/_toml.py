"""Python values as TOML, in their order, which decides the order of a sweep."""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ._errors import InputError

Settings = Mapping[str, Any]
"""Paths with numbers, texts, lists for the copies of an array, or dicts for waveforms."""


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _text(str(key))


def _pairs(table: Mapping[Any, Any], place: str) -> Iterator[str]:
    for key, item in table.items():
        if item is not None:
            yield f"{_key(key)} = {_value(item, f'{place}.{key}')}"


def _value(item: Any, place: str) -> str:
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, numbers.Integral) and abs(int(item)) < 2**63:
        return str(item)
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, (str, os.PathLike)):
        return _text(os.fsdecode(item))
    if isinstance(item, Mapping):
        return "{ " + ", ".join(_pairs(item, place)) + " }"
    if isinstance(item, (list, tuple, range)):
        return "[" + ", ".join(_value(each, place) for each in item) + "]"
    kinds = "numbers, texts, lists and dicts"
    raise InputError(f"{place.lstrip('.')} is a {type(item).__name__}; a netlist holds only {kinds}")


def inline(table: Mapping[str, Any]) -> str:
    """One table on one line."""
    return _value(table, "")


def dumps(document: Mapping[str, Any]) -> str:
    """A section for each dict at the top, with one line for each of its entries."""
    sections = {key: item for key, item in document.items() if isinstance(item, Mapping)}
    lines = list(_pairs({key: item for key, item in document.items() if key not in sections}, ""))
    for key, section in sections.items():
        lines += [f"\n[{_key(key)}]", *_pairs(section, key)]
    return "\n".join(lines) + "\n"


def settings(values: Settings | None) -> list[tuple[str, float | str]]:
    """Paths with their values, as `--set` would give them."""

    def setting(path: str, item: Any) -> float | str:
        if isinstance(item, (str, os.PathLike)):
            return os.fsdecode(item)
        return float(item) if isinstance(item, numbers.Real) else _value(item, path)

    return [(path, setting(path, item)) for path, item in (values or {}).items()]
