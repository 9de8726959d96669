"""What users give as the value of a key, as one of the few types that the compiled module takes."""

import atexit
import os
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TypeVar

import numpy as np

from . import _native
from ._arrays import reals
from ._errors import fault, tell
from ._functions import Function

Path = str | os.PathLike[str]

# No key of a case lies nearly this deep. A list that holds itself does.
DEEPEST = 32

T = TypeVar("T")

# A run that is still under way must save its files, and call no function once the interpreter has gone.
atexit.register(_native.stop_all)


def plain(value: object, key: str = "", depth: int = 0) -> object:
    """A bool, float, str, array, mesh or function, or a list or dict of these. None leaves a key out."""
    if depth > DEEPEST:
        raise fault(key, "the value is nested too deeply")
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, Mapping):
        given = [(str(name), item) for name, item in value.items() if item is not None]
        table = {name: plain(item, f"{key}.{name}" if key else name, depth + 1) for name, item in given}
        if len(table) < len(given):
            raise fault(key, "a name is given twice, as a number and as a text")
        return table
    if isinstance(value, list | tuple | range):
        return [plain(item, key, depth + 1) for item in value]
    if isinstance(mesh := getattr(value, "_handle", None), _native.Mesh):
        return mesh
    if hasattr(value, "__array__"):
        array = reals(value, key)
        return float(array) if array.ndim == 0 else array
    if callable(value):
        return Function(value, key)
    raise fault(key, f"expected a number, a text, an array, a function, a list or a dict, found {type(value).__name__}")


def telling(run: _native.Run, work: Callable[[], T]) -> T:
    """Does the work of a run, and passes on its notes and warnings, also if it fails."""
    try:
        return work()
    finally:
        tell(run.remarks())
