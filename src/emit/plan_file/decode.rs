//! From the vocabulary of a file to a plan or a listing.

use std::sync::Arc;

use foldhash::HashMap;

use super::format::{self as file, Form, Literal, Word, element_of};
use super::{Contents, Fault, encode, listing, readings};
use crate::plan::{
    AggregateOp, BinaryOp, Block, BlockKind, Expr, ExprId, NameList, OrderKey, Output, Parameter,
    ParameterId, Plan, Recursion, SchemaDependency, Scope, ScopeId, Shaping, Stage, Traversal,
    TraversalOptions, UnaryOp, Variable, VariableId, Window,
};
use crate::value::{DbValue, EnumType, MAX_NESTING, ScalarType, ValueType};

/// A property's own lists, inside those of the folds around it.
const MAX_LISTS: usize = 2 * MAX_NESTING + 1;

pub(super) type Decoded<T> = Result<T, Fault>;

pub(super) fn contents(mut file: file::File) -> Decoded<Contents> {
    let types = Types::take_from(&mut file)?;
    let dependencies =
        each("schema entry", std::mem::take(&mut file.schema), |_, it| dependency(it, &types))?;
    let edge_arguments = file.edge_arguments;
    let program = if let Some(request) = file.listing.take() {
        let listing = listing::decode(file, request, &types)?;
        listing.validate().map_err(Fault::Damaged)?;
        listing.into()
    } else {
        let form = form_of(&file);
        let written: Vec<_> = file.parameters.iter_mut().map(|parameter| parameter.read_as.take()).collect();
        let mut plan = plan(file, &types)?;
        plan.validate(form.first_scope() as usize).map_err(Fault::Damaged)?;
        if form == Form::Select && plan.height() > MAX_NESTING {
            return Err(Fault::Damaged(format!(
                "its scopes nest deeper than the limit of {MAX_NESTING} levels"
            )));
        }
        let implied = readings::implied(&plan, &dependencies);
        for ((parameter, written), implied) in plan.parameters.iter_mut().zip(written).zip(implied) {
            parameter.read_as =
                written.as_deref().map_or(Ok(implied), readings::from_word).map_err(unknown)?;
        }
        plan.into()
    };
    Ok(Contents { program, dependencies, edge_arguments })
}

fn form_of(file: &file::File) -> Form {
    if file.stages.is_empty() { Form::Select } else { Form::Stages }
}

/// It has no assumptions, as the file lists all that it needs.
pub(super) fn plan(file: file::File, types: &Types) -> Decoded<Plan> {
    if !file.inputs.is_empty() || !file.filters.is_empty() || file.listing.is_some() {
        return Err(Fault::Damaged("it has parts of a listing, but is none".into()));
    }
    let form = form_of(&file);
    let parameters = each("parameter", file.parameters, |_, it| {
        let constraints = it.checks.iter().map(|check| word(check)).collect::<Decoded<_>>()?;
        Ok(Parameter { ty: types.parse(&it.r#type)?, name: it.name, constraints, read_as: None })
    })?;
    let outputs = each("output", file.outputs, |_, it| {
        Ok(Output { ty: types.parse(&it.r#type)?, name: it.name, value: ExprId(it.value) })
    })?;
    let first = file.scopes.first().ok_or_else(|| Fault::Damaged("it has no scope".into()))?;
    if form == Form::Stages && *first != encode::empty_row() {
        return Err(Fault::Damaged("scope 0 does more than start the stages".into()));
    }
    let first_shaping = shaping(first);
    let mut plan = Plan {
        scopes: each("scope", file.scopes, |id, entry| scope(id, entry, form))?
            .split_off(form.first_scope() as usize),
        parameters,
        outputs,
        stages: each("stage", file.stages, |_, entry| stage(entry))?,
        variables: each("variable", file.variables, |id, it| {
            check_id(it.id, id).map(|()| Variable { value: ExprId(it.value) })
        })?,
        has_bare_rows: file.bare_rows,
        ignores_unknown_parameters: file.ignore_unknown_parameters,
        ..Plan::default()
    };
    let by_name = parameters_by_name(&plan.parameters);
    plan.exprs = each("expression", file.expressions, |id, entry| {
        check_id(entry.id, id)?;
        let expr = expression(&entry, form, &by_name)?;
        if encode::expression(&plan, form, id, &expr) != entry {
            return Err(Fault::Damaged(format!("has more than `{}` takes", entry.op)));
        }
        Ok(expr)
    })?;
    if form == Form::Stages {
        return Ok(plan);
    }
    // The shaping of the first scope is that of all the rows, and not of a block.
    if let Some(block) = &mut plan.scopes[0].block {
        block.stages.clear();
    }
    plan.stages.push(Stage::Match(ScopeId::ROOT));
    Ok(plan.shaped(first_shaping))
}

pub(super) fn parameters_by_name(parameters: &[Parameter]) -> HashMap<&str, ParameterId> {
    parameters.iter().map(Parameter::name).zip((0..).map(ParameterId)).collect()
}

fn scope_id(number: u32, form: Form) -> Decoded<ScopeId> {
    let id = number.checked_sub(form.first_scope());
    id.map(ScopeId).ok_or_else(|| Fault::Damaged("names scope 0, which binds no vertex".into()))
}

pub(super) fn each<T, U>(
    part: &str,
    entries: Vec<T>,
    decode: impl Fn(u32, T) -> Decoded<U>,
) -> Decoded<Vec<U>> {
    let placed = |(position, entry)| {
        decode(position, entry).map_err(|fault| match fault {
            Fault::Damaged(cause) => Fault::Damaged(format!("{part} {position} {cause}")),
            unknown @ Fault::Unknown(_) => unknown,
        })
    };
    (0..).zip(entries).map(placed).collect()
}

fn check_id(written: u32, position: u32) -> Decoded<()> {
    if written == position { Ok(()) } else { Err(Fault::Damaged(format!("has the id {written}"))) }
}

fn unknown(word: &str) -> Fault {
    Fault::Unknown(format!("`{word}`"))
}

fn word<T: Word>(text: &str) -> Decoded<T> {
    T::from_word(text).ok_or_else(|| unknown(text))
}

fn present<T>(member: Option<T>, name: &str) -> Decoded<T> {
    member.ok_or_else(|| Fault::Damaged(format!("lacks `{name}`")))
}

fn ids(numbers: &[u32]) -> Vec<ExprId> {
    numbers.iter().copied().map(ExprId).collect()
}

/// The scalars and enums that the file declares.
pub(super) struct Types(HashMap<String, ScalarType>);

impl Types {
    pub(super) fn take_from(file: &mut file::File) -> Decoded<Self> {
        let (enums, scalars) = (std::mem::take(&mut file.enums), std::mem::take(&mut file.scalars));
        let enums =
            enums.into_iter().map(|(name, values)| ScalarType::Enum(Arc::new(EnumType { name, values })));
        let all = enums.chain(scalars.into_iter().map(|name| ScalarType::Custom(name.into())));
        let types: HashMap<_, _> = all.map(|scalar| (scalar.name().to_owned(), scalar)).collect();
        if !types
            .keys()
            .flat_map(|name| name.bytes())
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            return Err(Fault::Damaged("an enum or a scalar has a name that no schema can give".into()));
        }
        Ok(Self(types))
    }

    pub(super) fn parse(&self, text: &str) -> Decoded<ValueType> {
        let malformed = || Fault::Damaged(format!("has the malformed type `{text}`"));
        let inner = text.trim_start_matches('[');
        let (name, closing) = inner.split_at(inner.find(['!', ']']).unwrap_or(inner.len()));
        let scalar = self.0.get(name).cloned().or_else(|| ScalarType::built_in(name));
        let mut ty = ValueType::of(scalar.ok_or_else(|| Fault::Unknown(format!("the type `{name}`")))?);
        if text.len() - inner.len() > MAX_LISTS {
            return Err(malformed());
        }
        for sign in closing.chars() {
            ty = if sign == '!' { ty.with_nullable(false) } else { ty.list() };
        }
        if ty.to_string() == text { Ok(ty) } else { Err(malformed()) }
    }
}

fn scope(id: u32, entry: file::Scope, form: Form) -> Decoded<Scope> {
    check_id(entry.id, id)?;
    let kind = if entry.fold { BlockKind::Folded } else { BlockKind::Joined };
    let (stages, starts_block) = (shaping(&entry).into_stages(), entry.fold || entry.via.is_none());
    if !starts_block && !stages.is_empty() {
        return Err(Fault::Damaged("orders, pages or merges rows, but is no fold and not the root".into()));
    }
    Ok(Scope {
        vertex_type: entry.r#type,
        coercion: entry.coerce,
        traversal: entry.via.map(|via| traversal(via, form)).transpose()?,
        filters: ids(&entry.filters),
        block: starts_block.then_some(Block { kind, stages }),
    })
}

fn shaping(entry: &file::Scope) -> Shaping {
    Shaping {
        distinct: entry.distinct.as_deref().map(ids),
        order: order(&entry.order),
        window: Window { offset: entry.offset.map(ExprId), limit: entry.limit.map(ExprId) },
    }
}

fn order(keys: &[file::OrderKey]) -> Vec<OrderKey> {
    keys.iter().map(|key| OrderKey { value: ExprId(key.by), descending: key.descending }).collect()
}

fn stage(entry: file::Stage) -> Decoded<Stage> {
    Ok(match entry {
        file::Stage::Match { scope } => Stage::Match(scope_id(scope, Form::Stages)?),
        file::Stage::Filter { test } => Stage::Filter(ExprId(test)),
        file::Stage::Let { variable } => Stage::Let(VariableId(variable)),
        file::Stage::Group { keys, aggregates } => {
            Stage::Group { keys: ids(&keys), aggregates: aggregates.into_iter().map(VariableId).collect() }
        }
        file::Stage::Distinct { key: Some(key), keys: None } => Stage::Distinct(vec![ExprId(key)]),
        file::Stage::Distinct { key: None, keys: Some(keys) } => Stage::Distinct(ids(&keys)),
        file::Stage::Distinct { .. } => return Err(Fault::Damaged("needs either `key` or `keys`".into())),
        file::Stage::Sort { order: keys, unstable } => {
            Stage::Sort { keys: order(&keys), is_stable: !unstable }
        }
        file::Stage::Page { offset, limit } => {
            Stage::Page(Window { offset: offset.map(ExprId), limit: limit.map(ExprId) })
        }
    })
}

fn recursion(entry: file::Recurse) -> Decoded<Recursion> {
    let file::Recurse { each, min, max, step, prune, depths, course, after, avoids } = entry;
    Ok(Recursion {
        min_depth: min,
        max_depth: max,
        mode: word(&each)?,
        step: step.map(ExprId),
        prune: prune.map(ExprId),
        depths: depths.map(|numbers| numbers.map(ExprId)),
        options: course.map(|it| TraversalOptions {
            breadth_first: ExprId(it.breadth_first),
            unique_vertices: ExprId(it.unique_vertices),
            unique_edges: ExprId(it.unique_edges),
        }),
        after: after.map(|numbers| numbers.map(ExprId)),
        avoids: ids(&avoids),
    })
}

fn traversal(via: file::Via, form: Form) -> Decoded<Traversal> {
    let edges = match (via.edge, via.direction, via.edges) {
        (Some(edge), Some(direction), None) => vec![file::Way { edge, direction }],
        (None, None, Some(edges)) => edges,
        _ => return Err(Fault::Damaged("needs either `edge` and `direction`, or `edges`".into())),
    };
    Ok(Traversal {
        parent: scope_id(via.from, form)?,
        edges: edges.into_iter().map(|it| Ok((it.edge, word(&it.direction)?))).collect::<Decoded<_>>()?,
        optional: via.optional,
        recursion: via.recurse.map(recursion).transpose()?,
    })
}

pub(super) fn parameter(known: &HashMap<&str, ParameterId>, name: &str) -> Decoded<ParameterId> {
    known.get(name).copied().ok_or_else(|| Fault::Damaged("names a parameter that does not exist".into()))
}

fn expression(
    entry: &file::Expression,
    form: Form,
    parameters: &HashMap<&str, ParameterId>,
) -> Decoded<Expr> {
    let scope = || scope_id(present(entry.scope, "scope")?, form);
    let written = entry.element.as_deref();
    let of = || element_of(scope()?, written).ok_or_else(|| unknown(written.unwrap_or_default()));
    let name = || present(entry.name.clone(), "name");
    let direction = || word(present(entry.direction.as_deref(), "direction")?);
    let arg = |position: usize| {
        let number = entry.args.get(position).ok_or_else(|| Fault::Damaged("has too few `args`".into()));
        number.map(|&number| ExprId(number))
    };
    let links = || -> Decoded<Vec<_>> {
        (1..).zip(&entry.ops).map(|(position, op)| Ok((word(op)?, arg(position)?))).collect()
    };
    Ok(match entry.op.as_str() {
        "literal" => Expr::Literal(value(present(entry.value.as_ref(), "value")?)),
        "parameter" => Expr::Parameter(parameter(parameters, &name()?)?),
        "property" => Expr::Property { of: of()?, name: name()? },
        "type_name" => Expr::TypeName(of()?),
        "id" => Expr::Id(of()?),
        "is_type" => Expr::IsType { of: of()?, name: name()? },
        "absent" => Expr::Absent(of()?),
        "end_name" => Expr::EndName { of: of()?, end: direction()? },
        "degree" => {
            let target = present(entry.target.clone(), "target")?;
            Expr::Degree { of: scope()?, edge_type: name()?, direction: direction()?, target }
        }
        "depth" => Expr::Depth(scope()?),
        "path" => Expr::Path { of: scope()?, property: name()? },
        "matches" => Expr::Matches { of: of()?, property: name()?, words: arg(0)? },
        "score" => Expr::Score { of: of()?, property: name()?, words: arg(0)? },
        "fold_count" => Expr::Count(scope()?),
        "fold_list" => Expr::List { fold: scope()?, item: arg(0)? },
        "chain" => Expr::Chain(arg(0)?, links()?),
        op @ ("all" | "any") => Expr::Quantify { all: op == "all", list: arg(0)?, links: links()? },
        "variable" => Expr::Variable(VariableId(present(entry.position, "position")?)),
        "name" => Expr::Name(of()?),
        "key" => Expr::Key(of()?),
        "document" => Expr::Document(of()?),
        op @ ("along" | "steps") => Expr::Along { of: scope()?, with_start: op == "along", item: arg(0)? },
        "call" => Expr::Call(word(&name()?)?, ids(&entry.args)),
        "object" => Expr::MakeObject(entry.keys.as_slice().into(), ids(&entry.args)),
        "access" => {
            let mut positions = 1..;
            let keys = entry.ops.iter().map(|op| match op.as_str() {
                "key" => positions.next().map(arg).transpose(),
                "each" => Ok(None),
                other => Err(unknown(other)),
            });
            Expr::Access(arg(0)?, keys.collect::<Decoded<_>>()?)
        }
        op @ ("first_truthy" | "first_falsy") => {
            Expr::FirstThat { truthy: op == "first_truthy", operands: ids(&entry.args) }
        }
        "case" => {
            let cases = entry.args.as_chunks().0.iter().map(|&[test, value]| (ExprId(test), ExprId(value)));
            Expr::Case(cases.collect(), arg(entry.args.len() / 2 * 2)?)
        }
        "and" => Expr::And(ids(&entry.args)),
        "or" => Expr::Or(ids(&entry.args)),
        "list" => Expr::MakeList(ids(&entry.args)),
        "member" => Expr::Member(arg(0)?, entry.keys.clone()),
        "item" => Expr::Item(arg(0)?, present(entry.position, "position")?),
        op => match (UnaryOp::from_word(op), BinaryOp::from_word(op)) {
            (Some(op), _) => Expr::Unary(op, arg(0)?),
            (_, Some(op)) => Expr::Binary(op, arg(0)?, arg(1)?),
            _ => {
                let op = word::<AggregateOp>(op)?;
                Expr::Aggregate {
                    op,
                    fold: (entry.scope != Some(0)).then(scope).transpose()?,
                    input: arg(0)?,
                }
            }
        },
    })
}

pub(super) fn value(literal: &Literal) -> DbValue {
    match literal {
        Literal::Null => DbValue::Null,
        Literal::Boolean(flag) => (*flag).into(),
        Literal::Int(int) => (*int).into(),
        Literal::Unsigned(int) => (*int).into(),
        Literal::Float(float) => (*float).into(),
        Literal::Decimal(decimal) => decimal.clone().into(),
        Literal::String(text) => text.into(),
        Literal::Bytes(bytes) => bytes.clone().into(),
        Literal::Date(date) => (*date).into(),
        Literal::DateTime(time) => (*time).into(),
        Literal::Timestamp(instant) => (*instant).into(),
        Literal::Point(point) => (*point).into(),
        Literal::Json(json) => json.clone().into(),
        Literal::List(items) => DbValue::List(items.iter().map(value).collect()),
    }
}

fn dependency(entry: file::Need, types: &Types) -> Decoded<SchemaDependency> {
    let on_edge = matches!(entry, file::Need::EdgeProperty(_) | file::Need::EdgePropertyOwners { .. });
    Ok(match entry {
        file::Need::Type { name } => SchemaDependency::Type(name),
        file::Need::EdgeType { name } => SchemaDependency::EdgeType(name),
        file::Need::EdgeTypes { are } => SchemaDependency::Listed(NameList::EdgeTypes, are),
        file::Need::Graph { name, are } => SchemaDependency::Listed(NameList::Graph(name), are),
        file::Need::PropertyOwners { name, are } | file::Need::EdgePropertyOwners { name, are } => {
            SchemaDependency::Listed(NameList::Owners { property: name, on_edge }, are)
        }
        file::Need::Subtype { name, of } => SchemaDependency::Subtype { name, of },
        file::Need::Edge { on, name, edge, direction, target } => SchemaDependency::Edge {
            owner: on,
            field: name,
            edge_type: edge,
            direction: word(&direction)?,
            target,
        },
        file::Need::Property(it) | file::Need::EdgeProperty(it) => {
            let ty = types.parse(&it.r#type)?;
            SchemaDependency::Property { owner: it.on, on_edge, name: it.name, ty, searched: it.fulltext }
        }
    })
}
