"""Figures that show in a notebook and save as files."""

from __future__ import annotations

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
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
    pdf: bytes = field(default=b"", repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as SVG, PNG or PDF, by the ending of `path`."""
        formats = {".svg": self.svg.encode(), ".png": self.png, ".pdf": self.pdf}
        contents = formats.get(Path(path).suffix.lower())
        if not contents:
            raise InputError(f"{os.fspath(path)} must end in .svg, .png or .pdf")
        write_whole(path, contents)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> bytes:
        return self.png


def choose(plots: Sequence[_native.Plot], name: str) -> Plot:
    """Draws the plot of that name."""
    for plot in plots:
        if plot.name() == name:
            return Plot(name, plot.render("svg").decode(), plot.render("png"), plot.render("pdf"))
    known = ", ".join(plot.name() for plot in plots) or "none"
    raise InputError(f"there is no plot {name!r}; the plots are: {known}")


def write_whole(path: str | os.PathLike[str], contents: bytes) -> None:
    """Writes beside `path` and then renames, so that a full disk leaves the old file as it was.

    The new file has the old one's mode, and its symbolic links lead to it.
    """
    path = Path(path).expanduser()
    old = path.stat() if path.exists() else None
    if old and not stat.S_ISREG(old.st_mode):
        # A pipe or a device has no contents to keep, and must stay what it is.
        path.write_bytes(contents)
        return
    path = path.resolve()
    draft = path.with_name(f".mjsim-{os.urandom(6).hex()}.tmp")
    try:
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        draft.write_bytes(contents)
        if old:
            # Some disks keep no modes, and a file cannot be given to every group.
            if hasattr(os, "chown"):
                with suppress(OSError):
                    os.chown(draft, -1, old.st_gid)
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
