//! The result's columns with their exact types, and what shapes it: aggregates, `@distinct`, order and paging.

use foldhash::{HashMap, HashSet};

use super::Lowering;
use super::values::{FieldValue, required};
use crate::diagnostic::codes;
use crate::lang::directive::Dialect;
use crate::lang::directive::dialect::Liberty;
use crate::lang::directive::operators::is_sortable;
use crate::lang::directive::tree::{Amount, Leaf, Naming, Order, Reading};
use crate::plan::{
    AggregateOp, Element, Expr, ExprId, OrderKey, Output, ParameterConstraint, Shaping, Window,
};
use crate::schema::graphql::Place;
use crate::value::{ScalarType, ValueType};

/// Each output repeats the aliases around it, so without a limit their names could dwarf the query.
const MAX_IMPLICIT_NAME: usize = 1000;

/// What the fields of a query have asked for so far.
#[derive(Default)]
struct OutputColumns<'q> {
    outputs: Vec<Output>,
    named_at: HashMap<String, Place<'q>>,
    /// The value of each output, before it is folded into a list.
    shown: HashSet<ExprId>,
    keys: Vec<(Order<'q>, FieldValue)>,
    /// Some output aggregates the root's rows.
    is_grouped: bool,
}

impl<'q> Lowering<'_, 'q> {
    pub(super) fn outputs(&mut self) -> Vec<Output> {
        let tree = self.tree;
        let mut columns = OutputColumns::default();
        let has_groups =
            tree.leaves.iter().any(|leaf| !leaf.directives.outputs.is_empty() && !self.aggregates_root(leaf));
        for leaf in &tree.leaves {
            self.add_columns(leaf, has_groups, &mut columns);
        }
        if let Some(root) = tree.nodes.first()
            && tree.leaves.iter().all(|leaf| leaf.directives.outputs.is_empty())
            && !tree.incomplete
            && !self.context.dialect.allows(Liberty::NoOutput)
        {
            self.report
                .error(codes::NO_OUTPUT, root.name.place, "the query has no output")
                .help("mark a property with `@output(out_name: \"name\")`");
        }
        self.distinct(&columns);
        self.order(&mut columns);
        columns.outputs
    }

    fn aggregates_root(&self, leaf: &Leaf) -> bool {
        let fold = self.tree.fold_of(leaf.node);
        let holder = if leaf.is_count() {
            fold.and_then(|fold| self.tree.fold_of(self.tree.nodes[fold].parent?))
        } else {
            fold
        };
        leaf.directives.aggregate.is_some() && holder.is_none()
    }

    fn add_columns(
        &mut self,
        leaf: &Leaf<'q>,
        has_groups: bool,
        columns: &mut OutputColumns<'q>,
    ) -> Option<()> {
        let directives = &leaf.directives;
        let names: Vec<_> =
            directives.outputs.iter().filter_map(|naming| self.name_output(leaf, naming, columns)).collect();
        self.mark(leaf.name.place);
        let mut value = self.value_of(leaf)?;
        if let Some((op, place)) = directives.aggregate {
            value = self.aggregate(leaf, op, place, &value, has_groups)?;
            columns.is_grouped |= self.aggregates_root(leaf);
        }
        if let Some(order) = directives.order {
            columns.keys.push((order, value.clone()));
        }
        if !directives.outputs.is_empty() {
            columns.shown.insert(value.expr);
            let value = self.seen_from(value, 0)?;
            let ty = self.type_in_block(&value);
            columns.outputs.extend(names.into_iter().map(|name| Output {
                name,
                ty: ty.clone(),
                value: value.expr,
            }));
        }
        Some(())
    }

    fn name_output(
        &mut self,
        leaf: &Leaf,
        naming: &Naming<'q>,
        columns: &mut OutputColumns<'q>,
    ) -> Option<String> {
        let place = naming.place;
        let name = naming.name.map(str::to_owned).or_else(|| self.implicit_name(leaf, place))?;
        if name.starts_with("___") && !self.context.dialect.allows(Liberty::ReservedOutputNames) {
            self.report
                .error(codes::RESERVED_NAME, place, format!("`{name}` starts with `___`, which is reserved"))
                .help("choose another name");
        }
        if let Some(first) = columns.named_at.insert(name.clone(), place) {
            self.report
                .error(codes::DUPLICATE_OUTPUT, place, format!("two outputs are named `{name}`"))
                .also(first, "the other one")
                .help(format!("give one of them another `{}`", self.context.dialect.spelling().output));
        }
        Some(name)
    }

    fn implicit_name(&mut self, leaf: &Leaf, place: Place) -> Option<String> {
        // From the end of the name to its start.
        let mut parts = match (&leaf.reading, leaf.alias) {
            (Reading::TransformedCount, Some(_)) => vec!["count"],
            (Reading::TransformedCount, None) => vec!["count", leaf.name.text],
            (_, alias) => vec![alias.unwrap_or(leaf.name.text)],
        };
        if self.context.dialect == Dialect::Trustfall {
            let edges = self.tree.lineage(leaf.node).filter(|&node| node != 0);
            parts.extend(edges.filter_map(|node| self.tree.nodes[node].alias));
        }
        if parts.iter().map(|part| part.len()).sum::<usize>() > MAX_IMPLICIT_NAME {
            let message = format!(
                "this output's implicit name is longer than the limit of {MAX_IMPLICIT_NAME} characters"
            );
            self.report
                .error(codes::INVALID_NAME, place, message)
                .help("give it a name, or shorten the aliases");
            return None;
        }
        Some(parts.into_iter().rev().collect())
    }

    fn aggregate(
        &mut self,
        leaf: &Leaf,
        op: AggregateOp,
        place: Place,
        input: &FieldValue,
        has_groups: bool,
    ) -> Option<FieldValue> {
        if leaf.directives.outputs.is_empty() && !leaf.directives.is_partial {
            self.report
                .error(codes::MISPLACED_DIRECTIVE, place, "`@aggregate` needs an output")
                .help("add `@output` to the field");
        }
        let fold = self.tree.fold_of(input.home);
        // Only a group is sure to have a row.
        let may_be_null = self.type_in_block(input).is_nullable() || fold.is_some() || !has_groups;
        let ty = match aggregate_type(op, &input.ty, may_be_null) {
            Ok(ty) => ty,
            Err(wanted) => {
                self.report
                    .error(
                        codes::TYPE_MISMATCH,
                        place,
                        format!("`{}` does not apply to `{}`", op.name(), leaf.name.text),
                    )
                    .also(leaf.name.place, format!("this is of type {}", input.ty))
                    .help(format!("`{}` needs {wanted}", op.name()));
                return None;
            }
        };
        self.note_member(input);
        let expr = Expr::Aggregate { fold: fold.map(|fold| self.scope_id(fold)), op, input: input.expr };
        match fold {
            Some(fold) => self.fold_value(fold, expr, ty),
            None => Some(FieldValue { expr: self.builder.add(expr), ty, home: 0 }),
        }
    }

    fn distinct(&mut self, columns: &OutputColumns) {
        let tree = self.tree;
        for block in (0..tree.nodes.len()).filter(|&node| tree.nodes[node].directives.distinct.is_some()) {
            let key = match self.members.remove(&block) {
                // Groups are distinct already.
                _ if block == 0 && columns.is_grouped => continue,
                _ if block == 0 => columns.outputs.iter().map(|output| output.value).collect(),
                Some(members) => members.into_iter().collect(),
                None => {
                    let count =
                        tree.leaves.iter().find(|leaf| leaf.is_count() && tree.block_of(leaf.node) == block);
                    let counted = self.scope_id(count.map_or(block, |leaf| leaf.node));
                    vec![self.builder.add(Expr::Id(Element::Vertex(counted)))]
                }
            };
            self.shaping(block).distinct = Some(key);
        }
    }

    /// Keys with a rank come before those without.
    fn order(&mut self, columns: &mut OutputColumns) {
        columns.keys.sort_by_key(|(order, _)| (order.rank.is_none(), order.rank));
        for (order, value) in &columns.keys {
            let block = self.tree.block_of(value.home);
            let merges_rows =
                self.tree.nodes[block].directives.distinct.is_some() || (block == 0 && columns.is_grouped);
            if !is_sortable(&value.ty) {
                self.report
                    .error(
                        codes::TYPE_MISMATCH,
                        order.place,
                        format!("values of type {} have no order", value.ty),
                    )
                    .help("order by a property that is no list, Point or JSON");
            } else if merges_rows && !columns.shown.contains(&value.expr) && !self.tree.incomplete {
                self.report
                    .error(
                        codes::HIDDEN_ORDER_KEY,
                        order.place,
                        "with `@distinct` or `@aggregate`, an order key must be output",
                    )
                    .help("add `@output` to the field: rows that are merged may differ in it");
            }
            self.shaping(block).order.push(OrderKey { value: value.expr, descending: order.descending });
        }
    }

    pub(super) fn paging(&mut self, node: usize) {
        let Some(limit) = &self.tree.nodes[node].directives.limit else { return };
        let [count, offset] = [limit.count, limit.offset].map(|amount| match amount? {
            Amount::Literal(amount) => Some(self.builder.literal(amount)),
            Amount::Parameter(operand) => {
                let id = self.builder.parameter(operand.name());
                self.builder.add_constraint(id, ParameterConstraint::Count);
                Some(self.parameter(operand, &required(ScalarType::Int)))
            }
        });
        self.shaping(node).window = Window { offset, limit: count };
    }

    /// A node that starts no block was reported for its `@limit` or `@distinct`.
    fn shaping(&mut self, block: usize) -> &mut Shaping {
        let scope = self.scope_id(block);
        &mut self.shapings[scope.0 as usize]
    }
}

/// The error is what the input would have to be.
pub(crate) fn aggregate_type(
    op: AggregateOp,
    input: &ValueType,
    may_be_null: bool,
) -> Result<ValueType, &'static str> {
    let is_number = input.scalar().is_number() && !input.is_list();
    let ty = match op {
        AggregateOp::Count | AggregateOp::CountDistinct => return Ok(required(ScalarType::Int)),
        AggregateOp::Sum | AggregateOp::Avg if !is_number => return Err("an Int, a Float or a Decimal"),
        AggregateOp::Min | AggregateOp::Max if !is_sortable(input) => {
            return Err("a property that is no list, Point or JSON");
        }
        AggregateOp::Avg if *input.scalar() != ScalarType::Decimal => ValueType::of(ScalarType::Float),
        _ => input.clone(),
    };
    Ok(ty.with_nullable(may_be_null))
}
