//! Booleans of any closed bodies, by Manifold.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
pub(super) use manifold_rust::types::OpType as Operation;
use manifold_rust::{
    manifold::Manifold,
    types::{BooleanEngine, Error, MeshGL64, WindingRule},
};
use rayon::prelude::*;

use super::{Bench, Body, Halt, Operand, Overlaps, Watch, heal::healed};
use crate::geometry::{Aabb, BoxTree, Mesh};

const MAX_CUTS: usize = 4;

impl Bench<'_> {
    /// Tools that are apart go into one Boolean together, so there are as many Booleans as layers.
    pub(super) fn boolean(self, mut body: Body, mut tools: Vec<Body>, operation: Operation) -> Result<Body, Halt> {
        if operation == Operation::Add {
            tools.insert(0, std::mem::take(&mut body));
        } else {
            tools.retain(|tool| tool.bounds.meets(&body.bounds));
        }
        tools.retain(|tool| !tool.is_empty());
        if tools.is_empty() {
            return Ok(body);
        }
        if operation == Operation::Add && tools.len() == 1 {
            return Ok(tools.remove(0));
        }
        let layer = |members: Vec<usize>| {
            let mut all = Body::default();
            members.into_iter().for_each(|member| all.append(&tools[member]));
            all
        };
        let mut layers: Vec<Body> = Overlaps::among(&tools, self)?.layers().into_iter().map(layer).collect();
        if operation == Operation::Add && layers.len() == 1 {
            return Ok(layers.remove(0));
        }
        if operation == Operation::Add {
            self.watch.enter("joining the operands");
            return self.verified(&layers, |engine| self.reduce(&layers, Operation::Add, engine));
        }
        self.watch.enter("cutting");
        layers.push(body);
        let (body, cutters) = (&layers[layers.len() - 1], &layers[..layers.len() - 1]);
        self.verified(&layers, |engine| {
            // Each cut leaves less to cut, but works over all that is left, so many layers are joined into a few first.
            let few = cutters.par_chunks(cutters.len().div_ceil(MAX_CUTS));
            let few = few.map(|layers| self.reduce(layers, Operation::Add, engine));
            let (base, cutters) = rayon::join(|| import(body), || few.collect::<Result<Vec<_>, _>>());
            cutters?.iter().try_fold(base?, |rest, cutter| self.operate([&rest, cutter], operation, engine))
        })
    }

    pub(super) fn intersection(self, mut bodies: Vec<Body>) -> Result<Body, Halt> {
        if bodies.len() == 1 {
            return Ok(bodies.remove(0));
        }
        self.watch.enter("intersecting");
        self.verified(&bodies, |engine| self.reduce(&bodies, Operation::Intersect, engine))
    }

    /// The result of a Boolean of `operands`, healed.
    ///
    /// Manifold's fast engine tidies its result by collapsing edges, and among flush faces it now and then pulls a vertex
    /// off its face. That is seen here, and the work is done again in exact arithmetic.
    ///
    /// Manifold keeps track of which faces are coplanar only while a result stays a `Manifold`. As a mesh, a film would
    /// mislead the next Boolean, so no result leaves here with one.
    fn verified(
        self,
        operands: &[Body],
        boolean: impl Fn(BooleanEngine) -> Result<Manifold, Halt>,
    ) -> Result<Body, Halt> {
        for engine in [BooleanEngine::Exact, BooleanEngine::Robust] {
            let result = export(&boolean(engine)?);
            if lies_on(&result, operands, self.tolerance) {
                return Ok(healed(result, self.tolerance).snapped(self.scale));
            }
        }
        Err(Halt::Failed("the result strays from the surfaces of its operands".into()))
    }

    /// In a balanced tree, so that no result is worked over again for each operand.
    fn reduce(self, bodies: &[Body], operation: Operation, engine: BooleanEngine) -> Result<Manifold, Halt> {
        self.watch.check()?;
        match bodies {
            [] => Ok(Manifold::empty()),
            [only] => import(only),
            _ => {
                let (low, high) = bodies.split_at(bodies.len() / 2);
                let (low, high) =
                    rayon::join(|| self.reduce(low, operation, engine), || self.reduce(high, operation, engine));
                self.operate([&low?, &high?], operation, engine)
            }
        }
    }

    fn operate(self, [a, b]: [&Manifold; 2], operation: Operation, engine: BooleanEngine) -> Result<Manifold, Halt> {
        let result = a.boolean_with_engine_and_token(b, operation, engine, Some(&self.watch.token));
        self.watch.check()?;
        checked(result)
    }
}

/// Whether the middle of each triangle of `result` is in the plane of a triangle of the `operands` that is there too.
fn lies_on(result: &Body, operands: &[Body], tolerance: f64) -> bool {
    let sources: Vec<[DVec3; 3]> =
        operands.iter().flat_map(|body| (0..body.triangles.len()).map(|triangle| body.corners(triangle))).collect();
    let tree = BoxTree::new(&Vec::from_iter(sources.iter().map(|corners| Aabb::of_points(*corners))), 4);
    (0..result.triangles.len()).into_par_iter().with_min_len(1024).all(|triangle| {
        let middle = result.corners(triangle).into_iter().sum::<DVec3>() / 3.0;
        let mut near = tree.near(Aabb::around(middle, DVec3::splat(tolerance))).map(|source| sources[source]);
        near.any(|[a, b, c]| (b - a).cross(c - a).normalize_or_zero().dot(middle - a).abs() <= tolerance)
    })
}

/// The solid that a closed mesh from elsewhere encloses, though it be inside out or pass through itself.
pub(crate) fn regularised(mesh: &Arc<Mesh>, watch: &Watch) -> Result<Arc<Mesh>, Halt> {
    watch.enter("checking the meshes");
    let mut body =
        Body::of(&Operand { mesh: mesh.clone(), pose: DAffine3::IDENTITY, first_face: 0 }, mesh.bounds.reach());
    let is_inverted = mesh.is_inverted();
    if is_inverted {
        body.triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
    }
    let manifold = checked(Manifold::from_mesh_gl64_robust(&interchange(&body)))?;
    if !manifold.has_self_intersections() {
        return Ok(if is_inverted { Arc::new(body.into_mesh(mesh.rounding)) } else { mesh.clone() });
    }
    let rebuilt = manifold.rebuild_solid_with_token(WindingRule::Nonzero, Some(&watch.token));
    watch.check()?;
    let mut body = export(&checked(rebuilt)?);
    body.faces.iter_mut().for_each(|face| *face = (*face).min(mesh.faces().count - 1));
    Ok(Arc::new(healed(body, mesh.tolerance()).into_mesh(mesh.rounding)))
}

fn checked(manifold: Manifold) -> Result<Manifold, Halt> {
    match manifold.status() {
        Error::NoError => Ok(manifold),
        error => Err(Halt::Failed(format!("{error:?}"))),
    }
}

fn interchange(body: &Body) -> MeshGL64 {
    MeshGL64 {
        num_prop: 3,
        vert_properties: body.positions.iter().flat_map(DVec3::to_array).collect(),
        tri_verts: body.triangles.as_flattened().iter().map(|&vertex| vertex.into()).collect(),
        face_id: body.faces.iter().map(|&face| face.into()).collect(),
        ..MeshGL64::default()
    }
}

fn import(body: &Body) -> Result<Manifold, Halt> {
    checked(Manifold::from_mesh_gl64(&interchange(body)))
}

fn export(manifold: &Manifold) -> Body {
    let mesh = manifold.get_mesh_gl64(-1);
    Body::new(
        mesh.vert_properties.as_chunks().0.iter().map(|&position| DVec3::from_array(position)).collect(),
        mesh.tri_verts.as_chunks().0.iter().map(|corners: &[u64; 3]| corners.map(|corner| corner as u32)).collect(),
        mesh.face_id.iter().map(|&face| face as u32).collect(),
    )
}
