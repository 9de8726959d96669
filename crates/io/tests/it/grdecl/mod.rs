//! Corner-point grids.

mod geometry;
mod keywords;
mod text;

use polyflux_io::{MeshFile, MeshReader};

fn parse(text: &str) -> MeshFile {
    MeshReader::new().parse(text.as_bytes()).unwrap()
}

fn says(messages: &[String], words: &str) -> bool {
    messages.iter().any(|message| message.contains(words))
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-9 * expected.abs(),
        "{found} for {expected}"
    );
}
