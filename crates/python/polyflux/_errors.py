"""Exceptions and warnings."""

import logging
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class PolyfluxError(Exception):
    """What every error of Polyflux is. Its text is the message of the `polyflux` command.

    `key` is the dotted key at fault, `line` its line in a case file, and `help` what to do. Each may be None.
    """

    def __init__(self, message: str, key: str | None = None, line: int | None = None, help: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.line = line
        self.help = help

    def __str__(self) -> str:
        return f"{self.message}\nhelp: {self.help}" if self.help else self.message


class InputError(PolyfluxError, ValueError):
    """The case or its mesh is faulty, or an output cannot be written."""


class SolveError(PolyfluxError, RuntimeError):
    """The case is valid, but the computation failed, or would not fit in memory."""


class PolyfluxWarning(UserWarning):
    """A reason to doubt a result. `kind` is that of the summary, such as "out_of_range"."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


def fault(key: str, message: str) -> InputError:
    """An error in the value of a key."""
    return InputError(f"{key}: {message}", key)


def tell(remarks: Iterable[tuple[str | None, str]]) -> None:
    """Raises each warning at the caller's line, and logs each note, which has no kind."""
    for kind, message in remarks:
        if kind is None:
            logging.getLogger("polyflux").info("%s", message)
        else:
            warnings.warn(PolyfluxWarning(message, kind), stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    depth = 1
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame = frame.f_back
        depth += 1
    return depth
