//! The fixed GPU state for drawing instances, lines and highlights.

use wgpu::{
    ColorWrites, CompareFunction, Device, RenderPipeline, TextureFormat, VertexBufferLayout, VertexStepMode,
    vertex_attr_array,
};

/// Holds sRGB values as they are, so that shading and blending agree with `octor render`.
pub(super) const COLOR: TextureFormat = TextureFormat::Rgba8Unorm;
pub(super) const DEPTH: TextureFormat = TextureFormat::Depth32Float;

const INSTANCES: VertexBufferLayout = VertexBufferLayout {
    array_stride: size_of::<crate::resolve::visible::Instance>() as u64,
    step_mode: VertexStepMode::Instance,
    attributes: &vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Unorm8x4],
};
const MESH_VERTICES: VertexBufferLayout = VertexBufferLayout {
    array_stride: 24,
    step_mode: VertexStepMode::Vertex,
    attributes: &vertex_attr_array![4 => Float32x3, 5 => Float32x3],
};
const LINE_VERTICES: VertexBufferLayout = VertexBufferLayout {
    array_stride: 16,
    step_mode: VertexStepMode::Vertex,
    attributes: &vertex_attr_array![0 => Float32x3, 1 => Unorm8x4],
};

/// One way of drawing instances.
pub(super) struct Way {
    pub boxes: RenderPipeline,
    pub meshes: RenderPipeline,
    /// Apart from the others, since a shader that may discard is slower even when it does not.
    pub sectioned: RenderPipeline,
}

pub(super) struct Pipelines {
    pub pass_layout: wgpu::BindGroupLayout,
    pub solid: Way,
    /// Into the mask's channels: selected, selected and in front, previewed, ghosted.
    pub masks: [Way; 4],
    pub lines: RenderPipeline,
    pub plain: RenderPipeline,
    pub highlighted: RenderPipeline,
}

#[derive(Clone)]
struct Recipe<'a> {
    shader: &'a wgpu::ShaderModule,
    layout: Option<&'a wgpu::PipelineLayout>,
    entries: [&'a str; 2],
    buffers: &'a [VertexBufferLayout<'a>],
    topology: wgpu::PrimitiveTopology,
    /// The test, and whether depth is written.
    depth: Option<(CompareFunction, bool)>,
    target: wgpu::ColorTargetState,
}

impl Recipe<'_> {
    fn build(self, device: &Device) -> RenderPipeline {
        let depth_stencil = self.depth.map(|(test, writes)| wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: Some(writes),
            depth_compare: Some(test),
            stencil: Default::default(),
            bias: Default::default(),
        });
        let [vertex, fragment] = self.entries.map(Some);
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: vertex,
            layout: self.layout,
            vertex: wgpu::VertexState {
                module: self.shader,
                entry_point: vertex,
                compilation_options: Default::default(),
                buffers: self.buffers,
            },
            primitive: wgpu::PrimitiveState { topology: self.topology, ..Default::default() },
            depth_stencil,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module: self.shader,
                entry_point: fragment,
                compilation_options: Default::default(),
                targets: &[Some(self.target)],
            }),
            multiview_mask: None,
            cache: None,
        })
    }
}

impl Pipelines {
    pub fn new(device: &Device) -> Self {
        let scene = device.create_shader_module(wgpu::include_wgsl!("../../../assets/shaders/scene.wgsl"));
        let highlight = device.create_shader_module(wgpu::include_wgsl!("../../../assets/shaders/highlight.wgsl"));
        let uniform = wgpu::BindGroupLayoutEntry {
            binding: 0,
            visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Uniform,
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let pass_layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &[uniform] });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&pass_layout)],
            ..Default::default()
        });
        let boxes = Recipe {
            shader: &scene,
            layout: Some(&layout),
            entries: ["box_vertex", "flat_fragment"],
            buffers: &[INSTANCES],
            topology: wgpu::PrimitiveTopology::TriangleList,
            depth: Some((CompareFunction::Greater, true)),
            target: COLOR.into(),
        };
        // Ghosts add up, so that each stays distinct where they overlap.
        let adding = wgpu::BlendComponent {
            src_factor: wgpu::BlendFactor::Constant,
            dst_factor: wgpu::BlendFactor::One,
            ..Default::default()
        };
        let way = |depth, write_mask| {
            let blend = (write_mask == ColorWrites::ALPHA).then_some(wgpu::BlendState { color: adding, alpha: adding });
            let boxes = Recipe {
                depth: Some(depth),
                target: wgpu::ColorTargetState { write_mask, blend, ..COLOR.into() },
                ..boxes.clone()
            };
            let meshes = Recipe {
                entries: ["mesh_vertex", "mesh_fragment"],
                buffers: &[INSTANCES, MESH_VERTICES],
                ..boxes.clone()
            };
            let sectioned = Recipe { entries: ["section_vertex", "section_fragment"], ..meshes.clone() };
            Way { boxes: boxes.build(device), meshes: meshes.build(device), sectioned: sectioned.build(device) }
        };
        let (anywhere, in_front) = ((CompareFunction::Always, false), (CompareFunction::Greater, false));
        let blend =
            wgpu::BlendState { color: wgpu::BlendState::ALPHA_BLENDING.color, alpha: wgpu::BlendComponent::OVER };
        let lines = Recipe {
            entries: ["line_vertex", "line_fragment"],
            buffers: &[LINE_VERTICES],
            topology: wgpu::PrimitiveTopology::LineList,
            depth: Some(in_front),
            target: wgpu::ColorTargetState { blend: Some(blend), ..COLOR.into() },
            ..boxes.clone()
        };
        let cover = |fragment| {
            Recipe {
                shader: &highlight,
                layout: None,
                entries: ["cover", fragment],
                buffers: &[],
                depth: None,
                ..boxes.clone()
            }
            .build(device)
        };
        Self {
            solid: way((CompareFunction::Greater, true), ColorWrites::ALL),
            masks: [
                way(anywhere, ColorWrites::RED),
                way(in_front, ColorWrites::GREEN),
                way(anywhere, ColorWrites::BLUE),
                way(anywhere, ColorWrites::ALPHA),
            ],
            lines: lines.build(device),
            plain: cover("plain"),
            highlighted: cover("highlighted"),
            pass_layout,
        }
    }
}
