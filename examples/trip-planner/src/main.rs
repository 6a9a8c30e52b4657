//! Prints the lines that leave Quillet, through the types that `build.rs` generates.

use graphfold::{Db, Result, Schema};

include!(concat!(env!("OUT_DIR"), "/queries.rs"));

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/sample");

fn main() -> Result<()> {
    let db = Db::in_memory(&Schema::load(format!("{SAMPLE}/schema.graphql"))?)?;
    db.import([SAMPLE])?;

    let params = departures::Params { r#in: vec!["QUI".to_owned()] };
    let rows = departures::run(&db, &params)?.collect::<Result<Vec<_>>>()?;
    assert!(!rows.is_empty(), "the sample graph has a stop QUI");
    for row in rows {
        println!("{} (nearby: {})", row.self_, row.r#type.as_deref().unwrap_or("nothing"));
        for (line, stops) in row.lines.iter().zip(&row.stops) {
            println!("  {line}: {}", stops.join(", "));
        }
    }
    Ok(())
}
