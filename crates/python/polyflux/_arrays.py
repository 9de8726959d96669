"""What users give as an array, as one of a known type and layout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import fault

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]


def numbers(value: object, key: str) -> NDArray[Any]:
    """An array of booleans, integers or reals. A masked entry becomes NaN."""
    try:
        array = np.asanyarray(value)
    except (TypeError, ValueError) as error:
        raise fault(key, f"expected an array of numbers with rows of one length: {error}") from None
    if array.dtype.kind not in "biuf":
        raise fault(key, f"expected real numbers, found values of type {array.dtype}")
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        return np.where(np.ma.getmaskarray(array), np.nan, array.data)
    return np.asarray(array)


def reals(value: object, key: str) -> Reals:
    """An aligned array of doubles, stored row by row."""
    return np.require(numbers(value, key), np.float64, ["C", "A", "E"])


def indices(value: object, key: str) -> Indices:
    """The same for whole numbers."""
    array = numbers(value, key)
    is_whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and bool(np.all((np.abs(array) < 2.0**53) & (array == np.rint(array))))
    )
    if not is_whole:
        raise fault(key, "expected whole numbers")
    return np.require(array, np.int64, ["C", "A", "E"])


def members(value: object, count: int, key: str) -> Indices:
    """Some of `count` cells, from a mask or from their numbers."""
    array = numbers(value, key)
    if array.ndim != 1:
        raise fault(key, f"expected a mask or a list of cells, found an array of shape {array.shape}")
    is_binary = array.dtype == np.bool_ or (len(array) == count and bool(np.all((array == 0) | (array == 1))))
    if is_binary and len(array) != count:
        raise fault(key, f"the mask has {len(array)} entries, but there are {count} cells")
    if is_binary and array.dtype != np.bool_ and len(np.unique(array)) == count:
        raise fault(key, f"{array.tolist()} could be a mask or a list of cells; give booleans")
    chosen = np.flatnonzero(array).astype(np.int64) if is_binary else indices(array, key)
    if len(chosen) == 0:
        raise fault(key, "this holds no cell")
    if chosen.min() < 0 or chosen.max() >= count:
        stray = chosen[(chosen < 0) | (chosen >= count)][0]
        raise fault(key, f"this holds cell {stray}, but there are {count}, numbered from 0")
    if not is_binary and len(np.unique(chosen)) < len(chosen):
        raise fault(key, "a cell is listed twice; for an array of tags, give a mask such as `tags == 2`")
    return chosen


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, which can no longer be written to."""
    array.flags.writeable = False
    return array
