"""Meshes of meshio and pyvista. Neither package is imported until it is needed."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _grids
from ._arrays import Indices, Reals, indices, reals
from ._errors import fault
from ._grids import POLYHEDRON, Elements, Grid, faces_in, in_space

Fields = Mapping[str, NDArray[Any]]

# Starts the name of an array that marks the cells of a region.
REGION = "region:"
# The arrays of a whole grid in which a VTU file of Polyflux's keeps its groups.
GROUP_DATA = (REGION, "boundary:")
# The number of each cell, where they are in another order.
ORDER = "polyflux:cell"

# meshio's families: the linear type of VTK, the corners, and a type whose further nodes are passed over.
FAMILIES = {
    "vertex": (_grids.VERTEX, 1, _grids.VERTEX),
    "line": (_grids.LINE, 2, 21),
    "triangle": (_grids.TRIANGLE, 3, 22),
    "quad": (_grids.QUAD, 4, 23),
    "polygon": (_grids.POLYGON, 0, _grids.POLYGON),
    "tetra": (_grids.TETRA, 4, 24),
    "hexahedron": (_grids.HEXAHEDRON, 8, 25),
    "wedge": (_grids.WEDGE, 6, 26),
    "pyramid": (_grids.PYRAMID, 5, 27),
}
SYNONYMS = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2}


def _family(kind: str) -> str:
    family = re.sub(r"^vtk_lagrange_|\d+$", "", kind.lower())
    return SYNONYMS.get(family, family)


def _block(block: Any) -> Elements:
    family = _family(block.type)
    if family == "polyhedron":
        return Elements.of(list(block.data), 3, "cells")
    if family not in FAMILIES:
        raise fault("cells", f"the type `{block.type}` is not supported")
    linear, corners, curved = FAMILIES[family]
    nodes = indices(block.data, "cells")
    return Elements.uniform(linear if nodes.shape[1] == corners else curved, nodes)


def _numeric(fields: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """The fields of numbers. The cells stay in the order that the user sees."""
    return ((name, values) for name, values in fields if name != ORDER and np.asarray(values).dtype.kind in "biuf")


def _group_data(arrays: Iterable[tuple[str, Any]]) -> dict[str, Reals]:
    return {name: reals(values, name).ravel() for name, values in arrays if name.startswith(GROUP_DATA)}


def _take_regions(grid: Grid) -> None:
    for name in [name for name in grid.cell_fields if name.startswith(REGION)]:
        marks = grid.cell_fields.pop(name)[:, 0]
        grid.groups.append((name.removeprefix(REGION), np.flatnonzero(marks).astype(np.int64)))


def grid_of_meshio(mesh: Any) -> Grid:
    """Groups come from the sets and from the names of Gmsh and MED, or else from a field of tags."""
    grid = Grid(in_space(mesh.points), [_block(block) for block in mesh.cells])
    if grid.count() == 0:
        return grid
    grid.add_fields(_numeric((name, np.concatenate(blocks)) for name, blocks in mesh.cell_data.items()))
    grid.field_data = _group_data(mesh.field_data.items())
    starts = np.cumsum([0, *map(len, grid.blocks)])
    for name, blocks in mesh.cell_sets.items():
        parts = [start + indices(own, name) for start, own in zip(starts, blocks, strict=False) if own is not None]
        if parts and not str(name).startswith("gmsh:"):
            grid.groups.append((str(name), np.concatenate(parts)))
    if "gmsh:physical" in grid.cell_fields:
        grid.groups += _physical_groups(mesh, grid)
        grid.repeats = True
    if "cell_tags" in grid.cell_fields:
        # MED gives each element a family, which lists its groups.
        for family, names in getattr(mesh, "cell_tags", {}).items():
            chosen = np.flatnonzero(grid.cell_fields["cell_tags"][:, 0] == family).astype(np.int64)
            grid.groups += [(str(name), chosen) for name in names]
    grid.node_sets = [(str(name), indices(points, name)) for name, points in mesh.point_sets.items()]
    _take_regions(grid)
    return grid


def _physical_groups(mesh: Any, grid: Grid) -> list[tuple[str, Indices]]:
    """Those of Gmsh's groups that are no cell sets. Each has its name, or else its number."""
    tags = grid.cell_fields["gmsh:physical"][:, 0].astype(np.int64)
    by_block = [DIMENSIONS.get(_family(block.type), 3) for block in mesh.cells]
    dimensions = np.repeat(by_block, [len(block) for block in grid.blocks])
    names = {tuple(pair): name for name, pair in mesh.field_data.items() if np.shape(pair) == (2,)}
    groups = []
    for tag, dimension in np.unique(np.column_stack([tags, dimensions])[tags != 0], axis=0):
        name = names.get((tag, dimension), str(tag))
        if name not in mesh.cell_sets:
            groups.append((name, np.flatnonzero((tags == tag) & (dimensions == dimension)).astype(np.int64)))
    return groups


def grid_of_pyvista(data: Any) -> Grid:
    if not hasattr(data, "cast_to_unstructured_grid"):
        raise fault("grid", f"expected one data set of pyvista, found {type(data).__name__}; `combine()` joins blocks")
    given = data.cast_to_unstructured_grid()
    types = np.array(given.celltypes, np.uint8)
    # Older versions know only the second name.
    offsets = given.cell_offsets if hasattr(given, "cell_offsets") else given.offset
    cells = Elements(types, np.diff(indices(offsets, "cells")), indices(given.cell_connectivity, "cells"))
    if POLYHEDRON in types:
        runs = [_face_stream(given, k) if types[k] == POLYHEDRON else run for k, run in enumerate(cells.runs())]
        cells = Elements(types, np.array([len(run) for run in runs], np.int64), np.concatenate(runs))
    grid = Grid(in_space(given.points), [cells])
    grid.add_fields(_numeric(given.cell_data.items()))
    grid.field_data = _group_data(given.field_data.items())
    _take_regions(grid)
    return grid


def _face_stream(grid: Any, cell: int) -> Indices:
    from vtkmodules.vtkCommonCore import vtkIdList

    ids = vtkIdList()
    grid.GetFaceStream(cell, ids)
    return np.array([ids.GetId(k) for k in range(ids.GetNumberOfIds())], np.int64)


def _marks(regions: Mapping[str, Indices], count: int) -> dict[str, NDArray[Any]]:
    return {REGION + name: np.bincount(cells, minlength=count).astype(np.uint8) for name, cells in regions.items()}


def to_pyvista(
    points: Reals, cells: Elements, regions: Mapping[str, Indices], by_cell: Fields, by_point: Fields
) -> Any:
    import pyvista

    starts = np.cumsum(cells.sizes) - cells.sizes
    grid = pyvista.UnstructuredGrid(np.insert(cells.ids, starts, cells.sizes), cells.types, points)
    # The first array to be set is the one that a plot shows.
    for name, values in {**by_cell, **_marks(regions, len(cells))}.items():
        grid.cell_data[name] = np.array(values)
    for name, values in by_point.items():
        grid.point_data[name] = np.array(values)
    return grid


def to_meshio(points: Reals, cells: Elements, regions: Mapping[str, Indices], by_cell: Fields, by_point: Fields) -> Any:
    """One block for each kind of cell. If that changes their order, a field has their numbers."""
    import meshio

    names = {linear: family for family, (linear, _, _) in FAMILIES.items()}
    starts = np.cumsum(cells.sizes) - cells.sizes
    if POLYHEDRON in cells.types:
        solids = [faces_in(run) for run in cells.runs()]
        corners = np.array([len(np.unique(np.concatenate(faces))) for faces in solids])
        parts = [np.flatnonzero(corners == size) for size in np.unique(corners)]
        blocks: list[Any] = [(f"polyhedron{corners[part[0]]}", [solids[k] for k in part]) for part in parts]
    else:
        kinds = cells.sizes * 256 + cells.types
        parts = [np.flatnonzero(kinds == kinds[first]) for first in np.sort(np.unique(kinds, return_index=True)[1])]
        blocks = [
            (names[cells.types[part[0]]], cells.ids[starts[part, np.newaxis] + np.arange(cells.sizes[part[0]])])
            for part in parts
        ]
    fields = {**by_cell, **_marks(regions, len(cells))}
    if np.any(np.diff(np.concatenate(parts)) < 0):
        fields[ORDER] = np.arange(len(cells))
    cell_data = {name: [values[part] for part in parts] for name, values in fields.items()}
    point_data = {name: np.array(values) for name, values in by_point.items()}
    return meshio.Mesh(points, blocks, point_data=point_data, cell_data=cell_data)
