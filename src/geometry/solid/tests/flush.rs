//! Operands with flush faces, turned, scaled and moved as a whole, against figures that are counted on a grid or derived.

use std::{collections::BTreeSet, f64::consts::TAU, sync::Arc};

use glam::{DAffine3, DVec3, IVec3};

use super::{at, block, combination, evaluate, mesh, rod};
use crate::{
    geometry::Mesh,
    model::{MeshFile, Shape, Transform},
    resolve::tests::random::{Dice, for_many_seeds},
};

type Placed = (Arc<Mesh>, DAffine3);

#[derive(Debug)]
struct Figures {
    volume: f64,
    area: f64,
    shells: u64,
    genus: u64,
}

/// A turn, an even scale that may mirror, and a move that may reach survey coordinates.
fn any_motion(dice: &mut Dice) -> DAffine3 {
    let rotate = match dice.below(4) {
        0 => [0.0, 0.0, dice.triple(180.0)[0]],
        1 => [0.0, 0.0, 15.0 * dice.below(24) as f64],
        _ => dice.triple(180.0),
    };
    let scale = *dice.one_of(&[1.0, 1.0, -1.0, 0.03, 25.4, 1000.0]);
    let translate = if dice.chance(0.25) { [500_000.31, 5_400_000.123_4, 100.15] } else { dice.triple(50.0) };
    Transform { translate, rotate, scale: [scale; 3], ..Transform::default() }.matrix()
}

/// `precision` is the share by which volume and area may be off.
fn assert_figures(kept: &[Placed], cut: &[Placed], motion: DAffine3, expected: &Figures, precision: f64) {
    let moved = |all: &[Placed]| all.iter().map(|(mesh, pose)| (mesh.clone(), motion * *pose)).collect::<Vec<_>>();
    let solid = evaluate(&combination(&moved(kept), &moved(cut)));
    let topology = solid.topology().expect("a closed mesh");
    let scale = motion.matrix3.x_axis.length();
    let found = Figures {
        volume: topology.volume / scale.powi(3),
        area: solid.area / scale.powi(2),
        shells: topology.shells,
        genus: topology.genus,
    };
    // Far from the origin, double precision itself has steps of a nanometre.
    let precision = precision.max(1e-15 * motion.translation.length() / scale);
    let agrees = |a: f64, b: f64| (a - b).abs() <= precision * b.max(1.0);
    assert!(
        agrees(found.volume, expected.volume)
            && agrees(found.area, expected.area)
            && (found.shells, found.genus) == (expected.shells, expected.genus),
        "{found:?} is not {expected:?} under {motion}"
    );
}

fn cells(low: IVec3, size: IVec3) -> impl Iterator<Item = IVec3> + Clone {
    (0..size.element_product()).map(move |cell| low + IVec3::new(cell, cell / size.x, cell / size.x / size.y) % size)
}

/// The number of groups among `all`, where cells are joined if they differ by one step along at most so many `axes`.
fn groups(mut all: BTreeSet<[i32; 3]>, axes: i32) -> u64 {
    let mut count = 0;
    while let Some(start) = all.pop_first() {
        count += 1;
        let mut waiting = vec![IVec3::from(start)];
        while let Some(cell) = waiting.pop() {
            let steps = cells(IVec3::NEG_ONE, IVec3::splat(3)).filter(|step| step.length_squared() <= axes);
            waiting.extend(steps.map(|step| cell + step).filter(|next| all.remove(&next.to_array())));
        }
    }
    count
}

/// The figures of some unit cubes in the grid from 0 to 8. Cubes hold together by their faces alone, so air passes along edges.
fn counted(filled: &BTreeSet<[i32; 3]>) -> Figures {
    let grid = cells(IVec3::NEG_ONE, IVec3::splat(10));
    let is_filled = |cell: IVec3| filled.contains(&cell.to_array());
    let blocks = |size: IVec3| grid.clone().filter(|low| cells(*low, size).all(is_filled)).count() as i64;
    let pairs: i64 = IVec3::AXES.iter().map(|axis| blocks(IVec3::ONE + axis)).sum();
    let squares: i64 = IVec3::AXES.iter().map(|axis| blocks(IVec3::splat(2) - axis)).sum();
    // Six cubes around a point, with air in two opposite corners, close the way between those.
    let is_ring = |low: &IVec3| {
        let air: Vec<IVec3> = cells(*low, IVec3::splat(2)).filter(|cell| !is_filled(*cell)).collect();
        matches!(air[..], [a, b] if a.distance_squared(b) == 3)
    };
    let rings = grid.clone().filter(is_ring).count() as i64;
    let euler = filled.len() as i64 - pairs + squares + rings - blocks(IVec3::splat(2));
    let air = grid.filter(|cell| !is_filled(*cell)).map(|cell| cell.to_array()).collect();
    let shells = groups(filled.clone(), 1) + groups(air, 2) - 1;
    let area = (6 * filled.len() as i64 - 2 * pairs) as f64;
    Figures { volume: filled.len() as f64, area, shells, genus: (shells as i64 - euler) as u64 }
}

/// Bricks on a grid, some of which cut, and the cells that are left. A brick may come as two wedges.
fn bricks(dice: &mut Dice) -> ([Vec<Placed>; 2], BTreeSet<[i32; 3]>) {
    let (mut operands, mut filled) = ([Vec::new(), Vec::new()], BTreeSet::new());
    for (cuts, count) in [(false, 1 + dice.below(14)), (true, dice.below(7))] {
        for _ in 0..count {
            let low = IVec3::from([(); 3].map(|()| dice.below(5) as i32));
            let size = IVec3::from([(); 3].map(|()| 1 + dice.below(4) as i32));
            for cell in cells(low, size) {
                _ = if cuts { filled.remove(&cell.to_array()) } else { filled.insert(cell.to_array()) };
            }
            let (half, list) = (size.as_dvec3() / 2.0, &mut operands[usize::from(cuts)]);
            let middle = DAffine3::from_translation(low.as_dvec3() + half);
            if dice.chance(0.25) {
                let outline = vec![[-half.x, -half.y], [half.x, -half.y], [half.x, half.y]];
                let wedge = mesh(Shape::Extrude { outline, height: 2.0 * half.z });
                list.extend(
                    [0.0, 180.0].map(|turn| (wedge.clone(), middle * Transform::rotation([0.0, 0.0, turn]).matrix())),
                );
            } else {
                list.push((block(size.as_dvec3().to_array()), middle));
            }
        }
    }
    (operands, filled)
}

#[test]
fn bricks_and_wedges_make_the_same_solid_however_they_are_moved() {
    for_many_seeds(300, |dice| {
        let ([kept, cut], filled) = bricks(dice);
        assert_figures(&kept, &cut, any_motion(dice), &counted(&filled), 1e-9);
    });
}

#[test]
fn so_do_bricks_that_a_file_has_rounded_to_single_precision() {
    for_many_seeds(100, |dice| {
        let (operands, filled) = bricks(dice);
        let turn = Transform::rotation(dice.triple(180.0)).matrix();
        let exported = |(mesh, pose): Placed| {
            let corner = |corner: DVec3| (turn * pose).transform_point3(corner).as_vec3().as_dvec3();
            let triangles = (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle).map(corner));
            (Arc::new(Mesh::of_file(&MeshFile::plain(triangles.collect()))), DAffine3::IDENTITY)
        };
        let [kept, cut] = operands.map(|list| list.into_iter().map(exported).collect::<Vec<_>>());
        assert_figures(&kept, &cut, DAffine3::IDENTITY, &counted(&filled), 1e-5);
    });
}

#[test]
fn hexagonal_tiles_make_one_floor_or_one_opening() {
    for_many_seeds(60, |dice| {
        let (columns, rows) = (1 + dice.below(5), 1 + dice.below(5));
        let pitch = 10.0 * 3f64.sqrt();
        let tile = |number: usize| {
            let (column, row) = ((number % columns) as f64, (number / columns) as f64);
            (rod(10.0, 2.0, 6), at([15.0 * column, pitch * (row + column / 2.0), 0.0]))
        };
        let tiles: Vec<Placed> = (0..columns * rows).map(tile).collect();
        // A rhombus of m by n hexagons has 4m + 4n − 2 sides on its rim.
        let (top, rim) = (tiles.len() as f64 * 15.0 * pitch, 10.0 * (4 * (columns + rows) - 2) as f64);
        let floor = Figures { volume: 2.0 * top, area: 2.0 * top + 2.0 * rim, shells: 1, genus: 0 };
        assert_figures(&tiles, &[], any_motion(dice), &floor, 1e-9);
        let left = 300.0 * 300.0 - top;
        let pierced = Figures { volume: 2.0 * left, area: 2.0 * left + 2.0 * (rim + 1200.0), shells: 1, genus: 1 };
        let plate = (block([300.0, 300.0, 2.0]), Transform::rotation([0.0, 0.0, dice.triple(90.0)[0]]).matrix());
        assert_figures(&[plate], &tiles, any_motion(dice), &pierced, 1e-9);
    });
}

#[test]
fn slices_make_a_whole_cake_and_a_peg_fills_its_hole() {
    for_many_seeds(40, |dice| {
        let count = 3 + dice.below(14);
        let (sin, cos) = (TAU / count as f64).sin_cos();
        let slice = mesh(Shape::Extrude { outline: vec![[0.0, 0.0], [5.0, 0.0], [5.0 * cos, 5.0 * sin]], height: 2.0 });
        let turned = |number: usize| (slice.clone(), DAffine3::from_rotation_z(TAU * number as f64 / count as f64));
        let (top, rim) = (12.5 * sin * count as f64, 5.0 * sin.hypot(1.0 - cos) * count as f64);
        let cake = Figures { volume: 2.0 * top, area: 2.0 * top + 2.0 * rim, shells: 1, genus: 0 };
        assert_figures(&(0..count).map(turned).collect::<Vec<_>>(), &[], any_motion(dice), &cake, 1e-9);

        let outline = vec![[2.0, -1.0], [5.0, -1.0], [5.0, 1.0], [2.0, 1.0]];
        let ring = (mesh(Shape::Revolve { outline, segments: count as u32 }), DAffine3::IDENTITY);
        assert_figures(&[ring, (rod(2.0, 2.0, count as u32), turned(1).1)], &[], any_motion(dice), &cake, 1e-9);
    });
}

#[test]
fn what_is_thin_on_purpose_stays() {
    let floor = 1e-4;
    let pocket = (block([1.0, 1.0, 1.0]), at([0.0, 0.0, floor]));
    let expected = Figures { volume: 1e6 - 1.0 + floor, area: 2e6 + 4000.0 + 4.0 * (1.0 - floor), shells: 1, genus: 0 };
    for_many_seeds(10, |dice| {
        let slab = (block([1000.0, 1000.0, 1.0]), DAffine3::IDENTITY);
        assert_figures(&[slab], std::slice::from_ref(&pocket), any_motion(dice), &expected, 1e-12);
    });
}
