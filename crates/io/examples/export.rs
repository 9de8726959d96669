//! Writes a mesh, with fields on it, in each format that can hold it: `export MESH FOLDER`.

use std::path::Path;

use polyflux_io::{
    AnyMesh, Csv, FieldData, FileError, MeshFile, Vtu, VtuSeries, read_mesh, write_matrix,
    write_mesh,
};
use polyflux_mesh::Mesh;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, input, folder] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: export MESH FOLDER".into());
    };
    let (file, folder) = (read_mesh(input)?, Path::new(folder));
    match file.any_mesh() {
        AnyMesh::One(mesh) => export(mesh, &file, folder)?,
        AnyMesh::Two(mesh) => export(mesh, &file, folder)?,
        AnyMesh::Three(mesh) => export(mesh, &file, folder)?,
        _ => return Err("a mesh of another kind".into()),
    }
    Ok(())
}

fn export<const D: usize>(mesh: &Mesh<D>, file: &MeshFile, folder: &Path) -> Result<(), FileError> {
    let measures: Vec<f64> = mesh.cells().map(|cell| cell.measure()).collect();
    let measure = FieldData::scalars("measure <m³>", measures.clone());
    if let Err(refusal) = write_mesh(
        folder.join("mesh.msh"),
        mesh,
        std::slice::from_ref(&measure),
    ) {
        eprintln!("{refusal}");
    }
    let mut series = VtuSeries::new(folder.join("series.pvd"), file.paths())?;
    for time in [0.0, 0.5] {
        let position = FieldData::vectors(
            "position",
            mesh.points()
                .iter()
                .map(|point| mesh.in_space(point * (1.0 + time))),
        );
        series.push(
            time,
            &Vtu::new(mesh)
                .cell_field(measure.clone())
                .vertex_field(position),
        )?;
    }
    Csv::new()
        .numbers("measure", measures.iter().copied())
        .write(folder.join("cells.csv"))?;
    let mass = measures
        .iter()
        .enumerate()
        .map(|(cell, &measure)| (cell, cell, measure));
    write_matrix(
        folder.join("mass.mtx"),
        measures.len(),
        measures.len(),
        mass,
    )
}
