//! The nesting of a RON text and the places of its comments, which a deserialiser does not tell.

use std::ops::Range;

/// One of the values that commas separate.
#[derive(Default)]
pub(super) struct Value {
    /// Of its key, or else of the first string in it.
    pub label: Range<usize>,
    has_key: bool,
    pub start: usize,
    /// Of its last closing bracket.
    pub close: Option<usize>,
    pub parent: usize,
    pub inner: Vec<usize>,
}

/// The text is one value, the first. The others follow in the order of their starts.
pub(super) struct Outline {
    pub values: Vec<Value>,
    /// Each with the value in whose brackets it stands; `None` outside all of them.
    pub comments: Vec<(Range<usize>, Option<usize>)>,
}

/// The length of the comment, string or word that `rest` starts with, or else of its first character.
fn token(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    let hashes = bytes.iter().skip(1).take_while(|byte| **byte == b'#').count();
    let end = match bytes {
        [b'/', b'/', ..] => rest.find(['\n', '\r']),
        [b'/', b'*', ..] => {
            let (mut depth, mut at) = (1, 2);
            while depth > 0 && at < bytes.len() {
                (depth, at) = match bytes[at..] {
                    [b'/', b'*', ..] => (depth + 1, at + 2),
                    [b'*', b'/', ..] => (depth - 1, at + 2),
                    _ => (depth, at + 1),
                };
            }
            Some(at)
        }
        [b'"', ..] => {
            let mut is_escaped = false;
            let is_end = |byte: &u8| {
                let is_plain = !is_escaped;
                is_escaped = is_plain && *byte == b'\\';
                is_plain && *byte == b'"'
            };
            bytes[1..].iter().position(is_end).map(|last| last + 2)
        }
        [b'r', ..] if bytes.get(1 + hashes) == Some(&b'"') => {
            rest[2 + hashes..].find(&format!("\"{}", "#".repeat(hashes))).map(|end| end + 3 + 2 * hashes)
        }
        [first, ..] if first.is_ascii_alphanumeric() => {
            rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_')
        }
        _ => rest.chars().next().map(char::len_utf8),
    };
    end.unwrap_or(rest.len())
}

impl Outline {
    pub fn of(text: &str) -> Self {
        let mut outline = Self { values: Vec::new(), comments: Vec::new() };
        let (mut open, mut current, mut previous, mut at) = (Vec::<usize>::new(), None, 0..0, 0);
        while at < text.len() {
            let span = at..at + token(&text[at..]);
            at = span.end;
            match &text[span.clone()] {
                blank if blank.trim().is_empty() => {}
                comment if comment.starts_with("//") || comment.starts_with("/*") => {
                    outline.comments.push((span, open.last().copied()))
                }
                "," if !open.is_empty() => current = None,
                ")" | "]" | "}" if !open.is_empty() => {
                    current = open.pop();
                    current.into_iter().for_each(|closed| outline.values[closed].close = Some(span.start));
                }
                word => {
                    let value = *current.get_or_insert_with(|| outline.begin(span.start, open.last().copied()));
                    match word {
                        "(" | "[" | "{" => open.extend(current.take()),
                        ":" => (outline.values[value].label, outline.values[value].has_key) = (previous, true),
                        _ if word.ends_with('"') => outline.label(value, &open, &span),
                        _ => {}
                    }
                    previous = span;
                }
            }
        }
        outline
    }

    fn begin(&mut self, start: usize, parent: Option<usize>) -> usize {
        let number = self.values.len();
        parent.into_iter().for_each(|parent| self.values[parent].inner.push(number));
        self.values.push(Value { start, parent: parent.unwrap_or(0), ..Value::default() });
        number
    }

    fn label(&mut self, value: usize, around: &[usize], string: &Range<usize>) {
        for &value in around.iter().chain([&value]) {
            let value = &mut self.values[value];
            if !value.has_key && value.label.is_empty() {
                value.label = string.clone();
            }
        }
    }
}
