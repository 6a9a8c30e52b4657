//! The library, as a program would use it.

mod completion;
mod parameters;
mod repeated_reads;
mod rewrites;
mod rows;
pub(crate) mod scale;
mod surface;

use std::fmt::Write;
use std::sync::LazyLock;

use graphfold::{CompiledQuery, Compiler, Db, Dialect, Import, Params, Schema};
use serde_json::Value;

const PEOPLE: usize = 6000;

/// People who each know eight others and live in one of 20 cities. One in a thousand has each `score`.
static SOCIAL: LazyLock<Db> = LazyLock::new(|| {
    let schema = "
        type Person {
          id: Int! @key  score: Int  weight: Float
          out_knows: [Person]  in_knows: [Person]  out_lives: [City]
        }
        type City { name: String! @key  in_lives: [Person] }";
    let mut rng = fastrand::Rng::with_seed(1);
    let people = table("id,score,weight", PEOPLE, |n| format!("{n},{},{}", n % 1000, rng.f64()));
    let knows = table("from,to", PEOPLE * 8, |n| format!("{},{}", n / 8, rng.usize(..PEOPLE)));
    let cities = table("name", 20, |n| format!("c{n}"));
    let lives = table("from,to", PEOPLE, |n| format!("{n},c{}", n % 20));
    load(schema, [("Person.csv", people), ("knows.csv", knows), ("City.csv", cities), ("lives.csv", lives)])
});

pub(crate) fn table(header: &str, rows: usize, mut row: impl FnMut(usize) -> String) -> String {
    let mut text = format!("{header}\n");
    (0..rows).for_each(|n| writeln!(text, "{}", row(n)).unwrap());
    text
}

pub(crate) fn load<const N: usize>(schema: &str, files: [(&str, String); N]) -> Db {
    let db = Db::in_memory(&Schema::parse(schema).unwrap()).unwrap();
    db.import_with(files.into_iter().fold(Import::new(), |import, (name, text)| import.text(name, text)))
        .unwrap();
    db
}

/// Compiles the root field of a query in the relaxed dialect.
#[track_caller]
fn compile(db: &Db, root: &str) -> CompiledQuery {
    let compiled = Compiler::new(&db.schema()).dialect(Dialect::Relaxed).compile(&format!("{{ {root} }}"));
    compiled.unwrap_or_else(|error| panic!("{error}"))
}

/// The rows as an array of objects.
#[track_caller]
fn rows(db: &Db, root: &str, params: &Params) -> Value {
    let rows = db.run(&compile(db, root), params).unwrap_or_else(|error| panic!("{error}"));
    rows.deserialize::<Value>().map(Result::unwrap).collect()
}
