"""Meshes."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _exchange, _native
from ._arrays import Indices, Reals, frozen, members
from ._errors import tell
from ._grids import POLYHEDRON, Elements, Grid, dimension_of, faces_in, in_space
from ._values import Path, plain, telling

Coincident = Literal["refuse", "merge", "wall"]


class Mesh:
    """Intervals, polygons or polyhedra, checked and repaired. A mesh never changes, and its arrays are read-only.

    Args:
        points: A row of coordinates for each point. Points in space that share an x, y or z make a 2D mesh.
        cells: A row or a list of points for each cell, counted from 0. A polygon lists them in order round it.
            A solid lists 4, 5, 6 or 8 corners in VTK's order, or else its faces.
        regions: By name, a mask of the cells, or their numbers.
        boundaries: By name, a list of faces, each given by its points. Inner faces serve as an interface.
        fields: By name, an array with a row for each cell.
        coincident: What to do where cells touch but have their own copies of the points.
    """

    _handle: _native.Mesh
    # In space. Points that no cell uses keep their rows.
    _given_points: Reals | None = None
    # The keys of `[mesh]`, if it was generated.
    _recipe: Mapping[str, object] | None = None

    def __init__(
        self,
        points: ArrayLike,
        cells: Any,
        regions: Mapping[str, ArrayLike] | None = None,
        boundaries: Mapping[str, Any] | None = None,
        fields: Mapping[str, ArrayLike] | None = None,
        *,
        coincident: Coincident = "refuse",
    ) -> None:
        grid = Grid(in_space(points))
        dimension = dimension_of(grid.points)
        grid.blocks.append(Elements.of(cells, dimension, "cells"))
        grid.add_fields((fields or {}).items())
        for name, chosen in (regions or {}).items():
            grid.groups.append((str(name), members(chosen, grid.count(), f"regions.{name}")))
        for name, faces in (boundaries or {}).items():
            rows = np.reshape(faces, (-1, 1)) if dimension == 1 else faces
            grid.add_faces(str(name), Elements.of(rows, dimension - 1, f"boundaries.{name}"))
        self._handle = grid.build({"coincident": coincident})
        self._given_points = grid.points

    @classmethod
    def _of(cls, handle: _native.Mesh, given_points: Reals | None = None) -> "Mesh":
        mesh = cls.__new__(cls)
        mesh._handle = handle
        mesh._given_points = given_points
        return mesh

    @classmethod
    def from_meshio(cls, mesh: Any, *, coincident: Coincident = "refuse", tags: str | None = None) -> "Mesh":
        """From a `meshio.Mesh`, with its cell data, its sets of cells and of points, and the groups of Gmsh or MED.

        The cells are those of the highest dimension, block after block. `tags` names a field that gives the regions.
        """
        grid = _exchange.grid_of_meshio(mesh)
        return cls._of(grid.build({"coincident": coincident, "tags": tags}), grid.points)

    @classmethod
    def from_pyvista(cls, grid: Any, *, coincident: Coincident = "refuse", tags: str | None = None) -> "Mesh":
        """From any data set of pyvista, with its cell data. `tags` names a field that gives the regions."""
        own = _exchange.grid_of_pyvista(grid)
        return cls._of(own.build({"coincident": coincident, "tags": tags}), own.points)

    @property
    def dimension(self) -> int:
        """1, 2 or 3."""
        return len(self._handle.axes())

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return self._handle.counts()[0]

    @property
    def face_count(self) -> int:
        """The number of faces. Each triangle of a warped face counts."""
        return self._handle.counts()[1]

    @cached_property
    def points(self) -> Reals:
        """The coordinates of the points, in the order in which they were given. A section has only its own axes."""
        return frozen(self._points_in_space[:, self._handle.axes()])

    @cached_property
    def cells(self) -> Indices | list[Any]:
        """The corners of each cell, after any repair: an array if all have as many, or else a list.

        If any cell is a polyhedron or a wedge, each is a list of its faces.
        """
        cells = self._elements()
        if POLYHEDRON in cells.types:
            return [faces_in(run) for run in cells.runs()]
        return frozen(cells.ids.reshape(len(cells), -1)) if np.ptp(cells.sizes) == 0 else cells.runs()

    @cached_property
    def centroids(self) -> Reals:
        """The centroid of each cell."""
        return self._vectors("centroids")

    @cached_property
    def measures(self) -> Reals:
        """The length, area or volume of each cell, without any `thickness` or `symmetry`."""
        return frozen(self._handle.reals("measures"))

    @cached_property
    def face_cells(self) -> Indices:
        """For each face, the cell that its normal leaves and the one that it enters, or −1 on the boundary."""
        return frozen(self._handle.face_cells().reshape(-1, 2))

    @cached_property
    def face_centroids(self) -> Reals:
        """The centroid of each face."""
        return self._vectors("face_centroids")

    @cached_property
    def face_normals(self) -> Reals:
        """The unit normal of each face. On the boundary it points out."""
        return self._vectors("face_normals")

    @cached_property
    def face_measures(self) -> Reals:
        """The length or area of each face."""
        return frozen(self._handle.reals("face_measures"))

    @cached_property
    def regions(self) -> Mapping[str, Indices]:
        """The cells of each group."""
        return MappingProxyType({name: frozen(cells) for name, cells in self._handle.cell_groups()})

    @cached_property
    def boundaries(self) -> Mapping[str, Indices]:
        """The faces of each group, and of each side of the bounding box."""
        return MappingProxyType({name: frozen(faces) for name, faces in self._handle.face_groups()})

    @cached_property
    def fields(self) -> Mapping[str, Reals]:
        """The cell fields, each with a number or a row for each cell."""
        fields = self._handle.fields()
        return MappingProxyType({name: frozen(a.reshape(-1, width) if width > 1 else a) for name, width, a in fields})

    @property
    def notes(self) -> list[str]:
        """What was repaired or left out."""
        return self._handle.notes()

    def refined(self, times: int = 1) -> "Mesh":
        """The mesh with every edge halved so many times. Groups and fields pass to the new cells."""
        return _from_keys({"file": self, "refinements": times})

    def write(self, path: Path) -> None:
        """Writes a .vtu, .msh or .typ2 file, with the groups and fields that it has a place for."""
        tell(("dropped_input", note) for note in self._handle.write(path))

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid` with the fields, and an array `region:NAME` that marks each region."""
        return _exchange.to_pyvista(self._points_in_space.copy(), self._elements(), self.regions, self.fields, {})

    def to_meshio(self) -> Any:
        """The same as a `meshio.Mesh`. If its blocks change the cells' order, `polyflux:cell` has their numbers."""
        return _exchange.to_meshio(self._points_in_space.copy(), self._elements(), self.regions, self.fields, {})

    def __repr__(self) -> str:
        groups = f"regions {list(self.regions)}, boundaries {list(self.boundaries)}"
        return f"<polyflux.Mesh: {self.cell_count} cells in {self.dimension}D, {groups}>"

    def _repr_png_(self) -> bytes:
        return self._handle.png()

    def _vectors(self, name: str) -> Reals:
        return frozen(self._handle.reals(name).reshape(-1, self.dimension))

    @cached_property
    def _rows(self) -> Indices:
        """The row of `points` for each corner of the compiled mesh, which has dropped those that no cell uses."""
        rows = self._handle.input_indices()
        return np.arange(len(rows), dtype=np.int64) if self._given_points is None else rows

    @cached_property
    def _points_in_space(self) -> Reals:
        """Those that were given, and then any that a repair has added."""
        given = np.zeros((0, 3)) if self._given_points is None else self._given_points
        points = np.zeros((max(len(given), self._rows.max() + 1), 3))
        points[:] = given[self._rows.min()] if len(given) else 0.0
        points[self._rows[:, np.newaxis], self._handle.axes()] = self._vectors("points")
        points[: len(given)] = given
        return points

    def _elements(self) -> Elements:
        _, types, ends, ids = self._handle.grid()
        cells = Elements(types, np.diff(ends, prepend=0), ids)
        lists = [face for run in cells.runs() for face in faces_in(run)] if POLYHEDRON in types else [ids]
        for corners in lists:
            corners[:] = self._rows[corners]
        return cells


def _from_keys(keys: Mapping[str, object]) -> Mesh:
    run = _native.Run(plain({"mesh": keys}), None, 0)
    return Mesh._of(telling(run, run.mesh))


def read_mesh(
    path: Path, *, coincident: Coincident = "refuse", tags: str | None = None, scale: float | None = None
) -> Mesh:
    """Reads a mesh file of any supported format, with its groups and cell fields.

    Args:
        path: The file, or the folder of an OpenFOAM case.
        coincident: What to do where cells touch but have their own copies of the points.
        tags: The cell field whose whole numbers give the regions.
        scale: Multiplies the coordinates: 1e-3 turns millimetres into metres.
    """
    return _from_keys({"file": path, "coincident": coincident, "tags": tags, "scale": scale})


def generate(generator: str, **keys: object) -> Mesh:
    """A mesh from a generator and its keys in `[mesh]`, such as `generate("cartesian", n=[40, 20], upper=[2, 1])`."""
    recipe = {"generator": generator, **keys}
    mesh = _from_keys(recipe)
    mesh._recipe = recipe
    return mesh
