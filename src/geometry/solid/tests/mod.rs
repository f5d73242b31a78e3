//! Stamping against the general Boolean, and both against closed forms.

mod flush;

use std::{f64::consts::TAU, sync::Arc};

use glam::{DAffine3, DVec3};

use super::{Combination, Halt, Operand, Watch, body::Body, general::Operation, pieces, regularised, stamp::Host};
use crate::{
    geometry::Mesh,
    model::{Document, Shape, Transform},
    resolve::tests::random::{Dice, for_many_seeds},
};

fn mesh(shape: Shape) -> Arc<Mesh> {
    Arc::new(Mesh::of_shape(&shape, &Document::empty("None")))
}

fn block(size: [f64; 3]) -> Arc<Mesh> {
    mesh(Shape::Box { size })
}

fn rod(radius: f64, height: f64, segments: u32) -> Arc<Mesh> {
    mesh(Shape::Cylinder { radius, height, segments })
}

fn at(position: [f64; 3]) -> DAffine3 {
    DAffine3::from_translation(position.into())
}

/// Every operand gets a hundred face numbers.
fn combination(kept: &[(Arc<Mesh>, DAffine3)], cut: &[(Arc<Mesh>, DAffine3)]) -> Combination {
    let mut operands = (0..).zip(kept.iter().chain(cut)).map(|(number, (mesh, pose))| Operand {
        mesh: mesh.clone(),
        pose: *pose,
        first_face: 100 * number,
    });
    Combination { kept: vec![operands.by_ref().take(kept.len()).collect()], cut: operands.collect() }
}

fn evaluate(combination: &Combination) -> Mesh {
    combination.evaluate(&Watch::default()).unwrap()
}

/// Volume, shells and genus, of a mesh that must be closed and face outwards.
fn figures(mesh: &Mesh) -> (f64, u64, u64) {
    let topology = mesh.topology().expect("a closed mesh");
    assert!(!topology.is_inverted);
    ((topology.volume * 1e7).round() / 1e7, topology.shells, topology.genus)
}

fn area_by_operand(mesh: &Mesh, operands: usize) -> Vec<f64> {
    let mut areas = vec![0.0; operands];
    for (triangle, face) in mesh.faces().of_triangle.iter().enumerate() {
        areas[*face as usize / 100] += mesh.face_vector(triangle).length() / 2.0;
    }
    areas
}

/// On a coarse grid, so that features often touch, overlap, end flush or cross an edge of a 12 × 12 × 2 plate.
fn feature(dice: &mut Dice) -> (Arc<Mesh>, DAffine3) {
    let height = *dice.one_of(&[1.0, 2.0, 2.0, 3.0, 4.0]);
    let shape = match dice.below(7) {
        0 | 1 => block([1.0, 1.0, height]),
        2 => mesh(Shape::Cone { radius: 0.5, height, top_radius: *dice.one_of(&[0.0, 0.25]), segments: 8 }),
        3 => mesh(Shape::Revolve {
            outline: vec![[0.25, -1.5], [0.5, -1.5], [0.5, 1.0], [0.75, 1.0], [0.75, 1.5], [0.25, 1.5]],
            segments: 8,
        }),
        4 => mesh(Shape::Sphere { radius: 0.5, segments: 8 }),
        _ => rod(*dice.one_of(&[0.25, 0.5, 0.6]), height, 12),
    };
    let [x, y] = [(); 2].map(|()| dice.below(25) as f64 / 2.0 - 6.0);
    let rotate = if dice.chance(0.2) { dice.triple(40.0) } else { [0.0; 3] };
    let scale = if dice.chance(0.2) { [-1.0, 1.0, 1.0] } else { [1.0; 3] };
    let translate = [x, y, *dice.one_of(&[0.0, 0.0, 0.0, 0.5, 1.0, 1.5, -0.5])];
    (shape, Transform { translate, rotate, scale, ..Transform::default() }.matrix())
}

#[test]
fn stamping_agrees_with_the_general_boolean() {
    for_many_seeds(150, |dice| {
        let mut kept = vec![(block([12.0, 12.0, 2.0]), DAffine3::IDENTITY)];
        kept.extend(dice.chance(0.2).then(|| (block([5.0, 12.0, 0.25]), at([1.0, 0.0, 1.625]))));
        kept.extend((0..*dice.one_of(&[0, 0, 6])).map(|_| feature(dice)));
        let cut: Vec<_> = (0..dice.below(20)).map(|_| feature(dice)).collect();
        let combination = combination(&kept, &cut);
        let [stamped, general] =
            [true, false].map(|stamps| combination.evaluate_with(stamps, &Watch::default()).unwrap());
        let [ours, theirs] = [&stamped, &general].map(figures);
        assert!((ours.0 - theirs.0).abs() < 1e-6, "{ours:?} is not {theirs:?}");
        assert!((stamped.area - general.area).abs() < 1e-6, "area {} is not {}", stamped.area, general.area);
    });
}

#[test]
fn stamps_in_general_position_give_the_same_topology_and_sources() {
    for_many_seeds(80, |dice| {
        let whole = dice.transform().matrix();
        let mut loose = |_| {
            let (mesh, pose) = feature(dice);
            (mesh, whole * at(dice.triple(0.2).map(|offset| offset + 0.00371 * (1.0 + offset))) * pose)
        };
        let kept: Vec<_> = [(block([12.0, 12.0, 2.0]), whole)].into_iter().chain((0..4).map(&mut loose)).collect();
        let cut: Vec<_> = (0..8).map(loose).collect();
        let combination = combination(&kept, &cut);
        let [stamped, general] =
            [true, false].map(|stamps| combination.evaluate_with(stamps, &Watch::default()).unwrap());
        let [ours, theirs] = [&stamped, &general].map(figures);
        assert_eq!((ours.1, ours.2), (theirs.1, theirs.2));
        let [ours, theirs] = [&stamped, &general].map(|mesh| area_by_operand(mesh, 13));
        assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-6), "{ours:?} is not {theirs:?}");
    });
}

#[test]
fn only_features_within_flat_faces_are_stamped() {
    let body = |mesh, pose| Body::of(&Operand { mesh, pose, first_face: 0 }, 10.0);
    let plate = body(block([12.0, 12.0, 2.0]), DAffine3::IDENTITY);
    let host = Host::new(&plate, 1e-11);
    let fits = |mesh, position| host.fit(&body(mesh, at(position)), Operation::Subtract).is_some();
    let [through, flush, blind] =
        [(3.0, 0.0), (2.0, 0.0), (1.0, 0.75)].map(|(height, z)| fits(rod(0.5, height, 32), [0.0, 0.0, z]));
    assert!(through && flush && blind);
    let [crossing, tangent] = [6.0, 5.5].map(|x| fits(rod(0.5, 3.0, 32), [x, 0.0, 0.0]));
    let grazing = fits(mesh(Shape::Sphere { radius: 0.5, segments: 8 }), [0.0, 0.0, 0.5]);
    assert!(!crossing && !tangent && !grazing);
}

#[test]
fn a_plate_less_a_grid_of_square_holes() {
    let hole = block([1.0, 1.0, 2.0]);
    let holes: Vec<_> = (0..49 * 49)
        .map(|cell| (hole.clone(), at([cell % 49, cell / 49, 24].map(|index| f64::from(index - 24) * 1.2))))
        .collect();
    let plate = evaluate(&combination(&[(block([59.0, 59.0, 2.0]), DAffine3::IDENTITY)], &holes));
    assert_eq!(figures(&plate), (2160.0, 1, 49 * 49));
    assert!((plate.area - (2.0 * 1080.0 + 4.0 * 59.0 * 2.0 + 2401.0 * 8.0)).abs() < 1e-6);
}

#[test]
fn a_disc_with_holes_in_a_circle_has_as_many_handles() {
    let polygon = |radius: f64| 16.0 * radius * radius * (TAU / 32.0).sin();
    for count in 1..=60u32 {
        let hole = |index| {
            (
                rod(0.3, 2.0, 32),
                DAffine3::from_rotation_z(TAU * f64::from(index) / f64::from(count)) * at([8.0, 0.0, 0.0]),
            )
        };
        let disc = evaluate(&combination(
            &[(rod(10.0, 1.0, 32), DAffine3::IDENTITY)],
            &(0..count).map(hole).collect::<Vec<_>>(),
        ));
        let (volume, shells, genus) = figures(&disc);
        assert_eq!((shells, genus), (1, count.into()));
        assert!((volume - (polygon(10.0) - f64::from(count) * polygon(0.3))).abs() < 1e-6);
    }
}

#[test]
fn faces_that_are_flush_but_for_rounding_leave_no_film() {
    let pocket = (block([0.5, 0.5, 0.2]), at([0.0, 0.0, 0.7]) * at([0.0, 0.0, -0.5]));
    let tray = evaluate(&combination(&[(block([1.0, 1.0, 0.2]), at([0.0, 0.0, 0.2]))], &[pocket]));
    assert_eq!(figures(&tray), (0.15, 1, 1));
}

#[test]
fn a_flush_hole_goes_through_however_the_plate_is_turned() {
    for_many_seeds(50, |dice| {
        let whole = Transform::rotation(dice.triple(180.0)).matrix();
        let plate = evaluate(&combination(&[(block([4.0, 4.0, 1.0]), whole)], &[(block([1.0; 3]), whole)]));
        assert_eq!(figures(&plate), (15.0, 1, 1));
    });
}

#[test]
fn blocks_that_touch_become_one() {
    let row: Vec<_> = (0..40).map(|index| (block([0.1, 1.0, 1.0]), at([0.1 * f64::from(index), 0.0, 0.0]))).collect();
    let bar = evaluate(&combination(&row, &[]));
    assert_eq!((figures(&bar), (bar.area * 1e6).round()), ((4.0, 1, 0), 18e6));
}

#[test]
fn pieces_keep_their_cavities() {
    let cut = [(block([1.0, 9.0, 9.0]), DAffine3::IDENTITY), (block([1.0; 3]), at([2.5, 0.0, 0.0]))];
    let solid = evaluate(&combination(&[(block([9.0, 2.0, 2.0]), DAffine3::IDENTITY)], &cut));
    let mut pieces: Vec<_> = pieces(&solid).iter().map(figures).collect();
    pieces.sort_by_key(|piece| piece.1);
    assert_eq!(pieces, [(16.0, 1, 0), (15.0, 2, 0)]);
}

#[test]
fn meshes_that_are_inside_out_or_overlap_themselves_enclose_what_they_seem_to() {
    let cube = block([2.0; 3]);
    let corners = || (0..12).map(|triangle| cube.corners(triangle));
    let inverted = Mesh::from_triangles(corners().map(|[a, b, c]| [a, c, b]));
    let doubled =
        Mesh::from_triangles(corners().chain(corners().map(|corners| corners.map(|corner| corner + DVec3::ONE))));
    let [inverted, doubled] =
        [inverted, doubled].map(|mesh| figures(&regularised(&Arc::new(mesh), &Watch::default()).unwrap()));
    assert_eq!([inverted, doubled], [(8.0, 1, 0), (15.0, 1, 0)]);
}

#[test]
fn a_cancelled_evaluation_gives_no_result() {
    let watch = Watch::default();
    watch.cancel();
    let pierced = combination(&[(block([2.0; 3]), DAffine3::IDENTITY)], &[(rod(0.5, 3.0, 32), DAffine3::IDENTITY)]);
    assert_eq!(pierced.evaluate(&watch).err(), Some(Halt::Cancelled));
}
