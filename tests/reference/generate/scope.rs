//! Random scopes: the tree's shape, and the directives on its edges.

use super::brace::Elements;
use super::{Block, Generator, Outputs, Place};
use crate::reference::query::{Dialect, Field, Filter, Guard, Item, Op, Operand, Recursion, Scope, Source};
use crate::reference::schema::{self, EdgeField, INTERFACE, Kind, Type, UNION, is_a};
use crate::reference::value::Value;

impl Generator<'_> {
    pub(super) fn root(&mut self) -> Scope {
        let name = self.pick(&["Crate", "Crate", "Crate", "Thing", "Thing", "Gem", "Gem", "Label", "Ghost"]);
        let mut root = self.new_scope(EdgeField { name, target: name });
        let aggregates = self.extension(self.theme.aggregates);
        root.distinct = !aggregates && self.extension(15);
        let outputs = if aggregates || root.distinct { Outputs::Compared } else { Outputs::Any };
        let block = Block { id: 0, outputs, ordered: self.extension(30), aggregates };
        self.page(&mut root, block.ordered);
        self.fill(
            &mut root,
            &Place { scope: 0, block, holder: None, optional: false, prefix: String::new() },
        );
        root
    }

    fn new_scope(&mut self, field: EdgeField) -> Scope {
        self.scope_count += 1;
        Scope::new(self.scope_count - 1, field)
    }

    fn page(&mut self, scope: &mut Scope, ordered: bool) {
        if self.extension(if ordered { 55 } else { 10 }) {
            scope.limit = Some(self.page_size(&[0, 1, 1, 1, 2, 2, 3, 3, 5, 10, 40, i64::MAX]));
            scope.offset = self.chance(30).then(|| self.page_size(&[0, 1, 1, 2, 5]));
        }
    }

    fn page_size(&mut self, sizes: &[i64]) -> Operand {
        let size = Value::Int(self.pick(sizes));
        if self.chance(40) { self.parameter(size) } else { Operand::Literal(size) }
    }

    fn child(&mut self, parent: &Scope, above: &Place) -> Scope {
        let classic = self.dialect == Dialect::Classic;
        let mut fields = schema::edge_fields(parent.type_name());
        fields.retain(|field| self.extended || field.target != UNION);
        let field = self.pick(&fields);
        let mut scope = self.new_scope(field);
        let mut place = Place { scope: scope.id, ..above.clone() };
        if self.chance(25) {
            let alias = self.name("e") + "_";
            place.prefix += if self.dialect == Dialect::Trustfall { &alias } else { "" };
            scope.alias = Some(alias);
        }

        let in_fold = above.holder.is_some();
        let may_nest = !(classic && (in_fold || above.optional));
        scope.fold = may_nest && self.chance(self.theme.folds);
        scope.optional = !(scope.fold || classic && in_fold) && self.chance(self.theme.optionals);
        let shares_edge = if scope.fold {
            !classic && self.extended
        } else {
            !scope.optional || self.dialect == Dialect::Trustfall
        };
        let types_work_out = field.target != UNION && is_a(parent.type_name(), field.target);
        if may_nest && shares_edge && types_work_out && self.chance(self.theme.recursions) {
            scope.recursion = Some(self.recursion(field, &place));
        } else if self.dialect != Dialect::Trustfall && self.chance(8) {
            let degree = Value::Int(self.pick(&[0, 1, 1, 1, 2, 2, 3]));
            scope.degree = Some(self.parameter(degree));
        }
        self.note_nesting(&scope, above);

        if scope.fold {
            self.fill_fold(&mut scope, &place);
        } else if scope.degree.is_none() || (classic && in_fold) || self.chance(50) {
            place.optional |= scope.optional && scope.recursion.is_none();
            self.fill(&mut scope, &place);
        }
        scope
    }

    fn note_nesting(&mut self, scope: &Scope, above: &Place) {
        let (in_fold, recursive) = (above.holder.is_some(), scope.recursion.is_some());
        self.note(scope.fold && in_fold, "fold in a fold");
        self.note(scope.fold && above.optional, "fold in an optional");
        self.note(scope.optional && in_fold, "optional in a fold");
        self.note(scope.optional && above.optional, "optional in an optional");
        self.note(recursive && (in_fold || scope.fold), "recursion in a fold");
        self.note(recursive && above.optional, "recursion in an optional");
        self.note(!scope.field.name.contains('_'), "narrow field");
    }

    fn recursion(&mut self, field: EdgeField, place: &Place) -> Recursion {
        let paths = self.extension(25);
        let unbounded = self.dialect == Dialect::Relaxed && self.chance(30);
        self.note(unbounded, "unbounded recursion");
        let depth = (!unbounded).then(|| self.pick(&[1, 2, 2, 3, 4]));
        let edges = Elements::Edges { edge_type: field.edge_type(), previous: paths };
        Recursion {
            depth,
            min: self.extension(30).then(|| self.rng.usize(..=depth.unwrap_or(2).min(2))),
            step: self.extension(if paths { 55 } else { 25 }).then(|| self.brace_filter(edges, place)),
            prune: self.extension(25).then(|| self.brace_filter(Elements::Nodes(field.target), place)),
            paths,
        }
    }

    fn fill_fold(&mut self, fold: &mut Scope, outside: &Place) {
        let holder = outside.block;
        fold.distinct = self.extension(18);
        let outputs = match holder.outputs {
            Outputs::Any if fold.distinct => Outputs::Compared,
            Outputs::Any => Outputs::Any,
            Outputs::Compared => Outputs::Sorted,
            Outputs::Sorted | Outputs::None => Outputs::None,
        };
        let ordered = outputs != Outputs::None && self.extension(30);
        let block = Block { id: fold.id, outputs, ordered, aggregates: self.extension(30) };
        self.page(fold, ordered);
        let place = Place { block, holder: Some(holder), optional: false, ..outside.clone() };

        // The count comes first, since its filters may read only the tags from before the fold.
        let mut count = self.chance(55).then(|| self.count(fold, outside));
        self.fill(fold, &place);
        let has_outputs = fold.block_fields().iter().any(|field| field.output.is_some());
        fold.distinct &= has_outputs;
        self.note(fold.distinct, "distinct fold");
        self.note(fold.limit.is_some(), "paged fold");
        self.end_fold_tags(fold);

        if self.dialect == Dialect::Classic && !has_outputs {
            let count = count.get_or_insert(Field::new(Source::Count));
            if count.filters.is_empty() {
                count.output = Some(self.name("o"));
            }
        }
        if let Some(count) = count {
            self.add_count(fold, count, outside);
        }
    }

    /// Only the relaxed dialect lets a tag out of its fold, as a list.
    fn end_fold_tags(&mut self, fold: &Scope) {
        let exports = self.dialect == Dialect::Relaxed && !fold.distinct && fold.limit.is_none();
        self.tags.retain_mut(|tag| {
            if tag.scope < fold.id {
                return true;
            }
            let was_list = std::mem::replace(&mut tag.ty.list, true);
            tag.gathered = true;
            exports && !was_list
        });
    }

    fn add_count(&mut self, fold: &mut Scope, mut count: Field, outside: &Place) {
        // Trustfall stops a fold at a lower bound, and so cuts short nested outputs and a tag on the count.
        let is_lower_bound = |filter: &&mut Filter| matches!(filter.op, Op::Greater | Op::GreaterOrEqual);
        let mut stops_early = false;
        for filter in count.filters.iter_mut().filter(is_lower_bound).filter(|_| !self.extended) {
            if holds_fold(fold) {
                filter.op = Op::LessOrEqual;
            } else {
                stops_early = true;
            }
        }
        if self.dialect != Dialect::Classic && !stops_early {
            self.tag(&mut count, outside);
        }
        let mut host = fold;
        // The classic dialect wants it innermost, Trustfall's on the edge, and the relaxed one anywhere.
        while host.children().next().is_some_and(|child| !child.fold && !child.optional)
            && (self.dialect == Dialect::Classic || (self.dialect == Dialect::Relaxed && self.chance(30)))
        {
            host = host.children_mut().next().unwrap();
        }
        if host.type_name() == UNION {
            host.coercion = Some("Gem");
        }
        host.items.insert(0, Item::Field(count));
    }

    fn fill(&mut self, scope: &mut Scope, place: &Place) {
        self.coerce(scope);
        self.guard(scope, place);
        let has_edges = scope.type_name() != UNION;
        let classic_fold = self.dialect == Dialect::Classic && place.holder.is_some();
        let mut branches = match place.scope {
            _ if !has_edges || self.scope_count >= self.max_scopes => 0,
            _ if classic_fold => self.pick(&[0, 0, 1]),
            0 => self.pick(&[1, 1, 2, 2, 3]),
            _ => self.pick(&[0, 1, 1, 1, 2]),
        };
        let silent = (classic_fold && branches > 0) || (place.scope != 0 && self.chance(self.theme.silence));
        self.note(silent && branches == 0 && !scope.fold, "branch without outputs");
        let fields = self.fields(scope, place, silent);
        scope.items.extend(fields.into_iter().map(Item::Field));
        let first_child = scope.items.len();
        while branches > 0 && self.scope_count < self.max_scopes {
            let child = self.child(scope, place);
            scope.items.push(Item::Edge(child.into()));
            branches -= 1;
        }

        if self.dialect == Dialect::Trustfall {
            // There a tag serves every later vertex, wherever it stands in its scope. The crate
            // itself does not find it from inside a fold that is written first.
            let moved =
                if (self.extended || !holds_fold(scope)) && self.chance(25) { first_child } else { 0 };
            scope.items.rotate_left(moved);
        } else if scope.items.len() > first_child && self.chance(35) {
            scope.items.extend(self.join(scope, place).map(Item::Field));
        }
        if self.dialect == Dialect::Relaxed && has_edges && self.chance(12) {
            scope.fragment_from = Some(self.rng.usize(..=scope.items.len() / 2));
        }
        // Whether a scope that only orders counts as having "nothing else" is left open.
        if scope.fields().any(|field| field.order.is_some() && field.output.is_none()) {
            scope.degree = None;
        }
    }

    fn coerce(&mut self, scope: &mut Scope) {
        if scope.id == 0 && self.dialect == Dialect::Classic {
            return;
        }
        scope.coercion = match scope.field.target {
            UNION if self.chance(90) => Some(self.pick(&["Gem", "Gem", "Label", "Label", INTERFACE])),
            INTERFACE if self.chance(35) => {
                Some(self.pick(&["Crate", "Crate", "Crate", "Gem", "Gem", "Ghost"]))
            }
            "Gem" if self.extension(4) => Some(INTERFACE),
            _ => None,
        };
    }

    fn guard(&mut self, scope: &mut Scope, place: &Place) {
        scope.guards_on_coercion = scope.field.target == UNION || self.chance(50);
        let on = if scope.guards_on_coercion { scope.type_name() } else { scope.field.target };
        if self.dialect != Dialect::Trustfall && is_a(on, INTERFACE) && self.chance(4) {
            let name = Type::of(Kind::String);
            let wanted = self.tag_operand(name, place, 30).unwrap_or_else(|| {
                let value = self.sample("name", name.kind);
                self.parameter(value)
            });
            scope.guards.push(Guard::NameOrAlias(wanted));
        }
        if self.extension(16) {
            scope.guards.push(Guard::Where(self.brace_filter(Elements::Nodes(on), place)));
        }
    }
}

fn holds_fold(scope: &Scope) -> bool {
    scope.children().any(|child| child.fold || holds_fold(child))
}
