//! Compiled queries give the same rows on a graph built by native writes as on that graph imported in bulk.

use std::collections::BTreeMap;

use fastrand::Rng;
use graphfold::testing::{Switch, TuneRun};
use graphfold::{
    CompiledQuery, Db, DbId, DbKeyValue, DbValue, Import, Params, QueryBuilder, QueryError, QueryType, Rows,
    RunOptions, TransactionMut,
};
use serde_json::{Map, Value, json};

use super::{database, seeds};

const QUERIES: [&str; 14] = [
    "Town { name @output size @output motto @output area @output walled @output tags @output }",
    "Named { name @output __typename @output }",
    r#"Town { name @output size @filter(op_name: "is_null") }"#,
    r#"Town { name @output size @filter(op_name: ">=", value: ["$number"]) }"#,
    r#"Town { name @output area @filter(op_name: "<", value: ["$number"]) }"#,
    r#"Town { name @output motto @filter(op_name: "=", value: ["$word"]) }"#,
    r#"Town { name @output motto @filter(op_name: "matches", value: ["$word"]) }"#,
    "Town { name @output out_road { to: name @output _x_edge { miles @output } } }",
    "Town { name @output in_road @optional { from: name @output } }",
    "Town { name @output out_road @fold { _x_count @output } }",
    r#"Town { name @output out_road @fold { _x_count @filter(op_name: "=", value: ["$zero"]) } }"#,
    r#"Town { name @output out_road { to: name @output size @filter(op_name: "is_null") } }"#,
    "Town { name @output out_road @recurse(depth: 2) { to: name @output } }",
    "Person { name @output age @output in_ruler { town: name @output } }",
];

#[test]
fn native_writes_and_an_import_make_the_same_graph() {
    let compile = |body| database(2).compile(&format!("query @relaxed {{ {body} }}")).unwrap();
    let queries = QUERIES.map(compile);
    for seed in seeds(0..3) {
        let (mut db, mut model) = (database([2, 4, 128][seed as usize % 3]), Model::default());
        let rng = &mut Rng::with_seed(seed);
        for round in 0..8 {
            let mut draft = model.clone();
            let outcome = db.transaction_mut(|transaction| {
                for step in 0..rng.usize(1..120) {
                    draft.write(transaction, rng);
                    if step % 40 == 20 {
                        draft.check(&queries, seed, |query, params, options| {
                            transaction.run_with(query, params, options)
                        });
                    }
                }
                if round == 5 { Err(QueryError::from("taken back")) } else { Ok(()) }
            });
            if outcome.is_ok() {
                model = draft;
            }
            let imported =
                model.check(&queries, seed, |query, params, options| db.run_with(query, params, options));
            assert_eq!(db.info().unwrap(), imported.info().unwrap(), "seed {seed}");
        }
    }
}

/// The record that an import would read, by the id of its element.
#[derive(Clone, Default)]
struct Model(BTreeMap<DbId, Map<String, Value>>);

impl Model {
    /// One random write, which must be refused exactly if it breaks the schema.
    fn write(&mut self, transaction: &mut TransactionMut<'_>, rng: &mut Rng) {
        let name = format!("n{}", rng.u8(..60));
        let (town, other, person) =
            (self.pick("Town", rng), self.pick("Town", rng), self.pick("Person", rng));
        let is_taken = |label| self.with(label, "name", &json!(name)).next();
        let (mut record, is_allowed) = match (rng.u8(..20), town.zip(other), person) {
            (0, ..) => {
                (json!({"~label": "Person", "name": name, "age": rng.i64(..)}), is_taken("Person").is_none())
            }
            (1, Some((town, _)), Some(person)) => {
                let is_free = self.with("ruler", "~from", &label(town)).next().is_none();
                (json!({"~label": "ruler", "~from": label(town), "~to": label(person)}), is_free)
            }
            (2..10, Some((town, other)), _) => (
                json!({"~label": "road", "~from": label(town), "~to": label(other), "miles": rng.i64(0..9)}),
                true,
            ),
            (10..13, Some((town, _)), _) => {
                let is_allowed = is_taken("Town").is_none_or(|holder| holder == town);
                return self.update(transaction, town, town_values(&name, rng), is_allowed);
            }
            (13..16, Some(_), _) => {
                let doomed =
                    self.pick(rng.choice(["Town", "Person", "ruler", "road", "road", "road"]).unwrap(), rng);
                return doomed.into_iter().for_each(|id| self.remove(transaction, id));
            }
            _ => (town_values(&name, rng), is_taken("Town").is_none()),
        };
        let outcome = transaction.exec_mut(insertion(&record));
        assert_eq!(outcome.is_ok(), is_allowed, "{record}: {outcome:?}");
        if let Ok(made) = outcome {
            let id = made.elements[0].id;
            if id.0 > 0 {
                record["~ref"] = label(id);
            }
            assert!(self.0.insert(id, record.as_object().unwrap().clone()).is_none());
        }
    }

    /// The name comes last, so that a refusal must take the other values back.
    fn update(&mut self, transaction: &mut TransactionMut<'_>, town: DbId, record: Value, is_allowed: bool) {
        let mut values = pairs(&record);
        values.sort_by_key(|pair| pair.key == "name".into());
        let outcome = transaction.exec_mut(QueryBuilder::insert().values([values]).ids(town).query());
        assert_eq!(outcome.is_ok(), is_allowed, "{record}: {outcome:?}");
        if let (true, Value::Object(record)) = (is_allowed, record) {
            self.0.get_mut(&town).unwrap().extend(record);
        }
    }

    fn remove(&mut self, transaction: &mut TransactionMut<'_>, id: DbId) {
        assert_eq!(transaction.exec_mut(QueryBuilder::remove().ids(id).query()).unwrap().result, -1);
        self.0.retain(|own, record| *own != id && !record.values().any(|value| *value == label(id)));
    }

    fn with<'a>(&'a self, ty: &'a str, key: &'a str, value: &Value) -> impl Iterator<Item = DbId> + use<'a> {
        let value = value.clone();
        let found = self.0.iter().filter(move |(_, record)| record["~label"] == ty && record[key] == value);
        found.map(|(id, _)| *id)
    }

    fn pick(&self, ty: &str, rng: &mut Rng) -> Option<DbId> {
        rng.choice(self.with(ty, "~label", &json!(ty)).collect::<Vec<_>>())
    }

    /// Returns the imported graph.
    fn check(
        &self,
        queries: &[CompiledQuery],
        seed: u64,
        run: impl Fn(&CompiledQuery, &Params, &RunOptions) -> graphfold::Result<Rows>,
    ) -> Db {
        let (imported, lines) = (database(1024), self.0.values().map(|record| json!(record).to_string()));
        imported.import_with(Import::new().text("all.jsonl", lines.collect::<Vec<_>>().join("\n"))).unwrap();
        let all = |switch| {
            RunOptions::rewrites().iter().fold(RunOptions::new(), |all, name| all.rewrite(name, switch))
        };
        let sorted = |rows: Rows| {
            let mut rows: Vec<_> = rows.map(|row| row.unwrap().into_values()).collect();
            rows.sort();
            rows
        };
        for (query, text) in queries.iter().zip(QUERIES) {
            let params =
                query.parameters().iter().fold(Params::new(), |params, parameter| match parameter.name() {
                    "word" => params.with("word", "ever"),
                    name => params.with(name, if name == "zero" { 0 } else { 3 }),
                });
            let expected = sorted(imported.run(query, &params).unwrap());
            for switch in [Switch::Off, Switch::ByCost, Switch::Forced] {
                assert_eq!(
                    sorted(run(query, &params, &all(switch)).unwrap()),
                    expected,
                    "seed {seed}: {text}"
                );
            }
        }
        imported
    }
}

fn label(node: DbId) -> Value {
    json!(format!("#{}", node.0))
}

fn town_values(name: &str, rng: &mut Rng) -> Value {
    let mut record = json!({"~label": "Town", "name": name});
    let values = [
        ("size", json!(rng.choice([0, 3, -7, 300, 70_000, i64::MIN, i64::MAX]))),
        ("motto", json!(rng.choice(["", "ever", "ever onward", "été"]))),
        ("area", json!(f64::from(rng.u8(..12)) / 2.0)),
        ("walled", json!(rng.bool())),
        ("tags", json!(["", "port"][..rng.usize(..3)])),
    ];
    for (key, value) in values {
        match rng.u8(..4) {
            0 => {}
            1 => record[key] = Value::Null,
            _ => record[key] = value,
        }
    }
    record
}

fn insertion(record: &Value) -> QueryType {
    let (insert, ty) = (QueryBuilder::insert(), record["~label"].as_str().unwrap());
    let end = |key| record[key].as_str().map(|label| label[1..].parse::<i64>().unwrap());
    match end("~from").zip(end("~to")) {
        Some((from, to)) => {
            insert.edges().of_type(ty).from(from).to(to).values([pairs(record)]).query().into()
        }
        None => insert.nodes().of_type(ty).values([pairs(record)]).query().into(),
    }
}

fn pairs(record: &Value) -> Vec<DbKeyValue> {
    fn plain(json: &Value) -> DbValue {
        match json {
            Value::Array(items) => DbValue::List(items.iter().map(plain).collect()),
            Value::Number(number) => number.as_i64().map_or(number.as_f64().into(), DbValue::from),
            Value::Bool(flag) => (*flag).into(),
            other => other.as_str().into(),
        }
    }
    let properties = record.as_object().unwrap().iter().filter(|(key, _)| !key.starts_with('~'));
    properties.map(|(key, value)| (key, plain(value)).into()).collect()
}
