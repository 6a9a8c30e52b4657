//! `graphfold query` for native queries in JSON: they run as one transaction, and each prints its result.

use std::io::{self, BufWriter, Write};

use graphfold::{DbId, DbValue, Error, QueryResult, QueryType};

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::printer::Format;
use crate::table::TableWriter;

pub(crate) fn run(input: &Input, format: Format) -> Outcome {
    check_format(format)?;
    let (file, graph) = input.files()?;
    let queries = match file {
        Some(file) if file.as_os_str() == "-" => QueryType::read_json(io::stdin().lock(), "standard input")?,
        Some(file) => QueryType::load(file)?,
        None => QueryType::read_json(input.text().as_bytes(), "query")?,
    };
    print(&graph.open()?.exec_all_with(&queries, &input.limits.options()).map_err(Error::from)?, format)
}

/// Before anything is written to the database.
pub(crate) fn check_format(format: Format) -> Outcome {
    if matches!(format, Format::Csv) {
        return Err(Failure::Usage("a native query prints as table, jsonl or json".to_owned()));
    }
    Ok(())
}

pub(crate) fn print(results: &[QueryResult], format: Format) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    match format {
        Format::Table => results.iter().try_for_each(|result| write_table(&mut out, result))?,
        Format::Json => write_line(&mut out, &results)?,
        _ => results.iter().try_for_each(|result| write_line(&mut out, result))?,
    }
    Ok(out.flush()?)
}

fn write_line(mut out: impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut out, value)?;
    writeln!(out)
}

/// A row for each value, and one for an element that has none.
fn write_table(mut out: impl Write, result: &QueryResult) -> io::Result<()> {
    if !result.elements.is_empty() {
        let mut table = TableWriter::with_header(&mut out, ["id", "from", "to", "key", "value"]);
        for element in &result.elements {
            let ids =
                [Some(element.id), element.from, element.to].map(|id| DbValue::from(id.map(|DbId(id)| id)));
            if element.values.is_empty() {
                table.add(None, &ids)?;
            }
            for pair in &element.values {
                table.add(None, &[&ids[..], &[pair.key.clone(), pair.value.clone()]].concat())?;
            }
        }
        table.finish()?;
    }
    writeln!(out, "result: {}", result.result)
}
