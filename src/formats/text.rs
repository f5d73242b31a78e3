//! Text as editors save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Follows a byte-order mark if there is one. Otherwise the text is UTF-16 if it starts like it,
/// UTF-8 if it is valid as such, and failing that Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = encoding_of(bytes);
    let lengths = |chunk: std::str::Utf8Chunk| {
        [chunk.valid().chars().filter(|letter| !letter.is_ascii()).count(), chunk.invalid().len()]
    };
    let is_mostly_utf8 = || {
        let [good, bad] = bytes.utf8_chunks().map(lengths).fold([0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
        good > bad
    };
    if encoding != WINDOWS_1252 || !is_mostly_utf8() {
        return encoding.decode_with_bom_removal(bytes).0;
    }
    // A few stray bytes, as from pasting, do not garble the rest.
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), encoding.decode_without_bom_handling(chunk.invalid()).0])
        .collect::<String>()
        .into()
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A note for the user if the encoding had to be guessed. Nothing in a file tells one code page from another.
pub(super) fn doubt(bytes: &[u8]) -> Option<String> {
    let first = std::str::from_utf8(bytes).err().filter(|_| encoding_of(bytes) == WINDOWS_1252)?.valid_up_to();
    let line = 1 + bytes[..first].iter().filter(|byte| **byte == b'\n').count();
    Some(format!(
        "line {line} is not UTF-8, so it is read as Windows-1252; if names look wrong, save the file as UTF-8"
    ))
}

/// Lines that end in a line feed, a carriage return or both.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}
