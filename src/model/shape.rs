//! What a part looks like.

use serde::{Deserialize, Serialize};

const MAX_SEGMENTS: u32 = 1024;
const MAX_OUTLINE: usize = 2000;

/// Solids are centred on the origin with their axis on Z; outlines keep their own coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Shape {
    Box {
        size: [f64; 3],
    },
    Cylinder {
        radius: f64,
        height: f64,
        #[serde(default = "usual_segments", skip_serializing_if = "is_usual")]
        segments: u32,
    },
    Cone {
        radius: f64,
        height: f64,
        /// Above zero, the cone is cut off at the top.
        #[serde(default, skip_serializing_if = "super::is_default")]
        top_radius: f64,
        #[serde(default = "usual_segments", skip_serializing_if = "is_usual")]
        segments: u32,
    },
    Sphere {
        radius: f64,
        #[serde(default = "usual_segments", skip_serializing_if = "is_usual")]
        segments: u32,
    },
    Torus {
        /// From the axis to the middle of the tube.
        radius: f64,
        tube_radius: f64,
        #[serde(default = "usual_segments", skip_serializing_if = "is_usual")]
        segments: u32,
    },
    /// A closed outline of (x, y) points, given a height along Z.
    Extrude {
        outline: Vec<[f64; 2]>,
        height: f64,
    },
    /// A closed outline of (radius, z) points, swept once around Z.
    Revolve {
        outline: Vec<[f64; 2]>,
        #[serde(default = "usual_segments", skip_serializing_if = "is_usual")]
        segments: u32,
    },
    Mesh {
        file: String,
    },
}

fn usual_segments() -> u32 {
    Shape::USUAL_SEGMENTS
}

fn is_usual(segments: &u32) -> bool {
    *segments == Shape::USUAL_SEGMENTS
}

impl Shape {
    pub const USUAL_SEGMENTS: u32 = 32;

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Box { .. } => "Box",
            Self::Cylinder { .. } => "Cylinder",
            Self::Cone { .. } => "Cone",
            Self::Sphere { .. } => "Sphere",
            Self::Torus { .. } => "Torus",
            Self::Extrude { .. } => "Extrude",
            Self::Revolve { .. } => "Revolve",
            Self::Mesh { .. } => "Mesh",
        }
    }

    /// Why the shape cannot be built, if it cannot.
    pub fn fault(&self) -> Option<String> {
        let positive = |name: &str, value: f64| {
            (!(value > 0.0 && value.is_finite())).then(|| format!("the {name} must be a positive number, not {value}"))
        };
        let round = |segments: &u32| {
            (!(3..=MAX_SEGMENTS).contains(segments))
                .then(|| format!("segments must be from 3 to {MAX_SEGMENTS}, not {segments}"))
        };
        match self {
            Self::Box { size } => size.iter().find_map(|&side| positive("size", side)),
            Self::Cylinder { radius, height, segments } => {
                positive("radius", *radius).or(positive("height", *height)).or(round(segments))
            }
            Self::Cone { radius, height, top_radius, segments } => positive("radius", *radius)
                .or(positive("height", *height))
                .or(positive("top radius", *top_radius).filter(|_| *top_radius != 0.0))
                .or(round(segments)),
            Self::Sphere { radius, segments } => positive("radius", *radius).or(round(segments)),
            Self::Torus { radius, tube_radius, segments } => positive("radius", *radius)
                .or(positive("tube radius", *tube_radius))
                .or((tube_radius >= radius).then(|| "the tube radius must be less than the radius".into()))
                .or(round(segments)),
            Self::Extrude { outline, height } => positive("height", *height).or(outline_fault(outline)),
            Self::Revolve { outline, segments } => round(segments).or(outline_fault(outline)).or_else(|| {
                let behind = outline.iter().position(|[radius, _]| *radius < 0.0)?;
                Some(format!("point {} of the outline has a negative radius", behind + 1))
            }),
            Self::Mesh { file } => file.is_empty().then(|| "the mesh has no file name".into()),
        }
    }

    /// The outline counter-clockwise, with no point repeated.
    pub fn clean_outline(outline: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut points = distinct(outline);
        if twice_area(&points) < 0.0 {
            points.reverse();
        }
        points
    }
}

fn distinct(outline: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut points = outline.to_vec();
    points.dedup();
    if points.len() > 1 && points.first() == points.last() {
        points.pop();
    }
    points
}

fn twice_area(points: &[[f64; 2]]) -> f64 {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum()
}

fn outline_fault(outline: &[[f64; 2]]) -> Option<String> {
    if outline.len() > MAX_OUTLINE {
        return Some(format!("an outline is limited to {MAX_OUTLINE} points"));
    }
    if !outline.as_flattened().iter().all(|number| number.is_finite()) {
        return Some("the outline holds a number that is not finite".into());
    }
    let points = distinct(outline);
    let edge = |index: usize| [points[index], points[(index + 1) % points.len()]];
    let straddles =
        |[a, b]: [[f64; 2]; 2], [c, d]: [[f64; 2]; 2]| twice_area(&[a, b, c]) * twice_area(&[a, b, d]) < 0.0;
    for first in 0..points.len() {
        for second in first + 2..points.len() - usize::from(first == 0) {
            if straddles(edge(first), edge(second)) && straddles(edge(second), edge(first)) {
                return Some(format!("edges {} and {} of the outline cross", first + 1, second + 1));
            }
        }
    }
    (twice_area(&points) == 0.0)
        .then(|| "the outline encloses no area; it needs three points that are not in line".into())
}
