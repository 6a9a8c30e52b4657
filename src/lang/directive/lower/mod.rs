//! Lowers a resolved query to a plan, and checks what needs types: filters, tags, outputs and ordering.
//!
//! Invariant: the plan means something only if no stage reported an error.

mod braces;
mod filters;
mod outputs;
mod tags;
mod values;

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};
pub(super) use outputs::aggregate_type;

use super::context::Context;
use super::dialect::Dialect;
use super::tree::{Node, Operand, Recurse, Tree, WrittenField};
use crate::diagnostic::{Report, codes};
use crate::lang::builder::PlanBuilder;
use crate::lang::contradiction::never_passes;
use crate::lang::places::{Mark, Places};
use crate::plan::{
    Block, Element, Expr, ExprId, ParameterId, Plan, Recursion, RecursionMode, Scope, ScopeId, Shaping,
    Stage, Traversal,
};
use crate::schema::VertexType;
use crate::schema::graphql::Place;

struct Lowering<'a, 'q> {
    context: Context<'q>,
    tree: &'a Tree<'q>,
    report: &'a mut Report,
    builder: PlanBuilder,
    scopes: Vec<Scope>,
    /// For each scope that starts a block, what is done to its rows.
    shapings: Vec<Shaping>,
    places: Places,
    tags: IndexMap<&'q str, tags::Tag<'q>>,
    /// The use that gave each parameter its type.
    typed_at: HashMap<ParameterId, Operand<'q>>,
    /// For each node with `@distinct`, what its rows hand outwards.
    members: HashMap<usize, IndexSet<ExprId>>,
    /// `_x_score`, by node and by whether it is inside `_x_edge`.
    scores: HashMap<(usize, bool), Option<ExprId>>,
}

pub(super) fn lower<'q>(
    context: Context<'q>,
    tree: &Tree<'q>,
    builder: PlanBuilder,
    report: &mut Report,
) -> (Plan, Places) {
    let mut lowering = Lowering {
        context,
        tree,
        report,
        builder,
        scopes: Vec::with_capacity(tree.nodes.len()),
        shapings: Vec::new(),
        places: Places::of(context.document.source()),
        tags: IndexMap::new(),
        typed_at: HashMap::default(),
        members: HashMap::default(),
        scores: HashMap::default(),
    };
    for node in 0..tree.nodes.len() {
        lowering.add_scope(node);
    }
    lowering.define_tags();
    for written in &tree.written {
        match *written {
            WrittenField::Node(node) => {
                lowering.vertex_filters(node);
                lowering.paging(node);
            }
            WrittenField::Leaf(leaf) => lowering.property_filters(&tree.leaves[leaf]),
        }
    }
    // Brace filters come after the others, which give the parameters their types.
    for node in 0..tree.nodes.len() {
        lowering.brace_filters(node);
    }
    let outputs = lowering.outputs();
    lowering.warn_of_unused_tags();
    let Lowering { builder, mut scopes, mut shapings, places, .. } = lowering;
    let of_root = shapings.first_mut().map(std::mem::take).unwrap_or_default();
    for (scope, shaping) in scopes.iter_mut().zip(shapings) {
        if let Some(block) = &mut scope.block {
            block.stages = shaping.into_stages();
        }
    }
    (builder.finish(scopes, vec![Stage::Match(ScopeId::ROOT)], outputs).shaped(of_root), places)
}

impl Lowering<'_, '_> {
    /// Notes that the expressions made from now on are written here.
    fn mark(&mut self, place: Place) {
        self.places.exprs.push((self.builder.next_id(), Mark::Token(place.pos)));
    }

    fn add_scope(&mut self, index: usize) {
        let node = &self.tree.nodes[index];
        let Some(id) = node.scope else { return };
        let place = node.directives.recurse.as_ref().map_or(node.name.place, |it| it.place);
        self.places.scopes.push(Mark::Token(place.pos));
        self.mark(node.name.place);
        let traversal = node.parent.zip(node.edge).map(|(parent, edge)| Traversal {
            parent: self.scope_id(parent),
            edges: vec![(edge.edge_type.clone(), edge.direction)],
            optional: node.is_optional(),
            recursion: node.directives.recurse.as_ref().map(|recurse| self.recursion(node, id, recurse)),
        });
        let (coercion, outer_coercions) = node.coercions.split_last().unzip();
        let is_type = |ty: &VertexType| Expr::IsType { of: Element::Vertex(id), name: ty.name.clone() };
        let filters =
            outer_coercions.unwrap_or_default().iter().map(|ty| self.builder.add(is_type(ty))).collect();
        self.scopes.push(Scope {
            vertex_type: node.target.map(|ty| ty.name.clone()).unwrap_or_default(),
            coercion: coercion.map(|ty| ty.name.clone()),
            traversal,
            filters,
            block: if node.parent.is_none() {
                Some(Block::default())
            } else {
                node.directives.fold.map(|_| Block::folded())
            },
        });
        self.shapings.push(Shaping::default());
    }

    fn recursion(&mut self, node: &Node, id: ScopeId, recurse: &Recurse) -> Recursion {
        let is_trustfall = self.context.dialect == Dialect::Trustfall;
        let mode = match (recurse.paths, is_trustfall) {
            (true, _) => RecursionMode::Paths,
            (false, true) => RecursionMode::Walks,
            (false, false) => RecursionMode::Vertices,
        };
        let prune = is_trustfall.then(|| self.implicit_coercion(node)).flatten().map(|name| {
            let has_the_edge = self.builder.add(Expr::IsType { of: Element::Vertex(id), name });
            self.builder.not_if(true, has_the_edge)
        });
        Recursion { min_depth: recurse.min, max_depth: recurse.depth, mode, prune, ..Recursion::default() }
    }

    /// Trustfall goes on only from vertices of the type that first declares the edge. That type is given if
    /// it matters, which is when an unrelated one along the way has a field of the same name.
    fn implicit_coercion(&self, node: &Node) -> Option<String> {
        let (schema, from) = (self.context.schema, self.tree.nodes[node.parent?].ty?);
        let with_the_field =
            |name: &String| schema.vertex_type(name).filter(|ty| ty.fields.contains_key(node.name.text));
        let origin = from
            .interfaces
            .iter()
            .filter_map(with_the_field)
            .max_by_key(|ty| ty.objects.len())
            .unwrap_or(from);
        let mut along_the_way = node.target?.objects.iter().filter_map(with_the_field);
        along_the_way.any(|ty| !ty.is_subtype_of(origin)).then(|| origin.name.clone())
    }

    /// A node that is no scope has no children and no leaves, so nothing asks for its id.
    fn scope_id(&self, node: usize) -> ScopeId {
        self.tree.nodes[node].scope.unwrap_or(ScopeId::ROOT)
    }

    fn scope_mut(&mut self, node: usize) -> &mut Scope {
        let id = self.scope_id(node);
        &mut self.scopes[id.0 as usize]
    }

    /// Lowers one filter of a node, and warns if it leaves no row a way to pass.
    fn watching(&mut self, node: usize, place: Place, lower: impl FnOnce(&mut Self)) {
        let first = self.scope_mut(node).filters.len();
        lower(self);
        if never_passes(&self.builder, &self.scopes[self.scope_id(node).0 as usize].filters, first) {
            self.warn_of_impossible(place, "it contradicts itself, or an earlier filter of the same scope");
        }
    }

    fn warn_of_impossible(&mut self, place: Place, why: &str) {
        self.report.warning(codes::IMPOSSIBLE_FILTER, place, "this filter can never pass").help(why);
    }

    fn add_filter(&mut self, node: usize, test: ExprId) {
        let id = self.scope_id(node);
        self.builder.split_into(test, &mut self.scopes[id.0 as usize].filters);
    }
}
