"""What an analysis returns. Numbers are in base units."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _toml
from ._errors import InputError, MjsimWarning
from ._plot import Plot, choose, write_whole

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Run:
    """One combination of the swept values, solved. The fields are the keys of `mjsim run --json`."""

    index: int
    """Its place among all runs of the analysis, from 0."""
    params: dict[str, float | str]
    draw: int | None
    """The Monte Carlo draw, from 1."""
    metrics: dict[str, float | None]
    columns: dict[str, NDArray[np.float64]] = field(repr=False)
    error: str | None
    """Why the run stopped early. The rows up to there are kept."""
    solver: dict[str, int] = field(repr=False)
    jumps: list[dict[str, Any]] = field(default_factory=list, repr=False)
    tunnel_junctions: list[dict[str, Any]] = field(default_factory=list, repr=False)
    budget: dict[str, Any] | None = field(default=None, repr=False)
    maps: list[dict[str, Any]] = field(default_factory=list, repr=False)
    row: int | None = field(default=None, repr=False)
    """Its row of the table, from 1."""

    def to_pandas(self) -> pd.DataFrame:
        """One row for each point."""
        import pandas as pd

        return pd.DataFrame(self.columns)


def _run(fields: dict[str, Any]) -> Run:
    details = json.loads(fields.pop("details"))
    for tiles in details.get("maps", []):
        tiles["values"] = np.array(tiles["values"], dtype=float)
    tables = {key: dict(fields[key]) for key in ("params", "metrics", "columns")}
    return Run(**fields | tables | details)


class Result:
    """All runs of one analysis."""

    def __init__(self, native: _native.Results) -> None:
        self._native = native

    def __reduce__(self) -> tuple[type[Result], tuple[_native.Results]]:
        return Result, (self._native,)

    def __repr__(self) -> str:
        return self._native.summary().rstrip()

    @property
    def name(self) -> str:
        """The name of the analysis."""
        return self._native.name()

    @cached_property
    def runs(self) -> list[Run]:
        """The runs in the order of the sweep, failed ones included."""
        return [_run(fields) for fields in self._native.runs()]

    @cached_property
    def metrics(self) -> dict[str, NDArray[np.float64]]:
        """Each metric as an array over the runs. An undefined one is NaN."""
        return dict(self._native.metrics())

    @property
    def totals(self) -> list[dict[str, Any]] | None:
        """For a table whose rows have a duration: the energy in Wh at each point of the sweep."""
        text = self._native.totals()
        return None if text is None else list(json.loads(text))

    @property
    def optima(self) -> list[dict[str, Any]] | None:
        """For `optimize`: the values found and the objective, at each point of the sweep."""
        text = self._native.optima()
        return None if text is None else list(json.loads(text))

    @property
    def notes(self) -> list[str]:
        """What was left out of a table, or assumed of it."""
        return self._native.notes()

    @property
    def partial(self) -> bool:
        """Whether this is a shard that lacks some of the runs."""
        return self._native.is_partial()

    @property
    def warnings(self) -> list[str]:
        """Likely slips in the netlist."""
        return self._native.warnings()

    @property
    def statistics(self) -> list[dict[str, Any]] | None:
        """For Monte Carlo: the mean, deviation and percentiles of each metric at each point of the sweep."""
        text = self._native.statistics()
        return None if text is None else list(json.loads(text))

    def to_pandas(self) -> pd.DataFrame:
        """One row for each point of each run, the swept paths first."""
        import pandas as pd

        rows = [len(next(iter(run.columns.values()), ())) for run in self.runs]
        keys = pd.DataFrame(self._keys(), index=range(len(rows)))
        frame = {name: np.repeat(keys[name].to_numpy(), rows) for name in keys}
        for name in dict.fromkeys(name for run in self.runs for name in run.columns):
            parts = zip(self.runs, rows, strict=True)
            frame[name] = np.concatenate([run.columns.get(name, np.full(n, np.nan)) for run, n in parts])
        return pd.DataFrame(frame)

    def metrics_to_pandas(self) -> pd.DataFrame:
        """One row for each run, the swept paths first. An undefined metric is NaN."""
        import pandas as pd

        def row(keys: dict[str, Any], run: Run) -> dict[str, Any]:
            return keys | {name: np.nan if value is None else value for name, value in run.metrics.items()}

        return pd.DataFrame(list(map(row, self._keys(), self.runs)))

    def _keys(self) -> list[dict[str, float | str]]:
        """What tells each run from the others. A param named like a result goes by its longer path."""
        taken = {"draw"} | {name for run in self.runs for name in (*run.columns, *run.metrics)}
        return [
            {f"params.{path}" if path in taken else path: value for path, value in run.params.items()}
            | ({} if run.draw is None else {"draw": run.draw})
            | ({} if run.row is None else {"row": run.row})
            for run in self.runs
        ]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes the command's `<analysis>.csv`."""
        write_whole(path, self._native.csv())

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        return [plot.name() for plot in self._native.plots()]

    def plot(self, name: str = "main", **keys: Any) -> Plot:
        """One of the command's figures, such as "power"; or your own, from the keys of `[plots]`."""
        return _draw([self], name, keys) if keys else choose(self._native.plots(), name)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Writes the page of `--report`."""
        write_whole(path, self._native.report())


def plot(results: Iterable[Result], name: str = "main", **keys: Any) -> Plot:
    """Several results in one figure: from the keys of `[plots]`, or the netlist's plot of that name."""
    return _draw(list(results), name, keys)


def _draw(results: list[Result], name: str, keys: dict[str, Any]) -> Plot:
    if not results:
        raise InputError("give at least one result to plot")
    text = _toml.inline(keys) if keys or name == "main" else None
    figure, doubts = _native.Results.plot([result._native for result in results], name, text)
    for doubt in doubts + [f"the plot {lack}" for lack in figure.shortcomings()]:
        warnings.warn(doubt, MjsimWarning, stacklevel=3)
    return choose([figure], name)


def merge(shards: Iterable[Result | str | os.PathLike[str]]) -> Result:
    """Joins all shards of an analysis: results of `Circuit.run`, or files of `mjsim run --shard`."""
    if isinstance(shards, (str, os.PathLike)):
        raise InputError('give a list of shards, such as Path("shards").glob("*.shard")')

    def native(shard: Result | str | os.PathLike[str]) -> _native.Results:
        if isinstance(shard, Result):
            return shard._native
        return _native.Results(Path(shard).expanduser().read_bytes(), os.fspath(shard))

    return Result(_native.Results.merge([native(shard) for shard in shards]))
