//! VTK's structured grids in XML: `.vti`, `.vtr` and `.vts`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(bytes, &[b"<"]));
