//! Inserting and removing a level of the hierarchy without moving or recolouring anything.

use glam::{DAffine3, DVec3};

use super::{
    Draft, EditError, UseRef,
    follow::{Remap, Reroute},
};
use crate::{
    geometry::stretch,
    model::{
        Assembly, Attributes, Combine, Component, Document, Frame, Path, Pattern, Transform, Treatment, Triple, Use,
        selection::{Scope, Step},
        tidy, unique_name,
    },
    resolve::Placement,
};

impl Draft {
    pub(super) fn group(&mut self, parent: &str, members: &[String], name: &str) -> Result<(), EditError> {
        let old = self.document.clone();
        let slots =
            members.iter().map(|name| Ok(self.find(&UseRef { assembly: parent.to_owned(), name: name.clone() })?.1));
        let first = slots
            .collect::<Result<Vec<_>, EditError>>()?
            .into_iter()
            .min()
            .ok_or(EditError::Refused("select the uses to group".into()))?;
        let assembly = self.assembly(parent)?;
        let was_solid = assembly.is_solid();
        let mut inner =
            Assembly::of(assembly.uses.extract_if(.., |used| members.iter().any(|name| name == used.name())).collect());
        // A group of cutters cuts as they did, and any other goes on combining as its parent does.
        let cut = inner.uses.iter().all(|used| used.cut);
        if cut {
            inner.uses.iter_mut().for_each(|used| used.cut = false);
        } else if assembly.combine == Combine::Intersect {
            inner.combine = Combine::Intersect;
        }
        // It stays one part, though the cut that made it one has moved into the group.
        if was_solid && !cut && !assembly.is_solid() {
            assembly.combine = Combine::Union;
        }
        let use_name = assembly.free_name(name);
        self.define(name, Component::Assembly(inner), parent)?;
        self.add_use(parent, Use { cut, ..Use::new(name) }, first)?;
        let reroute = |member: &String| {
            let to = vec![(use_name.clone(), None), (member.clone(), Some(0))];
            (
                UseRef { assembly: parent.to_owned(), name: member.clone() },
                vec![Reroute { from: vec![member.clone()], to }],
            )
        };
        self.follow_and_report(&old, &Remap { gone: members.iter().map(reroute).collect(), ..Remap::default() });
        Ok(())
    }

    pub(super) fn ungroup(&mut self, target: &UseRef) -> Result<(), EditError> {
        let old = self.document.clone();
        let refuse =
            |reason: String| Err(EditError::Refused(format!("\"{}\" cannot be ungrouped: {reason}", target.name)));
        let (assembly, slot) = self.find(target)?;
        let outer = assembly.uses.remove(slot);
        let Some(inner) = old.assembly(&outer.of) else { return refuse("it is a part".into()) };
        if let (Some(_), Some(nested)) = (&outer.pattern, inner.uses.iter().find(|used| used.pattern.is_some())) {
            return refuse(format!(
                "both it and \"{}\" inside it are patterns, and one use holds one pattern",
                nested.name()
            ));
        }
        let Some(combine) = merged_combine(assembly, &outer, inner) else {
            return refuse(format!("it combines its uses in another way than \"{}\" does", target.assembly));
        };
        assembly.combine = combine;
        let (mut reroutes, rivals) = (Vec::new(), Scope::new(&old).rivals(&target.assembly));
        for (offset, used) in inner.uses.iter().enumerate() {
            let mut lifted = match &outer.pattern {
                Some(pattern) => Use {
                    pattern: Some(pattern.clone()),
                    place: Transform::from_matrix(outer.place.matrix() * used.place.matrix()),
                    ..used.clone()
                },
                None => moved(used, outer.place.matrix()),
            };
            (lifted.color, lifted.cut) = (outer.color.or(used.color), outer.cut || used.cut);
            override_attributes(&mut lifted.attributes, &outer.attributes, &old.locked);
            let is_taken = |name: &str| {
                assembly.slot(name).is_some() || rivals.iter().any(|rival| old.find_use(rival, name).is_some())
            };
            lifted.set_name(&unique_name(used.name(), is_taken));
            let source = usize::from(outer.pattern.is_none());
            reroutes.push(Reroute {
                from: vec![target.name.clone(), used.name().to_owned()],
                to: vec![(lifted.name().to_owned(), Some(source))],
            });
            assembly.uses.insert(slot + offset, lifted);
        }
        let mut lost = self.lift_rules(&old, &target.assembly, &[&outer]);
        lost.extend(
            self.follow(&old, &Remap { gone: [(target.clone(), reroutes)].into_iter().collect(), ..Remap::default() }),
        );
        if let Some(rule) = lost.first() {
            return refuse(format!("{rule} depends on that level; change or remove it first"));
        }
        // The emptied definition would only clutter the scene, unless something else still needs it.
        let _ = self.remove_component(&outer.of);
        Ok(())
    }

    /// Copies the rules of the level that `route` leads to, which is going away, to the front of those
    /// of `parent`, still in terms of `old`. Returns descriptions of the ones that cannot be said there.
    pub(super) fn lift_rules(&mut self, old: &Document, parent: &str, route: &[&Use]) -> Vec<String> {
        let (mut lost, outer) = (Vec::new(), route[route.len() - 1]);
        let (Some(inner), Some(assembly)) = (old.assembly(&outer.of), self.document.assembly_mut(parent)) else {
            return lost;
        };
        let prefix = Path(route.iter().map(|used| Step::through(used, None)).collect());
        let single = |used: &&Use| (used.count() == 1).then(|| Placement::new(used, None).pose(0));
        let level: Option<DAffine3> =
            route.iter().map(single).try_fold(DAffine3::IDENTITY, |all, pose| Some(all * pose?));
        let mut lifted = inner.exceptions.clone();
        lifted.retain_mut(|exception| {
            let overridden = match &exception.treat {
                Treatment::Color(_) => route.iter().any(|used| used.color.is_some()),
                Treatment::Set(key, _) => {
                    route.iter().any(|used| used.attributes.contains_key(key)) && !old.locked.contains(key)
                }
                _ => false,
            };
            let mut expressible = true;
            for frame in exception.treat.frames_mut() {
                match (&*frame, level) {
                    (Frame::Own, _) => {}
                    (Frame::Of(path), _) => *frame = Frame::Of(Path([&prefix.0[..], &path.0[..]].concat())),
                    (Frame::Owner, Some(level)) => *frame = Frame::Fixed(Transform::from_matrix(level).into()),
                    (Frame::Fixed(fixed), Some(level)) => {
                        *frame = Frame::Fixed(Transform::from_matrix(level * fixed.matrix()).into())
                    }
                    (_, None) => expressible = false,
                }
            }
            lost.extend(
                (!expressible).then(|| format!("the Transform exception on {} in \"{}\"", exception.select, outer.of)),
            );
            exception.select = exception.select.below(&prefix);
            expressible && !overridden
        });
        assembly.exceptions.splice(0..0, lifted);
        for (name, selection) in &inner.selections {
            let name = unique_name(name, |name| assembly.selections.contains_key(name));
            assembly.selections.insert(name, selection.below(&prefix));
        }
        let mut product = inner.product.clone();
        product.selections_mut(true).into_iter().for_each(|(_, select)| *select = select.below(&prefix));
        assembly.product.labels.splice(0..0, product.labels);
        assembly.product.joints.splice(0..0, product.joints);
        assembly.product.dimensions.extend(product.dimensions);
        lost.extend(product.links.first().map(|_| format!("a link in \"{}\"", outer.of)));
        lost.extend(product.plans.keys().map(|plan| format!("the plan \"{plan}\" of \"{}\"", outer.of)));
        lost
    }
}

/// Gives a use the values of one further out, as they reached its parts: they win, unless their key is `locked`.
pub(super) fn override_attributes(inner: &mut Attributes, outer: &Attributes, locked: &[String]) {
    for (key, value) in outer {
        if !(locked.contains(key) && inner.contains_key(key)) {
            inner.insert(key.clone(), value.clone());
        }
    }
}

/// How `parent`, which has lost the use `outer` of `inner`, must combine once it holds the uses of
/// `inner` instead. `None` if no way gives the same parts.
fn merged_combine(parent: &Assembly, outer: &Use, inner: &Assembly) -> Option<Combine> {
    if inner.product.feature.is_some() && !parent.is_solid() && inner.uses.iter().any(|used| used.cut) {
        return None;
    }
    let is_single = !inner.uses.iter().any(|used| used.cut)
        && inner.uses.iter().map(Use::count).try_fold(0u64, u64::checked_add) == Some(1);
    let is_alone = !outer.cut && outer.count() == 1 && parent.uses.iter().all(|used| used.cut);
    let unites = outer.cut || (parent.is_solid() && parent.combine != Combine::Intersect);
    let inner_cuts = inner.uses.iter().any(|used| used.cut);
    match (inner.is_solid(), inner.combine == Combine::Intersect) {
        (true, _) if is_alone => Some(inner.combine),
        (false, _) if unites || !parent.is_solid() || is_single => Some(parent.combine),
        (false, _) if is_alone => Some(Combine::Union),
        (true, false) if unites && !inner_cuts => Some(parent.combine),
        (true, true) if !outer.cut && parent.combine == Combine::Intersect => Some(Combine::Intersect),
        _ => None,
    }
}

/// The use whose every copy stands at `by · pose`, for each pose of `used`.
pub(crate) fn moved(used: &Use, by: DAffine3) -> Use {
    if by == DAffine3::IDENTITY {
        return used.clone();
    }
    let placement = Placement::new(used, None);
    let keeps_angles = stretch(&by.matrix3) * stretch(&by.matrix3.inverse()) < 1.0 + 1e-12;
    let triple = |vector: DVec3| vector.to_array().map(tidy);
    let (vector, point) =
        (|v: &Triple| by.transform_vector3((*v).into()), |p: &Triple| triple(by.transform_point3((*p).into())));
    let pattern = used.pattern.as_ref().map(|pattern| match pattern {
        Pattern::Linear { count, step } => Pattern::Linear { count: *count, step: triple(vector(step)) },
        Pattern::Circular { count, axis, center, span } if keeps_angles => {
            let axis = triple(vector(axis).normalize() * by.matrix3.determinant().signum());
            Pattern::Circular { count: *count, axis, center: point(center), span: *span }
        }
        Pattern::Mirror { normal, point: on_plane } => {
            let normal = triple((by.matrix3.inverse().transpose() * DVec3::from(*normal)).normalize());
            if keeps_angles {
                Pattern::Mirror { normal, point: point(on_plane) }
            } else {
                conjugate_step(&placement, by)
            }
        }
        Pattern::Circular { .. } | Pattern::Step { .. } => conjugate_step(&placement, by),
        Pattern::Listed { .. } | Pattern::Along { .. } => Pattern::Listed {
            poses: (0..placement.count).map(|index| Transform::from_matrix(by * placement.step(index))).collect(),
        },
    });
    let place = if matches!(pattern, Some(Pattern::Listed { .. })) {
        used.place
    } else {
        Transform::from_matrix(by * used.place.matrix())
    };
    Use { place, pattern, ..used.clone() }
}

fn conjugate_step(placement: &Placement, by: DAffine3) -> Pattern {
    Pattern::Step { count: placement.count, by: Transform::from_matrix(by * placement.step(1) * by.inverse()) }
}
