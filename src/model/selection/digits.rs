//! The OCTOR paper's notation: a step through use `u` is `u` zeros, then the index or `*`.

use std::fmt;

use super::{Indices, Path, Step, Target};
use crate::model::Document;

/// A path as fields, where `None` is `*`.
#[derive(Debug, PartialEq)]
pub(crate) struct Digits(Vec<Option<u64>>);

/// Reads a run of digits, stars and dots into steps by position.
pub(super) fn read(token: &str) -> Result<Path, &'static str> {
    let fields: Vec<&str> = if token.contains('.') {
        token.strip_suffix('.').unwrap_or(token).split('.').collect()
    } else {
        token.split_inclusive(|_| true).collect()
    };
    let (mut steps, mut slot) = (Vec::new(), 0);
    for field in fields {
        let indices = match field.parse::<i64>() {
            Ok(0) => {
                slot += 1;
                continue;
            }
            Ok(number) => Indices::one(number as u64 - 1),
            Err(_) if field == "*" => Indices::All,
            Err(_) => return Err("each field between dots is one number or one *"),
        };
        steps.push(Step { target: Target::Slot(std::mem::take(&mut slot)), indices });
    }
    if slot > 0 {
        return Err("digits cannot end in 0, which skips a use; an index above 9 needs dots, as in 10. or 2.10");
    }
    Ok(Path(steps))
}

impl Digits {
    /// `None` if the path holds anything that digits cannot say, such as a range or `**`.
    pub fn of(document: &Document, owner: &str, path: &Path) -> Option<Self> {
        let (mut fields, mut assembly) = (Vec::new(), document.assembly(owner));
        for step in &path.0 {
            let slot = assembly?.slot(step.use_name()?)?;
            let used = &assembly?.uses[slot];
            fields.extend(std::iter::repeat_n(Some(0), slot));
            fields.push(match &step.indices {
                Indices::List(_) => Some(u64::try_from(step.indices.single()?).ok()?),
                _ => used.pattern.is_none().then_some(1),
            });
            assembly = document.assembly(&used.of);
        }
        Some(Self(fields))
    }

    /// The octor mask: a bit a field, 0 where it is a wildcard.
    pub fn mask(&self) -> String {
        self.0.iter().map(|field| if field.is_some() { '1' } else { '0' }).collect()
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let dotted = self.0.iter().flatten().any(|&number| number > 9);
        let fields: Vec<String> =
            self.0.iter().map(|field| field.map_or("*".into(), |number| number.to_string())).collect();
        out.write_str(&fields.join(if dotted { "." } else { "" }))?;
        out.write_str(if dotted && fields.len() == 1 { "." } else { "" })
    }
}
