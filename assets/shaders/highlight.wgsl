// Lays the selection, the hover preview and ghosted cutters over the picture, as outlines that leave colours true.

struct Highlight {
    selected: vec4<f32>,
    // xy: one output pixel in texture coordinates. z: the outline's width in output pixels. w: 1 on a light background.
    pixel: vec4<f32>,
}
@group(0) @binding(0) var<uniform> style: Highlight;
@group(0) @binding(1) var picture: texture_2d<f32>;
// Red: selected. Green: selected and in front. Blue: would be selected by a click. Alpha: grows with each ghost.
@group(0) @binding(2) var mask: texture_2d<f32>;
@group(0) @binding(3) var blended: sampler;

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {
    return vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner & 2u) * 2.0 - 1.0, 0.0, 1.0);
}

fn mask_at(at: vec2<f32>, offset: vec2<f32>) -> vec4<f32> {
    return textureSampleLevel(mask, blended, at + offset * style.pixel.xy * style.pixel.z, 0.0);
}

@fragment
fn plain(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    return textureSampleLevel(picture, blended, position.xy * style.pixel.xy, 0.0);
}

@fragment
fn highlighted(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let at = position.xy * style.pixel.xy;
    let here = mask_at(at, vec2(0.0));
    let around = mask_at(at, vec2(1.0, 0.5)) + mask_at(at, vec2(-0.5, 1.0)) + mask_at(at, vec2(-1.0, -0.5)) + mask_at(at, vec2(0.5, -1.0));
    let outline = min(around * 1.5, vec4(1.0)) * (1.0 - here);
    var color = textureSampleLevel(picture, blended, at, 0.0).rgb;
    let ghost_edge = min(4.0 * max(around.a - 4.0 * here.a, 0.0), 0.85);
    color = mix(color, vec3(0.95, 0.3, 0.4), max(min(1.1 * here.a, 0.6), ghost_edge));
    color = mix(color, mix(vec3(0.85, 0.97, 1.0), vec3(0.0, 0.35, 0.85), style.pixel.w), max(0.14 * here.b * (1.0 - here.r), 0.75 * outline.b));
    color = mix(color, style.selected.rgb, max(0.08 * here.r + 0.4 * (here.r - here.g), outline.r));
    return vec4(color, 1.0);
}
