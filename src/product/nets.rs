//! Ports and the links between them: tracing a net through the levels, and finding what is left unconnected.
//! Deleted occurrences are kept in the graph and marked, so that a link to one is seen to be broken.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finding, ProductError};
use crate::{
    model::{Document, Path, Selection, Treatment, product::Link, suggestion},
    resolve::{Blueprint, Group, Hop, Marked, Marking, Node, ResolveError, Resolved, Seeker},
};

/// Ports on one net.
const MAX_NET: usize = 1_000_000;

/// A component's number, and a position among its links.
type LinkId = (usize, usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark {
    Deleted,
    /// What one end of a join selects, or with 0 the members of a chain.
    End(LinkId, usize),
    /// The member of a chain with nothing before it, or after it.
    First(LinkId),
    Last(LinkId),
}

/// A port of an occurrence; with no steps, of the root.
pub(crate) type Port = (Vec<Hop>, String);

pub(crate) struct Net {
    /// In the order of their paths.
    pub ports: Vec<Port>,
    /// The ports of deleted occurrences at which it breaks off.
    pub breaks: Vec<Port>,
    /// The innermost occurrences on it.
    pub select: Option<Selection>,
}

fn links(document: &Document) -> impl Iterator<Item = (&str, LinkId, &Link)> {
    document.components.iter().enumerate().flat_map(|(owner, (name, component))| {
        component
            .product()
            .links
            .iter()
            .enumerate()
            .map(move |(position, link)| (name.as_str(), (owner, position), link))
    })
}

fn link(blueprint: &Blueprint, (owner, position): LinkId) -> &Link {
    &blueprint.component(owner).product().links[position]
}

fn marking(document: &Document) -> Marking<Mark> {
    let mut marking =
        Marking::new(document, |exception, _, _| (exception.treat == Treatment::Delete).then_some(Mark::Deleted));
    for (owner, id, link) in links(document) {
        match link {
            Link::Join(ends) => (0..)
                .zip(ends)
                .filter_map(|(number, end)| Some((number, end.select.as_ref()?)))
                .for_each(|(number, select)| marking.mark(owner, select, Mark::End(id, number))),
            Link::Chain { select, .. } => marking.mark(owner, select, Mark::End(id, 0)),
        }
    }
    marking
}

struct Tracer<'a> {
    marked: &'a Marked<Mark>,
    seekers: FxHashMap<Mark, Seeker<'a, Mark>>,
    found: IndexSet<Port>,
    /// The joins that are taken, each with the occurrence of its owner.
    joined: FxHashSet<(LinkId, Vec<Hop>)>,
}

/// The net that a port of the occurrence at `path` is on, or with no path a port of the root.
pub(crate) fn trace(scene: &Resolved, path: Option<&Path>, port: &str) -> Result<Net, ProductError> {
    let marked = marking(scene.document()).resolve(scene)?;
    let (all, blueprint) = (&marked.resolved.all, &*marked.resolved.all.blueprint);
    let start = all.locate(&path.cloned().unwrap_or_default())?;
    let component = start.components.last().copied().unwrap_or(all.top().component());
    let ports = &blueprint.component(component).product().ports;
    if !ports.iter().any(|known| known == port) {
        let hint = suggestion(port, ports.iter().map(String::as_str));
        return Err(ProductError::Refused(format!("\"{}\" has no port \"{port}\"{hint}", blueprint.name(component))));
    }
    let found = IndexSet::from([(start.trail, port.to_owned())]);
    let mut tracer = Tracer { marked: &marked, seekers: FxHashMap::default(), found, joined: FxHashSet::default() };
    let (mut net, mut next) = (Net { ports: Vec::new(), breaks: Vec::new(), select: None }, 0);
    while let Some((trail, port)) = tracer.found.get_index(next).cloned() {
        next += 1;
        let groups = marked.top().along(&trail).unwrap_or_default();
        let component = groups.last().map_or(marked.top(), |group| group.child).component();
        if groups.iter().any(|group| marked.on(*group).any(|(_, mark)| *mark == Mark::Deleted)) {
            net.breaks.push((trail, port));
        } else if blueprint.component(component).product().ports.contains(&port) {
            tracer.spread(&trail, &port, component, groups.last().copied())?;
            net.ports.push((trail, port));
        }
    }
    for ports in [&mut net.ports, &mut net.breaks] {
        ports.sort_by_cached_key(|(trail, _)| Vec::from_iter(trail.iter().map(|hop| (hop.slot, hop.index))));
    }
    let follows = net.ports.iter().skip(1).map(Some).chain([None]);
    let innermost = net
        .ports
        .iter()
        .zip(follows)
        .filter(|(own, next)| !own.0.is_empty() && next.is_none_or(|next| !next.0.starts_with(&own.0)));
    if let Some(listed) = Selection::union_of(innermost.map(|((trail, _), _)| blueprint.path(trail))) {
        net.select = scene.select(&listed)?.spelt_out(|_, _| true).and_then(Selection::union_of);
    }
    Ok(net)
}

impl<'a> Tracer<'a> {
    /// Adds what a link joins the port to directly, inside its occurrence or outside.
    fn spread(
        &mut self,
        trail: &[Hop],
        port: &str,
        component: usize,
        group: Option<Group<'a>>,
    ) -> Result<(), ProductError> {
        let (marked, blueprint) = (self.marked, &*self.marked.resolved.all.blueprint);
        for (position, link) in blueprint.component(component).product().links.iter().enumerate() {
            if matches!(link, Link::Join(ends) if ends.iter().any(|end| end.select.is_none() && end.name.as_deref() == Some(port)))
            {
                self.join((component, position), trail)?;
            }
        }
        for (depth, &mark) in group.into_iter().flat_map(|group| marked.on(group)) {
            let (Mark::End(id, end), (owner, member)) = (mark, trail.split_at(trail.len() - 1 - depth)) else {
                continue;
            };
            match link(blueprint, id) {
                Link::Join(ends) if ends[end].name.as_deref() == Some(port) => self.join(id, owner)?,
                Link::Join(_) => {}
                Link::Chain { from, to, .. } => {
                    for (_, other, forward) in
                        [(from, to, true), (to, from, false)].into_iter().filter(|side| side.0 == port)
                    {
                        self.next(mark, owner, member, forward)
                            .into_iter()
                            .try_for_each(|next| self.add(owner, &next, other))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn join(&mut self, id: LinkId, owner: &[Hop]) -> Result<(), ProductError> {
        let Link::Join(ends) = link(&self.marked.resolved.all.blueprint, id) else { return Ok(()) };
        let is_new = self.joined.insert((id, owner.to_vec()));
        for (number, end) in ends.iter().enumerate().filter(|_| is_new) {
            let (port, mut member) = (end.name.as_deref().unwrap_or_default(), Vec::new());
            if end.select.is_none() {
                self.add(owner, &[], port)?;
            }
            while let Some(next) = self.next(Mark::End(id, number), owner, &member, true) {
                self.add(owner, &next, port)?;
                member = next;
            }
        }
        Ok(())
    }

    fn next(&mut self, mark: Mark, owner: &[Hop], from: &[Hop], forward: bool) -> Option<Vec<Hop>> {
        let (marked, kind) = (self.marked, self.marked.top().at(owner)?);
        self.seekers.entry(mark).or_insert_with(|| marked.seeker(mark)).next(kind, from, forward)
    }

    fn add(&mut self, owner: &[Hop], member: &[Hop], port: &str) -> Result<(), ProductError> {
        self.found.insert(([owner, member].concat(), port.to_owned()));
        match self.found.len() > MAX_NET {
            true => Err(ProductError::Refused(
                "the net has more than 1,000,000 ports, which is the limit for tracing".into(),
            )),
            false => Ok(()),
        }
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State<'a> {
    /// How many levels above this the outermost deleted occurrence lies.
    deleted: Option<usize>,
    /// The links of owners that are there, each with the port of this occurrence that it names.
    linked: Vec<(LinkId, &'a str)>,
}

/// The scene with the ends of its chains marked too.
fn with_chain_ends(scene: &Resolved) -> Result<Marked<Mark>, ResolveError> {
    let document = scene.document();
    let (members, mut marking) = (marking(document).resolve(scene)?, marking(document));
    for (owner, id, _) in links(document).filter(|(_, _, link)| matches!(link, Link::Chain { .. })) {
        let inside = members.resolved.within(id.0)?;
        for (mark, forward) in [(Mark::First(id), true), (Mark::Last(id), false)] {
            if let Some(end) = members.seeker(Mark::End(id, 0)).next(inside.top(), &[], forward) {
                marking.mark(owner, &inside.blueprint.path(&end).into(), mark);
            }
        }
    }
    marking.resolve(scene)
}

/// The links that are broken, and the ports that no link names. The root's own ports are open by design.
pub(crate) fn audit(scene: &Resolved) -> Result<Vec<Finding>, ResolveError> {
    if scene
        .document()
        .components
        .values()
        .all(|component| component.product().ports.len() + component.product().links.len() == 0)
    {
        return Ok(Vec::new());
    }
    let marked = with_chain_ends(scene)?;
    let blueprint = &*marked.resolved.all.blueprint;
    let sifted = marked.resolved.all.sift(
        State::default(),
        |outer, group| {
            let bears = |wanted: Mark, at: Option<usize>| {
                marked.on(group).any(|(depth, mark)| *mark == wanted && at.is_none_or(|at| at == depth))
            };
            let deleted = outer.deleted.map(|depth| depth + 1).or(bears(Mark::Deleted, None).then_some(0));
            let mut linked = Vec::new();
            for (depth, mark) in marked.on(group).filter(|(depth, _)| deleted.is_none_or(|deleted| deleted <= *depth)) {
                let Mark::End(id, end) = *mark else { continue };
                match link(blueprint, id) {
                    Link::Join(ends) => linked.extend(ends[end].name.as_deref().map(|port| (id, port))),
                    Link::Chain { from, to, .. } => {
                        let sides = [(from, Mark::Last(id)), (to, Mark::First(id))].into_iter();
                        linked.extend(
                            sides.filter(|(_, end)| !bears(*end, Some(depth))).map(|(port, _)| (id, port.as_str())),
                        );
                    }
                }
            }
            State { deleted, linked }
        },
        |_, _| true,
    )?;
    let ports = |node: &Node<State>| &blueprint.component(node.kind.component()).product().ports;
    let title = |id: LinkId| format!("link {} of \"{}\" ({})", id.1 + 1, blueprint.name(id.0), link(blueprint, id));
    let faults = |node: &Node<State>| {
        let (name, is_there) = (blueprint.name(node.kind.component()), node.state.deleted.is_none());
        let of_links = node.state.linked.iter().filter_map(|&(id, port)| match is_there {
            false => Some(format!("{} is broken by a Delete", title(id))),
            true => (!ports(node).iter().any(|known| known == port))
                .then(|| format!("{} names the port {port}, which {name} lacks", title(id))),
        });
        let open =
            ports(node).iter().filter(|port| is_there && node.state.linked.iter().all(|(_, named)| named != port));
        of_links.chain(open.map(|port| format!("the port {port} of {name} is open"))).collect::<Vec<_>>()
    };
    let by_node: Vec<Vec<String>> = sifted.nodes[..sifted.nodes.len() - 1].iter().map(faults).collect();
    let of = |node: &Node<State>| by_node.get(node.number).map_or(&[][..], Vec::as_slice);
    let texts: IndexSet<&String> = sifted.in_order().into_iter().flat_map(|number| of(&sifted.nodes[number])).collect();
    Ok(texts
        .into_iter()
        .filter_map(|text| Finding::among(&sifted, text.clone(), |node| of(node).contains(text)))
        .collect())
}
