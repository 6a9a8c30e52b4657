//! Random fields: what they read, and their outputs, tags, order keys and aggregates.

use super::{Block, Generator, Outputs, Place, Tag};
use crate::reference::query::{Aggregate, Dialect, Field, Op, Operand, Order, Scope, Source};
use crate::reference::schema::{self, Kind, Type, UNION};

pub(super) fn type_of(source: Source) -> Type {
    match source {
        Source::Property(property) | Source::EdgeProperty(property) => property.ty,
        Source::TypeName => Type::of(Kind::String),
        Source::Id => Type::of(Kind::Identity),
        Source::Count | Source::Depth => Type::of(Kind::Int),
        Source::Path(property) => Type::list_of(property.ty.kind),
        Source::Score => Type::of(Kind::Float),
    }
}

impl Generator<'_> {
    /// A scope's fields. A silent scope has no outputs.
    pub(super) fn fields(&mut self, scope: &Scope, place: &Place, silent: bool) -> Vec<Field> {
        let sources = self.sources(scope);
        let silent = silent || place.block.outputs == Outputs::None;
        let may_tag = !(self.dialect == Dialect::Classic && place.holder.is_some());
        let mut fields = Vec::new();
        for _ in 0..self.rng.u8(1..=4) {
            let mut field = Field::new(self.pick(&sources));
            if !silent && self.chance(if place.block.outputs == Outputs::Any { 55 } else { 40 }) {
                self.output(&mut field, place);
            } else if has_order(field.source) && place.block.allows_hidden_keys() && self.chance(20) {
                field.order = Some(self.order());
                self.note(true, "hidden order key");
            }
            if may_tag && field.aggregate.is_none() {
                self.tag(&mut field, place);
            }
            fields.push(field);
        }
        for field in &mut fields {
            let share = if is_fulltext(field.source) { 40 } else { self.filter_share };
            while field.filters.len() < 2 && self.chance(share) {
                let Some(filter) = self.filter(field, place) else { break };
                field.filters.push(filter);
            }
        }
        if self.chance(if place.scope == 0 { 5 } else { 35 }) {
            fields.extend(self.join(scope, place));
        }
        if self.extended && scope.type_name() != UNION {
            fields.push(self.identity(place, may_tag));
        }
        if !silent && place.block.outputs == Outputs::Any {
            for source in self.inexact_sources(scope, &fields) {
                fields.push(Field { output: Some(self.name("o")), ..Field::new(source) });
            }
        }
        fields
    }

    /// `_x_id`, which may close a cycle, and is offered as a tag for a later scope to close one.
    fn identity(&mut self, place: &Place, may_tag: bool) -> Field {
        let mut field = Field::new(Source::Id);
        let earlier =
            self.tags.iter().filter(|tag| tag.ty == type_of(Source::Id) && tag.scope != place.scope);
        let earlier: Vec<Tag> = earlier.cloned().collect();
        if let Some(tag) = self.rng.choice(earlier).filter(|_| self.chance(self.theme.cycles)) {
            field.filters.extend(self.filter_with_tag(Source::Id, &tag, place));
        }
        if may_tag {
            self.tag(&mut field, place);
        }
        field
    }

    /// What the scope can read. Some come twice, so that they are chosen more often.
    fn sources(&self, scope: &Scope) -> Vec<Source> {
        let mut sources = vec![Source::TypeName];
        for property in schema::properties(scope.type_name()) {
            let copies = if matches!(property.name, "uid" | "size" | "name") { 2 } else { 1 };
            if self.extended || property.ty.kind.is_in_trustfall() {
                sources.extend(vec![Source::Property(*property); copies]);
            }
        }
        if self.extended && scope.type_name() != UNION {
            sources.extend([Source::Id; 2]);
            if scope.recursion.is_some() {
                sources.extend([Source::Depth; 3]);
            } else if scope.id != 0 {
                sources.extend(
                    schema::properties(scope.field.edge_type()).iter().copied().map(Source::EdgeProperty),
                );
            }
        }
        sources
    }

    /// Outputs that have more than one right value.
    fn inexact_sources(&mut self, scope: &Scope, fields: &[Field]) -> Vec<Source> {
        let mut sources = Vec::new();
        if scope.recursion.is_some() && self.extension(30) {
            let of = self.pick(schema::properties(scope.field.target));
            sources.extend((!of.ty.list).then_some(Source::Path(of)));
        }
        let searches: Vec<(Source, &Operand)> = fields
            .iter()
            .flat_map(|field| field.filters.iter().map(|filter| (field.source, filter)))
            .filter(|(_, filter)| filter.op == Op::Matches)
            .map(|(source, filter)| (source, &filter.operands[0]))
            .collect();
        if !searches.is_empty() && searches.iter().all(|search| matches!(search.1, Operand::Parameter(..))) {
            sources.push(Source::Score);
        }
        sources
    }

    fn output(&mut self, field: &mut Field, place: &Place) {
        let block = place.block;
        let identity = matches!(field.source, Source::Id);
        if block.aggregates && (identity || self.chance(60)) {
            self.aggregate(field, place);
        } else if identity || (block.outputs == Outputs::Sorted && !has_order(field.source)) {
            return;
        } else if block.outputs == Outputs::Sorted
            || (block.ordered && has_order(field.source) && self.chance(60))
        {
            field.order = Some(self.order());
            self.note(place.holder.is_some(), "ordered fold");
        }
        self.note(block.aggregates && place.holder.is_none() && field.aggregate.is_none(), "group key");
        self.name_output(field, place);
    }

    fn name_output(&mut self, field: &mut Field, place: &Place) {
        if self.dialect != Dialect::Classic && self.chance(30) {
            let plain = matches!(field.source, Source::Property(_));
            field.alias = (!plain || self.chance(50)).then(|| self.name("a"));
            let name = place.prefix.clone() + field.alias.as_deref().unwrap_or(field.source.name());
            field.implicit = self.implicit_names.insert(name.clone());
            field.output = field.implicit.then_some(name);
            self.note(field.implicit, "implicit name");
        }
        if field.output.is_none() {
            field.output = Some(self.name("o"));
        }
    }

    fn aggregate(&mut self, field: &mut Field, place: &Place) {
        let ty = type_of(field.source);
        let is_exact = |op| op != Aggregate::Avg && (op, ty.kind) != (Aggregate::Sum, Kind::Float);
        let mut ops = vec![Aggregate::Count, Aggregate::CountDistinct];
        if ty.has_order() {
            ops.extend([Aggregate::Min, Aggregate::Max]);
        }
        if ty.has_order() && ty.kind.is_number() {
            ops.extend([Aggregate::Sum, Aggregate::Avg].repeat(3));
        }
        ops.retain(|&op| is_exact(op) || place.holder.is_none_or(|holder| holder.outputs == Outputs::Any));
        let op = self.pick(&ops);
        field.aggregate = Some(op);
        if place.holder.unwrap_or(place.block).ordered && is_exact(op) && self.chance(60) {
            field.order = Some(self.order());
        }
        self.note(true, if place.holder.is_some() { "aggregate in a fold" } else { "aggregate at the root" });
        self.note(field.order.is_some(), "order by an aggregate");
    }

    /// The count of `fold`, which belongs to the block outside it.
    pub(super) fn count(&mut self, fold: &Scope, outside: &Place) -> Field {
        let mut count = Field::new(Source::Count);
        let trustfall = self.dialect == Dialect::Trustfall;
        if matches!(outside.block.outputs, Outputs::Any | Outputs::Compared) && self.chance(60) {
            let edge = if fold.alias.is_some() { "" } else { fold.field.name };
            let name = format!("{}{edge}count", outside.prefix);
            count.implicit = trustfall && self.chance(30) && self.implicit_names.insert(name.clone());
            count.output = Some(if count.implicit { name } else { self.name("o") });
        }
        let may_order =
            outside.block.allows_hidden_keys() || (outside.block.ordered && count.output.is_some());
        if may_order && !trustfall && self.chance(60) {
            count.order = Some(self.order());
            self.note(true, "order by a count");
        }
        // Trustfall drops the row when a filtered count is in an absent optional.
        while (self.extended || !outside.optional) && count.filters.len() < 2 && self.chance(40) {
            let filter = self.filter(&count, outside);
            count.filters.extend(filter);
            self.note(true, if outside.optional { "count filter in an optional" } else { "count filter" });
        }
        count
    }

    fn order(&mut self) -> Order {
        Order { descending: self.chance(50), rank: self.ranked.then(|| self.rng.u8(1..=3)) }
    }

    /// Offers the field as a tag. It is dropped later unless a filter has read it.
    pub(super) fn tag(&mut self, field: &mut Field, place: &Place) {
        let ty = type_of(field.source);
        if matches!(ty.kind, Kind::Point | Kind::Json) {
            return;
        }
        let name = field.alias.clone().unwrap_or_else(|| self.name("t"));
        field.tag = Some(name.clone());
        self.tags.push(Tag {
            name,
            ty,
            scope: place.scope,
            block: place.block.id,
            optional: place.optional,
            is_count: field.is_count(),
            gathered: false,
        });
    }

    /// A further field, which is compared with a tag from another scope.
    pub(super) fn join(&mut self, scope: &Scope, place: &Place) -> Option<Field> {
        let mut tags = self.tags.clone();
        tags.retain(|tag| tag.scope != place.scope);
        // The rarer kinds of tag get a larger share.
        let rare = tags.iter().filter(|tag| tag.gathered || tag.is_count || tag.optional).cloned();
        let tags = [tags.clone(), rare.clone().collect(), rare.collect()].concat();
        let tag = self.rng.choice(tags)?;
        let mut sources = self.sources(scope);
        sources.retain(|&source| type_of(source).kind == tag.ty.kind);
        let mut field = Field::new(self.rng.choice(sources)?);
        field.filters.push(self.filter_with_tag(field.source, &tag, place)?);
        Some(field)
    }
}

impl Block {
    fn allows_hidden_keys(self) -> bool {
        self.ordered && self.outputs == Outputs::Any && !self.aggregates
    }
}

fn has_order(source: Source) -> bool {
    type_of(source).has_order() || type_of(source) == Type::of(Kind::Boolean)
}

pub(super) fn is_fulltext(source: Source) -> bool {
    matches!(source, Source::Property(property) | Source::EdgeProperty(property) if property.is_fulltext())
}
