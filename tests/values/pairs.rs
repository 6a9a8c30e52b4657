//! For every pair of types: an index, a column kernel, the evaluator, a join, a sort, a group, a native condition and
//! each notation all give what [`Meaning`] says.
//!
//! A seed picks the bounds and the operators. `GRAPHFOLD_VALUE_SEEDS` sets the number of seeds, for a longer search.

use std::fmt::Write;
use std::sync::LazyLock;

use fastrand::Rng;
use graphfold::testing::{Switch, TuneRun, TuneStore};
use graphfold::{
    Comparison, Compiler, Db, DbOptions, DbValue, Import, Params, QueryBuilder, RunOptions, Schema,
};
use serde_json::Value;

use super::samples::{Meaning, Sample, Type, types};

const OPERATORS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

/// A vertex for each sample, with its position as `id`, and its value in `indexed` and in `plain`. One hub leads to all.
struct Graph {
    db: Db,
    types: Vec<Type>,
}

static GRAPH: LazyLock<Graph> = LazyLock::new(|| {
    let types = types();
    let holders: Vec<_> = types.iter().map(Type::holder).collect();
    let mut sdl = format!(
        "enum Letter {{ a B }} union Holder = {} type Hub {{ name: String! @key out_has: [Holder] }}",
        holders.join(" | ")
    );
    let mut lines = r#"{"~label": "Hub", "~id": "hub", "name": "all"}"#.to_owned();
    for (ty, holder) in types.iter().zip(&holders) {
        let (name, index) = (ty.name, if ty.has_order() { "@index" } else { "" });
        write!(sdl, " type {holder} {{ id: Int! @key  indexed: {name} {index}  plain: {name} }}").unwrap();
        for (id, Sample { json, .. }) in ty.samples.iter().enumerate() {
            write!(
                lines,
                r#"
{{"~label": "{holder}", "~id": "{holder}{id}", "id": {id}, "indexed": {json}, "plain": {json}}}
{{"~label": "has", "~from": "hub", "~to": "{holder}{id}"}}"#
            )
            .unwrap();
        }
    }
    let db = DbOptions::new().chunk_size(4).in_memory(&Schema::parse(&sdl).unwrap()).unwrap();
    db.import_with(Import::new().text("graph.jsonl", lines)).unwrap();
    Graph { db, types }
});

fn for_each_pair(check: impl Fn(&mut Rng, &Type, &Type)) {
    for seed in 0..std::env::var("GRAPHFOLD_VALUE_SEEDS").map_or(1, |it| it.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        for (own, other) in
            GRAPH.types.iter().flat_map(|own| GRAPH.types.iter().map(move |other| (own, other)))
        {
            check(&mut rng, own, other);
        }
    }
}

fn rows(text: &str, params: &Params, options: &RunOptions) -> Vec<Value> {
    let rows = |query| GRAPH.db.run_with(&query, params, options)?.deserialize().collect();
    Compiler::new(&GRAPH.db.schema())
        .compile(text)
        .and_then(rows)
        .unwrap_or_else(|error| panic!("{text}\n{error}"))
}

/// The numbers in one column, ascending.
fn column(text: &str, name: &str, params: &Params, options: &RunOptions) -> Vec<usize> {
    let mut numbers: Vec<_> =
        rows(text, params, options).iter().map(|row| row[name].as_u64().unwrap() as usize).collect();
    numbers.sort_unstable();
    numbers
}

fn passing(ty: &Type, op: &str, bound: &Meaning) -> Vec<usize> {
    (0..ty.samples.len()).filter(|&id| ty.samples[id].meaning.passes(op, bound)).collect()
}

/// `None` if it is refused.
fn native(ty: &Type, property: &str, op: &str, bound: &DbValue) -> Option<Vec<usize>> {
    let comparisons = [
        Comparison::Equal,
        Comparison::NotEqual,
        Comparison::LessThan,
        Comparison::LessThanOrEqual,
        Comparison::GreaterThan,
        Comparison::GreaterThanOrEqual,
    ];
    let comparison = comparisons[OPERATORS.iter().position(|&it| it == op).unwrap()](bound.clone());
    let condition = serde_json::json!({"KeyValue": {"key": {"String": property}, "value": comparison}});
    let algorithm = if property == "indexed" { "Index" } else { "Elements" };
    let search = serde_json::json!({"algorithm": algorithm, "conditions": [{"data": {"OfType": ty.holder()}}, {"data": condition}]});
    let search: graphfold::SearchQuery = serde_json::from_value(search).unwrap();
    let found = GRAPH.db.exec(QueryBuilder::select().values(["id"]).ids(search).query()).ok()?;
    let mut ids: Vec<_> =
        found.elements.iter().map(|it| it.values[0].value.to_i64().unwrap() as usize).collect();
    ids.sort_unstable();
    Some(ids)
}

#[test]
fn a_property_and_a_constant_compare_alike_everywhere() {
    let forced = RunOptions::new().rewrite("use-indexes", Switch::Forced);
    let unplanned = RunOptions::new().rewrite("test-columns", Switch::Off);
    for_each_pair(|rng, own, other| {
        let is_alike = own.compares_with(other);
        for bound in other.samples.iter().filter(|_| is_alike || own.name == other.name) {
            let op = OPERATORS[rng.usize(..if is_alike { 6 } else { 2 })];
            let (holder, expected) = (own.holder(), passing(own, op, &bound.meaning));
            let params = Params::new().with("p", bound.value.clone());
            let check = |text: String, options| {
                assert_eq!(column(&text, "id", &params, options), expected, "{text} with {}", bound.json);
            };
            for (property, options) in [("indexed", &forced), ("plain", &forced), ("plain", &unplanned)] {
                check(
                    format!(
                        r#"query @relaxed {{ {holder} @where(expr: "{{{property} {op} $p}}") {{ id @output }} }}"#
                    ),
                    options,
                );
            }
            check(format!("find().nodes({{@{holder}.indexed {op} $p}}) as x return x.id as id"), &forced);
            check(
                format!(
                    "FOR v IN OUTBOUND 'Hub/all' has FILTER IS_SAME_COLLECTION('{holder}', v) AND v.plain {op} @p RETURN {{id: v.id}}"
                ),
                &forced,
            );
            if own.name == other.name
                && (op.contains('=') && !op.contains(['<', '>'])
                    || !["Boolean", "Letter"].contains(&own.name))
            {
                let op = if op == "==" { "=" } else { op };
                check(
                    format!(
                        r#"query @relaxed {{ {holder} {{ id @output indexed @filter(op_name: "{op}", value: ["$p"]) }} }}"#
                    ),
                    &forced,
                );
            }
            for property in ["plain", "indexed"].into_iter().take(if is_alike { 2 } else { 1 }) {
                let found = native(own, property, op, &bound.value);
                // Equality with text that is no value of the enum is refused.
                let is_refused = own.name == "Letter"
                    && matches!(op, "==" | "!=")
                    && !own.samples.iter().any(|it| it.json == bound.json);
                assert_eq!(
                    found.as_ref(),
                    Some(&expected).filter(|_| !is_refused),
                    "native {holder}.{property} {op} {}",
                    bound.json
                );
            }
        }
    });
}

#[test]
fn a_native_condition_on_an_unlike_kind_matches_by_value_or_is_refused() {
    for_each_pair(|rng, own, other| {
        let bound = &other.samples[rng.usize(..other.samples.len())];
        // Text and numbers may spell a value of the property's type, which is then what they mean.
        if !own.compares_with(other) && !matches!(bound.meaning, Meaning::Text(_) | Meaning::Number(_)) {
            // Native conditions alone give lists an order.
            let op = ["==", "<", ">="][rng.usize(..if own.name.starts_with('[') { 1 } else { 3 })];
            let found = native(own, "plain", op, &bound.value);
            assert!(
                found.as_ref().is_none_or(|ids| *ids == passing(own, op, &bound.meaning)),
                "{} {op} {}: {found:?}",
                own.name,
                bound.json
            );
        }
    });
}

#[test]
fn two_properties_compare_alike_in_a_join_and_in_a_filter() {
    let options = RunOptions::new().batch_size(3);
    for_each_pair(|rng, own, other| {
        for (property, op) in [("indexed", "=="), ("plain", "=="), ("plain", OPERATORS[rng.usize(1..6)])] {
            let text = format!(
                "find().nodes({{@{}}}) as b find().nodes({{@{}.{property} {op} b.plain}}) as a return a.id * 100 + b.id as pair",
                other.holder(),
                own.holder()
            );
            let bounds = other.samples.iter().enumerate();
            let mut expected: Vec<_> = bounds
                .flat_map(|(b, bound)| passing(own, op, &bound.meaning).into_iter().map(move |a| a * 100 + b))
                .collect();
            expected.sort_unstable();
            assert_eq!(column(&text, "pair", &Params::new(), &options), expected, "{text}");
        }
    });
}

/// The sizes of the groups of equal values, ascending.
fn group_sizes(meanings: &[&Meaning]) -> Vec<usize> {
    let firsts = (0..meanings.len()).filter(|&at| !meanings[..at].contains(&meanings[at]));
    let mut sizes: Vec<_> =
        firsts.map(|at| meanings.iter().filter(|&&it| it == meanings[at]).count()).collect();
    sizes.sort_unstable();
    sizes
}

#[test]
fn the_values_of_two_types_sort_and_group_together_as_they_compare() {
    let (params, options) = (Params::new(), RunOptions::new().batch_size(3));
    for_each_pair(|rng, own, other| {
        let pair = if own.name == other.name { vec![own] } else { vec![own, other] };
        let meanings: Vec<_> = pair.iter().flat_map(|ty| &ty.samples).map(|it| &it.meaning).collect();
        let (first, second) = (own.holder(), other.holder());
        let walk = format!(
            "FOR v IN OUTBOUND 'Hub/all' has FILTER IS_SAME_COLLECTION('{first}', v) OR IS_SAME_COLLECTION('{second}', v)"
        );
        let mut groupings = vec![
            format!("{walk} COLLECT k = v.plain WITH COUNT INTO n RETURN {{n}}"),
            format!("find().nodes({{@{first} || @{second}}}) as x return x.plain, count(x) as n"),
        ];
        groupings.extend((pair.len() == 1).then(|| {
            format!(
                r#"query @relaxed {{ {first} {{ plain @output n: id @aggregate(op: "count") @output }} }}"#
            )
        }));
        for text in groupings {
            assert_eq!(column(&text, "n", &params, &options), group_sizes(&meanings), "{text}");
        }
        if !own.compares_with(other) {
            return;
        }
        let (count, descending) = (rng.usize(1..=meanings.len()), rng.bool());
        let mut expected = meanings.clone();
        expected
            .sort_by(|left, right| if descending { right.order(left) } else { left.order(right) }.unwrap());
        let way = if descending { "DESC" } else { "ASC" };
        let mut sorts = vec![format!(
            "{walk} SORT v.plain {way} LIMIT {count} RETURN {{id: v.id, first: IS_SAME_COLLECTION('{first}', v)}}"
        )];
        sorts.extend((pair.len() == 1).then(|| format!("query @relaxed {{ {first} @limit(count: {count}) {{ id @output plain @order(direction: {way}) }} }}")));
        for text in sorts {
            let meaning = |row: &Value| {
                &if row["first"] == false { other } else { own }.samples[row["id"].as_u64().unwrap() as usize]
                    .meaning
            };
            assert_eq!(
                rows(&text, &params, &options).iter().map(meaning).collect::<Vec<_>>(),
                expected[..count],
                "{text}"
            );
        }
    });
}
