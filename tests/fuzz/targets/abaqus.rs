//! Abaqus input files. From bytes alone, `*Include` is refused.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(bytes, &[b"*"]));
