//! Lowers `@filter`, with each dialect's rules for null spelled out.

use super::Lowering;
use super::tags::TagUser;
use super::values::{FieldValue, required};
use crate::diagnostic::codes;
use crate::lang::brace::Bound;
use crate::lang::directive::Dialect;
use crate::lang::directive::operators::{Operator, Test};
use crate::lang::directive::tree::{Filter, Leaf, Operand, Reading, Site};
use crate::plan::{BinaryOp, Element, Expr, ExprId, ParameterConstraint, UnaryOp};
use crate::schema::Property;
use crate::value::{ScalarType, ValueType};

/// One side of a test.
#[derive(Clone, Copy)]
struct TestSide {
    expr: ExprId,
    nullable: bool,
}

impl<'q> Lowering<'_, 'q> {
    pub(super) fn property_filters(&mut self, leaf: &Leaf<'q>) {
        if leaf.directives.filters.is_empty() {
            return;
        }
        self.mark(leaf.name.place);
        let value = self.value_of(leaf);
        let home = value.as_ref().map_or(leaf.node, |value| value.home);
        let user = TagUser { node: leaf.node, position: leaf.position, home, steers: false };
        for filter in &leaf.directives.filters {
            self.mark(filter.place);
            match value.as_ref().and_then(|value| Some((value, self.operand_type(leaf, value, filter)?))) {
                Some((value, ty)) => self.watching(home, filter.place, |this| {
                    this.property_filter(leaf, value, filter, &ty, user);
                }),
                None => self.check_tags(filter, user),
            }
        }
    }

    /// For a filter that cannot be lowered, but may have errors of its own.
    fn check_tags(&mut self, filter: &Filter<'q>, user: TagUser) {
        for operand in filter.operands.iter().filter(|operand| operand.is_tag()) {
            self.use_tag(operand.name(), operand, user);
        }
    }

    fn operand_type(&mut self, leaf: &Leaf, value: &FieldValue, filter: &Filter) -> Option<ValueType> {
        let (Operator { name, test, .. }, field) = (filter.operator, leaf.name.text);
        let property = if let Reading::Property(property) = leaf.reading { Some(property) } else { None };
        if test == Test::Matches && property.is_none_or(|property| property.fulltext.is_none()) {
            self.report
                .error(
                    codes::NO_TEXT_INDEX,
                    filter.place,
                    format!("`matches` needs a text index, and `{field}` has none"),
                )
                .help("put `@fulltext` on the property in the schema, or use `has_substring`");
            return None;
        }
        let declared = property.map_or(&value.ty, |property| &property.ty);
        let refuse = |wanted| {
            self.report
                .error(codes::TYPE_MISMATCH, filter.place, format!("`{name}` does not apply to `{field}`"))
                .also(leaf.name.place, format!("this is of type {declared}"))
                .help(format!("`{name}` needs {wanted}"));
        };
        test.operand_type(declared, self.context.dialect).map_err(refuse).ok()
    }

    fn property_filter(
        &mut self,
        leaf: &Leaf,
        value: &FieldValue,
        filter: &Filter<'q>,
        ty: &ValueType,
        user: TagUser,
    ) {
        let (operator, left) = (filter.operator, self.side(value.expr, &value.ty));
        if operator.test == Test::IsNull {
            if !operator.negated && !left.nullable {
                self.warn_of_impossible(filter.place, &format!("`{}` is never null", leaf.name.text));
            }
            let is_null = self.builder.unary(UnaryOp::IsNull, left.expr);
            let test = self.builder.not_if(operator.negated, is_null);
            self.add_filter(user.home, test);
        }
        for (position, &operand) in filter.operands.iter().enumerate() {
            let Some(bound) = self.operand(operand, ty, user) else { continue };
            let right = self.side(bound.expr, &bound.ty);
            let test = match operator.test {
                Test::Matches => {
                    let (of, property) = (self.element_of(leaf), leaf.name.text.into());
                    self.builder.add(Expr::Matches { of, property, words: right.expr })
                }
                Test::Between => {
                    let op = if position == 0 { BinaryOp::GreaterOrEqual } else { BinaryOp::LessOrEqual };
                    self.builder.binary(op, left.expr, right.expr)
                }
                test => self.test(test, operator.negated, left, right),
            };
            if let (Test::Text(BinaryOp::Regex), &Expr::Parameter(id)) =
                (operator.test, self.builder.get(bound.expr))
            {
                self.builder.add_constraint(id, ParameterConstraint::Regex);
            }
            self.add_test_against(&bound, test, user);
        }
    }

    /// JSON compares as what it holds.
    fn side(&mut self, expr: ExprId, ty: &ValueType) -> TestSide {
        let is_json = *ty.scalar() == ScalarType::Json;
        let expr = if is_json { self.builder.unary(UnaryOp::Unwrap, expr) } else { expr };
        TestSide { expr, nullable: is_json || ty.is_nullable() }
    }

    fn test(&mut self, test: Test, negated: bool, property: TestSide, operand: TestSide) -> ExprId {
        let two_valued = self.context.dialect == Dialect::Trustfall;
        let (op, left, right) = match test {
            Test::Order(op) | Test::Text(op) => (op, property, operand),
            Test::OneOf => (BinaryOp::Has, operand, property),
            Test::Contains => (BinaryOp::Has, property, operand),
            Test::Intersects => (BinaryOp::Intersects, property, operand),
            _ if two_valued => (BinaryOp::Same, property, operand),
            _ if negated => return self.builder.binary(BinaryOp::NotEqual, property.expr, operand.expr),
            _ => (BinaryOp::Equal, property, operand),
        };
        let mut result = self.builder.binary(op, left.expr, right.expr);
        if two_valued && negated && op != BinaryOp::Same {
            result = self.builder.unary(UnaryOp::IsTrue, result);
        }
        result = self.builder.not_if(negated, result);
        // `Has` finds a null in a list, but in SQL's logic a null fails every test.
        if op == BinaryOp::Has && !two_valued && right.nullable {
            let is_null = self.builder.unary(UnaryOp::IsNull, right.expr);
            let is_set = self.builder.not_if(true, is_null);
            result = self.builder.all(vec![is_set, result]);
        }
        result
    }

    /// A comparison with a tag from an absent scope is true.
    fn add_test_against(&mut self, operand: &Bound, test: ExprId, user: TagUser) {
        let test = operand.missing.map_or(test, |missing| self.builder.any(vec![missing, test]));
        self.add_filter(user.home, test);
    }

    fn operand(&mut self, operand: Operand<'q>, ty: &ValueType, user: TagUser) -> Option<Bound> {
        if !operand.is_tag() {
            return Some(Bound { expr: self.parameter(operand, ty), ty: ty.clone(), missing: None });
        }
        let name = operand.name();
        let bound = self.use_tag(name, &operand, user)?;
        if !bound.ty.same_shape(ty) {
            let (found, wanted) = (bound.ty.with_nullable(true), ty.with_nullable(true));
            let is_list_of_them = found.item().is_some_and(|item| item.same_shape(ty));
            let help = match Operator::all(self.context.dialect).find(|operator| operator.test == Test::OneOf)
            {
                Some(one_of) if is_list_of_them => {
                    format!("it is a list here, as a tag is outside its fold: try `{}`", one_of.name)
                }
                _ => "compare fields of the same type".into(),
            };
            self.report
                .error(
                    codes::TYPE_MISMATCH,
                    operand,
                    format!("the tag `{name}` is of type {found}, but this filter needs {wanted}"),
                )
                .also(self.tags[name].place, "defined here")
                .help(help);
            return None;
        }
        Some(bound)
    }

    pub(super) fn parameter(&mut self, operand: Operand<'q>, ty: &ValueType) -> ExprId {
        let id = self.builder.parameter(operand.name());
        let first = *self.typed_at.entry(id).or_insert(operand);
        if let Err(earlier) = self.builder.constrain(id, ty) {
            self.report
                .error(
                    codes::PARAMETER_CONFLICT,
                    operand,
                    format!("the parameter `{}` is used with two types", operand.name()),
                )
                .label(format!("{ty} here"))
                .also(first, format!("{earlier} here"))
                .help("use two parameters");
        }
        self.builder.add(Expr::Parameter(id))
    }

    pub(super) fn vertex_filters(&mut self, index: usize) {
        let node = &self.tree.nodes[index];
        for filter in &node.directives.filters {
            self.mark(filter.place);
            if filter.tests_degree() {
                self.edge_degree(index, filter);
            } else {
                self.name_or_alias(
                    index,
                    filter,
                    TagUser { node: index, position: node.position, home: index, steers: false },
                );
            }
        }
    }

    fn name_or_alias(&mut self, index: usize, filter: &Filter<'q>, user: TagUser) {
        let node = &self.tree.nodes[index];
        let Some(ty) = (if filter.site == Site::Coercion { node.ty } else { node.target }) else {
            return self.check_tags(filter, user);
        };
        let comparable = |(name, alias): &(&Property, &Property)| {
            !name.ty.is_list() && (alias.ty.same_shape(&name.ty) || alias.ty.same_shape(&name.ty.list()))
        };
        let Some((name, alias)) = ty.property("name").zip(ty.property("alias")).filter(comparable) else {
            self.report
                .error(
                    codes::TYPE_MISMATCH,
                    filter.place,
                    format!("`name_or_alias` does not apply to `{}`", ty.name),
                )
                .help(
                    "it needs a property `name`, and a property `alias` that lists values of the same type",
                );
            return self.check_tags(filter, user);
        };
        let Some(bound) = self.operand(filter.operands[0], &name.ty.with_nullable(false), user) else {
            return;
        };
        let (of, wanted) = (Element::Vertex(self.scope_id(index)), self.side(bound.expr, &bound.ty));
        let tests = [name, alias].map(|property| {
            let expr = self.builder.add(Expr::Property { of, name: property.name.clone() });
            let side = self.side(expr, &property.ty);
            self.test(if property.ty.is_list() { Test::Contains } else { Test::Equal }, false, side, wanted)
        });
        let either = self.builder.any(tests.into());
        self.add_test_against(&bound, either, user);
    }

    fn edge_degree(&mut self, index: usize, filter: &Filter<'q>) {
        let (node, operand) = (&self.tree.nodes[index], filter.operands[0]);
        if operand.is_tag() {
            self.report
                .error(codes::INVALID_OPERAND, operand, "`has_edge_degree` cannot take a tag")
                .help("pass a parameter, or fold the edge and filter `_x_count`");
            return;
        }
        let wanted = self.parameter(operand, &required(ScalarType::Int));
        let (Some(parent), Some(edge)) = (node.parent, node.edge) else { return };
        let degree = self.builder.add(Expr::Degree {
            of: self.scope_id(parent),
            edge_type: edge.edge_type.clone(),
            direction: edge.direction,
            target: edge.target.clone(),
        });
        let test = self.builder.binary(BinaryOp::Equal, degree, wanted);
        self.add_filter(parent, test);
        // The scope that was left out would have required an edge.
        if node.scope.is_none() && node.directives.optional.is_none() && node.directives.recurse.is_none() {
            let zero = self.builder.literal(0);
            let has_edge = self.builder.binary(BinaryOp::Greater, degree, zero);
            self.add_filter(parent, has_edge);
        }
    }
}
