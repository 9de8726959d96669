"""Solutions."""

import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _exchange, _native
from ._arrays import Reals, reals
from ._errors import fault
from ._mesh import Mesh
from ._values import Path


class Solution:
    """Values and fluxes at one time, in the order of the mesh. Each array is made when it is first read.

    In an inactive cell, values and gradients are NaN. `print` gives the summary, and a notebook shows the picture.
    """

    def __init__(self, handle: _native.Solution, given: Mesh | None) -> None:
        self._solution = handle
        self._given = given

    @cached_property
    def values(self) -> Reals:
        """u in each cell."""
        return self._solution.reals("values")

    @cached_property
    def gradients(self) -> Reals:
        """∇u in each cell."""
        return self._vectors("gradients")

    @cached_property
    def fluxes(self) -> Reals:
        """The vector q = b u − Λ∇u − F in each cell."""
        return self._vectors("fluxes")

    @cached_property
    def face_fluxes(self) -> Reals:
        """The whole flux through each face, along `mesh.face_normals`."""
        return self._solution.reals("face_fluxes")

    @cached_property
    def face_values(self) -> Reals:
        """u on each face."""
        return self._solution.reals("face_values")

    @cached_property
    def point_values(self) -> Reals:
        """u at each of `mesh.points`, or NaN outside the active cells. On a contact, it is a mean of both sides."""
        mesh = self.mesh
        values = np.full(len(mesh.points), np.nan)
        values[mesh._rows] = self._solution.reals("vertex_values")[: len(mesh._rows)]
        unused = np.setdiff1d(np.arange(len(values)), mesh._rows, assume_unique=True)
        values[unused] = self.at(mesh.points[unused])
        return values

    @cached_property
    def indicators(self) -> Reals:
        """Each cell's part in the error bound. It needs `output={"estimate": True}`, or `adapt`."""
        return self._solution.reals("indicators")

    @property
    def boundary_flux(self) -> dict[str, float]:
        """The total outflow through each boundary, by its name."""
        return dict(self.summary["boundary_flux"])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `polyflux solve --json` prints. That of a step before the last has no `errors` and no `outputs`."""
        return dict(json.loads(self._summaries[0]))

    @property
    def scheme(self) -> str:
        """The scheme that was used; for "auto", its choice."""
        return str(self.summary["scheme"])

    @property
    def time(self) -> float:
        """t, which is 0 in a steady problem."""
        return self._solution.time()

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh that was solved on, with the groups of the case. After `adapt`, it is the last."""
        handle = self._solution.mesh()
        given = self._given
        is_same = given is not None and np.array_equal(handle.reals("points"), given._handle.reals("points"))
        return Mesh._of(handle, given._given_points if given and is_same else None)

    def at(self, points: ArrayLike) -> Reals:
        """u at points whose last axis has the coordinates, or NaN outside the active cells.

        In 1D, bare numbers will do.
        """
        array = reals(points, "points")
        dimension = self._solution.dimension()
        if dimension == 1 and (array.ndim < 2 or array.shape[-1] != 1):
            array = array[..., np.newaxis]
        if array.shape[-1:] != (dimension,):
            raise fault("points", f"the last axis must have {dimension} coordinates, but the shape is {array.shape}")
        return self._solution.at(array).reshape(array.shape[:-1])

    def write(self, path: Path) -> None:
        """Writes the .vtu file that `output={"vtu": path}` would."""
        if not str(path).lower().endswith(".vtu"):
            raise fault("path", "the name must end in .vtu")
        self._solution.write(path)

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid` with `u`, `gradient` and `flux` in each cell, and `u` at the points."""
        return _exchange.to_pyvista(*self._parts())

    def to_meshio(self) -> Any:
        """The same as a `meshio.Mesh`. If its blocks change the cells' order, `polyflux:cell` has their numbers."""
        return _exchange.to_meshio(*self._parts())

    def __str__(self) -> str:
        return self._summaries[1]

    def __repr__(self) -> str:
        figures = self.summary
        extent = f"{figures['min']:.6g} to {figures['max']:.6g}"
        return f"<polyflux.Solution: u from {extent} in {figures['cells']} cells, by {self.scheme}>"

    def _repr_png_(self) -> bytes | None:
        return self._solution.png() if self._solution.dimension() <= 3 else None

    @cached_property
    def _summaries(self) -> tuple[str, str]:
        return self._solution.summary()

    def _vectors(self, name: str) -> Reals:
        return self._solution.reals(name).reshape(-1, self._solution.dimension())

    def _parts(self) -> tuple[Any, ...]:
        mesh = self.mesh
        to_space = np.eye(3)[mesh._handle.axes()]
        by_cell = {"u": self.values, "gradient": self.gradients @ to_space, "flux": self.fluxes @ to_space}
        return mesh._points_in_space.copy(), mesh._elements(), mesh.regions, by_cell, {"u": self.point_values}
