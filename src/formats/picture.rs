//! Draws a scene by casting rays, so that it needs neither a display nor a graphics driver.

use std::path::Path;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::{FileError, write_atomically};
use crate::{
    geometry::{Camera, Lighting},
    resolve::Occurrences,
};

/// How much of the selection's colour shows on a selected surface, and through what hides one.
const SELECTED_SHARE: f64 = 0.75;
const HIDDEN_SHARE: f64 = 0.35;

fn channels(color: [u8; 3]) -> DVec3 {
    DVec3::from(color.map(f64::from))
}

/// Writes a PNG of everything, from above at an angle, with `selected` highlighted.
pub(crate) fn write(
    all: &Occurrences,
    selected: Option<&Occurrences>,
    [width, height]: [u32; 2],
    path: &Path,
) -> Result<(), FileError> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        return Err(FileError::new(path, "a picture is written to a file that ends in .png"));
    }
    let mut camera = Camera::new(DVec2::new(width.into(), height.into()));
    camera.frame(all.rough_extent());
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let pixels = draw(all, selected, &camera);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()))
        .map_err(|error| FileError::new(path, error))?;
    write_atomically(path, &bytes)
}

/// One ray a pixel, then four more wherever neighbours differ.
fn draw(all: &Occurrences, selected: Option<&Occurrences>, camera: &Camera) -> Vec<[u8; 3]> {
    const OFFSETS: [[f64; 2]; 4] = [[0.375, 0.125], [0.875, 0.375], [0.625, 0.875], [0.125, 0.625]];
    let (width, count) = (camera.size.x as usize, camera.size.element_product() as usize);
    let lighting = Lighting::of(camera);
    let at = |pixel: usize, offset: [f64; 2]| {
        sample(
            all,
            selected,
            camera,
            &lighting,
            DVec2::new((pixel % width) as f64, (pixel / width) as f64) + DVec2::from(offset),
        )
    };
    let coarse: Vec<DVec3> = (0..count).into_par_iter().map(|pixel| at(pixel, [0.5; 2])).collect();
    let refine = |pixel: usize| {
        let neighbours = [pixel.wrapping_sub(1), pixel + 1, pixel.wrapping_sub(width), pixel + width];
        let on_edge =
            neighbours.iter().filter_map(|&other| coarse.get(other)).any(|other| other.distance(coarse[pixel]) > 10.0);
        let color = if on_edge {
            OFFSETS.iter().map(|offset| at(pixel, *offset)).fold(coarse[pixel], |sum, more| sum + more) / 5.0
        } else {
            coarse[pixel]
        };
        color.round().to_array().map(|channel| channel as u8)
    };
    (0..count).into_par_iter().map(refine).collect()
}

pub(crate) fn sample(
    all: &Occurrences,
    selected: Option<&Occurrences>,
    camera: &Camera,
    lighting: &Lighting,
    pixel: DVec2,
) -> DVec3 {
    let ray = camera.ray(pixel);
    let Some(hit) = all.pick(&ray) else { return channels(Lighting::BACKGROUND) };
    let (color, normal) = all.surface(&hit);
    let share = match selected {
        Some(selected) if selected.holds(&hit.trail) => SELECTED_SHARE,
        Some(selected) if selected.pick(&ray).is_some() => HIDDEN_SHARE,
        _ => 0.0,
    };
    let facing = if normal.dot(ray.direction) > 0.0 { -normal } else { normal };
    channels(color.0).lerp(channels(Lighting::SELECTED), share) * lighting.shade(facing)
}
