//! How `check` scales with the number of queries, and the compiler against graphql-compiler's front end.
//!
//! `PEER_PYTHON` names a Python that has graphql-compiler. `docs/performance.md` has the method.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use graphfold::{Compiler, Project, Schema};

/// As in the `graphfold` command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TYPES: usize = 2_000;
const QUERIES: usize = 10_000;
/// The peer is slow, so both sides are compared on the first of the queries.
const COMPARED: usize = 1_000;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (schema, queries) =
        (folder.path().join("schema.graphql"), (0..QUERIES).map(query).collect::<Vec<_>>());
    fs::write(&schema, sdl())?;
    let alone = fastest(|| Project::new(&schema).check().map(drop))?;
    println!("check, {TYPES} types and no query: {:.0} ms", alone * 1e3);
    for count in [QUERIES / 8, QUERIES / 4, QUERIES / 2, QUERIES] {
        let files = folder.path().join(count.to_string());
        fs::create_dir(&files)?;
        (0..count)
            .try_for_each(|number| fs::write(files.join(format!("{number}.graphql")), &queries[number]))?;
        let project = Project::new(&schema).queries(files);
        let seconds = fastest(|| {
            project
                .check()
                .map(|report| assert_eq!((report.query_count(), report.findings().len()), (count, 0)))
        })?;
        let each = (seconds - alone) / count as f64;
        println!("check, {count} queries: {:.0} ms, {:.1} µs a query", seconds * 1e3, each * 1e6);
    }
    let (compiler, compared) = (Compiler::new(&Schema::load(&schema)?), &queries[..COMPARED]);
    let own = fastest(|| compared.iter().try_for_each(|text| compiler.compile(text).map(drop)))?;
    println!("compile, one thread: {:.1} µs a query", own / COMPARED as f64 * 1e6);
    let peer = peer_seconds(&schema, compared)?;
    println!(
        "graphql-compiler: {:.0} µs a query, {:.0} times as long",
        peer / COMPARED as f64 * 1e6,
        peer / own
    );
    Ok(())
}

/// The seconds of the best of five runs.
fn fastest(run: impl Fn() -> graphfold::Result<()>) -> graphfold::Result<f64> {
    (0..5).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        run().map(|()| best.min(start.elapsed().as_secs_f64()))
    })
}

fn peer_seconds(schema: &Path, queries: &[String]) -> Result<f64, Box<dyn Error>> {
    let python =
        std::env::var_os("PEER_PYTHON").ok_or("set PEER_PYTHON to a Python with graphql-compiler")?;
    let listed = schema.with_file_name("queries.json");
    fs::write(&listed, serde_json::to_string(queries)?)?;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/compile/peer.py");
    let output = Command::new(python).arg(script).arg(schema).arg(listed).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

/// A ring of types, each with edges to itself and to both neighbours.
fn sdl() -> String {
    let ty = |own: usize| {
        let (previous, next) = ((own + TYPES - 1) % TYPES, (own + 1) % TYPES);
        format!(
            "type T{own} {{ _x_count: Int name: String size: Int tags: [String] made: Date \
             out_Same{own}: [T{own}] out_Next{own}: [T{next}] in_Next{previous}: [T{previous}] }}\n"
        )
    };
    let roots: Vec<_> = (0..TYPES).map(|own| format!("T{own}: [T{own}]")).collect();
    let types: String = (0..TYPES).map(ty).collect();
    format!("{DECLARATIONS}type Roots {{ {} }}\n{types}", roots.join(" "))
}

const DECLARATIONS: &str = "schema { query: Roots }
directive @filter(op_name: String!, value: [String!]!) on FIELD | INLINE_FRAGMENT
directive @tag(tag_name: String!) on FIELD
directive @output(out_name: String!) on FIELD
directive @output_source on FIELD
directive @optional on FIELD
directive @recurse(depth: Int!) on FIELD
directive @fold on FIELD
scalar Date
";

fn query(number: usize) -> String {
    let own = number * 7 % TYPES;
    let (previous, next) = ((own + TYPES - 1) % TYPES, (own + 1) % TYPES);
    let rest = match number % 4 {
        0 => format!(r#"out_Next{own} {{ out_Next{next} {{ made @output(out_name: "made") }} }}"#),
        1 => format!(
            r#"size @tag(tag_name: "size")
            in_Next{previous} @optional {{ size @filter(op_name: ">", value: ["%size"]) @output(out_name: "more") }}"#
        ),
        2 => format!(
            r#"out_Next{own} @fold {{ _x_count @filter(op_name: ">=", value: ["$least"]) name @output(out_name: "all") }}"#
        ),
        _ => format!(
            r#"out_Same{own} @recurse(depth: 3) {{ tags @filter(op_name: "contains", value: ["$tag"]) size @output(out_name: "size") }}"#
        ),
    };
    format!(
        r#"{{ T{own} {{ name @filter(op_name: "=", value: ["$name"]) @output(out_name: "name") {rest} }} }}"#
    )
}
