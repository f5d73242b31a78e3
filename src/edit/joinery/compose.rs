//! COMPOSE puts a face of one use on a face of another. DECOMPOSE takes an assembly apart at its real joints.

use glam::{DAffine3, DVec3};

use super::{Seat, flat_face, frame_of, refuse, selection_of};
use crate::{
    edit::{Change, Draft, EditError, UseRef, moved},
    model::{
        product::{Address, Join, Joint},
        rotation_about,
    },
    resolve::Concern,
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mate {
    pub owner: String,
    pub moving: Address,
    pub fixed: Address,
    pub seat: Seat,
    /// The moving use is sunk into the other until the faces are flush, and cuts it.
    pub cuts: bool,
    pub join: Join,
}

impl Draft {
    /// What moves is the use at which the path to the moving face parts from the other.
    pub(super) fn compose(&mut self, Mate { owner, moving, fixed, seat, cuts, join }: Mate) -> Result<(), EditError> {
        self.assembly(&owner)?;
        let scene = self.seen_from(&owner, Concern::Shapes)?;
        let blueprint = &*scene.all.blueprint;
        let [(own, moving), (other, fixed)] = [flat_face(&scene, &moving)?, flat_face(&scene, &fixed)?];
        let level = own.trail.iter().zip(&other.trail).take_while(|(a, b)| a == b).count();
        let Some((hop, _)) = own.trail.get(level).zip(other.trail.get(level)).filter(|(a, b)| a.slot != b.slot) else {
            return refuse(format!("{moving} and {fixed} belong to one use, so neither can move without the other"));
        };
        let (parent, frame) = (blueprint.name(hop.assembly), scene.all.pose_and_color(&own.trail[..level]).0);
        let used = blueprint.use_at(hop);

        // A use that cuts already has faces that look into it.
        let flips = !cuts || used.cut;
        let facing = DAffine3::from_mat3(rotation_about(DVec3::X, if flips { 180.0 } else { 0.0 }));
        let motion = |seat: Seat, quarters: u8| {
            let seat = Seat { turn: seat.turn + 90.0 * f64::from(quarters), ..seat };
            seat.on(frame_of(&other, &frame)) * facing * frame_of(&own, &frame).inverse()
        };
        // With no turn, their edges line up in the way that turns the use the least.
        let trace = |by: DAffine3| ((by.x_axis.x + by.y_axis.y + by.z_axis.z) * -1e6).round() as i64;
        let by = motion(seat, (0..4).min_by_key(|&quarters| trace(motion(Seat::default(), quarters))).unwrap_or(0));
        self.assembly(parent)?.uses[hop.slot] = moved(used, by);

        let (now, _) = flat_face(&self.seen_from(&owner, Concern::Shapes)?, &moving)?;
        let wanted = frame * by * frame.inverse() * own.pose;
        if !now.pose.abs_diff_eq(wanted, 1e-9 * (1.0 + wanted.translation.length())) {
            return refuse(format!("an exception moves {moving} in a frame other than its own; remove that first"));
        }
        let [a, b] = [(&other, fixed), (&own, moving)]
            .map(|(site, address)| Address { select: selection_of(blueprint.path(&site.trail[level..])), ..address });
        if !cuts {
            return self.change_product(parent, Change::SetJoint(Joint { a, b, join }));
        }
        self.cut_into(&scene, &other.trail, level, hop.slot)
    }

    pub(super) fn decompose(&mut self, name: &str, chosen: &[String]) -> Result<(), EditError> {
        let refused = |reason: String| refuse(format!("\"{name}\" cannot be decomposed there: {reason}"));
        chosen
            .iter()
            .try_for_each(|used| self.find(&UseRef { assembly: name.to_owned(), name: used.clone() }).map(drop))?;
        let old = self.assembly(name)?.clone();
        if old.is_solid() || old.product.feature.is_some() {
            return refused("it is one solid, and a node group cannot hold both halves".into());
        }
        let side_of = |slot: usize| usize::from(!chosen.iter().any(|name| name == old.uses[slot].name()));
        let sides = [0, 1].map(|side| {
            (0..old.uses.len()).filter(|&slot| side_of(slot) == side).map(|slot| &old.uses[slot]).collect::<Vec<_>>()
        });
        if sides.iter().any(Vec::is_empty) {
            return refused("choose some of its uses, but not all".into());
        }
        let (scene, mut own, mut kept) = (self.seen_from(name, Concern::Counts)?, [Vec::new(), Vec::new()], Vec::new());
        for joint in &old.product.joints {
            let mut reached = [[false; 2]; 2];
            for (end, select) in
                [&joint.a, &joint.b].into_iter().enumerate().filter_map(|(end, it)| Some((end, it.select.as_ref()?)))
            {
                scene.select(select)?.top().groups().for_each(|group| reached[end][side_of(group.slot())] = true);
            }
            let [a, b] = reached;
            match ((a[0] && b[1]) || (a[1] && b[0]), a == b && a[0] != a[1]) {
                (true, _) if joint.join == Join::Virtual => {
                    return refused(format!(
                        "{} and {} meet at a virtual face, which is no real joint",
                        joint.a, joint.b
                    ));
                }
                (true, _) if a[0] != a[1] && b[0] != b[1] => self.notes.push(format!("undid the joint of {joint}")),
                (_, true) if sides[usize::from(a[1])].len() > 1 => own[usize::from(a[1])].push(joint.clone()),
                _ => kept.push(joint.clone()),
            }
        }
        self.assembly(name)?.product.joints = kept;
        let mut halves = Vec::new();
        for ((number, uses), joints) in (1..).zip(sides).zip(own) {
            let uses: Vec<String> = uses.iter().map(|used| used.name().to_owned()).collect();
            if let [only] = &uses[..] {
                halves.push(only.clone());
                continue;
            }
            let half = halves.push_mut(self.document.free_name(&format!("{name}_{number}"), name));
            self.group(name, &uses, half)?;
            self.assembly(half)?.product.joints = joints;
        }
        self.notes.push(format!("\"{name}\" is now {}", halves.join(" and ")));
        Ok(())
    }
}
