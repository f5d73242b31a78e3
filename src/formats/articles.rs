//! Tells the copy number at the end of a name from a size.
//!
//! `Screw:3`, `Screw.003` and `Screw_3` are copies of one article, while `M4x10`, `Shim_0.125` and `Gear_1:20` are
//! articles of their own. One name often cannot show which it is, but the file's other names can: copy numbers count
//! from one with few gaps, and sizes do not. Where that leaves a doubt the number stays, since two rows for one article
//! do less harm to a bill than one row for two.

use rustc_hash::{FxHashMap, FxHashSet};

/// So many numbers in a row are a count wherever they start, as seats 101 to 120 are.
const LONG_RUN: usize = 8;
/// A name has at most so many copy numbers, as `Cube_2_5_1` in a grid has three.
const MAX_NUMBERS: usize = 3;

/// What the names of one file mean.
#[derive(Default)]
pub(super) struct Articles {
    /// The names without the copy numbers that programs add, which no user would miss.
    unmarked: FxHashMap<String, String>,
    /// The names without any copy number.
    articles: FxHashMap<String, String>,
}

/// A name that ends in a number.
#[derive(Clone, Copy)]
struct Numbered<'a> {
    stem: &'a str,
    /// What stands before the number, if that is a sign.
    mark: Option<char>,
    digits: &'a str,
}

impl Articles {
    pub fn among<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names: Vec<&str> = names.into_iter().collect::<FxHashSet<_>>().into_iter().collect();
        let unmarked = without_numbers(&names, Numbered::is_added_by_a_program);
        let mut articles = unmarked.clone();
        for _ in 0..MAX_NUMBERS {
            articles = without_numbers(&articles, |_| true);
        }
        let table = |from: &[&str], to: &[&str]| {
            let changed = from.iter().zip(to).filter(|(from, to)| from != to);
            changed.map(|(from, to)| ((*from).to_owned(), (*to).to_owned())).collect::<FxHashMap<_, _>>()
        };
        let mut all = table(&unmarked, &articles);
        all.extend(table(&names, &articles));
        Self { unmarked: table(&names, &unmarked), articles: all }
    }

    /// `name` without the copy number that CAD tools (`Screw:3`), Blender (`Screw.003`) and Octor (`Screw[3]`) add.
    pub fn unmarked<'a>(&'a self, name: &'a str) -> &'a str {
        self.unmarked.get(name).map_or(name, String::as_str)
    }

    /// What `name` is a copy of. Things of one shape can stand in for each other if this is the same.
    pub fn article<'a>(&'a self, name: &'a str) -> &'a str {
        self.articles.get(name).map_or(name, String::as_str)
    }
}

/// `name` without an index in brackets, such as Octor's exports give each copy of a pattern.
pub(super) fn without_index(name: &str) -> &str {
    Numbered::of(name).filter(|numbered| numbered.mark == Some('[')).map_or(name, |numbered| numbered.stem)
}

/// Each of `names` without its last number, if that is a copy number of a `wanted` form.
fn without_numbers<'a>(names: &[&'a str], wanted: impl Fn(&Numbered<'a>) -> bool) -> Vec<&'a str> {
    let all: FxHashSet<&str> = names.iter().copied().collect();
    let mut series = FxHashMap::<(&str, Option<char>), Vec<u64>>::default();
    for numbered in all.iter().filter_map(|name| Numbered::of(name)) {
        series.entry((numbered.stem, numbered.mark)).or_default().push(numbered.digits.parse().unwrap_or(u64::MAX));
    }
    let counts = |((stem, mark), numbers): (&(&'a str, Option<char>), &Vec<u64>)| {
        let (least, most) = (*numbers.iter().min()?, *numbers.iter().max()?);
        let has_original = all.contains(stem);
        let starts_at_one = least <= 1 + u64::from(has_original);
        let has_few_gaps = most <= 2 * numbers.len() as u64 + 8;
        let is_series = numbers.len() + usize::from(has_original) > 1 || matches!(mark, Some(':' | '.'));
        let is_run = numbers.len() >= LONG_RUN && most - least < 2 * numbers.len() as u64;
        ((starts_at_one && has_few_gaps && is_series) || (is_run && most - least < numbers.len() as u64 * 5 / 4))
            .then_some((*stem, *mark))
    };
    let counting: FxHashSet<(&str, Option<char>)> = series.iter().filter_map(counts).collect();
    let shortened = |name: &&'a str| match Numbered::of(name).filter(&wanted) {
        Some(numbered) if numbered.is_surely_a_copy() => numbered.stem,
        Some(numbered) if !numbered.is_surely_a_size() && counting.contains(&(numbered.stem, numbered.mark)) => {
            numbered.stem
        }
        _ => *name,
    };
    names.iter().map(shortened).collect()
}

impl<'a> Numbered<'a> {
    fn of(name: &'a str) -> Option<Self> {
        let brackets = [('[', ']'), ('(', ')'), ('<', '>')].into_iter().find(|(_, closing)| name.ends_with(*closing));
        let open = &name[..name.len() - usize::from(brackets.is_some())];
        let before = open.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let mark = match brackets {
            Some((opening, _)) => Some(Some(opening).filter(|opening| before.ends_with(*opening))?),
            None => before.chars().next_back().filter(|last| ":._-# ".contains(*last)),
        };
        let stem = &before[..before.len() - usize::from(mark.is_some())];
        let stem = if matches!(mark, Some('(' | '#')) { stem.trim_end() } else { stem };
        let digits = &open[before.len()..];
        (!stem.is_empty() && !digits.is_empty()).then_some(Self { stem, mark, digits })
    }

    fn is_added_by_a_program(&self) -> bool {
        matches!(self.mark, Some('[' | '<' | ':')) || (self.mark == Some('.') && self.digits.len() >= 3)
    }

    /// After a word, a colon or a point makes no ratio and no decimal.
    fn is_surely_a_copy(&self) -> bool {
        let ends_in_word = self.stem.ends_with(|last: char| last.is_alphabetic() || last == ')' || last == ']');
        matches!(self.mark, Some('[' | '<')) || (self.is_added_by_a_program() && ends_in_word)
    }

    /// As in `M2`, `4x2`, `1/2`, `1.2` and `0.002`.
    fn is_surely_a_size(&self) -> bool {
        let ends_in_digit = |text: &str| text.ends_with(|last: char| last.is_ascii_digit());
        let last_word = self.stem.rsplit(|letter: char| !letter.is_alphanumeric()).next().unwrap_or("");
        match self.mark {
            None => {
                ["M", "DN", "Ø", "ø"].contains(&last_word)
                    || self.stem.strip_suffix(['x', 'X', '×', '/', ',']).is_some_and(ends_in_digit)
            }
            Some('.') => last_word == "0" || (ends_in_digit(self.stem) && self.digits.len() < 3),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Articles;

    fn articles(names: &str) -> String {
        let all = Articles::among(names.split(';'));
        names.split(';').map(|name| all.article(name)).collect::<Vec<_>>().join(";")
    }

    #[test]
    fn copy_numbers_go() {
        for (names, expected) in [
            ("Screw:3;Screw.017;Screw[12];Screw<2>", "Screw;Screw;Screw;Screw"),
            ("M4x10:1;M4x10:2;M4x12:1", "M4x10;M4x10;M4x12"),
            ("M4x10;M4x10.001;M4x10_2", "M4x10;M4x10;M4x10"),
            ("Mesh001;Mesh002;Leg (2);Leg", "Mesh;Mesh;Leg;Leg"),
            ("Cube_0_0;Cube_0_1;Cube_1_0;Cube_1_1", "Cube;Cube;Cube;Cube"),
        ] {
            assert_eq!(articles(names), expected);
        }
    }

    #[test]
    fn sizes_stay() {
        for names in [
            "Shim_0.125;Gear_1:20;Bolt_1/4",
            "M4x10;M4x12;M1;M2;M3;Plate 2x1;Plate 2x2",
            "Shim_0.001;Shim_0.002;Pipe_1;Pipe_1.500;Rod 1.1;Rod 1.2",
            "R0603;R0805;Bolt_10;Bolt_12;Bolt_16;ISO 4762",
        ] {
            assert_eq!(articles(names), names);
        }
    }
}
