//! Races a shop's category page against the same answers from DuckDB, in one run.
//!
//! `cargo bench --bench catalog -- [--products N] [--alone]`. `--alone` leaves DuckDB out, and shows where the time goes.
//! A figure is printed only once the answers agree. `docs/performance.md` has the method.

#[expect(dead_code, reason = "a response is compared part by part, and not as rows")]
#[path = "../peers/mod.rs"]
mod peers;
mod shop;

use std::time::Instant;
use std::{fs, io};

use clap::Parser;
use graphfold::{Db, Format, Params, ResultWriter, RunOptions, Schema};
use serde_json::{Value, json};

use peers::{Outcome, python, seconds, succeed};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/catalog/duckdb_peer.py");
const PAGES: [(&str, u32); 3] = [("A subcategory", 11), ("A category", 1), ("The whole shop", 0)];

/// A row of `page.sql`.
type Row = (String, i64, i64, i64, String);

#[derive(Parser)]
struct Arguments {
    #[arg(long, default_value_t = 1_000_000)]
    products: u32,
    /// Time graphfold without DuckDB
    #[arg(long)]
    alone: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(serde::Deserialize)]
struct PeerResult {
    cold: f64,
    warm: f64,
    rows: Vec<Row>,
}

fn main() -> Outcome {
    let (arguments, folder) = (Arguments::parse(), tempfile::tempdir()?);
    let (folder, file) = (folder.path(), folder.path().join("graphfold.db"));
    shop::write(folder, arguments.products)?;
    let tables = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    Db::create(&file, &Schema::parse(include_str!("schema.graphql"))?)?.import(tables)?;
    let options = [shop::option(1, 0), shop::option(1, 1)];
    let sets = PAGES.map(
        |(_, id)| json!({ "category": id, "brands": [1, 2, 3], "options": options, "low": 20, "high": 400 }),
    );
    let mut peer = Vec::<PeerResult>::new();
    if !arguments.alone {
        fs::write(folder.join("pages.json"), serde_json::to_string(&sets)?)?;
        succeed(python()?.arg(PEER).arg(folder))?;
        peer = serde_json::from_slice(&fs::read(folder.join("duckdb.json"))?)?;
    }
    println!("{:22}{:>10}{:>11}{:>10}{:>8}", "ms", "products", "graphfold", "DuckDB", "lead");
    for (position, ((name, _), set)) in PAGES.iter().zip(&sets).enumerate() {
        let (params, start) = (Params::from_json(&set.to_string())?, Instant::now());
        let db = Db::open(&file)?;
        let query = db.compile(include_str!("page.evitaql"))?;
        let mut writer = ResultWriter::new(io::sink(), Format::JsonLines, &query);
        let mut print = || Ok(writer.write(db.run(&query, &params)?).map(drop)?);
        let cold = print().map(|()| start.elapsed().as_secs_f64())?;
        let warm = seconds(print)?;
        let response: Value = db.run(&query, &params)?.next().ok_or("no response")??.deserialize()?;
        let products = &response["extraResults"]["facetSummary"]["brand"][0]["count"];
        let Some(peer) = peer.get_mut(position) else {
            println!("{name:22}{:>10}{:11.2}, cold {:.0}", products.to_string(), warm * 1e3, cold * 1e3);
            println!("{}", db.analyze(&query, &params, &RunOptions::new())?);
            continue;
        };
        peer.rows.sort();
        if rows_of(&response).ok_or("the response lacks a part")? != peer.rows {
            return Err(format!("{name}: DuckDB gives {:?}, and graphfold {response}", peer.rows).into());
        }
        for (label, ours, theirs) in [(*name, warm, peer.warm), ("  first, with opening", cold, peer.cold)] {
            println!(
                "{label:22}{:>10}{:11.2}{:10.1}{:7.1}x",
                products.to_string(),
                ours * 1e3,
                theirs * 1e3,
                theirs / ours
            );
        }
    }
    Ok(())
}

/// The response as the sorted rows of `page.sql`.
fn rows_of(response: &Value) -> Option<Vec<Row>> {
    let (page, extras) = (&response["recordPage"], &response["extraResults"]);
    let cents = |amount: &Value| Some((amount.as_str()?.parse::<f64>().ok()? * 100.0).round() as i64);
    let row = |kind: &str, first, second, third| (kind.to_owned(), first, second, third, String::new());
    let mut rows = vec![row("total", 0, page["totalRecordCount"].as_i64()?, 0)];
    for (position, entity) in (1..).zip(page["data"].as_array()?) {
        let (key, price) = (entity["primaryKey"].as_i64()?, cents(&entity["priceForSale"]["priceWithTax"])?);
        rows.push((
            "page".to_owned(),
            position,
            key,
            price,
            entity["attributes"]["name"].as_str()?.to_owned(),
        ));
    }
    for group in extras["facetSummary"].as_object()?.values().filter_map(Value::as_array).flatten() {
        rows.push(row(
            "group",
            group["group"]["primaryKey"].as_i64().unwrap_or(0),
            group["count"].as_i64()?,
            0,
        ));
        for facet in group["facets"].as_array()? {
            let impact = facet["impact"]["matchCount"].as_i64().unwrap_or(-1);
            rows.push(row(
                "facet",
                facet["entity"]["primaryKey"].as_i64()?,
                facet["count"].as_i64()?,
                impact,
            ));
        }
    }
    for bucket in extras["priceHistogram"]["buckets"].as_array()?.iter().filter(|it| it["occurrences"] != 0) {
        rows.push(row("bucket", cents(&bucket["threshold"])?, bucket["occurrences"].as_i64()?, 0));
    }
    rows.sort();
    Some(rows)
}
