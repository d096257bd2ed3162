"""Netlists: load one, run its analyses."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _native, _toml
from ._errors import InputError, MjsimWarning
from ._results import Result
from ._table import columns_of
from ._toml import Settings


class Circuit:
    """A parsed netlist, from `load`, `loads` or `from_dict`. It never changes, so threads may share it."""

    def __init__(self, native: _native.Netlist) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"Circuit(title={self.title!r}, analyses={self.analyses})"

    @property
    def title(self) -> str | None:
        """The netlist's title."""
        return self._native.title()

    @property
    def analyses(self) -> list[str]:
        """The names of its analyses."""
        return self._native.analyses()

    def check(self, *, set: Settings | None = None) -> list[str]:
        """Raises what `run` would refuse, without solving, and returns the warnings."""
        return self._with(set).check()

    def run(
        self,
        analysis: str | None = None,
        *,
        set: Settings | None = None,
        threads: int | None = None,
        shard: tuple[int, int] | None = None,
        table: Any = None,
        duration: float | None = None,
    ) -> Result:
        """Solves an analysis; its name may be left out if there is only one.

        `set` gives paths values, as `--set` does. `shard=(k, n)` solves the k-th of n shares, for `merge`.
        `table`, a DataFrame or a dict of arrays, gives one run for each row. Each lasts `duration` seconds,
        or else the commonest step of the table's times.
        If every run fails, the first one's error is raised. If only some do, there is a warning, and
        each carries its `error`.
        """
        if threads is not None and not 1 <= threads <= 4096:
            raise InputError(f"threads must lie between 1 and 4096, not at {threads}")
        native = self._with(set)
        if table is not None:
            native = native.with_table(*columns_of(table), duration)
        elif duration is not None:
            raise InputError("`duration` is that of the rows of `table`, which is not given")
        result = Result(native.run(self._chosen(analysis), shard or (1, 1), threads or 0))
        for warning in result.warnings:
            warnings.warn(warning, MjsimWarning, stacklevel=2)
        count, errors = result._native.failures()
        if errors and len(errors) == count and shard is None:
            errors[0].result = result
            raise errors[0]
        if errors:
            warnings.warn(f"{len(errors)} of {count} runs failed; {errors[0]}", MjsimWarning, stacklevel=2)
        return result

    def to_spice(
        self, analysis: str | None = None, *, set: Settings | None = None, run: int | None = None
    ) -> str:
        """A deck for ngspice, of every run or of the one numbered `run`, from 1."""
        return self._with(set).spice(self._chosen(analysis), run)

    def _with(self, settings: Settings | None) -> _native.Netlist:
        return self._native.with_settings(_toml.settings(settings))

    def _chosen(self, analysis: str | None) -> str:
        if analysis is not None:
            return analysis
        if len(self.analyses) != 1:
            raise InputError(f"name the analysis; the netlist has {', '.join(self.analyses) or 'none'}")
        return self.analyses[0]


def load(path: str | os.PathLike[str]) -> Circuit:
    """Reads a netlist and the files that it includes."""
    return Circuit(_native.Netlist.load(Path(path).expanduser().absolute()))


def loads(text: str, *, folder: str | os.PathLike[str] = ".") -> Circuit:
    """Parses a netlist's text. The files that it names are relative to `folder`."""
    return Circuit(_native.Netlist(text, "netlist", Path(folder).expanduser().absolute(), []))


def from_dict(document: Mapping[str, Any], *, folder: str | os.PathLike[str] = ".") -> Circuit:
    """Builds a netlist from dicts laid out as its TOML is. Arrays are lists, and `None` leaves a key out."""
    return loads(_toml.dumps(document), folder=folder)
