//! The shell's own commands, which start with a colon.

use std::io::{Write, stdout};
use std::path::Path;

use clap::ValueEnum;
use graphfold::{CompiledQuery, Params, QueryType};
use rustyline::completion::unescape;
use serde_json::Value;

use super::Flow;
use super::session::{Ask, Session};
use crate::failure::{Failure, Outcome};
use crate::notation::Notation;
use crate::parameters::name_and_value;
use crate::printer::Format;
use crate::table::TableWriter;

/// Each name, its argument and what it does.
const COMMANDS: [(&str, &str, &str); 13] = [
    (":schema", "[TYPE]", "list the types, or the fields of one"),
    (":param", "NAME=VALUE", "set a parameter, read as its type"),
    (":params", "[JSON]", "set parameters from a JSON object, or show them all"),
    (":unset", "[NAME]", "forget a parameter, or all of them"),
    (":explain", "[QUERY]", "show how the latest query, or this one, would run"),
    (":analyze", "[QUERY]", "run it, and show the rows and the time of each operator"),
    (":run", "[FILE]", "run a query file, or the latest query again"),
    (":language", "LANGUAGE", "read queries in this language"),
    (":dialect", "DIALECT", "classic, relaxed, trustfall or auto"),
    (":format", "FORMAT", "table, jsonl, json or csv"),
    (":timing", "on|off", "say how long each query took"),
    (":help", "", "show this"),
    (":quit", "", "leave, as Ctrl-D does"),
];

const KEYS: &str = "
A query runs when its last bracket closes. End a traversal, a pattern, or a query with fragments with ; or a blank line.
Tab completes, Up and Ctrl-R search the history, and Ctrl-C cancels a query or drops what is typed.";

/// What the arguments of commands can name.
pub(super) struct ArgumentNames {
    types: Vec<String>,
    /// The parameters of the latest query.
    parameters: Vec<String>,
}

impl Session {
    pub(super) fn command(&mut self, line: &str, ask: Ask<'_>) -> Outcome<Flow> {
        let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (name, argument.trim()) {
            ("quit" | "q" | "exit", _) => return Ok(Flow::Quit),
            ("help" | "h" | "?", _) => help()?,
            ("schema", name) => self.show_schema(name)?,
            ("param", pair) => {
                let (name, text) = name_and_value(pair).map_err(|fault| Failure::Usage(fault.to_owned()))?;
                self.params = std::mem::take(&mut self.params).with_text(name.trim(), text.trim());
            }
            ("params", "") => write!(stdout(), "{}", self.params)?,
            ("params", json) => self.params = self.params.clone().with_all(&Params::from_json(json)?),
            ("unset", name) => {
                self.params = std::mem::take(&mut self.params).retain(|own| !name.is_empty() && own != name);
            }
            ("explain" | "analyze", text) => self.explain(text, name == "analyze", ask)?,
            ("run", file) => self.run_file(Path::new(&*unescape(file, cfg!(unix).then_some('\\'))), ask)?,
            ("language", name) => self.notation = Notation::named(name).map_err(Failure::Usage)?,
            ("dialect", "auto") => self.dialect = None,
            ("dialect", name) => self.dialect = Some(name.parse()?),
            ("format", name) => self.format = Format::from_str(name, true).map_err(|_| usage(":format"))?,
            ("timing", switch @ ("on" | "off")) => self.shows_timing = switch == "on",
            _ => return Err(usage(&format!(":{name}"))),
        }
        Ok(Flow::Continue)
    }

    /// The file's ending gives its language, if it has a known one.
    fn run_file(&mut self, file: &Path, ask: Ask<'_>) -> Outcome {
        if file.as_os_str().is_empty() {
            let latest =
                self.latest.clone().ok_or_else(|| Failure::Usage("no query has run yet".to_owned()))?;
            return self.run(&latest, ask);
        }
        match Notation::of_path(file).unwrap_or(self.notation).compiler(&self.db.schema(), self.dialect) {
            Some(compiler) => self.run(&compiler.compile_file(file)?, ask),
            None => self.run_native(&QueryType::load(file)?),
        }
    }

    pub(super) fn names(&self) -> ArgumentNames {
        let parameters = self.latest.iter().flat_map(CompiledQuery::parameters);
        ArgumentNames {
            types: types(&self.db.schema().to_json()).map(|ty| text(ty, "name").to_owned()).collect(),
            parameters: parameters.map(|it| it.name().to_owned()).collect(),
        }
    }

    fn show_schema(&self, name: &str) -> Outcome {
        let schema = self.db.schema().to_json();
        let (header, rows): (_, Vec<[String; 3]>) = if name.is_empty() {
            (["type", "kind", "of"], types(&schema).map(type_row).collect())
        } else {
            let unknown = || Failure::Refused(format!("the schema has no type `{name}`"));
            let ty = types(&schema).find(|ty| ty["name"] == name).ok_or_else(unknown)?;
            let fields =
                items(ty, "properties").map(property_row).chain(items(ty, "edge_fields").map(edge_row));
            (["field", "type", "note"], fields.collect())
        };
        let mut table = TableWriter::with_header(stdout().lock(), header);
        for row in rows {
            table.add(None, &row.map(|cell| (!cell.is_empty()).then_some(cell).into()))?;
        }
        Ok(table.finish()?)
    }
}

fn help() -> Outcome {
    let mut out = stdout().lock();
    for (name, argument, meaning) in COMMANDS {
        writeln!(out, "{:22}{meaning}", format!("{name} {argument}"))?;
    }
    Ok(writeln!(out, "{KEYS}")?)
}

fn usage(command: &str) -> Failure {
    Failure::Usage(match COMMANDS.iter().find(|(name, ..)| *name == command) {
        Some((name, argument, meaning)) => format!("write `{name} {argument}`: {meaning}"),
        None => format!("there is no command `{command}`: try :help"),
    })
}

/// Where the word that ends a command's line starts, and what it could be.
pub(super) fn complete(line: &str, names: &ArgumentNames) -> (usize, Vec<String>) {
    let start = line.rfind(' ').map_or(0, |space| space + 1);
    let listed = |words: &str| words.split(' ').map(str::to_owned).collect();
    let mut words: Vec<String> = match line[..start].trim() {
        "" => COMMANDS.iter().map(|(name, ..)| (*name).to_owned()).collect(),
        ":schema" => names.types.clone(),
        ":param" => names.parameters.iter().map(|name| format!("{name}=")).collect(),
        ":unset" => names.parameters.clone(),
        ":language" => listed(&Notation::names().join(" ")),
        ":dialect" => listed("classic relaxed trustfall auto"),
        ":format" => listed("table jsonl json csv"),
        ":timing" => listed("on off"),
        _ => Vec::new(),
    };
    words.retain(|word| word.starts_with(&line[start..]));
    (start, words)
}

fn types(schema: &Value) -> impl Iterator<Item = &Value> {
    items(schema, "types").chain(items(schema, "edges"))
}

fn type_row(ty: &Value) -> [String; 3] {
    let objects = items(ty, "objects").filter(|&object| *object != ty["name"]).filter_map(Value::as_str);
    let ends = items(ty, "ends").map(|end| format!("{} to {}", text(end, "from"), text(end, "to")));
    let of: Vec<_> = objects.map(str::to_owned).chain(ends).collect();
    [text(ty, "name").into(), ty["kind"].as_str().unwrap_or("edge").into(), of.join("; ")]
}

fn property_row(property: &Value) -> [String; 3] {
    let note = ["key", "fulltext", "indexed"].into_iter().find(|&note| property[note] == true);
    [text(property, "name"), text(property, "type"), note.unwrap_or_default()].map(str::to_owned)
}

fn edge_row(field: &Value) -> [String; 3] {
    let target = text(field, "target");
    let ty = if field["list"] == true { format!("[{target}]") } else { target.to_owned() };
    [text(field, "name").into(), ty, format!("edge {}", text(field, "edge"))]
}

fn items<'a>(object: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    object[name].as_array().into_iter().flatten()
}

fn text<'a>(object: &'a Value, name: &str) -> &'a str {
    object[name].as_str().unwrap_or_default()
}
