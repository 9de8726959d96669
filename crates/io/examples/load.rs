//! Reads a mesh, and prints its number of cells and the seconds that this took: `load MESH`.

use std::time::Instant;

use polyflux_io::{AnyMesh, read_mesh};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: load MESH")?;
    let start = Instant::now();
    let file = read_mesh(path)?;
    let seconds = start.elapsed().as_secs_f64();
    let cells = match file.any_mesh() {
        AnyMesh::One(mesh) => mesh.cell_count(),
        AnyMesh::Two(mesh) => mesh.cell_count(),
        AnyMesh::Three(mesh) => mesh.cell_count(),
        _ => return Err("a mesh of another kind".into()),
    };
    println!("{cells} {seconds}");
    Ok(())
}
