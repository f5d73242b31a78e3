//! Draws instances into textures of its own. The panels show the result as an image, so that
//! repainting them never draws the scene again.

use std::ops::Range;

use bevy::prelude::Component;
use glam::{DVec3, DVec4, UVec2};
use wgpu::{
    Buffer, BufferUsages, CommandEncoder, Device, LoadOp, Queue, RenderPass, TextureUsages, TextureView,
    util::DeviceExt,
};

use super::{
    grid,
    pipelines::{COLOR, DEPTH, Pipelines, Way},
};
use crate::{
    geometry::{Camera, Lighting, Mesh},
    resolve::visible::Instance,
};

/// Two triangles for each of a box's three near faces; see `box_vertex`.
const BOX_INDICES: [u16; 18] = [6, 2, 0, 6, 0, 4, 5, 4, 0, 5, 0, 1, 3, 1, 0, 3, 0, 2];
/// How much of the background shows through what is not isolated.
const FADE: f64 = 0.82;
/// What each surface of a ghost adds to the mask.
const GHOST_DENSITY: f64 = 0.1;

/// A part's triangles on the GPU.
#[derive(Component)]
pub(super) struct GpuMesh {
    vertices: Buffer,
    indices: Buffer,
}

/// Instances of one mesh, or of the box, on the GPU.
#[derive(Default)]
pub(super) struct InstanceBuffer {
    buffer: Option<Buffer>,
    count: u32,
}

pub(super) struct Draw<'a> {
    /// `None` is the box.
    pub mesh: Option<&'a GpuMesh>,
    /// `None` is all of them.
    pub triangles: Option<&'a [Range<u32>]>,
    pub instances: &'a InstanceBuffer,
}

/// A picture with its depths, and the mask of what is highlighted in it.
pub(super) struct Canvas {
    pub size: UVec2,
    color: TextureView,
    depth: TextureView,
    mask: TextureView,
}

/// Where a batch of instances stands in the making of a picture.
#[derive(Clone, Copy)]
pub(super) struct Coat {
    pub clears_color: bool,
    pub clears_depth: bool,
    pub faded: bool,
    /// The grid goes on after it.
    pub is_last: bool,
}

pub(super) struct Renderer {
    device: Device,
    queue: Queue,
    pipelines: Pipelines,
    box_indices: Buffer,
    /// The box with all six faces, since a section shows the far ones.
    cube: GpuMesh,
    sampler: wgpu::Sampler,
}

fn unit_color(color: [u8; 3]) -> DVec3 {
    DVec3::from(color.map(f64::from)) / 255.0
}

impl GpuMesh {
    fn new(device: &Device, mesh: &Mesh) -> Self {
        let shading = mesh.shading();
        Self {
            vertices: filled(device, &shading.vertices, BufferUsages::VERTEX),
            indices: filled(device, &shading.indices, BufferUsages::INDEX),
        }
    }
}

impl Renderer {
    pub fn new(device: Device, queue: Queue) -> Self {
        let blended = wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        };
        let box_indices = filled(&device, &BOX_INDICES, BufferUsages::INDEX);
        Self {
            pipelines: Pipelines::new(&device),
            sampler: device.create_sampler(&blended),
            box_indices,
            cube: GpuMesh::new(&device, &Mesh::cuboid([2.0; 3])),
            device,
            queue,
        }
    }

    pub fn largest_side(&self) -> u32 {
        self.device.limits().max_texture_dimension_2d
    }

    pub fn upload_mesh(&self, mesh: &Mesh) -> GpuMesh {
        GpuMesh::new(&self.device, mesh)
    }

    pub fn upload_instances(&self, target: &mut InstanceBuffer, instances: &[Instance]) {
        target.count = instances.len() as u32;
        let (bytes, needed) = (bytemuck::cast_slice(instances), size_of_val(instances) as u64);
        if needed > 0 {
            let usage = BufferUsages::VERTEX | BufferUsages::COPY_DST;
            let larger = || {
                self.device.create_buffer(&wgpu::BufferDescriptor {
                    label: None,
                    size: (needed + needed / 4).next_multiple_of(256),
                    usage,
                    mapped_at_creation: false,
                })
            };
            self.queue.write_buffer(
                target
                    .buffer
                    .insert(target.buffer.clone().filter(|buffer| buffer.size() >= needed).unwrap_or_else(larger)),
                0,
                bytes,
            );
        }
    }

    /// A texture that can also be read as sRGB, if it holds colours.
    pub fn texture(&self, size: UVec2, format: wgpu::TextureFormat) -> wgpu::Texture {
        let copied = if format == DEPTH {
            TextureUsages::empty()
        } else {
            TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC
        };
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | copied,
            view_formats: &[format.add_srgb_suffix()],
        })
    }

    pub fn canvas(&self, size: UVec2) -> Canvas {
        let [color, depth, mask] =
            [COLOR, DEPTH, COLOR].map(|format| self.texture(size, format).create_view(&Default::default()));
        Canvas { size, color, depth, mask }
    }

    /// `nearer` scales depths, so that a pass wins or loses against surfaces that it lies on.
    fn bind_view(&self, pass: &mut RenderPass, camera: &Camera, nearer: f64, wash: (DVec3, f64)) {
        let (lighting, into_view) = (Lighting::of(camera), camera.axes().transpose());
        let scale = 2.0 * camera.focal_length() / camera.size;
        let rows = [
            scale.extend(camera.distance * 1e-4).extend(nearer),
            (into_view * lighting.key).extend(0.0),
            (into_view * lighting.fill).extend(0.0),
            (into_view * DVec3::Z * Lighting::SKY).extend(Lighting::AMBIENT),
            wash.0.extend(wash.1),
            camera
                .section
                .map_or(DVec4::ZERO, |section| (into_view * section.normal()).extend(section.beyond(camera.eye()))),
        ];
        let uniform = filled(&self.device, &rows.map(|row| row.as_vec4().to_array()), BufferUsages::UNIFORM);
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: uniform.as_entire_binding() }];
        pass.set_bind_group(
            0,
            &self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &self.pipelines.pass_layout,
                entries,
            }),
            &[],
        );
    }

    fn draw(&self, pass: &mut RenderPass, camera: &Camera, way: &Way, draws: &[Draw]) {
        for Draw { mesh, triangles, instances: InstanceBuffer { buffer, count } } in draws {
            let Some(buffer) = buffer.as_ref().filter(|_| *count > 0) else { continue };
            pass.set_vertex_buffer(0, buffer.slice(..));
            if let Some(mesh) = mesh.or(camera.section.map(|_| &self.cube)) {
                pass.set_pipeline(if camera.section.is_some() { &way.sectioned } else { &way.meshes });
                pass.set_vertex_buffer(1, mesh.vertices.slice(..));
                pass.set_index_buffer(mesh.indices.slice(..), wgpu::IndexFormat::Uint32);
                for range in triangles.unwrap_or(std::slice::from_ref(&(0..(mesh.indices.size() / 12) as u32))) {
                    pass.draw_indexed(3 * range.start..3 * range.end, 0, 0..*count);
                }
            } else {
                pass.set_pipeline(&way.boxes);
                pass.set_index_buffer(self.box_indices.slice(..), wgpu::IndexFormat::Uint16);
                pass.draw_indexed(0..BOX_INDICES.len() as u32, 0, 0..*count);
            }
        }
    }

    /// Adds instances to the picture. They are submitted at once, so their buffers may be refilled.
    pub fn paint(&self, canvas: &Canvas, camera: &Camera, draws: &[Draw], coat: Coat) {
        let background = unit_color(camera.background);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = begin(
            &mut encoder,
            (&canvas.color, coat.clears_color.then_some(background.extend(1.0))),
            Some((&canvas.depth, coat.clears_depth)),
        );
        self.bind_view(&mut pass, camera, 1.0, (background, if coat.faded { FADE } else { 0.0 }));
        self.draw(&mut pass, camera, &self.pipelines.solid, draws);
        if coat.is_last {
            let lines = grid::lines(camera);
            self.bind_view(&mut pass, camera, 0.998, (background, 0.0));
            pass.set_pipeline(&self.pipelines.lines);
            pass.set_vertex_buffer(0, filled(&self.device, &lines, BufferUsages::VERTEX).slice(..));
            pass.draw(0..lines.len() as u32, 0..1);
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }

    /// Writes the picture to `output`, with the selection, the preview and the ghosts outlined `outline` pixels wide.
    pub fn present(
        &self,
        canvas: &Canvas,
        camera: &Camera,
        [selected, previewed, ghosts]: [&[Draw]; 3],
        output: &wgpu::Texture,
        outline: f32,
    ) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let highlights = selected.iter().chain(previewed).chain(ghosts).any(|draw| draw.instances.count > 0);
        if highlights {
            let mut pass = begin(&mut encoder, (&canvas.mask, Some(DVec4::ZERO)), Some((&canvas.depth, false)));
            self.bind_view(&mut pass, camera, 1.001, (DVec3::ONE, 1.0));
            pass.set_blend_constant(wgpu::Color { a: GHOST_DENSITY, ..wgpu::Color::BLACK });
            self.pipelines
                .masks
                .iter()
                .zip([selected, selected, previewed, ghosts])
                .for_each(|(way, draws)| self.draw(&mut pass, camera, way, draws));
        }
        let style = [
            unit_color(Lighting::SELECTED).extend(1.0).as_vec4().to_array(),
            [1.0 / output.width() as f32, 1.0 / output.height() as f32, outline, f32::from(camera.background[1] > 127)],
        ];
        let style = filled(&self.device, &style, BufferUsages::UNIFORM);
        let resources = [
            Some(style.as_entire_binding()),
            Some(wgpu::BindingResource::TextureView(&canvas.color)),
            highlights.then_some(wgpu::BindingResource::TextureView(&canvas.mask)),
            Some(wgpu::BindingResource::Sampler(&self.sampler)),
        ];
        let entries: Vec<_> = (0..)
            .zip(resources)
            .filter_map(|(binding, resource)| Some(wgpu::BindGroupEntry { binding, resource: resource? }))
            .collect();
        let pipeline = if highlights { &self.pipelines.highlighted } else { &self.pipelines.plain };
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        });
        let view = output.create_view(&Default::default());
        let mut pass = begin(&mut encoder, (&view, Some(DVec4::ZERO)), None);
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}

fn filled<T: bytemuck::Pod>(device: &Device, contents: &[T], usage: BufferUsages) -> Buffer {
    device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: bytemuck::cast_slice(contents),
        usage,
    })
}

/// Each attachment comes with what it is cleared to, or whether it is.
fn begin<'a>(
    encoder: &'a mut CommandEncoder,
    (view, clear): (&TextureView, Option<DVec4>),
    depth: Option<(&TextureView, bool)>,
) -> RenderPass<'a> {
    let store = wgpu::StoreOp::Store;
    let load = clear
        .map_or(LoadOp::Load, |color| LoadOp::Clear(wgpu::Color { r: color.x, g: color.y, b: color.z, a: color.w }));
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store },
        })],
        depth_stencil_attachment: depth.map(|(view, clears)| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(wgpu::Operations { load: if clears { LoadOp::Clear(0.0) } else { LoadOp::Load }, store }),
            stencil_ops: None,
        }),
        ..Default::default()
    })
}
