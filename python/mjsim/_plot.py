"""Figures that show in a notebook and save as files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import _native
from ._errors import InputError


@dataclass(frozen=True)
class Plot:
    """A figure, as the command draws it."""

    name: str
    svg: str = field(repr=False)
    png: bytes = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as SVG or PNG, by the ending of `path`."""
        contents = {".svg": self.svg.encode(), ".png": self.png}.get(Path(path).suffix.lower())
        if contents is None:
            raise InputError(f"{os.fspath(path)} must end in .svg or .png")
        write_whole(path, contents)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> bytes:
        return self.png


def choose(plots: Sequence[_native.Plot], name: str) -> Plot:
    """Draws the plot of that name."""
    for plot in plots:
        if plot.name() == name:
            return Plot(name, plot.render(False).decode(), plot.render(True))
    known = ", ".join(plot.name() for plot in plots) or "none"
    raise InputError(f"there is no plot {name!r}; the plots are: {known}")


def write_whole(path: str | os.PathLike[str], contents: bytes) -> None:
    """Writes beside `path` and then renames, so that a full disk leaves the old file as it was."""
    path = Path(path).expanduser()
    draft = path.with_name(f".mjsim-{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
