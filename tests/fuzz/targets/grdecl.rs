//! Eclipse's corner-point grids and decks.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(
    bytes,
    &[b"--", b"SPECGRID", b"RUNSPEC"]
));
