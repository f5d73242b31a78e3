//! Takes the comments out of a scene's text, and puts them back into the text of the scene as it has become.
//! One whose value is gone moves out to the value that was around that, so none is ever lost.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::outline::Outline;
use crate::model::comment::{Comment, Landmark, Side};

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind(['\n', '\r']).map_or(0, |end| end + 1)
}

/// Of the values directly in the `wanted` one.
fn landmarks(text: &str, outline: &Outline, wanted: usize) -> Vec<Landmark> {
    let (inner, mut seen) = (&outline.values[wanted].inner, FxHashMap::<&str, usize>::default());
    let landmark = |(position, &value): (usize, &usize)| {
        let label = &text[outline.values[value].label.clone()];
        let namesakes = seen.entry(label).and_modify(|count| *count += 1).or_default();
        Landmark { label: label.to_owned(), namesakes: *namesakes, position, among: inner.len() }
    };
    inner.iter().enumerate().map(landmark).collect()
}

pub(super) fn take(text: &str) -> Vec<Comment> {
    if !text.contains("//") && !text.contains("/*") {
        return Vec::new();
    }
    let (outline, mut known) = (Outline::of(text), FxHashMap::default());
    let values = &outline.values;
    let comment = |(span, around): &(std::ops::Range<usize>, Option<usize>)| {
        let (body, line) = (text[span.clone()].trim_end(), line_start(text, span.start));
        let first_from = |offset: usize| {
            Some(values.partition_point(|value| value.start < offset)).filter(|&value| value < values.len())
        };
        let beside = first_from(line).filter(|&value| values[value].start < span.start && !body.contains(['\n', '\r']));
        let below = first_from(span.end)
            .filter(|&value| around.is_none_or(|around| Some(values[value].start) < values[around].close));
        let (mut value, side) = match (beside, below, around) {
            (Some(value), ..) => (Some(value), Side::Beside),
            (_, Some(value), _) => (Some(value), Side::Above),
            (.., around) => (*around, Side::AtEnd),
        };
        let mut anchor = Vec::new();
        while let Some(own) = value {
            let parent = values[own].parent;
            let siblings = known.entry(parent).or_insert_with(|| landmarks(text, &outline, parent));
            let position = values[parent].inner.binary_search(&own).ok();
            // The scene itself is the one value of the text.
            let scene = Landmark { label: String::new(), namesakes: 0, position: 0, among: 1 };
            anchor.insert(0, position.map_or(scene, |position| siblings[position].clone()));
            value = (own != 0).then_some(parent);
        }
        Comment { text: body.replace("\r\n", "\n"), anchor, side }
    };
    outline.comments.iter().map(comment).collect()
}

/// `text` is as Octor writes it, with no comments.
pub(super) fn restore(text: String, comments: &[Comment]) -> String {
    if comments.is_empty() {
        return text;
    }
    let (outline, mut known) = (Outline::of(&text), FxHashMap::default());
    let mut inserts = BTreeMap::<usize, String>::new();
    for Comment { text: body, anchor, side } in comments {
        let (mut value, mut side) = (0, *side);
        for wanted in anchor.iter().skip(1) {
            let (all, by_label) = known.entry(value).or_insert_with(|| {
                let all = landmarks(&text, &outline, value).into_iter();
                (all.len(), all.map(|it| ((it.label, it.namesakes), it.position)).collect::<FxHashMap<_, _>>())
            });
            // Where nothing has come or gone, what stands in its place is itself under a new name. Fields are never renamed.
            let in_place = (*all == wanted.among && wanted.label.ends_with('"')).then_some(wanted.position);
            match by_label.get(&(wanted.label.clone(), wanted.namesakes)).copied().or(in_place) {
                Some(position) => value = outline.values[value].inner[position],
                None => {
                    side = Side::AtEnd;
                    break;
                }
            }
        }
        let value = &outline.values[value];
        let above = |offset: usize, extra: &str| {
            let line = line_start(&text, offset);
            let indent = text[line..].len() - text[line..].trim_start_matches(' ').len();
            (line, format!("{:indent$}{extra}{body}\n", ""))
        };
        let (offset, insert) = match (side, value.close.filter(|&close| line_start(&text, close) > value.start)) {
            _ if anchor.is_empty() => (text.len(), format!("{body}\n")),
            (Side::Beside, _) => {
                (text[value.start..].find('\n').map_or(text.len(), |end| value.start + end), format!(" {body}"))
            }
            (Side::AtEnd, Some(close)) => above(close, "    "),
            _ => above(value.start, ""),
        };
        *inserts.entry(offset).or_default() += &insert;
    }
    let (mut out, mut done) = (String::with_capacity(text.len()), 0);
    for (offset, insert) in inserts {
        out.extend([&text[done..offset], &insert]);
        done = offset;
    }
    out + &text[done..]
}
