//! An entity for each component and each use, related as in the document, and none for an occurrence.

use std::sync::Arc;

use bevy::{platform::collections::HashMap, prelude::*};

use super::{Open, Stage};
use crate::{geometry::Mesh, resolve::Blueprint};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Mirror>().add_systems(PostUpdate, follow_document.in_set(Stage::Mirror));
}

/// Finds the entities from the numbers that queries give.
#[derive(Resource, Default)]
pub(super) struct Mirror {
    mirrored: Option<Arc<Blueprint>>,
    /// By component number.
    pub components: Vec<Entity>,
}

/// A part's triangles. It changes only when the shape does, and so decides what is uploaded.
#[derive(Component)]
pub(super) struct Geometry(pub Arc<Mesh>);

/// Links a use to its component. The uses of an assembly are its children, in order.
#[derive(Component)]
#[relationship(relationship_target = UsedBy)]
pub(super) struct UseOf(pub Entity);

#[derive(Component)]
#[relationship_target(relationship = UseOf)]
pub(super) struct UsedBy(Vec<Entity>);

fn follow_document(mut commands: Commands, editor: Res<Open>, mut mirror: ResMut<Mirror>) {
    let now = &editor.session.view.shown.blueprint;
    if mirror.mirrored.as_ref().is_some_and(|before| Arc::ptr_eq(before, now)) {
        return;
    }
    let before = mirror.mirrored.replace(now.clone());
    let mut old: HashMap<&str, (usize, Entity)> =
        before.iter().flat_map(|before| before.document.names()).zip(mirror.components.drain(..).enumerate()).collect();
    let kept: Vec<Option<(usize, Entity)>> = now.document.names().map(|name| old.remove(name)).collect();
    let entity = |(name, kept): (&str, &Option<(usize, Entity)>)| {
        kept.map_or_else(|| commands.spawn((Name::new(name.to_owned()), Transform::IDENTITY)).id(), |kept| kept.1)
    };
    mirror.components = now.document.names().zip(&kept).map(entity).collect();
    for (id, (&entity, kept)) in mirror.components.iter().zip(kept).enumerate() {
        let was = before.as_ref().zip(kept).map(|(before, (id, _))| (before, id));
        if was.is_none_or(|(before, old)| before.mesh(old).map(Arc::as_ptr) != now.mesh(id).map(Arc::as_ptr)) {
            match now.mesh(id) {
                Some(mesh) => commands.entity(entity).insert(Geometry(mesh.clone())),
                None => commands.entity(entity).remove::<Geometry>(),
            };
        }
        // Uses that differ in nothing that the mirror holds keep their entities.
        let key = |used: &crate::model::Use| (used.of.clone(), used.name.clone(), used.place);
        if was.is_some_and(|(before, old)| {
            std::ptr::eq(before.component(old), now.component(id))
                || before.uses(old).iter().map(key).eq(now.uses(id).iter().map(key))
        }) {
            continue;
        }
        commands.entity(entity).despawn_children();
        for (slot, used) in now.uses(id).iter().enumerate() {
            let place = Transform::from_matrix(Mat4::from(now.placement(id, slot).place.as_affine3a()));
            commands.spawn((
                Name::new(used.name().to_owned()),
                ChildOf(entity),
                UseOf(mirror.components[now.child(id, slot)]),
                place,
            ));
        }
    }
    old.into_values().for_each(|(_, entity)| commands.entity(entity).despawn());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        edit::Edit,
        editor::{session::Session, ui::Editor},
    };

    #[test]
    fn entities_follow_components_and_uses_whatever_the_counts() {
        let mut app = App::new();
        app.insert_resource(Open(Editor::new(Session::sample(0).unwrap()))).add_plugins(plugin);
        let census = |app: &mut App| {
            app.update();
            let world = app.world_mut();
            let parts: Vec<_> =
                world.query::<Ref<Geometry>>().iter(world).map(|geometry| geometry.last_changed()).collect();
            (world.resource::<Mirror>().components.len(), world.query::<&UseOf>().iter(world).count(), parts)
        };
        let (components, uses, uploads) = census(&mut app);
        assert_eq!((components, uses, uploads.len()), (10, 9, 5));
        app.world_mut().resource_mut::<Open>().session.perform(Edit::Formulas("Mall = 1000000 Bar".into()));
        assert_eq!(census(&mut app), (11, 10, uploads.clone()));
        app.world_mut().resource_mut::<Open>().session.undo();
        assert_eq!(census(&mut app), (10, 9, uploads));
    }
}
