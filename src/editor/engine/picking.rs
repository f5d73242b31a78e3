//! The `bevy_picking` backend: it turns the pointer's ray into an occurrence, reported as a hit on
//! the entity of that occurrence's use.

use bevy::{
    picking::{
        PickingSystems,
        backend::{HitData, PointerHits},
        hover::HoverMap,
        pointer::{PointerId, PointerLocation},
    },
    prelude::*,
};

use super::{Open, mirror::Mirror};
use crate::resolve::Hit;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PreUpdate, (cast_rays.in_set(PickingSystems::Backend), note_hover.after(PickingSystems::Hover)));
}

fn cast_rays(
    editor: Res<Open>,
    mirror: Res<Mirror>,
    uses: Query<&Children>,
    pointers: Query<(&PointerId, &PointerLocation)>,
    camera: Single<Entity, With<Camera>>,
    mut hits: MessageWriter<PointerHits>,
) {
    for (pointer, location) in &pointers {
        let at =
            location.location().map(|location| egui::Pos2::from((location.position / editor.layout.zoom).to_array()));
        let Some(hit) = at.and_then(|at| editor.session.hit(editor.view.inside(at)?)) else { continue };
        let entity = hit
            .trail
            .last()
            .and_then(|hop| uses.get(*mirror.components.get(hop.assembly)?).ok()?.get(hop.slot).copied());
        let data = HitData::new_with_extra(*camera, hit.t as f32, None, None, hit);
        hits.write(PointerHits::new(*pointer, entity.map(|entity| (entity, data)).into_iter().collect(), 0.0));
    }
}

fn note_hover(hovered: Res<HoverMap>, mut editor: ResMut<Open>) {
    let hit = hovered.values().flat_map(|entities| entities.values()).find_map(HitData::extra_as::<Hit>);
    editor.view.hovered = hit.map(|hit| editor.session.view.shown.blueprint.path(&hit.trail));
}
