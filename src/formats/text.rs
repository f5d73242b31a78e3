//! Text as editors save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Follows a byte-order mark if there is one. Otherwise the text is UTF-16 if it starts like it,
/// UTF-8 if it is valid as such, and failing that Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = match (Encoding::for_bom(bytes), bytes, std::str::from_utf8(bytes)) {
        (Some((encoding, _)), ..) => encoding,
        (_, [1..=255, 0, ..], _) => UTF_16LE,
        (_, [0, 1..=255, ..], _) => UTF_16BE,
        (.., Ok(text)) => return text.into(),
        _ => WINDOWS_1252,
    };
    encoding.decode_with_bom_removal(bytes).0
}

/// Lines that end in a line feed, a carriage return or both.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}
