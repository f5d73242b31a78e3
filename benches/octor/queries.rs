//! The measurements that need no window.

use std::{hint::black_box, ops::ControlFlow, path::Path, time::Instant};

use glam::{DVec2, Vec3};
use serde_json::{Value, json};

use crate::{
    edit::{Edit, Workspace},
    editor::engine::Budget,
    geometry::{Camera, Ray},
    heap,
    model::{Color, Document, Exception, Pattern, Selection, Transform, Treatment, Use},
    resolve::{
        Concern, Occurrences, Resolved, Viewing,
        visible::{Batch, Detail, Instance},
    },
    scenes::{Content, Noise},
    seconds,
};

/// The editor's view in a 1280 × 720 window.
pub const VIEW: DVec2 = DVec2::new(720.0, 562.0);

fn resolve(document: &Document) -> Resolved {
    Resolved::new(document, None).expect("a scene within the limits")
}

/// As `octor count` does.
fn resolve_counts(document: &Document) -> Resolved {
    Resolved::viewed(document, Viewing { concern: Concern::Counts, ..Viewing::default() })
        .expect("a scene within the limits")
}

pub fn framing(all: &Occurrences) -> Camera {
    let mut camera = Camera::new(VIEW);
    camera.frame(all.rough_extent());
    camera
}

/// Rays through random pixels of the framed view that meet the scene's bounds.
fn rays(all: &Occurrences) -> Vec<Ray> {
    let (camera, bounds, mut noise) = (framing(all), all.rough_extent(), Noise(2));
    let anywhere = std::iter::repeat_with(|| camera.ray(DVec2::new(noise.unit(), noise.unit()) * VIEW));
    anywhere.filter(|ray| bounds.crossing(ray, f64::MAX).is_some()).take(20_000).collect()
}

pub fn count(document: &Document) -> Value {
    let selection: Selection = "Layer/Row[1]/Item".parse().expect("a selection");
    let work = || resolve_counts(document).select(&selection).expect("a selection within the limits").count();
    json!({"seconds": seconds(work), "count": work()})
}

/// `first` includes resolving, and whatever the first ray makes Octor build.
pub fn pick(document: &Document) -> Value {
    let rays = rays(&resolve(document).all);
    let start = Instant::now();
    let all = resolve(document).all;
    black_box(all.pick(&rays[0]));
    let first = start.elapsed().as_secs_f64();
    // As many rays as take about a second.
    let start = Instant::now();
    let rays = &rays
        [..rays.iter().take_while(|ray| (black_box(all.pick(ray)), start.elapsed().as_secs()).1 < 1).count().max(1)];
    let hits = || rays.iter().filter(|ray| all.pick(ray).is_some()).count();
    json!({"seconds": seconds(hits) / rays.len() as f64, "first": first, "rays": rays.len(), "hits": hits() as f64 / rays.len() as f64})
}

/// Writes the rays, and every triangle's corners, as `f32` for the peers.
pub fn export(document: &Document, folder: &Path) -> Value {
    let all = resolve(document).all;
    let rays: Vec<[Vec3; 2]> =
        rays(&all).iter().map(|ray| [ray.origin.as_vec3(), ray.direction.normalize().as_vec3()]).collect();
    let (mut vertices, mut triangles) = (Vec::<[f32; 3]>::new(), Vec::<[u32; 3]>::new());
    let _ = all.each(|part| {
        let mesh = part.blueprint.mesh(part.component).expect("a part");
        triangles.extend(mesh.triangles.iter().map(|corners| corners.map(|corner| corner + vertices.len() as u32)));
        vertices
            .extend(mesh.positions.iter().map(|position| part.pose.transform_point3(*position).as_vec3().to_array()));
        ControlFlow::<()>::Continue(())
    });
    let rays: Vec<[f32; 3]> = rays.as_flattened().iter().map(Vec3::to_array).collect();
    for (name, bytes) in [
        ("rays", bytemuck::cast_slice::<_, u8>(&rays)),
        ("vertices", bytemuck::cast_slice(&vertices)),
        ("triangles", bytemuck::cast_slice(&triangles)),
    ] {
        std::fs::write(folder.join(name), bytes).expect("a writable folder");
    }
    json!({})
}

/// From a second click, and from two edits, to the instances of the next frame, as the editor makes them.
pub fn edit(document: &Document) -> Value {
    let mut workspace = Workspace::new(document).expect("a scene within the limits");
    let (resolved, budget, mut batch) = (workspace.resolved().clone(), Budget::SOFTWARE, Batch::default());
    let (all, camera) = (&resolved.all, framing(&resolved.all));
    let rays = rays(all);
    let mut hits = rays.iter().filter_map(|ray| Some((ray, all.pick(ray)?.trail)));
    let ((_, first), (ray, _)) = hits.next().zip(hits.next()).expect("two hits");
    let inferred =
        || all.blueprint.infer(&[&first[..3], &all.pick(ray).expect("a hit").trail[..3]]).expect("a selection");
    let highlight = |resolved: &Resolved, selection: &Selection, batch: &mut Batch| {
        let selected = resolved.select(selection).expect("a selection within the limits");
        selected.emit_within(&camera, Detail::highlight(1.0), budget.highlight(), batch)
    };
    let click = seconds(|| highlight(&resolved, &inferred(), &mut batch));

    let detail = all.emit_within(&camera, Detail::EXACT, budget.moving, &mut batch).expect("a detail that fits");
    // A plane through the first pick, so that the edit splits every level's neighbours from it.
    let select: Selection = format!("Layer/Row[{}]/Item", first[1].index + 1).parse().expect("a selection");
    let mut turn = 0;
    let mut treated = |treat: fn(u8) -> Treatment| {
        seconds(|| {
            turn = turn % 200 + 1;
            workspace
                .preview(Edit::Treat { owner: document.root.clone(), select: select.clone(), treat: treat(turn) })
                .expect("an edit");
            workspace.resolved().all.emit_within(&camera, detail, budget.moving, &mut batch);
            highlight(workspace.resolved(), &select, &mut batch)
        })
    };
    let color = treated(|turn| Treatment::Color(Color([turn, 0, 0])));
    let transform = treated(|turn| Treatment::moved(Transform::translation([0.0, 0.0, f64::from(turn) / 1000.0])));
    json!({"click": click, "colour": color, "transform": transform})
}

/// Every part in full, beside a plain loop that writes as many instances, each at a new place.
pub fn emit(document: &Document) -> Value {
    let (all, mut batch) = (resolve(document).all, Batch::default());
    let camera = framing(&all);
    let ours = seconds(|| all.emit(&camera, Detail::EXACT, &mut batch, u64::MAX, &mut |_| ControlFlow::Continue(())));
    let count = batch.boxes.len() + batch.meshes.iter().map(Vec::len).sum::<usize>();
    let mut plain = Vec::new();
    let looped = seconds(|| {
        plain.clear();
        let template = black_box(Instance { rows: [[1.0; 4]; 3], color: [9; 4] });
        plain.extend((0..count as u32).map(|index| {
            let mut instance = template;
            instance.rows[0][3] = index as f32;
            instance
        }));
        black_box(&plain).len()
    });
    json!({"seconds": ours, "plain": looped, "instances": count})
}

/// Resolves a lattice of a million under random rules, for counting or else for drawing. They colour, move and delete
/// in turn. `single` rules fix all three indices; `wildcard` rules leave one or two free.
pub fn rules(kind: &str, count: usize, purpose: &str) -> Value {
    let (mut document, mut noise) = (Content::Lattice.scene(1e6), Noise(3));
    let rule = |number: usize| {
        let free = if kind == "single" { 0 } else { 1 + (noise.unit() * 6.0) as usize };
        let [layer, row, item] = [1, 2, 4]
            .map(|bit| if free & bit == 0 { (1 + (noise.unit() * 100.0) as u64).to_string() } else { "*".into() });
        let treatments = [
            Treatment::Color(Color([number as u8, (number >> 8) as u8, 99])),
            Treatment::moved(Transform::translation([0.0, 0.0, 0.1])),
            Treatment::Delete,
        ];
        Exception::new(
            format!("Layer[{layer}]/Row[{row}]/Item[{item}]").parse().expect("a selection"),
            treatments[number % 3].clone(),
        )
    };
    let root = document.root.clone();
    document.assembly_mut(&root).expect("an assembly").exceptions = (0..count).map(rule).collect();
    let work = || if purpose == "count" { resolve_counts(&document) } else { resolve(&document) }.all.count();
    json!({"seconds": seconds(work), "bytes": heap::peak(work), "count": work()})
}

/// Lists the parts of a scene in random order with single-precision poses, and finds its patterns again.
/// `listed` content has none to find.
pub fn recover(content: &str, parts: f64) -> Value {
    let (mut document, mut noise, mut poses) = (Content::named(content).scene(parts), Noise(4), Vec::new());
    let _ = resolve(&document).all.each(|part| {
        poses.push((noise.unit(), Transform::from_matrix(part.pose.as_affine3a().as_daffine3())));
        ControlFlow::<()>::Continue(())
    });
    poses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (root, pattern) =
        (document.root.clone(), Pattern::Listed { poses: poses.iter().map(|(_, pose)| *pose).collect() });
    document.assembly_mut(&root).expect("an assembly").uses = vec![Use { pattern: Some(pattern), ..Use::new("Cube") }];
    let work = || crate::formats::recover::recover(&document, &root, None).expect("a scene within the limits").findings;
    json!({"seconds": seconds(work), "parts": poses.len(), "patterns": work().len()})
}
