//! Exodus II files, in each form of netCDF.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyflux_fuzz::mesh(bytes, &[b"CDF", b"\x89HDF"]));
