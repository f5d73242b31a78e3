//! Draws with the real pipelines and no window, and compares the pixels with brute force.

use std::ops::ControlFlow;

use glam::{DAffine3, DVec2, DVec3, UVec2};

use super::{
    Budget,
    pipelines::COLOR,
    refine::{Refinement, coat},
    renderer::{Canvas, Draw, GpuMesh, InstanceBuffer, Renderer},
    surfaces::{Patches, Surfaces},
};
use crate::{
    geometry::{Camera, Lighting},
    model::Color,
    resolve::{
        Occurrences, Resolved,
        tests::{document, evaluated},
        visible::{Batch, Detail, Instance},
    },
};

/// Its width makes rows of the 256 bytes that copying needs.
const SIZE: UVec2 = UVec2::new(640, 400);

/// Over 10^5 boxes and meshes, in turned, mirrored, circular and helical patterns with exceptions.
const MIXED: &str = r##"Scene(version: 1, root: "All", components: {
    "Cube": Part(shape: Box(size: (1, 0.8, 1.2)), color: "#7fb0d8"),
    "Drum": Part(shape: Cylinder(radius: 0.5, height: 1, segments: 6), color: "#d8b07f"),
    "Ring": Assembly(uses: [
        (of: "Cube", place: (translate: (8, 0, 0), rotate: (10, 20, 0)), pattern: Circular(count: 30)),
        (of: "Drum", place: (translate: (-6, 0, 0), scale: (-1, 1, 1)), pattern: Linear(count: 10, step: (1.3, 0.1, 0)))]),
    "Tower": Assembly(uses: [(of: "Ring", pattern: Step(count: 26, by: (translate: (0, 0, 1.6), rotate: (0, 0, 5))))]),
    "Street": Assembly(uses: [(of: "Tower", pattern: Linear(count: 10, step: (20, 2, 0)))]),
    "All": Assembly(uses: [(of: "Street", place: (translate: (0, 0, 1)), pattern: Linear(count: 10, step: (0, 21, 0)))], exceptions: [
        (select: "Street[1..:3]/Tower[2..4]", treat: Color("#dd3333")),
        (select: "Street[2]/Tower[5..:2]/Ring[10..]", treat: Delete),
        (select: "**/Ring[-1]/Cube[1..:2]", treat: Transform(by: (translate: (2, 0, 3), rotate: (0, 0, 30)), axes: Owner))]),
})"##;

struct Studio {
    device: wgpu::Device,
    queue: wgpu::Queue,
    renderer: Renderer,
    canvas: Canvas,
    all: Occurrences,
    meshes: Vec<Option<GpuMesh>>,
    camera: Camera,
}

impl Studio {
    fn new(scene: &str) -> Self {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let adapter = bevy::tasks::block_on(instance.request_adapter(&Default::default()))
            .expect("a Vulkan driver is needed; scripts/test installs one");
        let (device, queue) = bevy::tasks::block_on(adapter.request_device(&Default::default())).unwrap();
        let (renderer, all) = (Renderer::new(device.clone(), queue.clone()), evaluated(&document(scene)).all);
        let meshes =
            (0..all.blueprint.len()).map(|id| all.blueprint.mesh(id).map(|mesh| renderer.upload_mesh(mesh))).collect();
        let mut camera = Camera::new(SIZE.as_dvec2());
        camera.frame(all.rough_extent());
        Self { canvas: renderer.canvas(SIZE), device, queue, renderer, all, meshes, camera }
    }

    fn paint(&self, batch: &Batch, is_first: bool) {
        let lists = [(None, &batch.boxes)].into_iter().chain(self.meshes.iter().map(Option::as_ref).zip(&batch.meshes));
        let upload = |(mesh, instances): (_, &Vec<Instance>)| {
            let mut buffer = InstanceBuffer::default();
            self.renderer.upload_instances(&mut buffer, instances);
            (mesh, buffer)
        };
        let buffers: Vec<_> = lists.map(upload).collect();
        let (mut surfaces, mut patches) = (Surfaces::default(), Patches::default());
        surfaces.upload(&self.renderer, batch, &mut patches);
        let parts = buffers.iter().map(|(mesh, instances)| Draw { mesh: *mesh, triangles: None, instances });
        let draws: Vec<_> = parts.chain(surfaces.draws(&patches)).collect();
        self.renderer.paint(&self.canvas, &self.camera, &draws, coat(0, 1, is_first, false));
    }

    fn pixels(&self) -> Vec<DVec3> {
        let output = self.renderer.texture(SIZE, COLOR);
        self.renderer.present(&self.canvas, &self.camera, [&[]; 3], &output, 1.0);
        let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(4 * SIZE.x * SIZE.y),
            usage,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * SIZE.x), ..Default::default() };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            output.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            output.size(),
        );
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        buffer
            .get_mapped_range(..)
            .chunks(4)
            .map(|pixel| DVec3::new(pixel[0].into(), pixel[1].into(), pixel[2].into()))
            .collect()
    }

    fn settled(&self) -> Vec<DVec3> {
        let mut refinement =
            Refinement::start(vec![self.all.clone()], self.camera, Budget::SOFTWARE.resting, Budget::SOFTWARE.moving);
        while let Ok(next) = refinement.next_batch() {
            next.into_iter().for_each(|(batch, coat)| self.paint(&batch, coat.clears_color));
        }
        self.pixels()
    }

    /// Every part, boxes too, as a mesh at its listed pose, with no culling and no stand-ins.
    fn brute_force(&self) -> Vec<DVec3> {
        let mut batch = Batch::default();
        batch.meshes.resize(self.meshes.len(), Vec::new());
        let into_view = DAffine3::from_mat3_translation(self.camera.axes(), self.camera.eye()).inverse();
        let _ = self.all.each(|part| {
            batch.meshes[part.component]
                .push(Instance::new(&(into_view * part.pose), part.color.unwrap_or(Color::UNSET)));
            ControlFlow::<()>::Continue(())
        });
        self.paint(&batch, true);
        self.pixels()
    }

    /// A ray a pixel, as `octor render` casts them.
    fn ray_cast(&self) -> Vec<DVec3> {
        let lighting = Lighting::of(&self.camera);
        let centres = (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| UVec2::new(x, y).as_dvec2() + 0.5));
        centres.map(|pixel| crate::formats::picture::sample(&self.all, None, &self.camera, &lighting, pixel)).collect()
    }
}

/// The share of the pixels showing something in either picture that agree within `tolerance` of 255.
fn agreement(a: &[DVec3], b: &[DVec3], tolerance: f64) -> f64 {
    let background = DVec3::from(Lighting::BACKGROUND.map(f64::from));
    let shown: Vec<_> = a.iter().zip(b).filter(|(a, b)| **a != background || **b != background).collect();
    assert!(shown.len() > a.len() / 10, "next to nothing is drawn");
    shown.iter().filter(|(a, b)| a.abs_diff_eq(**b, tolerance)).count() as f64 / shown.len() as f64
}

#[test]
fn the_settled_picture_matches_brute_force_from_outside_and_from_within() {
    let mut studio = Studio::new(MIXED);
    assert!(studio.all.count() > 100_000);
    for distance in [studio.camera.distance, 30.0] {
        studio.camera.distance = distance;
        let settled = studio.settled();
        let shares = [agreement(&settled, &studio.brute_force(), 3.0), agreement(&settled, &studio.ray_cast(), 3.0)];
        assert!(shares[0] > 0.99 && shares[1] > 0.97, "{shares:?} at {distance}");
    }
}

#[test]
fn a_part_far_from_the_origin_is_drawn_as_at_the_origin() {
    let pictures = ["0", "1e7"].map(|x| {
        Studio::new(&format!(
            r#"Scene(version: 1, root: "Far", components: {{ "Bolt": Part(shape: Cylinder(radius: 0.004, height: 0.01, segments: 6)),
                "Far": Assembly(uses: [(of: "Bolt", place: (translate: ({x}, {x}, 0)))]) }})"#
        ))
        .settled()
    });
    assert!(agreement(&pictures[0], &pictures[1], 1.0) > 0.999);
}

#[test]
fn stand_ins_hide_nothing_and_keep_the_colours_of_exceptions() {
    let (studio, mut batch) = (Studio::new(MIXED), Batch::default());
    let detail = studio.all.emit_within(&studio.camera, Detail::EXACT, Budget::SOFTWARE.moving, &mut batch).unwrap();
    assert!(detail.tolerance > 1.0, "the budget must call for stand-ins");
    studio.paint(&batch, true);
    let (coarse, exact) = (studio.pixels(), studio.brute_force());
    let is_red: fn(&DVec3) -> bool = |pixel| pixel.x > 2.0 * pixel.z;
    for is_kind in [is_red, |pixel| pixel.max_element() > 70.0] {
        let pairs: Vec<_> = exact.iter().zip(&coarse).filter(|(exact, _)| is_kind(exact)).collect();
        let kept = pairs.iter().filter(|(_, coarse)| is_kind(coarse)).count();
        assert!(kept * 100 > pairs.len() * 85, "{kept} of {} at {detail:?}", pairs.len());
    }
}

#[test]
fn one_selected_cell_of_a_billion_still_covers_a_pixel() {
    let resolved = Resolved::new(&document(include_str!("../../../scenes/solar_farm.ron")), None).unwrap();
    let (mut camera, mut batch) = (Camera::new(DVec2::new(720.0, 560.0)), Batch::default());
    camera.frame(resolved.all.rough_extent());
    let cell = crate::resolve::tests::select(&resolved, "Strip[20]/Block[30]/Row[3]/Table[1]/Panel[9]/Line[2]/Cell[2]");
    cell.emit_within(&camera, Detail::highlight(1.0), 1000, &mut batch).unwrap();
    let [Instance { rows, .. }] = batch.boxes[..] else { panic!("{} instances", batch.boxes.len()) };
    let width = 2.0 * glam::Vec3::from(rows.map(|row| row[0])).length() / -rows[2][3];
    assert!((1.5..3.0).contains(&(f64::from(width) * camera.focal_length())));
}

const BLOCK: &str = r##"Scene(version: 1, root: "All", components: {
    "Blank": Part(shape: Box(size: (6, 6, 2)), color: "#7fb0d8"),
    "Bore": Part(shape: Cylinder(radius: 0.6, height: 3)),
    "Bubble": Part(shape: Sphere(radius: 0.7), color: "#00ff00"),
    "Block": Assembly(uses: [(of: "Blank"), (of: "Bubble", cut: true),
        (of: "Bore", place: (translate: (2, 0, 0)), pattern: Circular(count: 6), cut: true)]),
    "All": Assembly(uses: [(of: "Block", pattern: Mirror(normal: (1, 0, 0), point: (4, 0, 0)))],
        exceptions: [(select: "Block[2]/Bore[1..:2]", treat: Color("#dd3333"))]),
})"##;

#[test]
fn solids_are_drawn_as_rays_see_them_and_a_section_shows_their_cavities() {
    let mut studio = Studio::new(BLOCK);
    let green = |pixels: &[DVec3]| pixels.iter().filter(|pixel| pixel.y > 100.0 && pixel.x + pixel.z < 20.0).count();
    let whole = studio.settled();
    assert!(agreement(&whole, &studio.ray_cast(), 6.0) > 0.99);
    assert!(whole.iter().filter(|pixel| pixel.x > 2.0 * pixel.z).count() > 300);
    assert_eq!(green(&whole), 0);
    studio.camera.section = Some(crate::geometry::Section { axis: 1, at: 0.0, flipped: true });
    assert!(green(&studio.settled()) > 1000);
}
