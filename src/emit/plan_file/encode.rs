//! From a plan to the vocabulary of its file.

use std::collections::{BTreeMap, BTreeSet};

use super::format::{self as file, Form, Literal, Word, element_word};
use super::{Contents, listing, readings};
use crate::plan::{
    BinaryOp, Expr, ExprId, NameList, OrderKey, Plan, Program, SchemaDependency, Scope, ScopeId, Shaping,
    Stage, Traversal,
};
use crate::value::{DbValue, MAX_NESTING, ScalarType, ValueType};

pub(super) fn file(Contents { program, dependencies, edge_arguments }: &Contents) -> file::File {
    let mut types = Types::default();
    let mut file = match program {
        Program::Plan(plan) => {
            let mut file = of_plan(plan, &mut types);
            for ((entry, parameter), implied) in
                file.parameters.iter_mut().zip(&plan.parameters).zip(readings::implied(plan, dependencies))
            {
                entry.read_as = (parameter.read_as != implied).then(|| readings::to_word(parameter.read_as));
            }
            file
        }
        Program::Listing(listing) => listing::encode(listing, &mut types),
    };
    file.schema = dependencies.iter().map(|it| dependency(it, &mut types)).collect();
    types.declared_in(file::File { edge_arguments: *edge_arguments, ..file })
}

/// The file inside a listing's for one of its filters, whose parameters the listing converts.
pub(super) fn of_filter(plan: &Plan) -> file::File {
    let mut types = Types::default();
    let file = of_plan(plan, &mut types);
    types.declared_in(file)
}

/// A plan is written without stages wherever that says the same.
pub(super) fn of_plan(plan: &Plan, types: &mut Types) -> file::File {
    let unshaped = plan.unshaped().filter(|_| plan.height() <= MAX_NESTING);
    let (plan, form) = unshaped.as_ref().map_or((plan, Form::Stages), |(plain, _)| (plain, Form::Select));
    let mut scopes: Vec<_> = plan.scope_ids().map(|id| scope(plan, id, form)).collect();
    let mut stages = Vec::new();
    if let Some((_, shaping)) = &unshaped {
        scopes[0] = with_shaping(std::mem::take(&mut scopes[0]), shaping);
    } else {
        scopes.insert(0, empty_row());
        stages.extend(plan.stages.iter().map(stage));
    }
    let parameters = plan.parameters.iter().map(|parameter| file::Parameter {
        name: parameter.name.clone(),
        r#type: types.name(&parameter.ty),
        checks: parameter.constraints.iter().map(|constraint| constraint.word().into()).collect(),
        read_as: None,
    });
    let parameters = parameters.collect();
    let outputs = plan.outputs.iter().map(|output| file::Output {
        name: output.name.clone(),
        r#type: types.name(&output.ty),
        value: output.value.0,
    });
    file::File {
        format: file::NAME.into(),
        version: file::VERSION,
        bare_rows: plan.has_bare_rows,
        ignore_unknown_parameters: plan.ignores_unknown_parameters,
        parameters,
        outputs: outputs.collect(),
        scopes,
        stages,
        variables: (0..)
            .zip(&plan.variables)
            .map(|(id, it)| file::Variable { id, value: it.value.0 })
            .collect(),
        expressions: (0..).zip(&plan.exprs).map(|(id, expr)| expression(plan, form, id, expr)).collect(),
        ..file::File::default()
    }
}

/// Scope 0 of a file with stages.
pub(super) fn empty_row() -> file::Scope {
    file::Scope { r#type: Scope::ANY_TYPE.to_owned(), ..file::Scope::default() }
}

/// The schema's own scalars and enums that the file mentions.
#[derive(Default)]
pub(super) struct Types {
    enums: BTreeMap<String, Vec<String>>,
    scalars: BTreeSet<String>,
}

impl Types {
    fn declared_in(self, file: file::File) -> file::File {
        file::File { enums: self.enums, scalars: self.scalars.into_iter().collect(), ..file }
    }

    pub(super) fn name(&mut self, ty: &ValueType) -> String {
        match ty.scalar() {
            ScalarType::Enum(it) => {
                self.enums.entry(it.name.clone()).or_insert_with(|| it.values.clone());
            }
            ScalarType::Custom(name) => drop(self.scalars.insert(name.to_string())),
            _ => {}
        }
        ty.to_string()
    }
}

fn numbers(ids: &[ExprId]) -> Vec<u32> {
    ids.iter().map(|id| id.0).collect()
}

fn scope(plan: &Plan, id: ScopeId, form: Form) -> file::Scope {
    let scope = plan.scope(id);
    let entry = file::Scope {
        id: id.0 + form.first_scope(),
        r#type: scope.vertex_type.clone(),
        via: scope.traversal.as_ref().map(|way| via(way, form)),
        coerce: scope.coercion.clone(),
        filters: numbers(&scope.filters),
        fold: scope.is_fold(),
        ..file::Scope::default()
    };
    with_shaping(entry, &Shaping::of(plan.stages_of(id)))
}

fn with_shaping(entry: file::Scope, shaping: &Shaping) -> file::Scope {
    file::Scope {
        distinct: shaping.distinct.as_deref().map(numbers),
        order: order(&shaping.order),
        offset: shaping.window.offset.map(|id| id.0),
        limit: shaping.window.limit.map(|id| id.0),
        ..entry
    }
}

fn order(keys: &[OrderKey]) -> Vec<file::OrderKey> {
    keys.iter().map(|key| file::OrderKey { by: key.value.0, descending: key.descending }).collect()
}

fn stage(stage: &Stage) -> file::Stage {
    match stage {
        Stage::Match(scope) => file::Stage::Match { scope: scope.0 + Form::Stages.first_scope() },
        Stage::Filter(test) => file::Stage::Filter { test: test.0 },
        Stage::Let(variable) => file::Stage::Let { variable: variable.0 },
        Stage::Group { keys, aggregates } => {
            file::Stage::Group { keys: numbers(keys), aggregates: aggregates.iter().map(|it| it.0).collect() }
        }
        Stage::Distinct(keys) => match keys[..] {
            [key] => file::Stage::Distinct { key: Some(key.0), keys: None },
            _ => file::Stage::Distinct { key: None, keys: Some(numbers(keys)) },
        },
        Stage::Sort { keys, is_stable } => file::Stage::Sort { order: order(keys), unstable: !is_stable },
        Stage::Page(window) => {
            file::Stage::Page { offset: window.offset.map(|id| id.0), limit: window.limit.map(|id| id.0) }
        }
    }
}

fn via(way: &Traversal, form: Form) -> file::Via {
    let edges =
        way.edges.iter().map(|(name, it)| file::Way { edge: name.clone(), direction: it.word().into() });
    let (only, edges) = match <[_; 1]>::try_from(edges.collect::<Vec<_>>()) {
        Ok([only]) => (Some((only.edge, only.direction)), None),
        Err(edges) => (None, Some(edges)),
    };
    let (edge, direction) = only.unzip();
    file::Via {
        from: way.parent.0 + form.first_scope(),
        edge,
        direction,
        edges,
        optional: way.optional,
        recurse: way.recursion.as_ref().map(|recursion| file::Recurse {
            each: recursion.mode.word().into(),
            min: recursion.min_depth,
            max: recursion.max_depth,
            step: recursion.step.map(|id| id.0),
            prune: recursion.prune.map(|id| id.0),
            depths: recursion.depths.map(|ids| ids.map(|id| id.0)),
            course: recursion.options.map(|options| {
                let [breadth_first, unique_vertices, unique_edges] = options.settings().map(|id| id.0);
                file::Course { breadth_first, unique_vertices, unique_edges }
            }),
            after: recursion.after.map(|ids| ids.map(|id| id.0)),
            avoids: numbers(&recursion.avoids),
        }),
    }
}

pub(super) fn expression(plan: &Plan, form: Form, id: u32, expr: &Expr) -> file::Expression {
    let plain = |op: &str| file::Expression {
        id,
        op: op.into(),
        scope: expr.scope().map(|scope| scope.0 + form.first_scope()),
        element: expr.element().and_then(element_word).map(Into::into),
        args: numbers(&expr.operands()),
        ..file::Expression::default()
    };
    let named = |op, name: &String| file::Expression { name: Some(name.clone()), ..plain(op) };
    let linked = |op, links: &[(BinaryOp, ExprId)]| file::Expression {
        ops: links.iter().map(|(op, _)| op.word().into()).collect(),
        ..plain(op)
    };
    match expr {
        Expr::Literal(value) => file::Expression { value: Some(literal(value)), ..plain("literal") },
        Expr::Parameter(id) => named("parameter", &plan.parameters[id.0 as usize].name),
        Expr::Property { name, .. } => named("property", name),
        Expr::TypeName(_) => plain("type_name"),
        Expr::Id(_) => plain("id"),
        Expr::IsType { name, .. } => named("is_type", name),
        Expr::Absent(_) => plain("absent"),
        Expr::EndName { end, .. } => {
            file::Expression { direction: Some(end.word().into()), ..plain("end_name") }
        }
        Expr::Degree { edge_type, direction, target, .. } => file::Expression {
            direction: Some(direction.word().into()),
            target: Some(target.clone()),
            ..named("degree", edge_type)
        },
        Expr::Depth(_) => plain("depth"),
        Expr::Path { property, .. } => named("path", property),
        Expr::Matches { property, .. } => named("matches", property),
        Expr::Score { property, .. } => named("score", property),
        Expr::Count(_) => plain("fold_count"),
        Expr::List { .. } => plain("fold_list"),
        Expr::Aggregate { fold: None, op, .. } => file::Expression { scope: Some(0), ..plain(op.word()) },
        Expr::Aggregate { op, .. } => plain(op.word()),
        Expr::Unary(op, _) => plain(op.word()),
        Expr::Binary(op, ..) => plain(op.word()),
        Expr::Chain(_, links) => linked("chain", links),
        Expr::Quantify { all, links, .. } => linked(if *all { "all" } else { "any" }, links),
        Expr::Variable(variable) => file::Expression { position: Some(variable.0), ..plain("variable") },
        Expr::Name(_) => plain("name"),
        Expr::Key(_) => plain("key"),
        Expr::Document(_) => plain("document"),
        Expr::Along { with_start, .. } => plain(if *with_start { "along" } else { "steps" }),
        Expr::Call(function, _) => file::Expression { name: Some(function.word().into()), ..plain("call") },
        Expr::MakeObject(keys, _) => file::Expression { keys: keys.to_vec(), ..plain("object") },
        Expr::Access(_, keys) => {
            let ops = keys.iter().map(|key| if key.is_some() { "key" } else { "each" }.into());
            file::Expression { ops: ops.collect(), ..plain("access") }
        }
        Expr::FirstThat { truthy, .. } => plain(if *truthy { "first_truthy" } else { "first_falsy" }),
        Expr::Case(..) => plain("case"),
        Expr::And(_) => plain("and"),
        Expr::Or(_) => plain("or"),
        Expr::MakeList(_) => plain("list"),
        Expr::Member(_, keys) => file::Expression { keys: keys.clone(), ..plain("member") },
        Expr::Item(_, position) => file::Expression { position: Some(*position), ..plain("item") },
    }
}

pub(super) fn literal(value: &DbValue) -> Literal {
    match value {
        DbValue::Null => Literal::Null,
        DbValue::Bool(flag) => Literal::Boolean(*flag),
        DbValue::I64(int) => Literal::Int(*int),
        DbValue::U64(int) => Literal::Unsigned(*int),
        DbValue::F64(float) => Literal::Float(float.to_f64()),
        DbValue::Decimal(decimal) => Literal::Decimal(decimal.clone()),
        DbValue::String(text) => Literal::String(text.clone()),
        DbValue::Bytes(bytes) => Literal::Bytes(bytes.clone()),
        DbValue::Date(date) => Literal::Date(*date),
        DbValue::DateTime(time) => Literal::DateTime(*time),
        DbValue::Timestamp(instant) => Literal::Timestamp(*instant),
        DbValue::Point(point) => Literal::Point(*point),
        DbValue::Json(json) => Literal::Json(json.clone()),
        DbValue::Object(_) => Literal::Json(value.to_json().into()),
        DbValue::List(_)
        | DbValue::VecI64(_)
        | DbValue::VecU64(_)
        | DbValue::VecF64(_)
        | DbValue::VecString(_) => {
            Literal::List(value.items().unwrap_or_default().iter().map(literal).collect())
        }
    }
}

fn dependency(dependency: &SchemaDependency, types: &mut Types) -> file::Need {
    match dependency.clone() {
        SchemaDependency::Type(name) => file::Need::Type { name },
        SchemaDependency::EdgeType(name) => file::Need::EdgeType { name },
        SchemaDependency::Listed(NameList::EdgeTypes, are) => file::Need::EdgeTypes { are },
        SchemaDependency::Listed(NameList::Graph(name), are) => file::Need::Graph { name, are },
        SchemaDependency::Listed(NameList::Owners { property: name, on_edge }, are) => {
            if on_edge {
                file::Need::EdgePropertyOwners { name, are }
            } else {
                file::Need::PropertyOwners { name, are }
            }
        }
        SchemaDependency::Subtype { name, of } => file::Need::Subtype { name, of },
        SchemaDependency::Edge { owner, field, edge_type, direction, target } => file::Need::Edge {
            on: owner,
            name: field,
            edge: edge_type,
            direction: direction.word().into(),
            target,
        },
        SchemaDependency::Property { owner, on_edge, name, ty, searched } => {
            let property = file::Property { on: owner, name, r#type: types.name(&ty), fulltext: searched };
            if on_edge { file::Need::EdgeProperty(property) } else { file::Need::Property(property) }
        }
    }
}
