//! What is written is read again, to the last bit.

use std::collections::BTreeMap;

use polyflux_io::{FieldData, read_mesh, write_mesh};
use polyflux_mesh::{Mesh, MeshBuilder};
use proptest::prelude::*;

use crate::fixtures::{path, seeded};

/// A grid whose vertices are shaken, so that faces in 3D are warped, with groups that overlap.
fn shaken<const D: usize>(n: usize, scale: f64, noise: &[f64]) -> Mesh<D> {
    let grid = Mesh::<D>::tensor_grid(std::array::from_fn(|_| {
        (0..=n).map(|i| i as f64).collect::<Vec<_>>()
    }))
    .unwrap();
    let mut noise = noise.iter().cycle();
    let mut builder = MeshBuilder::new(
        grid.points()
            .iter()
            .map(|point| point.map(|x| scale * (x + 0.15 * noise.next().unwrap()))),
    );
    let ids = |vertices: &[polyflux_mesh::VertexId]| {
        vertices
            .iter()
            .map(|v| v.index() as u32)
            .collect::<Vec<_>>()
    };
    grid.cells()
        .for_each(|cell| _ = builder.cell(cell.shape(), &ids(cell.vertex_ids())));
    for name in ["2", "<béton> & 'acier'"] {
        builder.cell_group(
            name,
            grid.cells()
                .filter(|cell| *noise.next().unwrap() > 0.0 || cell.index() == 0)
                .map(|cell| cell.id()),
        );
        let faces = grid
            .faces()
            .filter(|face| *noise.next().unwrap() > 0.3 || face.index() == 0);
        builder.face_group(name, faces.map(|face| ids(face.vertex_ids())));
    }
    builder.build().unwrap()
}

fn check<const D: usize>(mesh: &Mesh<D>, extension: &str, noise: &[f64]) {
    let values = |components: usize| {
        noise
            .iter()
            .copied()
            .cycle()
            .take(components * mesh.cell_count())
            .collect::<Vec<_>>()
    };
    let fields = [
        FieldData::scalars("k [m²]", values(1)),
        FieldData::new("q", 3, values(3)),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("pièce 1.{extension}"));
    let lost = write_mesh(&path, mesh, &fields).unwrap();
    let file = read_mesh(&path).unwrap();
    let read = file.mesh::<D>().unwrap();
    assert_eq!(read.points(), mesh.points());
    assert_eq!(read.centres(), mesh.centres());
    assert!(
        read.cells()
            .map(|cell| cell.vertex_ids())
            .eq(mesh.cells().map(|cell| cell.vertex_ids()))
    );
    assert!(
        read.cells()
            .map(|cell| cell.measure())
            .eq(mesh.cells().map(|cell| cell.measure()))
    );
    let groups = |mesh: &Mesh<D>| {
        let cells = mesh
            .cell_groups()
            .iter()
            .map(|group| (group.name().to_owned(), group.members().to_vec()));
        let faces = mesh
            .face_groups()
            .iter()
            .map(|group| (group.name().to_owned(), group.members().to_vec()));
        (
            cells.collect::<BTreeMap<_, _>>(),
            faces.collect::<BTreeMap<_, _>>(),
        )
    };
    if extension == "typ2" {
        assert!(lost.last().unwrap().ends_with("cell fields"));
    } else {
        assert_eq!(
            (groups(&read), file.cell_fields(), lost),
            (groups(mesh), &fields[..], vec![])
        );
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn random_meshes(n in 1..4usize, exponent in -12..12, noise in prop::collection::vec(-1.0..1.0, 97)) {
        let scale = 10f64.powi(exponent);
        for extension in ["vtu", "msh"] {
            check(&shaken::<1>(n, scale, &noise), extension, &noise);
            check(&shaken::<2>(n, scale, &noise), extension, &noise);
            check(&shaken::<3>(n, scale, &noise), extension, &noise);
        }
        check(&shaken::<2>(n, scale, &noise), "typ2", &noise);
    }
}

#[test]
fn polygons_centres_and_polyhedra() {
    let square = read_mesh(path("square.typ2")).unwrap().mesh::<2>().unwrap();
    check(&square, "typ2", &[0.1]);
    check(&square, "vtu", &[0.1]);
    let bar = read_mesh(path("bar-text.vtu"))
        .unwrap()
        .mesh::<3>()
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    write_mesh(folder.path().join("bar.vtu"), &bar, &[]).unwrap();
    let read = read_mesh(folder.path().join("bar.vtu"))
        .unwrap()
        .mesh::<3>()
        .unwrap();
    assert!(
        read.cells()
            .map(|cell| (cell.shape(), cell.centroid()))
            .eq(bar.cells().map(|cell| (cell.shape(), cell.centroid())))
    );
    for (name, message) in [
        ("a.msh", "cell 1 is a Polyhedron"),
        ("a.typ2", "holds a 2D mesh"),
        ("a.stl", "must end in"),
    ] {
        let error = write_mesh(folder.path().join(name), &bar, &[])
            .unwrap_err()
            .to_string();
        assert!(error.contains(message), "{error}");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn polyhedra_that_are_written_sorted_come_back_in_order() {
    let cube = (0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2].map(f64::from));
    let mut builder = MeshBuilder::new(cube.chain([[0.5, 0.5, 2.0]]));
    let sides = [
        vec![0, 1, 5, 4],
        vec![1, 3, 7, 5],
        vec![3, 2, 6, 7],
        vec![2, 0, 4, 6],
    ];
    builder.polyhedron(
        sides
            .into_iter()
            .chain([vec![0, 1, 3, 2], vec![4, 5, 7], vec![4, 7, 6]]),
    );
    builder
        .cell(polyflux_mesh::Shape::Tetrahedron, &[4, 5, 7, 8])
        .cell_group("roof", [polyflux_mesh::CellId::new(1)]);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("house.vtu");
    write_mesh(
        &path,
        &builder.build().unwrap(),
        &[FieldData::scalars("u", [1.0, 2.0])],
    )
    .unwrap();
    assert!(
        std::fs::read_to_string(&path)
            .unwrap()
            .contains("polyflux:cell")
    );
    let file = read_mesh(&path).unwrap();
    let mesh = file.mesh::<3>().unwrap();
    assert_eq!(
        mesh.cells()
            .map(|cell| cell.vertex_ids().len())
            .collect::<Vec<_>>(),
        [8, 4]
    );
    assert_eq!(mesh.cell_group("roof").unwrap().members()[0].index(), 1);
    assert_eq!(file.cell_fields(), [FieldData::scalars("u", [1.0, 2.0])]);
}
