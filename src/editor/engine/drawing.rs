//! Decides what is drawn in each frame: a quick picture within a budget while things change, a
//! fine one once they rest, the highlights when those change, and otherwise nothing.

use std::time::{Duration, Instant};

use bevy::{
    asset::uuid_handle,
    ecs::system::SystemParam,
    prelude::*,
    render::{
        Extract, ExtractSchedule, RenderApp,
        render_asset::RenderAssets,
        renderer::{RenderAdapterInfo, RenderDevice, RenderQueue},
        texture::{DefaultImageSampler, GpuImage},
    },
    window::RequestRedraw,
};
use bevy_egui::{EguiTextureHandle, EguiUserTextures};

use super::{
    Budget, Open, Stage,
    mirror::{Geometry, Mirror},
    pipelines::COLOR,
    refine::{Refinement, coat},
    renderer::{Canvas, Draw, GpuMesh, InstanceBuffer, Renderer},
    surfaces::{Patches, Surfaces},
};
use crate::{
    editor::ui::Quality,
    geometry::Camera,
    resolve::{
        Occurrences,
        visible::{Batch, Detail},
    },
};

const PICTURE: Handle<Image> = uuid_handle!("6c1f0b0e-52a4-4d0c-9d1b-0c70a0c70a01");
/// How long the view must rest before it is refined.
const SETTLE: Duration = Duration::from_millis(150);

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, start).add_systems(PostUpdate, (upload_meshes, draw).chain().in_set(Stage::Draw));
    app.sub_app_mut(RenderApp).add_systems(ExtractSchedule, publish_picture);
}

#[derive(Clone, Copy)]
enum Layer {
    Picture,
    Selected,
    Previewed,
    Ghosts,
}

const HIGHLIGHTS: [Layer; 3] = [Layer::Selected, Layer::Previewed, Layer::Ghosts];

/// An entity's instances in each layer. Parts have them, and one entity has those of all boxes.
#[derive(Component, Default)]
struct Instances([InstanceBuffer; 4]);

#[derive(Resource)]
struct Gpu {
    renderer: Renderer,
    boxes: Entity,
    /// Solids belong to variants, not to components, and so have no entities.
    surfaces: Surfaces,
    patches: [Patches; 4],
    /// Reused, so that a frame allocates nothing.
    batch: Batch,
}

#[derive(SystemParam)]
struct Painter<'w, 's> {
    gpu: ResMut<'w, Gpu>,
    mirror: Res<'w, Mirror>,
    parts: Query<'w, 's, (Option<&'static GpuMesh>, &'static mut Instances)>,
}

/// What is on screen, and how far it is refined.
#[derive(Resource)]
struct Drawn {
    output: wgpu::Texture,
    quick: Canvas,
    /// Larger than the output where the screen is coarse enough to show jagged edges.
    fine: Canvas,
    camera: Option<Camera>,
    layers: Vec<Occurrences>,
    highlights: [Option<Occurrences>; 3],
    /// Where the search for a detail that fits starts, for each [`Layer`].
    details: [Detail; 4],
    progress: Progress,
}

enum Progress {
    Quick(Instant),
    Refining(Refinement),
    Fine,
    /// No finer picture fits the budget.
    Stuck,
}

fn start(
    mut commands: Commands,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    adapter: Res<RenderAdapterInfo>,
    mut textures: ResMut<EguiUserTextures>,
    mut editor: ResMut<Open>,
) {
    let renderer = Renderer::new(device.wgpu_device().clone(), wgpu::Queue::clone(&queue));
    let budget = Budget::for_device(adapter.device_type);
    commands.queue(move |world: &mut World| _ = world.get_resource_or_insert_with(|| budget));
    commands.insert_resource(Drawn::blank(&renderer, UVec2::ONE, 1));
    let boxes = commands.spawn((Name::new("boxes and stand-ins"), Instances::default())).id();
    commands.insert_resource(Gpu { renderer, boxes, surfaces: default(), patches: default(), batch: default() });
    editor.view.picture = Some(textures.add_image(EguiTextureHandle::Weak(PICTURE.id())));
}

fn upload_meshes(mut commands: Commands, gpu: Res<Gpu>, changed: Query<(Entity, &Geometry), Changed<Geometry>>) {
    for (entity, Geometry(mesh)) in changed.iter().filter(|(_, geometry)| !geometry.0.is_box) {
        commands.entity(entity).insert((gpu.renderer.upload_mesh(mesh), Instances::default()));
    }
}

/// Lets egui draw the output texture as it draws any image.
fn publish_picture(
    drawn: Extract<Option<Res<Drawn>>>,
    sampler: Res<DefaultImageSampler>,
    mut images: ResMut<RenderAssets<GpuImage>>,
) {
    let Some(output) = drawn
        .as_ref()
        .map(|drawn| &drawn.output)
        .filter(|output| images.get(&PICTURE).is_none_or(|known| *known.texture != **output))
    else {
        return;
    };
    let format = COLOR.add_srgb_suffix();
    let view = output.create_view(&wgpu::TextureViewDescriptor { format: Some(format), ..default() });
    let texture_descriptor = bevy::render::render_resource::TextureDescriptor {
        size: output.size(),
        format,
        ..Image::default().texture_descriptor
    };
    let sampler = (**sampler).clone();
    images.insert(
        &PICTURE,
        GpuImage {
            texture: output.clone().into(),
            texture_view: view.into(),
            sampler,
            texture_descriptor,
            texture_view_descriptor: None,
            had_data: false,
        },
    );
}

impl Drawn {
    fn blank(renderer: &Renderer, size: UVec2, supersampling: u32) -> Self {
        Self {
            output: renderer.texture(size, COLOR),
            quick: renderer.canvas(size),
            fine: renderer.canvas(size * supersampling),
            camera: None,
            layers: Vec::new(),
            highlights: [None, None, None],
            details: [Detail::EXACT; 4],
            progress: Progress::Stuck,
        }
    }
}

impl Painter<'_, '_> {
    fn upload(&mut self, layer: Layer) {
        let Gpu { renderer, boxes, surfaces, patches, batch } = &mut *self.gpu;
        surfaces.upload(renderer, batch, &mut patches[layer as usize]);
        let meshes = self
            .mirror
            .components
            .iter()
            .enumerate()
            .map(|(id, entity)| (entity, batch.meshes.get(id).map_or(&[][..], Vec::as_slice)));
        for (entity, instances) in meshes.chain([(&*boxes, &batch.boxes[..])]) {
            if let Ok((_, mut buffers)) = self.parts.get_mut(*entity) {
                renderer.upload_instances(&mut buffers.0[layer as usize], instances);
            }
        }
    }

    fn draws(&self, layer: Layer) -> Vec<Draw<'_>> {
        let parts =
            self.parts.iter().map(|(mesh, all)| Draw { mesh, triangles: None, instances: &all.0[layer as usize] });
        parts.chain(self.gpu.surfaces.draws(&self.gpu.patches[layer as usize])).collect()
    }

    /// Fills a layer within `budget`, and updates `detail` for the next time. False if it was cut short.
    fn fill(
        &mut self,
        layer: Layer,
        occurrences: Option<&Occurrences>,
        camera: &Camera,
        detail: &mut Detail,
        budget: u64,
    ) -> bool {
        let batch = &mut self.gpu.batch;
        batch.clear();
        let fitted =
            occurrences.map_or(Some(*detail), |occurrences| occurrences.emit_within(camera, *detail, budget, batch));
        *detail = fitted.map_or(*detail, |fitted| fitted.next_start(batch, budget));
        self.upload(layer);
        fitted.is_some()
    }
}

fn draw(
    mut editor: ResMut<Open>,
    mut drawn: ResMut<Drawn>,
    mut painter: Painter,
    budget: Res<Budget>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    let (drawn, view, scale) = (&mut *drawn, &editor.session.view, f64::from(editor.view.pixels_per_point));
    let largest = painter.gpu.renderer.largest_side();
    let size = (editor.session.camera.size * scale).round().as_uvec2().clamp(UVec2::ONE, UVec2::splat(largest));
    if size != drawn.quick.size {
        *drawn = Drawn::blank(
            &painter.gpu.renderer,
            size,
            if scale < 1.5 && 2 * size.max_element() <= largest { 2 } else { 1 },
        );
    }
    let camera = Camera { size: size.as_dvec2(), ..editor.session.camera };
    let layers: Vec<Occurrences> = [Some(&view.shown), view.isolated.as_ref()].into_iter().flatten().cloned().collect();
    let has_moved = drawn.camera.replace(camera) != Some(camera);
    let has_changed = layers.len() != drawn.layers.len()
        || layers.iter().zip(&drawn.layers).any(|(now, before)| !now.is_clone_of(before));
    let (mut quality, mut stale) = (editor.view.quality, has_moved || has_changed);

    if stale {
        quality = Quality::Refining;
        for (layer, occurrences) in layers.iter().enumerate() {
            if has_changed && !has_moved {
                drawn.details[0] = drawn.details[0].finer();
            }
            if !painter.fill(Layer::Picture, Some(occurrences), &camera, &mut drawn.details[0], budget.moving) {
                quality = Quality::CutShort;
            }
            painter.gpu.renderer.paint(
                &drawn.quick,
                &camera,
                &painter.draws(Layer::Picture),
                coat(layer, layers.len(), true, true),
            );
        }
        (drawn.layers, drawn.progress) = (layers, Progress::Quick(Instant::now()));
    }
    match &mut drawn.progress {
        Progress::Quick(since) if !stale && since.elapsed() > SETTLE => {
            drawn.progress =
                Progress::Refining(Refinement::start(drawn.layers.clone(), camera, budget.resting, budget.moving));
        }
        Progress::Refining(refinement) => match refinement.next_batch() {
            Ok(Some((batch, coat))) => {
                painter.gpu.batch = batch;
                painter.upload(Layer::Picture);
                painter.gpu.renderer.paint(&drawn.fine, &camera, &painter.draws(Layer::Picture), coat);
                if coat.is_last {
                    (drawn.progress, quality, stale) = (Progress::Fine, Quality::Settled, true);
                }
            }
            Ok(None) => {}
            Err(()) => (drawn.progress, quality) = (Progress::Stuck, Quality::CutShort),
        },
        _ => {}
    }

    let highlights =
        [view.selected.as_ref(), view.preview.as_ref().map(|(_, previewed)| previewed), view.ghosts.as_ref()];
    for ((layer, now), before) in HIGHLIGHTS.into_iter().zip(highlights).zip(&mut drawn.highlights) {
        let is_same =
            now.zip(before.as_ref()).map_or(now.is_none() && before.is_none(), |(now, before)| now.is_clone_of(before));
        if !is_same || (has_moved && now.is_some()) {
            let detail = &mut drawn.details[layer as usize];
            *detail = if is_same { detail.no_finer_than(Detail::highlight(scale)) } else { Detail::highlight(scale) };
            painter.fill(layer, now, &camera, detail, budget.highlight());
            (*before, stale) = (now.cloned(), true);
        }
    }
    if stale {
        let canvas = if matches!(drawn.progress, Progress::Fine) { &drawn.fine } else { &drawn.quick };
        let highlights = HIGHLIGHTS.map(|layer| painter.draws(layer));
        painter.gpu.renderer.present(
            canvas,
            &camera,
            highlights.each_ref().map(Vec::as_slice),
            &drawn.output,
            1.4 * scale as f32,
        );
    }
    if std::mem::replace(&mut editor.view.quality, quality) != quality
        || matches!(drawn.progress, Progress::Quick(_) | Progress::Refining(_))
    {
        redraw.write(RequestRedraw);
    }
}
