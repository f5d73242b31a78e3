//! First values for new patterns, from the size of what repeats.

use glam::DVec3;

use crate::{
    geometry::Aabb,
    model::{Document, Pattern, Use},
    resolve::Resolved,
};

/// The bounds of a component in its own frame, or a unit cube if it has none.
pub(crate) fn extent_of(document: &Document, component: &str, earlier: Option<&Resolved>) -> Aabb {
    let extent = Resolved::rooted_at(document, component, earlier).ok().map(|resolved| resolved.all.rough_extent());
    extent.filter(|extent| !extent.is_empty()).unwrap_or(Aabb::around(DVec3::ZERO, DVec3::splat(0.5)))
}

/// The next length up that has two significant digits, the second 0 or 5.
pub(crate) fn round_up(length: f64) -> f64 {
    if !length.is_normal() {
        return 1.0;
    }
    let unit = 10f64.powf(length.log10().floor()) / 2.0;
    crate::model::tidy((length / unit - 1e-9).ceil() * unit)
}

/// A row of `count` with a gap between copies, along the first axis that the rows inside `used` and
/// around `assembly` leave free. `extent` is that of one copy, in the assembly's frame.
pub(crate) fn row(document: &Document, assembly: &str, used: &Use, extent: Aabb, count: u64) -> Pattern {
    let around = document
        .assemblies()
        .flat_map(|(_, other)| &other.uses)
        .filter(|other| other.pattern.is_some() && document.reachable([other.of.as_str()]).contains(assembly));
    let visible = |name: &&str| document.assembly(name).is_some_and(|assembly| !assembly.whole);
    let inside =
        document.reachable([used.of.as_str()]).into_iter().filter(visible).flat_map(|name| document.uses(name));
    let mut rows = [0; 3];
    for other in inside.chain(around) {
        if let Some(Pattern::Linear { step, count: 2.. }) = other.pattern
            && step != [0.0; 3]
        {
            rows[DVec3::from(step).abs().max_position()] += 1;
        }
    }
    let axis = (0..3).min_by_key(|&axis| rows[axis]).unwrap_or(0);
    let size = extent.size();
    // Floors are stacked with room to see between them.
    let pitch = (size[axis] * 1.2).max(if axis == 2 { size.x.min(size.y) / 3.0 } else { size.max_element() / 20.0 });
    Pattern::Linear { count, step: (DVec3::AXES[axis] * round_up(pitch)).to_array() }
}

/// `step`, lengthened if copies that fill `extent` would overlap.
pub(super) fn clearing(step: DVec3, extent: Aabb) -> DVec3 {
    let shortfall = (extent.size() / step.abs()).min_element();
    if shortfall > 1.0 && shortfall.is_finite() {
        (step.normalize() * round_up(step.length() * shortfall * 1.2)).map(crate::model::tidy)
    } else {
        step
    }
}
