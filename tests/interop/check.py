"""Shows that VTK, meshio, Gmsh and SciPy read what Polyflux writes.

Usage: check.py EXPORT [VERSION], where EXPORT is the built `export` example of
polyflux-io, and VERSION is what the version of VTK must start with.
Each reader must find the same cells, and VTK and Gmsh measure them for themselves.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import gmsh  # type: ignore[import-untyped]
import meshio  # type: ignore[import-untyped]
import numpy as np
import numpy.typing as npt
import scipy.io  # type: ignore[import-untyped]
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkVersion
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

FIXTURES = Path(__file__).parents[2] / "crates/io/tests/fixtures"
FIELD = "measure <m³>"
Floats = npt.NDArray[np.float64]


class Case(NamedTuple):
    """A mesh, and the size of each of its groups if Gmsh's format can hold it."""

    path: Path
    dimension: int
    groups: dict[str, int] | None
    # Programs differ a little on the volume behind a warped face.
    tolerance: float = 1e-9


def cases() -> list[Case]:
    plate = {"entrée d'air": 2, "ends": 4, "3": 2, "steel": 8, "plate": 12}
    found = [
        Case(FIXTURES / "plate-2.2.msh", 2, plate),
        Case(FIXTURES / "rod.mesh", 1, {"1": 2}),
        Case(FIXTURES / "section.mesh", 2, {"1": 1, "2": 1}),
        Case(FIXTURES / "spire.mesh", 3, {"1": 1, "2": 1, "3": 1}),
        Case(FIXTURES / "hybrid.mesh", 3, {"1": 1, "2": 1, "3": 1, "4": 1}),
        Case(FIXTURES / "square.typ2", 2, None),
        Case(FIXTURES / "bar.mesh", 3, {"1": 1, "2": 1}),
        Case(FIXTURES / "bar-text.vtu", 3, None),
        Case(FIXTURES / "spindle.ele", 3, {"-5": 1}),
    ]
    if data := os.environ.get("POLYFLUX_DATA"):
        meshes = Path(data) / "meshes"
        wedges = Path(data) / "cases/files/wedge-negative-volume"
        found += [
            Case(meshes / "fvca5/extra/hexa1_1.typ2", 2, None),
            Case(meshes / "fvca6/voronoi/vmesh_2.msh", 3, None),
            Case(meshes / "fvca6/rf/gdual_5x5x5.ele", 3, None),
            Case(meshes / "fvca6/prism/bls_10.msh", 3, {"1": 2000}),
            Case(meshes / "fvca6/random/RandMesh4.msh", 3, {"1": 64}, 0.3),
            Case(meshes / "wild/gmsh/dune_hybrid-testgrid-3d.msh", 3, {"0": 98}),
            Case(wedges / "hyb-o1-i0-4.1-0.msh", 3, {"bottom": 14, "a": 28, "b": 102}),
        ]
    return found


def check_with_vtk(path: Path, time: float, case: Case, measures: Floats) -> None:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    cells = {
        grid.GetCellData().GetArrayName(i): to_numpy(grid.GetCellData().GetArray(i))
        for i in range(grid.GetCellData().GetNumberOfArrays())
    }
    order = cells.get("polyflux:cell", np.arange(len(measures))).astype(int)
    assert_array_equal(cells[FIELD], measures[order])
    own = cells[["Length", "Area", "Volume"][case.dimension - 1]]
    assert_allclose(own, cells[FIELD], rtol=max(case.tolerance, 1e-6))
    position = to_numpy(grid.GetPointData().GetArray("position"))
    assert_allclose(position, (1 + time) * to_numpy(grid.GetPoints().GetData()))


def to_numpy(array: object) -> Floats:
    return np.asarray(vtk_to_numpy(array), dtype=np.float64)  # type: ignore[no-untyped-call]


def check_with_meshio(path: Path, case: Case, measures: Floats) -> None:
    mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else "vtu")
    blocks = zip(mesh.cells, mesh.cell_data[FIELD], strict=True)
    found = [data for block, data in blocks if block.dim == case.dimension]
    assert_array_equal(np.sort(np.concatenate(found)), np.sort(measures))


def check_with_gmsh(path: Path, case: Case, measures: Floats) -> None:
    gmsh.clear()
    gmsh.open(str(path))
    model = gmsh.model
    tags = np.sort(np.concatenate(model.mesh.getElements(case.dimension)[1]))
    own = model.mesh.getElementQualities(tags, "volume")
    assert_allclose(own, measures, rtol=case.tolerance)
    groups = {
        model.getPhysicalName(dimension, tag): sum(
            len(block)
            for entity in model.getEntitiesForPhysicalGroup(dimension, tag)
            for block in model.mesh.getElements(dimension, entity)[1]
        )
        for dimension, tag in model.getPhysicalGroups()
        if tag != 0
    }
    assert groups == case.groups, groups
    _, rows, values, _, _ = gmsh.view.getModelData(gmsh.view.getTags()[0], 0)
    by_tag = dict(zip(rows, values, strict=True))
    assert_array_equal([by_tag[tag][0] for tag in tags], measures)


def check(export: str, case: Case, folder: Path) -> None:
    subprocess.run([export, case.path, folder], check=True, stderr=subprocess.DEVNULL)
    with (folder / "cells.csv").open() as table:
        measures = np.array([float(row["measure"]) for row in csv.DictReader(table)])
    assert_array_equal(scipy.io.mmread(folder / "mass.mtx").diagonal(), measures)
    steps = list(ElementTree.parse(folder / "series.pvd").iter("DataSet"))
    assert [step.attrib["timestep"] for step in steps] == ["0", "0.5"]
    for step in steps:
        path = folder / step.attrib["file"]
        check_with_vtk(path, float(step.attrib["timestep"]), case, measures)
        check_with_meshio(path, case, measures)
    assert (folder / "mesh.msh").exists() == (case.groups is not None)
    if case.groups is not None:
        check_with_gmsh(folder / "mesh.msh", case, measures)
        check_with_meshio(folder / "mesh.msh", case, measures)


def main() -> None:
    version = vtkVersion.GetVTKVersion()
    assert version.startswith("".join(sys.argv[2:])), f"this is VTK {version}"
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    for case in cases():
        print(case.path.name, end=": ", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            check(sys.argv[1], case, Path(folder))
        others = "meshio" if case.groups is None else "meshio and Gmsh"
        print(f"read by VTK {version}, {others}")


if __name__ == "__main__":
    main()
