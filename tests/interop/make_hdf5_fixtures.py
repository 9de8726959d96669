"""Make the Exodus II and MED fixtures of polyflux-io.

Usage: python tests/interop/make_hdf5_fixtures.py

Needs netCDF4, h5py and medcoupling, beside the packages in requirements.txt.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

# These have no complete type stubs.
gmsh: Any = import_module("gmsh")
h5py: Any = import_module("h5py")
mc: Any = import_module("medcoupling")
meshio: Any = import_module("meshio")
netcdf: Any = import_module("netCDF4")
vtk_exodus: Any = import_module("vtkmodules.vtkIOExodus")

FIXTURES = Path(__file__).resolve().parents[2] / "crates/io/tests/fixtures"
EXODUS = FIXTURES / "exodus"
MED = FIXTURES / "med"

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
CUBE = SQUARE + [[x, y, 1] for x, y, _ in SQUARE]
WEDGE = TRIANGLE + [[x, y, 1] for x, y, _ in TRIANGLE]
# Four solids apart from each other, of volumes 1, 1/2, 1/3 and 1/6.
SOLIDS = [CUBE, WEDGE, [*SQUARE, [0, 0, 1]], [*TRIANGLE, [0, 0, 1]]]
POINTS = [[x + 2 * k, y, z] for k, solid in enumerate(SOLIDS) for x, y, z in solid]


class Exodus:
    """An Exodus file, written array by array."""

    def __init__(self, name: str, form: str = "NETCDF3_CLASSIC") -> None:
        self.file = netcdf.Dataset(EXODUS / name, "w", format=form)
        self.real = "f4" if form == "NETCDF3_CLASSIC" else "f8"
        self.integer = "i8" if form == "NETCDF3_64BIT_DATA" else "i4"
        self.file.api_version = self.file.version = np.float32(8.0)
        self.file.floating_point_word_size = np.int32(self.real[1])
        self.file.file_size = np.int32(self.real == "f8")
        self.file.title = name
        self.file.createDimension("time_step", None)
        self.file.createDimension("len_name", 33)
        self.put("time_whole", "time_step", [0.0, 1.0])

    def put(self, name: str, axes: str, values: Any) -> Any:
        array = np.asarray(values)
        for axis, size in zip(axes.split(), array.shape, strict=True):
            if axis not in self.file.dimensions:
                self.file.createDimension(axis, size)
        kind = {"f": self.real, "i": self.integer, "S": "S1"}[array.dtype.kind]
        packed = name.startswith(("coord", "vals"))
        variable = self.file.createVariable(name, kind, axes.split(), zlib=packed)
        variable[:] = array
        return variable

    def names(self, name: str, axis: str, names: list[str]) -> None:
        slots = [(text.encode() + b"\0garbage").ljust(33, b"\0") for text in names]
        self.put(name, f"{axis} len_name", [np.frombuffer(s, "S1") for s in slots])

    def labels(self, prefix: str, axis: str, labels: dict[int, str]) -> None:
        self.put(f"{prefix}_prop1", axis, list(labels)).setncattr("name", "ID")
        self.put(f"{prefix}_status", axis, [1] * len(labels))
        self.names(f"{prefix}_names", axis, list(labels.values()))

    def nodes(self, points: Any, elements: int) -> None:
        columns = np.array(points, float).T
        self.file.createDimension("num_elem", elements)
        self.file.createDimension("num_dim", len(columns))
        if self.real == "f4":
            self.put("coord", "num_dim num_nodes", columns)
        else:
            for axis, column in zip("xyz", columns, strict=False):
                self.put(f"coord{axis}", "num_nodes", column)

    def block(self, k: int, kind: str, rows: Any) -> None:
        axes = f"num_el_in_blk{k} num_nod_per_el{k}"
        self.put(f"connect{k}", axes, rows).elem_type = kind

    def side_set(self, k: int, elements: list[int], sides: list[int]) -> None:
        self.put(f"elem_ss{k}", f"num_side_ss{k}", elements)
        self.put(f"side_ss{k}", f"num_side_ss{k}", sides)


def exodus_solids() -> None:
    """Write a side set for each number of a side, and where VTK finds its faces."""
    out = Exodus("solids.exo", "NETCDF3_64BIT_OFFSET")
    out.nodes(POINTS, 4)
    out.labels("eb", "num_el_blk", {1: "hex", 2: "wedge", 3: "pyramid", 4: "tet"})
    start = 1
    for k, kind in enumerate(["HEX8", "wedge", "PYRAMID5", "TETRA"]):
        out.block(k + 1, kind, [range(start, start + len(SOLIDS[k]))])
        start += len(SOLIDS[k])
    out.labels("ss", "num_side_sets", dict.fromkeys(range(1, 7), ""))
    for side, count in enumerate([4, 4, 4, 4, 3, 1], 1):
        out.side_set(side, list(range(1, count + 1)), [side] * count)
    out.file.close()

    reader = vtk_exodus.vtkExodusIIReader()
    reader.SetFileName(str(EXODUS / "solids.exo"))
    reader.UpdateInformation()
    for side in range(6):
        reader.SetObjectStatus(reader.SIDE_SET, side, 1)
    reader.Update()
    lines = []
    for side in range(6):
        faces = reader.GetOutput().GetBlock(4).GetBlock(side)
        for face in range(faces.GetNumberOfCells()):
            corners = faces.GetCell(face).GetPoints()
            count = corners.GetNumberOfPoints()
            x, y, z = np.mean([corners.GetPoint(k) for k in range(count)], axis=0)
            lines.append(f"{side + 1} {x:.3f} {y:.3f} {z:.3f}\n")
    (EXODUS / "solids-sides.txt").write_text("".join(sorted(lines)))


def exodus_plate(name: str, form: str) -> None:
    """Write a square and two triangles of degree 2, with sets and fields."""
    out = Exodus(name, form)
    corners = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
    middles = [[1.5, 0], [2, 0.5], [1.5, 0.5], [1.5, 1], [1, 0.5]]
    out.nodes(corners + middles, 3)
    out.labels("eb", "num_el_blk", {0: "", 5: "void", 7: "steel"})
    out.block(1, "QUAD4", [[1, 2, 5, 4]])
    out.block(3, "TRI6", [[2, 3, 6, 7, 8, 9], [2, 6, 5, 9, 10, 11]])
    out.put("elem_num_map", "num_elem", [101, 205, 309])
    out.labels("ss", "num_side_sets", {1: "left", 2: ""})
    out.side_set(1, [1], [4])
    out.side_set(2, [1, 3], [2, 3])
    out.labels("ns", "num_node_sets", {2: ""})
    out.put("node_ns1", "num_nod_ns1", [1, 2, 3])
    out.names("name_elem_var", "num_elem_var", ["k", "part"])
    out.put("elem_var_tab", "num_el_blk num_elem_var", [[1, 0], [0, 0], [1, 1]])
    out.put("vals_elem_var1eb1", "time_step num_el_in_blk1", [[0.0], [1.0]])
    for k in (1, 2):
        out.put(f"vals_elem_var{k}eb3", "time_step num_el_in_blk3", [[0.0, 0], [2, 3]])
    for k, values in ((1, [[0.5]]), (3, [[0.25], [0.75]])):
        out.put(f"attrib{k}", f"num_el_in_blk{k} num_att_in_blk{k}", values)
        out.names(f"attrib_name{k}", f"num_att_in_blk{k}", ["porosity"])
    out.file.close()


def exodus_others() -> None:
    out = Exodus("shells.exo")
    out.nodes([*CUBE, [2, 0, 0], [2, 1, 0]], 4)
    out.labels("eb", "num_el_blk", {9: "mass", 1: "", 2: "fin", 3: "body"})
    out.block(1, "SPHERE", [[1]])
    out.block(2, "SHELL4", [[5, 6, 7, 8]])
    out.block(3, "SHELL4", [[2, 9, 10, 3]])
    out.block(4, "HEX", [range(1, 9)])
    out.labels("ss", "num_side_sets", {1: ""})
    out.side_set(1, [4, 2, 3], [5, 1, 1])
    out.file.createDimension("num_elems_global", 9)
    out.file.close()

    for name, sides in (("edges-from-1.exo", [1, 2]), ("edges-from-3.exo", [3, 4])):
        out = Exodus(name)
        out.nodes(SQUARE, 2)
        out.labels("eb", "num_el_blk", {1: ""})
        out.block(1, "TRI3", [[1, 2, 3], [1, 3, 4]])
        out.labels("ss", "num_side_sets", {1: "rim"})
        out.side_set(1, [1, 1], sides)
        out.file.close()

    out = Exodus("polygons.exo")
    out.nodes([[0, 0], [1, 0], [1, 1], [0.5, 2], [0, 1], [2, 0]], 2)
    out.labels("eb", "num_el_blk", {1: ""})
    out.put(
        "connect1", "num_nod_per_el1", [1, 2, 3, 4, 5, 2, 6, 3]
    ).elem_type = "nsided"
    out.put("ebepecnt1", "num_el_in_blk1", [5, 3])
    out.labels("ss", "num_side_sets", {1: "left"})
    out.side_set(1, [1], [5])
    out.file.close()

    out = Exodus("polyhedron.exo")
    out.nodes(WEDGE, 1)
    out.labels("eb", "num_el_blk", {1: ""})
    out.labels("fa", "num_fa_blk", {1: ""})
    faces = [[1, 2, 3], [4, 5, 6], [1, 2, 5, 4], [2, 3, 6, 5], [1, 3, 6, 4]]
    out.put("fbconn1", "num_nod_per_fa1", np.concatenate(faces)).elem_type = "nsided"
    out.put("fbepecnt1", "num_fa_in_blk1", [len(face) for face in faces])
    out.put("facconn1", "num_fac_per_el1", [1, 2, 3, 4, 5]).elem_type = "nfaced"
    out.put("ebepecnt1", "num_el_in_blk1", [5])
    out.labels("ss", "num_side_sets", {1: "top"})
    out.side_set(1, [1], [2])
    out.file.close()


def ids(name: str, values: list[int]) -> Any:
    array = mc.DataArrayInt(values)
    array.setName(name)
    return array


def med_grid(name: str, *axes: list[float]) -> Any:
    grid = mc.MEDCouplingCMesh(name)
    grid.setCoords(*map(mc.DataArrayDouble, axes))
    return grid


def med_mixed() -> None:
    """Write two boxes and a polyhedron, with groups and a field in two steps."""
    cells = med_grid("bar", [0.0, 1, 2, 4], [0.0, 1], [0.0, 1]).buildUnstructured()
    cells.convertToPolyTypes([2])
    skin = cells.computeSkin()
    centres = skin.computeCellCenterOfMass().toNumPyArray()
    ends = skin[[k for k, centre in enumerate(centres) if centre[0] > 3.9]]
    ends.setName("bar")
    mesh = mc.MEDFileUMesh()
    mesh[0] = cells
    mesh[-1] = ends
    mesh.setGroupsAtLevel(0, [ids("near", [0, 1]), ids("far", [1, 2])])
    mesh.addGroup(-1, ids("outlet", [0]))
    mesh.addNodeGroup(ids("inlet", [0, 4, 8, 12]))
    mesh.write(str(MED / "mixed.med"), 2)
    for step in (2, 10):
        order = ids("backwards", [1, 0, 2])
        field = mc.MEDCouplingFieldDouble(mc.ON_CELLS)
        field.setName("k")
        field.setMesh(cells[order])
        values = [float(step * value) for value in (3, 4, 1, 2, 5, 6)]
        field.setArray(mc.DataArrayDouble(values, 3, 2))
        field.setTime(float(step), step, 0)
        saved = mc.MEDFileField1TS()
        saved.setFieldProfile(field, mesh, 0, order)
        saved.write(str(MED / "mixed.med"), 0)


def med_others() -> None:
    solids = mc.MEDCouplingUMesh("solids", 3)
    solids.setCoords(mc.DataArrayDouble(np.array(POINTS, float)))
    solids.allocateCells()
    solids.insertNextCell(mc.NORM_TETRA4, [19, 21, 20, 22])
    solids.insertNextCell(mc.NORM_PYRA5, [14, 17, 16, 15, 18])
    solids.insertNextCell(mc.NORM_PENTA6, [8, 10, 9, 11, 13, 12])
    solids.insertNextCell(mc.NORM_HEXA8, [0, 3, 2, 1, 4, 7, 6, 5])
    assert min(solids.getMeasureField(False).getArray().getValues()) > 0
    solids.convertLinearCellsToQuadratic(0)
    mc.WriteMesh(str(MED / "solids.med"), solids, True)

    grid = med_grid("grid", [0.0, 1, 3], [0.0, 2])
    mc.WriteMesh(str(MED / "grid.med"), grid, True)
    mc.WriteMesh(str(MED / "lattice.med"), grid.buildCurveLinear(), True)
    polygons = grid.buildUnstructured()
    polygons.convertLinearCellsToQuadratic(0)
    polygons.convertAllToPoly()
    mc.WriteMesh(str(MED / "polygons.med"), polygons, True)
    mc.WriteMesh(str(MED / "two.med"), grid, True)
    mc.WriteMesh(str(MED / "two.med"), med_grid("rod", [0.0, 1]), False)

    prism = mc.MEDCouplingUMesh("prism", 3)
    hexagon = [[0, 0], [0, 1], [1, 2], [2, 2], [2, 1], [1, 0]]
    points = [[x, y, z] for z in (0, 1) for x, y in hexagon]
    prism.setCoords(mc.DataArrayDouble(np.array(points, float)))
    prism.allocateCells()
    prism.insertNextCell(mc.NORM_HEXGP12, list(range(12)))
    mc.WriteMesh(str(MED / "prism.med"), prism, True)


def med_version_2() -> None:
    """Write the layout of MED 2.3, which today's library reads but does not write."""
    with h5py.File(MED / "version-2.med", "w") as file:
        file.create_group("INFOS_GENERALES").attrs.update(MAJ=2, MIN=3, REL=6)
        mesh = file.create_group("ENS_MAA/old")
        mesh.attrs.update(DIM=2, TYP=0)
        mesh["NOE/COO"] = [0.0, 1, 1, 0, 0, 0, 1, 1]
        mesh["MAI/TR3/NOD"] = [1, 1, 2, 3, 3, 4]
        mesh["MAI/TR3/FAM"] = [-1, 0]
        mesh["FAS/ELEME/F/GRO/NOM"] = np.frombuffer(b"lower".ljust(80) + b"\0", "i1")
        mesh["FAS/ELEME/F"].attrs["NUM"] = -1
        step = file.create_group(f"CHA/k/MAI.TR3/{1:20}{1:20}")
        step.attrs.update(NDT=1, NOR=1)
        step["old/CO"] = [7.0, 8.0]


def by_gmsh() -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [1], name="plate")
    gmsh.model.addPhysicalGroup(1, [4], name="left side")
    for curve in range(1, 5):
        gmsh.model.mesh.setTransfiniteCurve(curve, 3)
    gmsh.model.mesh.setTransfiniteSurface(1)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(MED / "gmsh.med"))
    gmsh.finalize()


def by_meshio() -> None:
    cells = [("triangle", np.array([[0, 1, 2], [0, 2, 3]]))]
    points = np.array(SQUARE, float)
    sets = {"bottom": np.array([0, 1])}
    meshio.Mesh(points, cells, point_sets=sets).write(EXODUS / "meshio.exo")
    data = {"cell_tags": [np.array([-1, 4])], "k": [np.array([7.0, 8.0])]}
    mesh = meshio.Mesh(points, cells, cell_data=data)
    mesh.cell_tags = {-1: ["lower", "steel"]}
    mesh.write(MED / "meshio.med")


def main() -> None:
    EXODUS.mkdir(exist_ok=True)
    MED.mkdir(exist_ok=True)
    exodus_solids()
    exodus_plate("plate-classic.exo", "NETCDF3_CLASSIC")
    exodus_plate("plate-offset.exo", "NETCDF3_64BIT_OFFSET")
    exodus_plate("plate-cdf5.exo", "NETCDF3_64BIT_DATA")
    exodus_plate("plate-netcdf4.exo", "NETCDF4_CLASSIC")
    exodus_others()
    med_mixed()
    med_others()
    med_version_2()
    by_meshio()
    by_gmsh()
    with h5py.File(MED / "no-mesh.h5", "w") as file:
        file["data"] = [1.0]


if __name__ == "__main__":
    main()
