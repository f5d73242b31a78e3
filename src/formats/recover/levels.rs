//! Writes found pieces as uses, in the shortest numbers that their noise allows.

use glam::{DAffine3, DVec3};
use indexmap::IndexMap;

use super::{
    motion::Motion,
    search::{Piece, Repeat},
    spots::{Gauge, Spot},
};
use crate::model::{Pattern, Transform, Triple, Use};

/// A use to be, which has no name yet.
pub(super) struct Level {
    pub used: Use,
    pub inside: Inside,
}

pub(super) enum Inside {
    /// An existing component, by its number.
    Kind(usize),
    /// The uses of a new assembly.
    Levels(Vec<Level>),
}

/// The number with the fewest decimals within `slack` of `value`.
fn shortest(value: f64, slack: f64) -> f64 {
    let rounded = (0..14).map(|decimals| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals));
    rounded.into_iter().find(|short| (short - value).abs() <= slack).unwrap_or(value) + 0.0
}

fn short_triple(vector: impl Into<Triple>, slack: f64) -> Triple {
    vector.into().map(|value| shortest(value, slack))
}

/// Moves nothing within `reach` of the pose's origin by more than a few `slack`.
pub(super) fn short_transform(pose: DAffine3, slack: f64, reach: f64) -> Transform {
    let (exact, relative) = (Transform::from_matrix(pose), slack / reach);
    Transform {
        translate: short_triple(exact.translate, slack),
        rotate: short_triple(exact.rotate, relative.to_degrees()),
        scale: exact.scale.map(|factor| shortest(factor, relative * factor.abs())),
        shear: short_triple(exact.shear, relative),
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scribe<'a> {
    pub gauge: Gauge<'a>,
    /// Of the assembly being written, in the frame that the pieces are in.
    pub origin: DVec3,
    /// How far the copies strayed on the levels so far.
    pub noise: f64,
}

impl Scribe<'_> {
    /// Exact data keeps its digits, and noisy data loses those that are noise.
    fn slack(&self) -> f64 {
        (2.0 * self.noise + self.gauge.tolerance * 1e-3).min(self.gauge.tolerance / 5.0)
    }

    pub fn levels(self, pieces: &[Piece]) -> Vec<Level> {
        let (mut levels, mut singles) = (Vec::new(), IndexMap::<usize, Vec<Spot>>::new());
        for piece in pieces {
            match piece {
                Piece::One(spot) => singles.entry(spot.kind).or_default().push(*spot),
                Piece::Repeat(repeat) => levels.push(self.repeat(repeat)),
            }
        }
        singles.values().map(|spots| self.listed(spots)).chain(levels).collect()
    }

    /// `spots` are of one kind, and at least one.
    pub fn listed(self, spots: &[Spot]) -> Level {
        let pose = |spot: &Spot| {
            let reach = self.gauge.radius(spot) + self.gauge.middle(spot).distance(spot.pose.translation);
            short_transform(DAffine3::from_translation(-self.origin) * spot.pose, self.slack(), reach)
        };
        let used = match spots {
            [only] => Use { place: pose(only), ..Use::new("") },
            _ => Use { pattern: Some(Pattern::Listed { poses: spots.iter().map(pose).collect() }), ..Use::new("") },
        };
        Level { used, inside: Inside::Kind(spots[0].kind) }
    }

    pub fn repeat(self, repeat: &Repeat) -> Level {
        let own = Self { noise: self.noise.max(repeat.noise), ..self };
        let mut level = match &repeat.content[..] {
            [Piece::One(spot)] => own.listed(&[*spot]),
            content => {
                let place = short_triple(own.landmark(content) - self.origin, own.slack());
                let inside = Self { origin: self.origin + DVec3::from(place), ..own }.levels(content);
                Level {
                    used: Use { place: Transform::translation(place), ..Use::new("") },
                    inside: Inside::Levels(inside),
                }
            }
        };
        level.used.pattern = Some(own.pattern(repeat));
        level
    }

    /// Where a new assembly has its origin: in the middle of a ring, or else at its first copy.
    fn landmark(&self, pieces: &[Piece]) -> DVec3 {
        match pieces.iter().find(|piece| matches!(piece, Piece::One(_))).or(pieces.first()) {
            Some(Piece::One(spot))
                if self.gauge.middle(spot).distance(spot.pose.translation) < 2.0 * self.gauge.radius(spot) =>
            {
                spot.pose.translation
            }
            Some(Piece::One(spot)) => self.gauge.middle(spot),
            Some(Piece::Repeat(Repeat { motion: Motion::Turn { axis, center, .. }, content, .. })) => {
                center + axis * axis.dot(self.landmark(content) - center)
            }
            Some(Piece::Repeat(repeat)) => self.landmark(&repeat.content),
            None => self.origin,
        }
    }

    /// How far the pieces reach from `point`.
    fn reach(&self, pieces: &[Piece], point: DVec3) -> f64 {
        let of = |piece: &Piece| match piece {
            Piece::One(spot) => self.gauge.middle(spot).distance(point) + self.gauge.radius(spot),
            Piece::Repeat(repeat) => {
                let returned = repeat.motion.power(1 - repeat.count as i64).transform_point3(point);
                self.reach(&repeat.content, returned) + returned.distance(point)
            }
        };
        pieces.iter().map(of).fold(0.0, f64::max)
    }

    fn pattern(&self, &Repeat { motion, count, ref content, .. }: &Repeat) -> Pattern {
        let (slack, steps) = (self.slack(), (count - 1) as f64);
        // Any point of an axis or a plane will do; the one nearest the origin has the most zeros.
        match motion {
            Motion::Slide(step) => Pattern::Linear { count, step: short_triple(step, slack / steps) },
            Motion::Mirror { normal, point } => {
                let normal = short_triple(normal, slack / self.reach(content, point));
                Pattern::Mirror {
                    normal,
                    point: short_triple((point - self.origin).project_onto(normal.into()), slack),
                }
            }
            Motion::Turn { axis, center, degrees, rise } => {
                let reach = self.reach(content, center) + rise.abs() * steps;
                let (turn_slack, axis) = ((slack / reach).to_degrees(), short_triple(axis, slack / reach));
                let center = short_triple((center - self.origin).reject_from(axis.into()), slack);
                if rise == 0.0 {
                    let span = if motion.closes_after(count) { 360.0 } else { shortest(degrees * steps, turn_slack) };
                    return Pattern::Circular { count, axis, center, span };
                }
                let (degrees, rise) = (shortest(degrees, turn_slack / steps), shortest(rise, slack / steps));
                let by =
                    Motion::Turn { axis: DVec3::from(axis).normalize(), center: center.into(), degrees, rise }.power(1);
                Pattern::Step { count, by: Transform::from_matrix(by) }
            }
        }
    }
}

impl Level {
    /// The first existing component in it.
    pub fn first_kind(&self) -> usize {
        match &self.inside {
            Inside::Kind(kind) => *kind,
            Inside::Levels(levels) => levels.first().map_or(0, Self::first_kind),
        }
    }

    /// Such as "2 × 3 × (Table + 5 Chair)", with the names of components from `name`.
    pub fn summary<'a>(&self, name: &impl Fn(usize) -> &'a str) -> String {
        let count = self.used.count();
        let times = match self.used.pattern {
            None => String::new(),
            Some(Pattern::Circular { .. }) => format!("a ring of {count} × "),
            Some(Pattern::Step { .. }) => format!("a helix of {count} × "),
            Some(Pattern::Mirror { .. }) => "a mirrored pair of ".into(),
            Some(_) => format!("{count} × "),
        };
        match &self.inside {
            Inside::Kind(kind) => times + name(*kind),
            Inside::Levels(levels) if levels.len() == 1 => times + &levels[0].summary(name),
            Inside::Levels(levels) => {
                let more = (levels.len() > 4).then(|| "…".to_owned());
                format!(
                    "{times}({})",
                    levels.iter().take(4).map(|level| level.summary(name)).chain(more).collect::<Vec<_>>().join(" + ")
                )
            }
        }
    }
}
