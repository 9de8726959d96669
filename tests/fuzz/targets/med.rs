//! MED files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(bytes, &[b"\x89HDF"]));
