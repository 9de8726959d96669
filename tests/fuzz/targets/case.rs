//! The respelling of case files, which is all of their parser that is not the `toml` crate's.
#![no_main]

#[path = "../../../crates/case/src/document/lenient.rs"]
mod lenient;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = polyflux_io::decode_text(bytes);
    let respelled = lenient::respell(&text);
    assert_eq!(respelled.matches('\n').count(), text.matches('\n').count());
    if respelled.parse::<toml::Table>().is_err() {
        text.lines().for_each(|line| _ = lenient::hint(line));
    }
});
