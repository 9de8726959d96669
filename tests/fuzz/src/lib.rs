//! What the fuzz targets do with their input. Any error will do; a panic, a hang or a runaway allocation is a finding.

use polyflux_formula::{Formula, Variable};
use polyflux_io::{AnyMesh, FileError, MeshFile, MeshReader, Table};
use polyflux_mesh::{Coincident, Mesh};

/// The limits are low, so that input within them is quick.
fn reader(bytes: &[u8]) -> MeshReader {
    let coincident = [Coincident::Refuse, Coincident::Merge, Coincident::Wall][bytes.len() % 3];
    MeshReader::new()
        .coincident(coincident)
        .element_limit(2000)
        .byte_limit(1 << 24)
}

fn check(result: Result<MeshFile, FileError>) {
    fn cells<const D: usize>(mesh: &Mesh<D>) -> usize {
        assert!(
            mesh.cells()
                .all(|cell| cell.measure() > 0.0 && cell.centroid().iter().all(|x| x.is_finite()))
        );
        assert!(mesh.faces().all(|face| face.measure() > 0.0));
        mesh.cell_count()
    }
    match result {
        Err(error) => assert!(!error.to_string().is_empty()),
        Ok(file) => {
            let cells = match file.any_mesh() {
                AnyMesh::One(mesh) => cells(mesh),
                AnyMesh::Two(mesh) => cells(mesh),
                AnyMesh::Three(mesh) => cells(mesh),
                _ => unreachable!(),
            };
            assert!(
                file.cell_fields()
                    .iter()
                    .all(|field| field.rows().len() == cells)
            );
        }
    }
}

/// Reads a mesh. Input that has none of the `starts` is skipped, which keeps a target on its own format.
pub fn mesh(bytes: &[u8], starts: &[&[u8]]) {
    if starts.iter().any(|start| bytes.starts_with(start)) {
        check(reader(bytes).parse(bytes));
    }
}

/// Reads the `.node`, `.ele` and marker files, which `|` separates.
pub fn node_ele(bytes: &[u8]) {
    let mut files = bytes.splitn(3, |&byte| byte == b'|');
    if let (Some(node), Some(ele)) = (files.next(), files.next()) {
        check(reader(bytes).parse_node_ele(node, ele, files.next()));
    }
}

/// Reads a table.
pub fn table(bytes: &[u8]) {
    let Ok(table) = Table::parse(bytes) else {
        return;
    };
    let rows = table.row_count().min(1000);
    if let Ok(field) = table
        .window(table.row_count() - rows, rows)
        .and_then(|table| table.cell_field(rows))
    {
        assert_eq!(field.rows().len(), rows);
        assert!(field.values().iter().all(|value| value.is_finite()));
    }
}

/// Parses a formula, and evaluates it with two derivatives.
pub fn formula(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut formula = Formula::parse(&text);
    if let Some(span) = formula.as_ref().err().and_then(|error| error.span()) {
        assert!(text.get(span).is_some());
    }
    for variable in [Variable::X, Variable::Y, Variable::X] {
        let Ok(current) = formula else { return };
        std::hint::black_box(current.value(&[0.3, -1.5, 0.0], 2.0));
        formula = current.derivative(variable);
    }
}
