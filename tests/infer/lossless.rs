//! Random files import under the schema that is inferred from them, and every value comes back as written.

use fastrand::Rng;
use graphfold::{Db, DbElement, DbValue, Decimal, Import, QueryBuilder, Schema};
use serde_json::{Value, json};

/// A column draws on one or two of these. In JSON, what is JSON stands bare, and the rest is a string.
const POOLS: [&[&str]; 12] = [
    &["0", "-7", "42"],
    &["9007199254740993", "-9223372036854775808"],
    &["1.5", "-0.25", "2.5e-7"],
    &["0.1000000000000000000001", "3.25"],
    &["007", "+44", "00"],
    &["123456789012345678901234567890", "5"],
    &["true", "false"],
    &["2020-03-31", "1999-12-01"],
    &["2020-03-31T07:05:00Z", "2021-01-01T00:00:00Z"],
    &["NA", "null", "-"],
    &["Älder", "a, \"b\"\nc", " padded ", "one; two", "[open", "03/04/2020"],
    &["a;b", "1;2", "c"],
];
const NAMES: [&str; 12] =
    ["size", "Size", "First Name", "2020", "имя", "é", "__x", "_x_id", "out_road", "a-b", "a b", "q\"\\"];

type Row = Vec<Option<String>>;

fn csv(rng: &mut Rng, header: &[&str], rows: &[Row]) -> String {
    let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
    let delimiter = rng.choice([",", "\t", "|", ";"]).unwrap();
    let line =
        |row: &Row| row.iter().map(|it| it.as_deref().map(quoted).unwrap_or_default()).collect::<Vec<_>>();
    let lines = std::iter::once(header.iter().copied().map(quoted).collect()).chain(rows.iter().map(line));
    lines.map(|cells| cells.join(delimiter)).collect::<Vec<_>>().join("\n")
}

/// A column that mixes bare values with strings is JSON, whose numbers are doubles. So it has strings alone.
fn json_lines(header: &[&str], rows: &[Row]) -> String {
    let kind = |cell: &str| {
        serde_json::from_str::<Value>(cell).ok().filter(|it| !it.is_null()).map(|it| it.is_number())
    };
    let is_bare = |column: usize| {
        let kinds = || rows.iter().filter_map(|row| row[column].as_deref()).map(kind);
        [true, false].into_iter().any(|is_number| kinds().all(|kind| kind == Some(is_number)))
    };
    let member = |(column, cell): (usize, &Option<String>)| {
        let value = if is_bare(column) { cell.clone()? } else { json!(cell).to_string() };
        Some(format!("{}: {value}", json!(header[column])))
    };
    let line = |row: &Row| {
        format!("{{{}}}", row.iter().enumerate().filter_map(member).collect::<Vec<_>>().join(","))
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Adds random columns after the given ones, and returns the file and each row's random cells.
fn file(rng: &mut Rng, is_json: bool, header: &[&str], mut rows: Vec<Row>) -> (String, Vec<Vec<String>>) {
    let names = rng.choose_multiple(NAMES, 5);
    for _ in &names {
        let pools = [rng.choice(POOLS).unwrap(), rng.choice(POOLS).unwrap()];
        let (pools, has_gaps) = (&pools[..rng.usize(1..=2)], rng.bool());
        for row in &mut rows {
            let pool = rng.choice(pools).unwrap();
            row.push(rng.choice(*pool).map(ToString::to_string).filter(|_| !has_gaps || rng.bool()));
        }
    }
    let all = [header, &names].concat();
    let text = if is_json { json_lines(&all, &rows) } else { csv(rng, &all, &rows) };
    (text, rows.iter().map(|row| row[header.len()..].iter().flatten().cloned().collect()).collect())
}

fn is_as_written(value: &DbValue, written: &str) -> bool {
    match value {
        DbValue::I64(_) | DbValue::F64(_) | DbValue::Decimal(_) => {
            let number = |text: &str| text.parse::<Decimal>().ok();
            !written.starts_with("00")
                && !written.starts_with('+')
                && number(&value.to_string()) == number(written)
        }
        _ => match value.to_json() {
            Value::Array(items) => {
                let text = |item: &Value| item.as_str().map_or_else(|| item.to_string(), str::to_owned);
                let is_same = |(item, part): (String, &str)| {
                    item == part
                        || item.parse::<Decimal>().is_ok_and(|number| is_as_written(&number.into(), part))
                };
                items.len() == written.split(';').count()
                    && items.iter().map(text).zip(written.split(';')).all(is_same)
            }
            Value::String(text) => text == written,
            other => other.as_bool() == Some(written == "true") && written.parse::<bool>().is_ok(),
        },
    }
}

/// A JSON file's properties are in the order in which they first appear, which need not be a record's.
#[track_caller]
fn compare(values: &[graphfold::DbKeyValue], cells: &[String], is_json: bool, context: &str) {
    assert_eq!(values.len(), cells.len(), "{context}");
    for (position, cell) in cells.iter().enumerate() {
        let places = if is_json { values } else { &values[position..=position] };
        assert!(
            places.iter().any(|pair| is_as_written(&pair.value, cell)),
            "{cell} in {values:?}\n{context}"
        );
    }
}

#[test]
fn an_inferred_schema_imports_its_files_without_loss() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (node_header, edge_header, is_json) = [
            ("id", ["from", "to"], false),
            ("id", ["source", "target"], true),
            ("id:ID(Town)", [":START_ID(Town)", ":END_ID(Town)"], false),
            ("id", ["town_id", "next_id"], false),
        ][seed as usize % 4];
        let prefix = rng.choice(["", "0", "k", "99999999999999999999"]).unwrap();
        let ids: Vec<_> = (1..rng.usize(2..7)).map(|n| format!("{prefix}{n}")).collect();
        let towns = ids.iter().map(|id| vec![Some(id.clone())]).collect();
        let mut ends: Vec<_> =
            (0..rng.usize(1..6)).map(|_| [(); 2].map(|()| rng.usize(..ids.len()))).collect();
        // Edges are numbered in the order of their sources.
        ends.sort_unstable();
        let roads = ends.iter().map(|ends| ends.map(|end| Some(ids[end].clone())).into()).collect();
        let (towns, town_cells) = file(rng, is_json, &[node_header], towns);
        let (roads, road_cells) = file(rng, is_json, &edge_header, roads);
        let ending = if is_json { "jsonl" } else { "csv" };
        let import =
            Import::new().text(format!("road.{ending}"), &roads).text(format!("Town.{ending}"), &towns);

        let inferred = Schema::infer(&import).unwrap();
        let context = format!("seed {seed}\n{towns}\n\n{roads}\n\n{}", inferred.sdl());
        let db = Db::in_memory(inferred.schema()).unwrap();
        let report = db.import_with(import).unwrap_or_else(|error| panic!("{error}\n{context}"));
        assert!(report.warnings().is_empty(), "{}\n{context}", report.warnings());

        let mut all = db.exec(QueryBuilder::select().search().elements().query()).unwrap().elements;
        all.sort_by_key(|element| element.id.0.abs());
        let (edges, nodes): (Vec<DbElement>, _) = all.into_iter().partition(|it| it.id.0 < 0);
        assert_eq!((nodes.len(), edges.len()), (ids.len(), ends.len()), "{context}");
        for ((node, id), cells) in nodes.iter().zip(&ids).zip(&town_cells) {
            assert!(is_as_written(&node.values[0].value, id), "{context}");
            compare(&node.values[1..], cells, is_json, &context);
        }
        for ((edge, ends), cells) in edges.iter().zip(ends).zip(&road_cells) {
            assert_eq!([edge.from, edge.to], ends.map(|end| Some(nodes[end].id)), "{context}");
            compare(&edge.values, cells, is_json, &context);
        }
    }
}
