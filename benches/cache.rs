//! The peak memory of queries that scan a database several times larger than the cache's budget.
//!
//! Each scan runs in a process of its own, whose peak resident size Linux reports.

use std::error::Error;
use std::process::Command;
use std::{env, fs};

use graphfold::{Db, DbOptions, Import, Params, Schema};

const MIB: usize = 1 << 20;
const DATA_MIB: usize = 128;
const TEXT_BYTES: usize = 512;
const QUERIES: [(&str, &str); 2] = [
    ("every row", "query @relaxed { Page { text @output } }"),
    (
        "a filter",
        r#"query @relaxed { Page { text @output @filter(op_name: "ends_with", value: ["$end"]) } }"#,
    ),
];

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, path, budget, query] = env::args().collect::<Vec<_>>().as_slice() {
        return scan(path, budget.parse()?, query);
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("pages.gf");
    let db = Db::create(&path, &Schema::parse("type Page { text: String }")?)?;
    let lines: Vec<_> = (0..DATA_MIB * MIB / TEXT_BYTES)
        .map(|number| format!("{}{number:08}", "x".repeat(TEXT_BYTES - 8)))
        .collect();
    db.import_with(Import::new().text("Page.csv", format!("text\n{}", lines.join("\n"))))?;
    drop((db, lines));
    for (name, query) in QUERIES {
        for budget in [16, 4 * DATA_MIB] {
            print!("{name}, {DATA_MIB} MiB of text, a budget of {budget} MiB: ");
            let output =
                Command::new(env::current_exe()?).arg(&path).args([&budget.to_string(), query]).output()?;
            print!("{}{}", String::from_utf8(output.stdout)?, String::from_utf8(output.stderr)?);
        }
    }
    Ok(())
}

fn scan(path: &str, budget: usize, query: &str) -> Result<(), Box<dyn Error>> {
    let db = DbOptions::new().cache_size(budget * MIB).open(path)?;
    let (query, before) = (db.compile(query)?, peak_mib()?);
    let params = query.parameters().iter().fold(Params::new(), |params, it| params.with(it.name(), "777"));
    let rows = db.run(&query, &params)?.try_fold(0, |rows, row| row.map(|_| rows + 1))?;
    println!("{rows} rows, and the peak rose by {} MiB from {before}", peak_mib()? - before);
    Ok(())
}

fn peak_mib() -> Result<usize, Box<dyn Error>> {
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.ok_or("the system does not report a peak")?.trim().parse::<usize>()? / 1024)
}
