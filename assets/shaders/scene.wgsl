// Parts, stand-ins and the grid. Positions arrive in the camera's frame, and colours stay in sRGB throughout.

struct Pass {
    // x, y: clip units per unit of slope. z: the near plane. w: a factor on depth, to win or lose ties.
    projection: vec4<f32>,
    // Directions to the lights, as long as they are strong. The w of `sky` is the ambient light.
    key: vec4<f32>,
    fill: vec4<f32>,
    sky: vec4<f32>,
    // A colour, and how much of it replaces the shaded one.
    wash: vec4<f32>,
    // The section plane. Points that give a positive product with it are cut away.
    section: vec4<f32>,
}
@group(0) @binding(0) var<uniform> view: Pass;

struct Instance {
    @location(0) row0: vec4<f32>,
    @location(1) row1: vec4<f32>,
    @location(2) row2: vec4<f32>,
    @location(3) color: vec4<f32>,
}

fn axes_of(instance: Instance) -> mat3x3<f32> {
    return transpose(mat3x3(instance.row0.xyz, instance.row1.xyz, instance.row2.xyz));
}

fn origin_of(instance: Instance) -> vec3<f32> {
    return vec3(instance.row0.w, instance.row1.w, instance.row2.w);
}

// Takes face normals along, as the matrix takes points. The axes are brought to about unit length
// first, so that products of tiny or huge ones stay within f32.
fn cofactors(axes: mat3x3<f32>) -> mat3x3<f32> {
    let reach = abs(axes[0]) + abs(axes[1]) + abs(axes[2]);
    let unit = axes * (1.0 / (reach.x + reach.y + reach.z));
    return mat3x3(cross(unit[1], unit[2]), cross(unit[2], unit[0]), cross(unit[0], unit[1]));
}

// Reversed depth with no far plane keeps its precision at every distance.
fn project(point: vec3<f32>) -> vec4<f32> {
    return vec4(point.xy * view.projection.xy, view.projection.z * view.projection.w, -point.z);
}

fn shade(normal: vec3<f32>) -> f32 {
    let lit = view.sky.w + dot(normal, view.sky.xyz) + max(dot(normal, view.key.xyz), 0.0) + max(dot(normal, view.fill.xyz), 0.0);
    return min(lit, 1.0);
}

struct Flat {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) color: vec3<f32>,
}

// A box shows at most the three faces around its corner nearest the eye: seven vertices, not twenty-four.
// Each bit of `corner` steps away from that corner along one axis. A face's triangles all start at
// its farthest corner, where only the face's own axis is still near.
@vertex
fn box_vertex(@builtin(vertex_index) corner: u32, instance: Instance) -> Flat {
    let axes = axes_of(instance);
    let origin = origin_of(instance);
    let normals = cofactors(axes);
    let facing = select(vec3(1.0), vec3(-1.0), origin * normals > vec3(0.0));
    let handedness = select(1.0, -1.0, dot(normals[0], axes[0]) < 0.0);
    let near = (vec3(corner) & vec3(1u, 2u, 4u)) == vec3(0u);
    let point = origin + axes * (select(-facing, facing, near) * handedness);
    let normal = normalize(normals * select(vec3(0.0), facing, near) + vec3(0.0, 0.0, 1e-18));
    return Flat(project(point), mix(instance.color.rgb * shade(normal), view.wash.rgb, view.wash.a));
}

@fragment
fn flat_fragment(in: Flat) -> @location(0) vec4<f32> {
    return vec4(in.color, 1.0);
}

struct Smooth {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) color: vec3<f32>,
    // The light on the front and on the back, since open meshes show both.
    @location(1) light: vec2<f32>,
}

@vertex
fn mesh_vertex(instance: Instance, @location(4) position: vec3<f32>, @location(5) normal: vec3<f32>) -> Smooth {
    let axes = axes_of(instance);
    // Under a mirror both this normal and the winding flip, so they still agree.
    let front = normalize(cofactors(axes) * normal);
    return Smooth(project(origin_of(instance) + axes * position), instance.color.rgb, vec2(shade(front), shade(-front)));
}

@fragment
fn mesh_fragment(in: Smooth, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    return vec4(mix(in.color * select(in.light.y, in.light.x, is_front), view.wash.rgb, view.wash.a), 1.0);
}

struct Sectioned {
    @builtin(position) position: vec4<f32>,
    // The w is 1 if the instance is mirrored.
    @location(0) @interpolate(flat) color: vec4<f32>,
    // The light on the outside, and the distance beyond the plane.
    @location(1) light: f32,
    @location(2) beyond: f32,
    @location(3) @interpolate(flat) inside: vec3<f32>,
}

@vertex
fn section_vertex(instance: Instance, @location(4) position: vec3<f32>, @location(5) normal: vec3<f32>) -> Sectioned {
    let axes = axes_of(instance);
    let normals = cofactors(axes);
    let mirrored = f32(dot(normals[0], axes[0]) < 0.0);
    let point = origin_of(instance) + axes * position;
    let light = shade(normalize(normals * normal) * (1.0 - 2.0 * mirrored));
    // The faces of one solid may differ in colour, which would show as blotches on its cut.
    let inside = mix(vec3(0.93, 0.8, 0.6), instance.color.rgb, instance.color.a);
    return Sectioned(project(point), vec4(instance.color.rgb, mirrored), light, dot(vec4(point, 1.0), view.section), inside);
}

struct Cut {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

// The inside of a closed surface is seen only through where it is cut, so it is painted as that cut.
// It wins against the outsides of the parts that it touches.
@fragment
fn section_fragment(in: Sectioned, @builtin(front_facing) is_front: bool) -> Cut {
    if in.beyond > 0.0 {
        discard;
    }
    let is_inside = is_front == (in.color.a > 0.5);
    let hatch = select(0.85, 0.5, fract((in.position.x + in.position.y) / 16.0) < 0.2);
    let color = select(in.color.rgb * in.light, in.inside * hatch, is_inside);
    return Cut(vec4(mix(color, view.wash.rgb, view.wash.a), 1.0), in.position.z * select(1.0, 1.0002, is_inside));
}

struct Line {
    @builtin(position) position: vec4<f32>,
    @location(0) color: vec4<f32>,
}

@vertex
fn line_vertex(@location(0) position: vec3<f32>, @location(1) color: vec4<f32>) -> Line {
    return Line(project(position), color);
}

@fragment
fn line_fragment(in: Line) -> @location(0) vec4<f32> {
    return in.color;
}
