//! Holds every fast answer against a naive expansion of random scenes.

pub(crate) mod naive;
mod paper;
pub(crate) mod random;
mod scale;

use std::ops::ControlFlow;

use glam::{DAffine3, DVec3};
use naive::{Flat, Tree};
use random::{Dice, for_many_seeds};

use super::{
    Idle, Occurrences, Resolved,
    visible::{Batch, Detail, Instance},
};
use crate::{
    geometry::{Aabb, Camera, Ray},
    model::{Color, Document, Selection, selection::Scope},
};

pub(crate) fn document(text: &str) -> Document {
    crate::formats::ron::read(text, "test.ron".as_ref()).unwrap().document
}

/// With all of its solids evaluated.
pub(crate) fn evaluated(document: &Document) -> Resolved {
    let waiting = Resolved::new(document, None).unwrap();
    waiting.all.pending().evaluate(&Default::default());
    Resolved::new(document, Some(&waiting)).unwrap()
}

pub(crate) fn bar() -> Document {
    document(include_str!("../../../scenes/bar.ron"))
}

pub(crate) fn select(resolved: &Resolved, text: &str) -> Occurrences {
    let selection: Selection = text.parse().unwrap();
    resolved.select(&Scope::new(resolved.document()).canonical(resolved.root(), &selection).unwrap()).unwrap()
}

pub(crate) fn listed(occurrences: &Occurrences) -> Vec<Flat> {
    let mut all = Vec::new();
    let _ = occurrences.each(|visited| {
        all.push(Flat {
            path: visited.blueprint.path(&visited.trail).to_string(),
            component: visited.blueprint.name(visited.component).to_owned(),
            pose: visited.pose,
            color: visited.color,
            attributes: visited.attributes().into_iter().collect(),
        });
        ControlFlow::<()>::Continue(())
    });
    all
}

pub(crate) fn poses_agree(a: &DAffine3, b: &DAffine3) -> bool {
    let size = b.to_cols_array().iter().fold(1.0, |size: f64, entry| size.max(entry.abs()));
    a.abs_diff_eq(*b, 1e-7 * size)
}

fn assert_same(fast: &[Flat], slow: &[Flat]) {
    let paths = |all: &[Flat]| all.iter().map(|one| one.path.clone()).collect::<Vec<_>>();
    assert_eq!(paths(fast), paths(slow));
    for (fast, slow) in fast.iter().zip(slow) {
        assert_eq!(
            (&fast.component, fast.color, &fast.attributes),
            (&slow.component, slow.color, &slow.attributes),
            "{}",
            slow.path
        );
        assert!(poses_agree(&fast.pose, &slow.pose), "{}: {} is not {}", slow.path, fast.pose, slow.pose);
    }
}

#[test]
fn parts_match_the_naive_expansion() {
    for_many_seeds(1500, |dice| {
        let document = dice.scene();
        let (all, expected) = (Resolved::new(&document, None).unwrap().all, Tree::of(&document).parts());
        assert_eq!(all.count(), expected.len() as u64);
        assert_same(&listed(&all), &expected);
    });
}

#[test]
fn selections_match_the_naive_expansion() {
    for_many_seeds(700, |dice| {
        let document = dice.scene();
        let (resolved, tree) = (Resolved::new(&document, None).unwrap(), Tree::of(&document));
        for _ in 0..6 {
            let selection = dice.selection(&document, &document.root);
            let (selected, expected) = (resolved.select(&selection).unwrap(), tree.selected(&selection));
            assert_eq!(selected.count(), expected.len() as u64, "{selection}");
            assert_same(&listed(&selected), &expected);
            assert_eq!(selection.to_string().parse(), Ok(selection));
        }
    });
}

#[test]
fn a_rule_is_dormant_exactly_when_it_matches_nothing() {
    for_many_seeds(500, |dice| {
        let document = dice.scene();
        let (resolved, tree) = (Resolved::new(&document, None).unwrap(), Tree::of(&document));
        for (index, exception) in document.components[&document.root].exceptions().iter().enumerate() {
            let idle = resolved.idle(&document.root, index);
            if matches!(idle, None | Some(Idle::NoMatch)) {
                assert_eq!(idle.is_none(), tree.matches_anything(&exception.select), "{}", exception.select);
            }
        }
    });
}

fn world_triangles(all: &Occurrences, part: &Flat) -> Vec<[DVec3; 3]> {
    let mesh = all.blueprint.mesh(all.blueprint.id(&part.component).unwrap()).unwrap();
    (0..mesh.triangles.len())
        .map(|triangle| mesh.corners(triangle).map(|corner| part.pose.transform_point3(corner)))
        .collect()
}

/// By the plane's equation and the signs of three areas, unlike the product's test.
fn distance_to([a, b, c]: [DVec3; 3], ray: &Ray) -> Option<f64> {
    let normal = (b - a).cross(c - a);
    let t = (a - ray.origin).dot(normal) / ray.direction.dot(normal);
    let inside =
        [(a, b), (b, c), (c, a)].iter().all(|(from, to)| (*to - *from).cross(ray.at(t) - *from).dot(normal) >= 0.0);
    (t >= 0.0 && inside).then_some(t)
}

fn ray_near(dice: &mut Dice, parts: &[Flat]) -> Ray {
    let target = dice.one_of(parts).pose.translation + DVec3::from(dice.triple(0.7)) + 1.234_567e-4;
    let direction = if dice.chance(0.25) {
        *dice.one_of(&DVec3::AXES) * *dice.one_of(&[1.0, -1.0])
    } else {
        DVec3::from(dice.triple(1.0)) + 1e-3
    };
    Ray { origin: target - direction * *dice.one_of(&[0.0, 3.0, 200.0]), direction }
}

#[test]
fn picks_match_the_nearest_of_all_triangles() {
    for_many_seeds(400, |dice| {
        let document = dice.scene();
        let (all, parts) = (Resolved::new(&document, None).unwrap().all, Tree::of(&document).parts());
        let triangles: Vec<_> = parts.iter().map(|part| world_triangles(&all, part)).collect();
        for _ in 0..parts.len().min(15) {
            let ray = ray_near(dice, &parts);
            let nearest = |triangles: &Vec<[DVec3; 3]>| {
                triangles.iter().filter_map(|corners| distance_to(*corners, &ray)).reduce(f64::min)
            };
            let (hit, expected) = (all.pick(&ray), triangles.iter().filter_map(nearest).reduce(f64::min));
            assert_eq!(hit.is_some(), expected.is_some(), "{ray:?}");
            if let (Some(hit), Some(expected)) = (hit, expected) {
                let path = all.blueprint.path(&hit.trail).to_string();
                let named = nearest(&triangles[parts.iter().position(|part| part.path == path).unwrap()]).unwrap();
                assert!(
                    (hit.t - expected).abs().max((named - expected).abs()) < 1e-6 * (1.0 + expected),
                    "{path}: {} is not {expected}",
                    hit.t
                );
            }
        }
    });
}

#[test]
fn exact_instances_are_the_naive_parts() {
    for_many_seeds(300, |dice| {
        let document = dice.scene();
        let (all, parts) = (Resolved::new(&document, None).unwrap().all, Tree::of(&document).parts());
        let (mut camera, mut batch) = (Camera::new(glam::DVec2::splat(500.0)), Batch::default());
        camera.frame(all.extent());
        // Drawn often enough for every small assembly to be flattened.
        for _ in 0..*dice.one_of(&[1, 20]) {
            let _ = all.emit(&camera, Detail::EXACT, &mut batch, u64::MAX, &mut |_| ControlFlow::Continue(()));
        }
        assert_eq!(batch.boxes.len() + batch.meshes.iter().map(Vec::len).sum::<usize>(), parts.len());
        let into_view = DAffine3::from_mat3_translation(camera.axes(), camera.eye()).inverse();
        for part in parts.iter().step_by(parts.len().div_ceil(40).max(1)) {
            let component = all.blueprint.id(&part.component).unwrap();
            let mesh = all.blueprint.mesh(component).unwrap();
            let (list, scale) =
                if mesh.is_box { (&batch.boxes, mesh.bounds.max) } else { (&batch.meshes[component], DVec3::ONE) };
            let wanted = Instance::new(
                &(into_view * part.pose * DAffine3::from_scale(scale)),
                part.color.unwrap_or(Color::UNSET),
            );
            let is_it = |instance: &Instance| {
                let mut entries = instance.rows.as_flattened().iter().zip(wanted.rows.as_flattened());
                instance.color == wanted.color && entries.all(|(a, b)| f64::from(a - b).abs() < 1e-5 * camera.distance)
            };
            assert!(list.iter().any(is_it), "{}", part.path);
        }
    });
}

#[test]
fn measurements_match_sums_over_all_triangles() {
    for_many_seeds(400, |dice| {
        let document = dice.scene();
        let (all, parts) = (Resolved::new(&document, None).unwrap().all, Tree::of(&document).parts());
        let (mut area, mut volume, mut count, mut bounds) = (0.0, 0.0, 0, Aabb::EMPTY);
        for part in &parts {
            let triangles = world_triangles(&all, part);
            let centred = triangles.iter().map(|corners| corners.map(|corner| corner - part.pose.translation));
            area += centred.clone().map(|[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum::<f64>();
            volume += centred.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum::<f64>().abs();
            count += triangles.len() as u128;
            bounds = bounds.union(Aabb::of_points(triangles.into_iter().flatten()));
        }
        let measured = all.measure();
        assert_eq!(
            (measured.triangles, measured.shells, measured.min.is_none()),
            (count, Some(parts.len() as u128), parts.is_empty())
        );
        assert!((measured.area - area).abs() <= 1e-7 * area, "area {} is not {area}", measured.area);
        assert!(
            (measured.volume.unwrap() - volume).abs() <= 1e-7 * volume,
            "volume {:?} is not {volume}",
            measured.volume
        );
        if let (Some(min), Some(max)) = (measured.min, measured.max) {
            let error = bounds.min.distance(min.into()) + bounds.max.distance(max.into());
            assert!(error < 1e-7 * bounds.reach(), "{min:?}..{max:?} is not {bounds:?}");
        }
    });
}
