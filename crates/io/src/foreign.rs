//! Formats that are known but not read, and the way to convert each.

use std::path::Path;

use quick_xml::events::Event;

use crate::error::FileError;
use crate::scan::Scanner;
use crate::text::quote;

/// What shows a format near the start of a file.
enum Sign {
    Starts(&'static [u8]),
    /// Text that is held, in any letter case.
    Holds(&'static str),
}
use Sign::{Holds, Starts};

struct Format {
    /// What the file is.
    name: &'static str,
    signs: &'static [Sign],
    extensions: &'static [&'static str],
    /// What to do. `FILE` stands for the file's name.
    remedy: &'static str,
}

const MESHIO: &str = "convert it with `meshio convert FILE mesh.vtu`";
const GMSH: &str = "convert it with `gmsh FILE -save -o mesh.msh`";
const PARAVIEW: &str =
    "to convert it, open it in ParaView, apply Merge Blocks, and save the data as .vtu";
const UNPACK: &str = "unpack it first";
const FILL: &str = "mesh its inside with Gmsh, and save that as .msh";
const NETCDF: &[Sign] = &[Starts(b"CDF\x01"), Starts(b"CDF\x02"), Starts(b"CDF\x05")];
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

const fn format(
    name: &'static str,
    signs: &'static [Sign],
    extensions: &'static [&'static str],
    remedy: &'static str,
) -> Format {
    Format {
        name,
        signs,
        extensions,
        remedy,
    }
}

#[rustfmt::skip]
const FORMATS: &[Format] = &[
    format("compressed with gzip", &[Starts(b"\x1f\x8b")], &[], UNPACK),
    format("compressed with bzip2, xz or Zstandard", &[Starts(b"BZh"), Starts(b"\xfd7zXZ"), Starts(b"\x28\xb5\x2f\xfd")], &[], UNPACK),
    format("a ZIP archive", &[Starts(b"PK\x03\x04")], &[], UNPACK),
    format("a Git LFS pointer", &[Starts(b"version https://git-lfs")], &[], "fetch the real file with `git lfs pull`"),
    format("a web page", &[Holds("<!doctype html"), Holds("<html")], &[], "download the raw file"),
    format("in Gmsh's format 1", &[Starts(b"$NOD")], &[], "save it as version 4.1 or 2.2"),
    format("an MFEM mesh, not a Medit one", &[Starts(b"MFEM")], &[], "save it as VTK"),
    format("a Fluent mesh, not a Gmsh one", &[Starts(b"(0 "), Starts(b"(1 \""), Starts(b"(2 ")], &["cas"], PARAVIEW),
    format("an XDMF mesh", &[Holds("<xdmf")], &["xdmf", "xmf"], MESHIO),
    format("a DOLFIN XML mesh", &[Holds("<dolfin")], &[], MESHIO),
    #[cfg(not(feature = "hdf5"))]
    format("a MED mesh", &[], &["med", "rmed"], "build Polyflux with the Cargo feature `hdf5`, or convert the file with `gmsh FILE -save -o mesh.msh`"),
    #[cfg(not(feature = "hdf5"))]
    format("an Exodus mesh", NETCDF, &["e", "exo", "ex2", "exii", "g", "gen"], "build Polyflux with the Cargo feature `hdf5`, or convert the file with `meshio convert FILE mesh.vtu`"),
    format("in netCDF, but no Exodus mesh", NETCDF, &[], PARAVIEW),
    format("a CGNS mesh", &[Holds("adf database version")], &["cgns"], GMSH),
    format("a VTKHDF file", &[], &["vtkhdf"], PARAVIEW),
    format("an LS-DYNA keyword file", &[Holds("*keyword")], &["k", "key", "dyn"], "export it as Nastran, and convert that with meshio"),
    format("a Nastran bulk data file", &[Holds("begin bulk"), Holds("\ngrid*"), Holds("\ngrid,"), Holds("\ngrid    ")], &["bdf", "nas", "fem"], "convert it with `meshio convert FILE mesh.vtu` or, if it has no BEGIN BULK, with Gmsh"),
    format("an I-DEAS universal (UNV) mesh", &[Holds("-1\n  2411"), Holds("-1\r\n  2411")], &["unv"], GMSH),
    format("an STL surface", &[Holds("facet normal")], &["stl"], FILL),
    format("a PLY, OFF or OBJ surface", &[Starts(b"ply"), Starts(b"OFF")], &["ply", "off", "obj"], "if it is plane, convert it with `meshio convert FILE mesh.vtu`; if not, mesh its inside with Gmsh"),
    format("a CAD geometry, not a mesh", &[Starts(b"ISO-10303"), Holds("cascade topology")], &["step", "stp", "iges", "igs", "brep"], "mesh it with `gmsh -3 FILE -o mesh.msh`"),
    format("an SU2 mesh", &[Holds("ndime=")], &["su2"], MESHIO),
    format("a Netgen mesh", &[Starts(b"mesh3d")], &["vol"], MESHIO),
    format("a Tecplot file", &[Starts(b"#!TDV"), Holds("\nzone ")], &["tec", "plt"], PARAVIEW),
    format("an EnSight case", &[Holds("ensight gold")], &["case", "encas"], PARAVIEW),
    format("a Gambit neutral mesh", &[Holds("gambit neutral file")], &["neu"], PARAVIEW),
    format("a UGRID mesh", &[], &["ugrid"], MESHIO),
    format("a FLAC3D mesh", &[], &["f3grid"], MESHIO),
    format("a COMSOL mesh", &[Holds("created by comsol")], &["mphtxt", "mphbin"], "export it as Nastran, and convert that with meshio"),
    format("an ANSYS archive", &[Holds("\nnblock,")], &["cdb"], "read it with PyAnsys, and save its grid as .vtu"),
    format("an Eclipse grid as a simulator writes it (EGRID)", &[Holds("filehead")], &["egrid", "fegrid"], "export it as GRDECL, or name the deck that it came from"),
    format("an Eclipse file with no grid", &[], &["grdecl"], "name the file that has SPECGRID, COORD and ZCORN; this one can be read as cell data"),
    format("a Gmsh geometry, not a mesh", &[Holds("setfactory("), Holds("point("), Holds("physical surface("), Holds("physical volume(")], &["geo"], "mesh it with `gmsh -2` or `gmsh -3`"),
];

/// Several formats are kept in HDF5, and only the extension tells those apart that are not read.
#[cfg(feature = "hdf5")]
const ANY_HDF5: Format = format(
    "in HDF5, as CGNS meshes and the data of XDMF are, but neither a MED nor an Exodus mesh",
    &[],
    &[],
    "give it its usual extension, and convert it to .vtu with meshio or ParaView",
);
#[cfg(not(feature = "hdf5"))]
const ANY_HDF5: Format = format(
    "in HDF5, as MED, CGNS and Exodus meshes and the data of XDMF are",
    &[],
    &[],
    "for MED and Exodus, build Polyflux with the Cargo feature `hdf5`; or give it its usual extension, and convert it to .vtu with meshio or ParaView",
);
const BINARY_STL: Format = format("an STL surface", &[], &[], FILL);

/// Whether a file that starts like XML has a first element, and not VTK's.
pub(crate) fn is_other_xml(start: &[u8]) -> bool {
    let mut reader = quick_xml::Reader::from_reader(start);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => {
                return !tag.name().as_ref().eq_ignore_ascii_case(b"VTKFile");
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

/// The error for a file of `size` bytes that no parser takes.
pub(crate) fn refusal(start: &[u8], size: usize, path: &Path) -> FileError {
    FileError::unsupported(match identify(start, size, path) {
        Some(Format { name, remedy, .. }) => {
            let file = path
                .file_name()
                .map_or("FILE".into(), |name| name.to_string_lossy());
            format!(
                "the file is {name}. Polyflux does not read that: {}",
                remedy.replace("FILE", &file)
            )
        }
        None if start.is_empty() => "the file is empty".to_owned(),
        None => format!(
            "the file starts with {}, which is no known mesh format: these are Gmsh, Abaqus, VTK, OpenFOAM, Medit, Exodus II, MED, \
             GRDECL, FVCA5, FVCA6, and Triangle, TetGen or RF (.node with .ele)",
            quote(Scanner::new(start).line())
        ),
    })
}

fn identify(start: &[u8], size: usize, path: &Path) -> Option<&'static Format> {
    let head = String::from_utf8_lossy(&start[..start.len().min(1 << 16)]).to_ascii_lowercase();
    let extension = path.extension().unwrap_or_default();
    let is_named = |format: &&Format| {
        format
            .extensions
            .iter()
            .any(|own| extension.eq_ignore_ascii_case(own))
    };
    let starts = |format: &&Format| {
        (format.signs.iter()).any(|sign| matches!(sign, Starts(bytes) if start.starts_with(bytes)))
    };
    let holds = |format: &&Format| {
        (format.signs.iter()).any(|sign| matches!(sign, Holds(text) if head.contains(text)))
    };
    // A header of 80 bytes, the number of triangles, and 50 bytes for each.
    let triangles = start
        .get(80..)
        .and_then(<[u8]>::first_chunk)
        .map(|&count| u32::from_le_bytes(count));
    let is_binary_stl = triangles.is_some_and(|count| 84 + 50 * u64::from(count) == size as u64);
    (FORMATS.iter().find(starts))
        .or_else(|| FORMATS.iter().find(is_named))
        .or(start.starts_with(HDF5).then_some(&ANY_HDF5))
        .or(is_binary_stl.then_some(&BINARY_STL))
        .or_else(|| FORMATS.iter().find(holds))
}

/// The error for an XML file of VTK whose type is not read.
pub(crate) fn other_vtk(kind: &str) -> FileError {
    let extension = match kind {
        "PolyData" => " (.vtp)",
        "vtkMultiBlockDataSet" => " (.vtm)",
        "Collection" => " (.pvd)",
        _ => "",
    };
    let remedy = match kind {
        "Collection" => "name one of the .vtu files that it lists",
        _ => PARAVIEW,
    };
    FileError::unsupported(format!(
        "the file holds a VTK data set of type `{kind}`{extension}, which is not read: {remedy}"
    ))
}
