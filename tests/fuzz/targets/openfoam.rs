//! The files of an OpenFOAM case, laid end to end.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(bytes, &[b"/", b"FoamFile"]));
