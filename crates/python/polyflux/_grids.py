"""Points and cells as the arrays of VTK's unstructured grid, which the compiled module takes and gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Indices, Reals, indices, reals
from ._errors import fault
from ._values import plain, telling

VERTEX, LINE, TRIANGLE, POLYGON, QUAD, TETRA, HEXAHEDRON, WEDGE, PYRAMID = 1, 3, 5, 7, 9, 10, 12, 13, 14
POLYHEDRON = 42

# For each dimension, the type of an element by the number of its corners.
TYPES = (
    {1: VERTEX},
    {2: LINE},
    {3: TRIANGLE, 4: QUAD},
    {4: TETRA, 5: PYRAMID, 6: WEDGE, 8: HEXAHEDRON},
)
CORNERS = ("1", "2", "at least 3", "4, 5, 6 or 8, or is a list of faces")

# Points that spread by less than this part of their size along an axis lie in a plane.
FLAT = 1e-12


@dataclass
class Elements:
    """The type of each element, the length of its run of ids, and all the runs."""

    types: NDArray[np.uint8]
    sizes: Indices
    ids: Indices

    def __len__(self) -> int:
        return len(self.types)

    @staticmethod
    def uniform(kind: int, corners: Indices) -> "Elements":
        count, size = corners.shape
        return Elements(np.full(count, kind, np.uint8), np.full(count, size, np.int64), corners.ravel())

    @staticmethod
    def of(cells: Any, dimension: int, key: str) -> "Elements":
        """From an array with a row for each cell, or a list of the corners or the faces of each."""
        if hasattr(cells, "__array__") and (array := np.asanyarray(cells)).dtype != object and array.ndim != 3:
            if array.ndim != 2:
                raise fault(key, f"expected a row of points for each, found an array of shape {array.shape}")
            return Elements.uniform(_type(dimension, array.shape[1], 0, key), indices(array, key))
        try:
            runs = [_run(cell, dimension, number, key) for number, cell in enumerate(cells)]
        except TypeError:
            raise fault(key, "expected a list of points for each") from None
        return Elements(
            np.array([kind for kind, _ in runs], np.uint8),
            np.array([len(run) for _, run in runs], np.int64),
            indices([point for _, run in runs for point in run], key).reshape(-1),
        )

    def runs(self) -> list[Indices]:
        return np.split(self.ids, np.cumsum(self.sizes)[:-1])


def _run(cell: Sequence[Any], dimension: int, number: int, key: str) -> tuple[int, Sequence[Any]]:
    if len(cell) == 0 or not hasattr(cell[0], "__len__"):
        return _type(dimension, len(cell), number, key), cell
    if dimension != 3:
        raise fault(key, f"item {number} is a list of faces, which only a solid can be")
    return POLYHEDRON, [len(cell), *(item for face in cell for item in (len(face), *face))]


def _type(dimension: int, corners: int, number: int, key: str) -> int:
    if dimension == 2 and corners > 4:
        return POLYGON
    if corners not in TYPES[dimension]:
        raise fault(key, f"item {number} has {corners} corners, but one of {dimension}D has {CORNERS[dimension]}")
    return TYPES[dimension][corners]


def faces_in(run: Indices) -> list[Indices]:
    """The faces of a polyhedron, from their number and then the size and the points of each."""
    faces, start = [], 1
    for _ in range(run[0]):
        faces.append(run[start + 1 : start + 1 + run[start]])
        start += 1 + run[start]
    return faces


def in_space(points: object) -> Reals:
    """A new array with three coordinates for each point."""
    given = reals(points, "points")
    given = given[:, np.newaxis] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3:
        raise fault("points", f"expected a row of 1 to 3 coordinates for each point, found the shape {given.shape}")
    if not np.isfinite(given).all():
        raise fault("points", f"point {np.flatnonzero(~np.isfinite(given).all(axis=1))[0]} is not finite")
    padded = np.zeros((len(given), 3))
    padded[:, : given.shape[1]] = given
    return padded


def dimension_of(points: Reals) -> int:
    """The number of axes along which points spread."""
    spreads = [np.ptp(column) if len(column) else 0.0 for column in points.T]
    return max(1, sum(bool(spread > FLAT * max(spreads)) for spread in spreads))


@dataclass
class Grid:
    """A mesh as it was given. Elements of a lower dimension than the cells only name faces."""

    points: Reals
    blocks: list[Elements] = field(default_factory=list)
    cell_fields: dict[str, Reals] = field(default_factory=dict)
    field_data: dict[str, Reals] = field(default_factory=dict)
    groups: list[tuple[str, Indices]] = field(default_factory=list)
    node_sets: list[tuple[str, Indices]] = field(default_factory=list)
    # Whether a cell is listed again for each further group that it is in.
    repeats: bool = False

    def count(self) -> int:
        return sum(map(len, self.blocks))

    def add_fields(self, fields: Iterable[tuple[str, Any]]) -> None:
        """Adds fields with a row for each element so far."""
        for name, values in fields:
            array = reals(values, f"fields.{name}")
            if array.shape[:1] != (self.count(),) or array.size == 0:
                message = f"an array of shape {array.shape} does not have a row for each of {self.count()} cells"
                raise fault(f"fields.{name}", message)
            self.cell_fields[str(name)] = array.reshape(len(array), -1)

    def add_faces(self, name: str, faces: Elements) -> None:
        self.groups.append((name, np.arange(self.count(), self.count() + len(faces), dtype=np.int64)))
        self.blocks.append(faces)

    def build(self, keys: Mapping[str, object]) -> _native.Mesh:
        """`keys` are those of `[mesh]` for reading a file."""
        if self.count() == 0:
            raise fault("cells", "there are none")
        types = _joined([block.types for block in self.blocks])
        ends = np.cumsum(_joined([block.sizes for block in self.blocks]))
        arrays = (self.points, types, ends, _joined([block.ids for block in self.blocks]))
        fields = [
            (name, np.pad(values, ((0, len(types) - len(values)), (0, 0)), constant_values=np.nan))
            for name, values in self.cell_fields.items()
        ]
        run = _native.Run(plain({"mesh": keys}), None, 0)
        sets = [self.groups, self.node_sets]
        return telling(run, lambda: run.take_mesh(arrays, fields, list(self.field_data.items()), sets, self.repeats))


def _joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
