//! Loads the sample graph into memory, and reads a query's rows into a struct.

use graphfold::{Db, Decimal, Params, Result, Schema};
use serde::Deserialize;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/sample");

const LINES: &str = r#"
query @relaxed {
  Line {
    name @output @order
    fare @output @filter(op_name: "<=", value: ["$budget"])
    out_calls @fold {
      stops: name @output
      _x_edge { position @order }
    }
  }
}"#;

#[derive(Deserialize)]
struct Line {
    name: String,
    fare: Decimal,
    stops: Vec<String>,
}

fn main() -> Result<()> {
    let db = Db::in_memory(&Schema::load(format!("{SAMPLE}/schema.graphql"))?)?;
    db.import([SAMPLE])?;

    let query = db.compile(LINES)?;
    for line in db.run(&query, &Params::new().with("budget", "5.00"))?.deserialize() {
        let Line { name, fare, stops } = line?;
        println!("{name} ({fare}): {}", stops.join(", "));
    }
    Ok(())
}
