//! Writes the exceptions into the hierarchy. Each variant becomes a version of its component, equal versions
//! are one, and a use whose copies differ is split.

mod naming;
mod paths;
mod split;
mod values;

use std::{ops::Range, sync::Arc};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use split::Members;
use values::{Carried, Placed, Setting, Values};

use super::{Draft, EditError};
use crate::{
    model::{Assembly, Combine, Component, Document, Pattern, Transform, Use, deeper},
    resolve::{Blueprint, Concern, Group, Hop, Kind, Marking},
};

/// Uses and listed poses in the result, beyond those of the scene.
const MAX_PIECES: usize = 2_000_000;

/// A component with no exceptions. Its uses name versions by their numbers.
struct Version {
    original: usize,
    body: Component,
    /// No use in or below it is split or gone, so that paths mean what they did.
    keeps_paths: bool,
    /// It is a part, or holds one.
    has_parts: bool,
    /// For each use of the original, the positions of the uses that it has become.
    pieces: Vec<Range<usize>>,
    /// For each use of the version, the copies of the old use that it holds.
    members: Vec<Members>,
}

impl Version {
    fn of_part(original: usize, body: Component) -> Self {
        Self { original, body, keeps_paths: true, has_parts: true, pieces: Vec::new(), members: Vec::new() }
    }
}

struct Baker<'a> {
    document: &'a Document,
    blueprint: &'a Blueprint,
    values: Values<'a>,
    /// By component, under its own rules alone.
    plain: Vec<Kind<'a>>,
    versions: Vec<Version>,
    /// The numbers of the versions that share a summary.
    alike: FxHashMap<String, Vec<usize>>,
    known: FxHashMap<(usize, Carried<'a>, Vec<Hop>), usize>,
    trail: Vec<Hop>,
    room: usize,
}

impl Draft {
    pub(super) fn bake(&mut self) -> Result<(), EditError> {
        let document = self.document.clone();
        let marking = Marking::new(&document, |exception, _, position| Setting::of(exception, position));
        let marked = marking.resolve_placed(&self.seen_from(&document.root, Concern::Counts)?)?;
        let plain =
            (0..document.components.len()).map(|id| marked.resolved.within(id)).collect::<Result<Vec<_>, _>>()?;
        let mut baker = Baker {
            document: &document,
            blueprint: &marked.resolved.all.blueprint,
            values: Values::new(&marked),
            plain: plain.iter().map(|inside| inside.top()).collect(),
            versions: Vec::new(),
            alike: FxHashMap::default(),
            known: FxHashMap::default(),
            trail: Vec::new(),
            room: MAX_PIECES + document.assemblies().flat_map(|(_, it)| &it.uses).map(split::size).sum::<usize>(),
        };
        let plain = (0..plain.len()).map(|id| baker.plain(id)).collect::<Result<Vec<_>, _>>()?;
        let components = naming::components(&document, baker.versions, &plain, &mut self.notes);
        self.document.components = components.into_iter().map(|(name, body)| (name, Arc::new(body))).collect();
        Ok(())
    }
}

impl<'a> Baker<'a> {
    fn plain(&mut self, component: usize) -> Result<usize, EditError> {
        self.version(self.plain[component], Carried::default(), false)
    }

    /// With `varies`, the frames of transforms in it depend on the way to it.
    fn version(&mut self, kind: Kind<'a>, carried: Carried<'a>, varies: bool) -> Result<usize, EditError> {
        let way =
            if varies { self.trail[self.trail.len().saturating_sub(kind.reach())..].to_vec() } else { Vec::new() };
        let key = (kind.id(), carried, way);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let original = kind.component();
        let version = match &*self.document.components[original] {
            Component::Assembly(assembly) => deeper(|| self.assembly(kind, assembly, &key.1, varies))?,
            part => Version::of_part(original, part.clone()),
        };
        let number = self.keep(version);
        self.known.insert(key, number);
        Ok(number)
    }

    fn keep(&mut self, version: Version) -> usize {
        let summary = match &version.body {
            Component::Part(part) => format!("{:?}", (part.color, &part.attributes)),
            body => format!(
                "{:?}",
                Vec::from_iter(body.uses().iter().map(|used| (
                    &used.of,
                    used.count(),
                    used.place,
                    used.color,
                    &used.attributes
                )))
            ),
        };
        let alike = self.alike.entry(format!("{}{summary}", version.original)).or_default();
        alike.iter().copied().find(|&other| self.versions[other].body == version.body).unwrap_or_else(|| {
            self.versions.push(version);
            *alike.push_mut(self.versions.len() - 1)
        })
    }

    fn spend(&mut self, pieces: usize, assembly: usize) -> Result<(), EditError> {
        self.room = self.room.checked_sub(pieces).ok_or_else(|| {
            let name = self.blueprint.name(assembly);
            EditError::Refused(format!(
                "the exceptions in \"{name}\" make more than 2,000,000 copies differ, which is the limit for baking"
            ))
        })?;
        Ok(())
    }

    fn assembly(
        &mut self,
        kind: Kind<'a>,
        old: &Assembly,
        carried: &Carried<'a>,
        varies: bool,
    ) -> Result<Version, EditError> {
        let (original, mut groups) = (kind.component(), kind.groups().peekable());
        let mut new = Assembly {
            uses: Vec::new(),
            exceptions: Vec::new(),
            selections: old.selections.clone(),
            product: old.product.clone(),
            attributes: old.attributes.clone(),
            ..*old
        };
        let (mut names, mut keeps_paths) =
            (old.uses.iter().map(|used| used.name().to_owned()).collect::<rustc_hash::FxHashSet<_>>(), true);
        let (mut positions, mut members) = (Vec::new(), Vec::new());
        for (slot, used) in old.uses.iter().enumerate() {
            let own: Vec<Group> = std::iter::from_fn(|| groups.next_if(|group| group.slot() == slot)).collect();
            let pieces = match used.count() {
                0 => vec![(
                    Members::All,
                    Use { of: self.plain(self.blueprint.child(original, slot))?.to_string(), ..used.clone() },
                )],
                _ => self.pieces(used, &own, carried, varies)?,
            };
            keeps_paths &= matches!(&pieces[..], [(_, only)] if only.count() == used.count() && self.versions[naming::number(only)].keeps_paths);
            let mut numbered =
                (2..).map(|number| format!("{}_{number}", used.name())).filter(|name| names.insert(name.clone()));
            positions.push(new.uses.len()..new.uses.len() + pieces.len());
            for (position, (own, piece)) in pieces.into_iter().enumerate() {
                members.push(own);
                new.uses.push(Use {
                    name: if position == 0 { Some(used.name().to_owned()) } else { numbered.next() },
                    ..piece
                });
            }
        }
        if old.is_solid() && !new.is_solid() {
            new.combine = Combine::Union;
        }
        Ok(Version {
            original,
            body: Component::Assembly(new),
            keeps_paths,
            has_parts: kind.parts() > 0,
            pieces: positions,
            members,
        })
    }

    /// The uses that together are the `groups` of `used`, by their first indices.
    fn pieces(
        &mut self,
        used: &Use,
        groups: &[Group<'a>],
        carried: &Carried<'a>,
        varies: bool,
    ) -> Result<Vec<(Members, Use)>, EditError> {
        let (mut regular, mut listed) = (IndexMap::<_, Vec<Group>>::new(), IndexMap::<_, Vec<(u64, Transform)>>::new());
        for &group in groups {
            let (placed, inner) = self.values.enter(carried, group);
            let varies = (varies || group.frames_vary()) && group.child.reach() > 0;
            if let Some(motion) = group.motion().filter(|_| !varies || group.count() == 1) {
                let child = self.child(group, group.first(), &placed, &inner, varies)?;
                let motion = motion.map(|side| side.to_cols_array().map(f64::to_bits));
                regular.entry((child, placed.on_use, motion)).or_default().push(group);
                continue;
            }
            self.spend(usize::try_from(group.count()).unwrap_or(usize::MAX), group.assembly)?;
            for range in Group::members(&[group], usize::MAX >> 12).unwrap_or_default() {
                for hop in (0..range.len).map(|member| group.hop(range.nth(member))) {
                    let child = self.child(group, hop, &placed, &inner, varies)?;
                    let pose = Transform::from_matrix(group.pose(self.blueprint, &[&self.trail[..], &[hop]].concat()));
                    listed.entry((child, placed.on_use.clone())).or_default().push((hop.index, pose));
                }
            }
        }
        let mut pieces = Vec::new();
        let finished = |mut piece: Use, child: usize, on_use: &values::Given| {
            values::put(on_use, &mut piece.color, &mut piece.attributes);
            Use { of: child.to_string(), ..piece }
        };
        for ((child, on_use, _), groups) in regular {
            let (assembly, motion) = (groups[0].assembly, groups[0].motion().unwrap_or_default());
            let members = Group::members(&groups, self.room).ok_or(crate::resolve::ResolveError::TooScattered)?;
            for (own, piece) in
                split::members(used, self.blueprint.placement(assembly, groups[0].slot()), &members, motion)
            {
                self.spend(split::size(&piece), assembly)?;
                pieces.push((own, finished(piece, child, &on_use)));
            }
        }
        for ((child, on_use), mut poses) in listed {
            poses.sort_by_key(|(index, _)| *index);
            let (place, pattern) = match poses[..] {
                [(_, only)] => (only, None),
                _ => (
                    Transform::default(),
                    Some(Pattern::Listed { poses: poses.iter().map(|(_, pose)| *pose).collect() }),
                ),
            };
            let own = Members::Listed(poses.iter().map(|(index, _)| *index).collect());
            pieces.push((own, finished(Use { place, pattern, ..used.clone() }, child, &on_use)));
        }
        pieces.sort_by_key(|(members, _)| members.first());
        Ok(pieces)
    }

    fn child(
        &mut self,
        group: Group<'a>,
        hop: Hop,
        placed: &Placed<'a>,
        inner: &Carried<'a>,
        varies: bool,
    ) -> Result<usize, EditError> {
        let original = group.child.component();
        if let Component::Part(part) = &*self.document.components[original] {
            let mut part = part.clone();
            values::put(&placed.on_part, &mut part.color, &mut part.attributes);
            return Ok(self.keep(Version::of_part(original, Component::Part(part))));
        }
        self.trail.push(hop);
        let version = self.version(group.child, inner.clone(), varies);
        self.trail.pop();
        version
    }
}
