"""Meshes from arrays, files, meshio and pyvista. An affine solution is exact on each."""

import meshio
import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

import polyflux as pf

SLOPE = np.array([2.0, 3.0, -1.0])
CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
FACES = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
HOUSE = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 1.5]], [[0, 1, 2, 3], [3, 2, 4]]
GENERATED = [
    ("cartesian", 1),
    ("simplex", 2),
    ("voronoi", 2),
    ("simplex", 3),
    ("perturbed", 3),
    ("voronoi", 3),
]


def affine(mesh):
    """Solves for u = SLOPE·x, and checks every array against it."""
    slope = SLOPE[: mesh.dimension]
    s = pf.solve(mesh, exact="+".join(f"{a}*{x}" for a, x in zip(slope, "xyz", strict=False)), scheme="hmm")
    assert_allclose(s.values, mesh.centroids @ slope, atol=1e-8)
    assert_allclose(s.gradients, np.tile(slope, (mesh.cell_count, 1)), atol=1e-7)
    assert_allclose(s.fluxes, -s.gradients, atol=1e-7)
    assert_allclose(s.face_fluxes, -mesh.face_measures * (mesh.face_normals @ slope), atol=1e-8)
    assert_allclose(s.face_values, mesh.face_centroids @ slope, atol=1e-8)
    assert_allclose(s.point_values, mesh.points @ slope, atol=1e-8)
    return s


@pytest.mark.parametrize(
    ("points", "cells", "measures"),
    [
        ([0, 1, 3], [[1, 2], [0, 1]], [2, 1]),
        (*HOUSE, [1, 0.25]),
        (CUBE[:4] + [0, 0, 5], np.array([[0, 1, 2], [0, 3, 2]]), [0.5, 0.5]),
        (CUBE, [FACES], [1]),
        (CUBE, np.array([FACES]), [1]),
        ([*CUBE, [0.5, 0.5, 2]], [[4, 5, 6, 7, 8], FACES], [1 / 3, 1]),
        (CUBE, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]], [0.5, 0.5]),
    ],
)
def test_every_kind_of_cell(points, cells, measures):
    mesh = pf.Mesh(points, cells)
    assert_allclose(mesh.measures, measures)
    affine(mesh)


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
        lambda a: a.astype(np.float32),
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: a.tolist(),
    ],
)
def test_the_layout_of_an_array_does_not_matter(layout):
    grid = pf.generate("cartesian", n=[4, 2], upper=[2, 4])
    mesh = pf.Mesh(layout(np.array(grid.points)), layout(np.array(grid.cells)))
    assert_array_equal(mesh.cells, grid.cells)
    assert_allclose(mesh.centroids, grid.centroids)


def test_results_keep_the_order_of_shuffled_cells_and_of_unused_points():
    grid = pf.generate("perturbed", n=5)
    random = np.random.default_rng(1)
    order = random.permutation(grid.cell_count)
    points = np.vstack([[[0.3, 0.3]], grid.points])
    mesh = pf.Mesh(points, grid.cells[order] + 1)
    assert_allclose(mesh.centroids, grid.centroids[order])
    assert_array_equal(mesh.points, points)
    assert_array_equal(mesh.cells, grid.cells[order] + 1)
    affine(mesh)


def test_groups_and_fields():
    mesh = pf.Mesh(*HOUSE, {"attic": [1], 7: [True, True]}, {"roof": [[2, 4], [3, 4]]}, {"k": [1, 5]})
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"attic": [1], "7": [0, 1]}
    assert_allclose(mesh.face_measures[mesh.boundaries["roof"]], [0.5**0.5] * 2)
    fine = mesh.refined()
    assert_array_equal(np.flatnonzero(fine.fields["k"] == 5), fine.regions["attic"])
    ends = pf.Mesh([0, 1, 2], [[0, 1], [1, 2]], boundaries={"hot": [0], "cold": [2]}, fields={"k": [1, 4]})
    s = pf.solve(ends, diffusion={"field": "k"}, boundary={"hot": {"dirichlet": 1}, "cold": {"dirichlet": 0}})
    assert s.boundary_flux["cold"] == pytest.approx(0.8)


def test_coincident_points_are_merged_on_request():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [1, 0], [2, 0], [2, 1], [1, 1]]
    cells = np.arange(8).reshape(2, 4)
    with pytest.raises(pf.InputError, match="coincident"):
        pf.Mesh(points, cells)
    affine(pf.Mesh(points, cells, coincident="merge"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"points": np.array(HOUSE[0]).T}, r"shape \(2, 5\)"),
        ({"points": np.array(HOUSE[0]) * 1j}, "real numbers"),
        ({"points": [[0, 0], [1]]}, "rows of one length"),
        ({"points": np.array(HOUSE[0]) * np.nan}, "point 0 is not finite"),
        ({"cells": [[0, 1, 2, 9]]}, "point 9"),
        ({"cells": np.array([[0, 1, 2, -1]])}, "point -1"),
        ({"cells": np.array([[0, 1, 2.5]])}, "whole numbers"),
        ({"cells": np.array([[0, 1, 2], [0, 2, 3]]).T}, "2 corners"),
        ({"cells": [0, 1, 2]}, "a list of points"),
        ({"cells": []}, "none"),
        ({"regions": {"a": [True]}}, "1 entries"),
        ({"regions": {"a": [0, 1]}}, "could be a mask"),
        ({"regions": {"a": [5]}}, "cell 5"),
        ({"boundaries": {"a": [[0, 2]]}}, "`a`"),
        ({"fields": {"k": [1, 2, 3]}}, "each of 2 cells"),
    ],
)
def test_a_faulty_mesh_is_refused(changes, words):
    with pytest.raises(pf.InputError, match=words):
        pf.Mesh(**{"points": HOUSE[0], "cells": HOUSE[1], **changes})


@pytest.mark.parametrize(("generator", "dimension"), GENERATED)
def test_round_trips(generator, dimension):
    made = pf.generate(generator, n=3, dimension=dimension)
    mesh = pf.Mesh(made.points, made.cells, regions={"left": made.centroids[:, 0] < 0.5})
    s = affine(mesh)

    grid = s.to_pyvista()
    assert_array_equal(grid.cell_data["u"], s.values)
    assert_allclose(grid.point_data["u"], grid.points @ SLOPE, atol=1e-8)
    back = pf.Mesh.from_pyvista(grid)
    assert_allclose(back.centroids, made.centroids, atol=1e-12)
    assert_array_equal(back.regions["left"], mesh.regions["left"])

    s.to_meshio().write("m.vtu")
    back = pf.Mesh.from_meshio(meshio.read("m.vtu"))
    assert_allclose(back.fields["u"], back.centroids @ SLOPE[:dimension], atol=1e-8)
    assert_array_equal(back.regions["left"], np.flatnonzero(back.centroids[:, 0] < 0.5))

    s.write("u.vtu")
    assert_array_equal(pf.read_mesh("u.vtu").fields["u"], s.values)
    assert len(pf.Mesh.from_pyvista(pv.read("u.vtu")).regions["left"]) == len(mesh.regions["left"])


def test_an_image_of_pyvista_in_a_plane_keeps_its_axes():
    image = pv.ImageData(dimensions=(4, 1, 3), spacing=(1, 1, 2), origin=(0, 7, 0))
    image.cell_data["material"] = [1, 1, 1, 2, 2, 2]
    mesh = pf.Mesh.from_pyvista(image)
    sides = {"zmin": {"dirichlet": 1}, "zmax": {"dirichlet": 0}, "default": {"flux": 0}}
    s = pf.solve(mesh, diffusion=1, region={2: {"diffusion": lambda z: 4 + 0 * z}}, boundary=sides)
    assert s.boundary_flux["zmax"] == pytest.approx(3 / (2 + 2 / 4))
    assert_array_equal(s.to_pyvista().points, image.points)


def test_meshio_gives_the_groups_of_a_gmsh_file(root):
    path = root / "examples/cases/heat-sink.msh"
    own, other = pf.read_mesh(path), pf.Mesh.from_meshio(meshio.read(path))
    assert len(own.regions) > 1
    for kind in ("regions", "boundaries"):
        sizes = [{name: len(members) for name, members in getattr(mesh, kind).items()} for mesh in (own, other)]
        assert sizes[0] == sizes[1]
    assert pf.read_mesh(path, scale=2).measures.sum() == pytest.approx(2**own.dimension * own.measures.sum())


def test_meshio_gives_sets_of_points_families_and_repeated_cells():
    points, triangles = CUBE[:4], [("triangle", [[0, 1, 2], [0, 2, 3]])]
    med = meshio.Mesh(points, triangles, cell_data={"cell_tags": [[-1, -2]]}, point_sets={"foot": [0, 1]})
    med.cell_tags = {-1: ["all", "first"], -2: ["all"]}
    mesh = pf.Mesh.from_meshio(med)
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"all": [0, 1], "first": [0]}
    assert_array_equal(mesh.boundaries["foot"], mesh.boundaries["ymin"])
    gmsh = meshio.Mesh(points, triangles * 2, cell_data={"gmsh:physical": [[1, 1], [2, 2]]})
    assert [cells.tolist() for cells in pf.Mesh.from_meshio(gmsh).regions.values()] == [[0, 1], [0, 1]]


def test_no_output_replaces_the_mesh_file():
    pf.generate("cartesian", n=2).write("m.vtu")
    mesh = pf.read_mesh("m.vtu")
    for write in (mesh.write, affine(mesh).write, lambda path: pf.solve(mesh, exact=1, output={"vtu": path})):
        with pytest.raises(pf.InputError, match="input"):
            write("m.vtu")
