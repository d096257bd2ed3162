"""What mjsim raises and warns of."""

from __future__ import annotations

from typing import Any


class Error(Exception):
    """A failure with its whole message: where, why, and what to change."""

    result: Any = None
    """The `Result` that was solved before a run failed, or `None`."""


class InputError(Error, ValueError):
    """A netlist, a data file or the call is wrong."""


class ConvergenceError(Error, RuntimeError):
    """The solver or a fit found no answer."""


class MjsimWarning(UserWarning):
    """A likely slip in the input, a failed run among others, or a reason to doubt a fit."""
