//! The brace filters inside directives: `@where`, and the `step` and `prune` of `@recurse`.

use foldhash::HashMap;

use super::Lowering;
use super::tags::TagUser;
use crate::lang::brace::{self, Alias, Bindings, ElementType, Presence, Subject};
use crate::lang::directive::tree::{Brace, Recurse};
use crate::plan::{Element, ExprId};

impl<'q> Lowering<'_, 'q> {
    pub(super) fn brace_filters(&mut self, index: usize) {
        let node = &self.tree.nodes[index];
        let user = TagUser { node: index, position: node.position, home: index, steers: false };
        for condition in &node.directives.conditions {
            if let Some(test) =
                self.vertex_of(index).and_then(|this| self.brace(condition, this, HashMap::default(), user))
            {
                self.watching(index, condition.source.place, |this| this.add_filter(index, test));
            }
        }
        if let Some(recurse) = &node.directives.recurse {
            self.steer(index, recurse, TagUser { steers: true, ..user });
        }
    }

    fn vertex_of(&self, node: usize) -> Option<Subject<'q>> {
        Some(present(Element::Vertex(self.scope_id(node)), ElementType::Vertex(self.tree.nodes[node].ty?)))
    }

    fn steer(&mut self, index: usize, recurse: &Recurse<'q>, user: TagUser) -> Option<()> {
        let node = &self.tree.nodes[index];
        // A coercion narrows what is output, and not what the walk passes through.
        let (id, vertex) = (node.scope?, ElementType::Vertex(node.target?));
        let edge = ElementType::Edge(self.context.schema.edge_type(&node.edge?.edge_type)?);
        let mut previous = HashMap::default();
        if recurse.paths {
            let last_edge =
                Subject { element: Element::PreviousEdge(id), ty: edge, presence: Presence::Maybe };
            previous.insert("prev_n", Alias::Element(present(Element::PreviousVertex(id), vertex)));
            previous.insert("prev_e", Alias::Element(last_edge));
        }
        let step = recurse
            .step
            .as_ref()
            .and_then(|it| self.brace(it, present(Element::Edge(id), edge), previous, user));
        let prune = recurse
            .prune
            .as_ref()
            .and_then(|it| self.brace(it, present(Element::Vertex(id), vertex), HashMap::default(), user));
        let recursion = self.scopes[id.0 as usize].traversal.as_mut()?.recursion.as_mut()?;
        let prunes: Vec<_> = recursion.prune.into_iter().chain(prune).collect();
        recursion.prune = (!prunes.is_empty()).then(|| self.builder.any(prunes));
        recursion.step = step;
        Some(())
    }

    fn brace(
        &mut self,
        brace: &Brace<'q>,
        this: Subject<'q>,
        aliases: HashMap<&'q str, Alias<'q>>,
        user: TagUser,
    ) -> Option<ExprId> {
        let locate = |span| brace.source.place.within_string(brace.source.text, span);
        self.mark(brace.source.place);
        let mut tags = HashMap::default();
        for tag in &brace.filter.mentions.tags {
            if !tags.contains_key(tag.text)
                && let Some(bound) = self.use_tag(tag.text, &|| locate(tag.span.clone()), user)
            {
                tags.insert(tag.text, bound);
            }
        }
        let bindings = Bindings { this, aliases, tags, locate: &locate };
        brace::Lowering::new(self.context.schema, &bindings, &mut self.builder, self.report)
            .filter(&brace.filter)
    }

    /// The scores of the full-text searches in a node's `@where`.
    pub(super) fn brace_scores(&mut self, node: usize) -> Vec<ExprId> {
        let Some(this) = self.vertex_of(node) else { return Vec::new() };
        let scores = self.tree.nodes[node].directives.conditions.iter().flat_map(|brace| {
            let locate = |span| brace.source.place.within_string(brace.source.text, span);
            let bindings =
                Bindings { this, aliases: HashMap::default(), tags: HashMap::default(), locate: &locate };
            brace::Lowering::new(self.context.schema, &bindings, &mut self.builder, self.report)
                .scores(&brace.filter)
        });
        scores.collect()
    }
}

fn present(element: Element, ty: ElementType) -> Subject {
    Subject { element, ty, presence: Presence::Always }
}
