//! Text and numbers, however they were saved.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::FileError;
use crate::limits::Limits;

/// Reads a text file with [`decode_text`].
pub fn read_text(path: impl AsRef<Path>) -> Result<String, FileError> {
    Ok(decode_text(&Limits::default().load(path.as_ref())?))
}

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252. Drops the byte-order mark, and ends every line with `\n`.
pub fn decode_text(bytes: &[u8]) -> String {
    let bytes = to_narrow(bytes);
    let text = match std::str::from_utf8(&bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(&bytes).0,
    };
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    if text.contains('\r') {
        // A CRLF file that was written again in text mode has CR CR LF.
        text.replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Other bytes, which may be binary, stay as they are.
pub(crate) fn to_narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (encoding, mark) = match (Encoding::for_bom(bytes), bytes) {
        (Some(found), _) => found,
        (None, [1..=255, 0, 1..=255, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=255, 0, 1..=255, ..]) => (UTF_16BE, 0),
        _ => return Cow::Borrowed(bytes),
    };
    if encoding.is_ascii_compatible() {
        return Cow::Borrowed(&bytes[mark..]);
    }
    let text = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    Cow::Owned(text.into_owned().into_bytes())
}

/// Parses a real number, also as Fortran writes it (`1.5D-3`, `1.5-103`) or with a typographic minus.
pub(crate) fn parse_real(word: &[u8]) -> Option<f64> {
    let word = std::str::from_utf8(word).ok()?;
    word.parse().ok().or_else(|| {
        let mut plain = word
            .trim()
            .replace(['d', 'D', 'q', 'Q'], "e")
            .replace('−', "-");
        // Fortran drops the letter from an exponent of three digits.
        if let [.., b'0'..=b'9', b'+' | b'-', _, _, _] = plain.as_bytes()
            && plain.contains('.')
        {
            plain.insert(plain.len() - 4, 'e');
        }
        plain.parse().ok()
    })
}

/// The start of some input, quoted for a message.
pub(crate) fn quote(word: &[u8]) -> String {
    const SHOWN: usize = 40;
    let start = String::from_utf8_lossy(&word[..word.len().min(SHOWN)]);
    let more = if word.len() > SHOWN { "…" } else { "" };
    format!("`{}{more}`", start.replace(char::is_control, "\u{fffd}"))
}

/// The first few names of a list, quoted for a message.
pub(crate) fn some_names(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown = names.iter().take(SHOWN);
    let shown: Vec<_> = shown.map(|name| quote(name.as_ref().as_bytes())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Shows a number with the fewest digits that read back to the same bits.
pub(crate) struct Shortest(pub(crate) f64);

impl std::fmt::Display for Shortest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0 == 0.0 || (1e-4..1e15).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}
