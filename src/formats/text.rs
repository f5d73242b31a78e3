//! Text as editors and spreadsheets save it.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
pub(crate) use encoding_rs::Encoding;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The detector is given at most so many bytes, from the first that is not UTF-8.
const SAMPLE_BYTES: usize = 1 << 20;

pub(super) struct Decoded<'a> {
    pub text: Cow<'a, str>,
    pub encoding: &'static Encoding,
    /// The first line that is not UTF-8, if the encoding had to be guessed.
    guessed_from: Option<usize>,
}

/// By its usual name, or the number of its Windows code page.
pub(crate) fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_lowercase();
    let label = match name.trim_start_matches("cp").trim_start_matches("windows-") {
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "65001" => "utf-8".to_owned(),
        "866" => "ibm866".to_owned(),
        page if page.parse::<u16>().is_ok() => format!("windows-{page}"),
        _ => name,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// For scenes, and for formats that prescribe Unicode. What is not Unicode is Windows-1252, so that the names in a scene
/// never depend on a guess.
pub(super) fn decode(bytes: &[u8]) -> Decoded<'_> {
    decode_or(bytes, |_| WINDOWS_1252)
}

/// For files that people save from other programs. Unless the user has `chosen` the encoding, it is detected.
pub(super) fn detect<'a>(bytes: &'a [u8], chosen: Option<&'static Encoding>) -> Decoded<'a> {
    if let Some(chosen) = chosen {
        let (text, encoding, _) = chosen.decode(bytes);
        return Decoded { text, encoding, guessed_from: None };
    }
    decode_or(bytes, |sample| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&sample[..sample.len().min(SAMPLE_BYTES)], sample.len() <= SAMPLE_BYTES);
        detector.guess(None, Utf8Detection::Deny)
    })
}

/// Follows a byte-order mark if there is one. Otherwise the text is UTF-16 if it starts like it, UTF-8 if it is valid as
/// such, and failing that in the encoding that `legacy` gives for its bytes from the first doubtful line on.
fn decode_or(bytes: &[u8], legacy: impl FnOnce(&[u8]) -> &'static Encoding) -> Decoded<'_> {
    let sure = |encoding: &'static Encoding| Decoded {
        text: encoding.decode_with_bom_removal(bytes).0,
        encoding,
        guessed_from: None,
    };
    let valid = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => return sure(encoding),
        (_, [1..=255, 0, ..]) => return sure(UTF_16LE),
        (_, [0, 1..=255, ..]) => return sure(UTF_16BE),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => return Decoded { text: text.into(), encoding: UTF_8, guessed_from: None },
            Err(error) => &bytes[..error.valid_up_to()],
        },
    };
    let guessed_from = Some(1 + valid.iter().filter(|byte| **byte == b'\n').count());
    if is_utf8_but_for_strays(bytes) {
        let mend = |chunk: std::str::Utf8Chunk| {
            chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
        };
        let text = bytes.utf8_chunks().map(mend).collect::<String>().into();
        return Decoded { text, encoding: WINDOWS_1252, guessed_from };
    }
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let encoding = legacy(&bytes[bytes[..first].iter().rposition(|byte| *byte == b'\n').unwrap_or(0)..]);
    Decoded { text: encoding.decode_without_bom_handling(bytes).0, encoding, guessed_from }
}

/// Whether only a few bytes are not UTF-8, as from pasting. Each stands alone, unlike those of a two-byte code page.
fn is_utf8_but_for_strays(bytes: &[u8]) -> bool {
    let (mut letters, mut strays, mut beside_letters) = (0, 0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        strays += chunk.invalid().len();
        let follows_letter = !chunk.invalid().is_empty() && !chunk.valid().ends_with(|last: char| last.is_ascii());
        beside_letters += usize::from(follows_letter);
    }
    letters > strays + 4 * beside_letters
}

impl Decoded<'_> {
    /// A note for the user if the encoding had to be guessed. `remedy` says what to do about a wrong guess.
    pub fn doubt(&self, remedy: &str) -> Option<String> {
        let name = self.encoding.name().replace("windows", "Windows");
        Some(format!(
            "line {} is not UTF-8, so it is read as {name}; if names look wrong, {remedy}",
            self.guessed_from?
        ))
    }
}

/// Lines that end in a line feed, a carriage return or both.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

/// Text that was copied from a terminal has these. Each runs from an escape to the next letter.
pub(super) fn without_color_codes(text: &str) -> String {
    let mut pieces = text.split("\u{1b}[");
    let first = pieces.next().unwrap_or("");
    let rest =
        pieces.map(|piece| piece.split_once(|letter: char| letter.is_ascii_alphabetic()).map_or("", |(_, rest)| rest));
    [first].into_iter().chain(rest).collect()
}
