//! Runs the examples in README.md and docs/, and checks the output that they show.
//!
//! An example is a fenced block with `example` after its language:
//! - `graphql example` is a query on fixtures/sample. A `json` block of parameters may follow, and then comes
//!   a `jsonl` block of its rows. Their order counts if an `@order` or a `SORT` sorts them. `aql example` and
//!   `uql example` are the same for a traversal and a pattern.
//! - `evitaql example` is a catalog query on fixtures/shop. A `json` block of its response follows.
//! - `console example` holds `$ graphfold ...` commands, each followed by its standard output. The commands of
//!   one page share a scratch folder that has a copy of fixtures/. One that is followed by `error` must be refused
//!   with that report. `> FILE` and `cat FILE` work as in a shell.
//!
//! A block with a file's name after its language is saved in that folder.

use std::fs;
use std::path::{Path, PathBuf};

use graphfold::{Compiler, Db, Language, Params, Schema};
use serde_json::Value as Json;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs a query on the sample graph, and gives each row as a JSON object.
pub(crate) fn sample_rows(query: &str, parameters: &str) -> graphfold::Result<Vec<Json>> {
    rows_in(Language::Directive, query, parameters)
}

fn rows_in(language: Language, query: &str, parameters: &str) -> graphfold::Result<Vec<Json>> {
    static SAMPLE: std::sync::LazyLock<Db> = std::sync::LazyLock::new(|| {
        let folder = Path::new(ROOT).join("fixtures/sample");
        let db = Db::in_memory(&Schema::load(folder.join("schema.graphql")).unwrap()).unwrap();
        db.import([folder]).unwrap();
        db
    });
    let query = Compiler::new(&SAMPLE.schema()).language(language).compile(query)?;
    SAMPLE.run(&query, &Params::from_json(parameters)?)?.map(|row| Ok(serde_json::json!(row?))).collect()
}

#[test]
fn queries_give_the_rows_shown() {
    let mut failures = Vec::new();
    let mut examples = 0;
    for page in pages() {
        let blocks = blocks(&page);
        for (position, block) in blocks.iter().enumerate() {
            let ending = block.info.strip_suffix(" example").unwrap_or_default();
            let Some(language) = Language::of_path(format!("query.{ending}")) else { continue };
            examples += 1;
            if let Err(problem) = check_query(language, &block.text, &blocks[position + 1..]) {
                failures.push(format!("{}:{}: {problem}", page.display(), block.line));
            }
        }
    }
    assert!(examples > 0, "no example was found");
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

fn check_response(query: &str, following: &[Block]) -> Result<(), String> {
    let shown = following.first().and_then(|block| serde_json::from_str::<Json>(&block.text).ok());
    let actual = crate::catalog::ask(&crate::catalog::SHOP, query);
    if shown.as_ref() == Some(&actual) { Ok(()) } else { Err(format!("the query gives\n{actual}")) }
}

fn check_query(language: Language, query: &str, following: &[Block]) -> Result<(), String> {
    if language == Language::Catalog {
        return check_response(query, following);
    }
    let (parameters, shown) = match following {
        [parameters, rows, ..] if parameters.info == "json" && rows.info == "jsonl" => {
            (&*parameters.text, rows)
        }
        [rows, ..] if rows.info == "jsonl" => ("{}", rows),
        _ => return Err("no jsonl block follows the query".into()),
    };
    let shown: Result<Vec<Json>, _> = shown.text.lines().map(serde_json::from_str).collect();
    let mut shown = shown.map_err(|error| error.to_string())?;
    let mut actual = rows_in(language, query, parameters).map_err(|error| error.to_string())?;
    // An `@order` after a `@fold` may sort only its lists.
    if !query
        .split("@fold")
        .next()
        .is_some_and(|before| before.contains("@order") || before.contains("SORT "))
    {
        shown.sort_by_key(Json::to_string);
        actual.sort_by_key(Json::to_string);
    }
    let lines: Vec<String> = actual.iter().map(Json::to_string).collect();
    if shown == actual { Ok(()) } else { Err(format!("the query gives\n{}", lines.join("\n"))) }
}

#[test]
fn the_sample_queries_give_rows() {
    let cases = [
        ("lines", "{}", 4),
        ("museums", r#"{"words": "fog"}"#, 2),
        ("reachable", r#"{"from": "QUI"}"#, 7),
        ("uphill", "{}", 3),
    ];
    for (name, parameters, rows) in cases {
        let query = fs::read_to_string(format!("{ROOT}/fixtures/sample/queries/{name}.graphql")).unwrap();
        assert_eq!(sample_rows(&query, parameters).unwrap().len(), rows, "{name}");
    }
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(format!("{ROOT}/README.md")).unwrap();
    let mut faults = Vec::new();
    for page in pages() {
        let name = page.strip_prefix(ROOT).unwrap().to_string_lossy().replace('\\', "/");
        if name.starts_with("docs/") && !readme.contains(&format!("]({name})")) {
            faults.push(format!("README.md does not list {name}"));
        }
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !has_heading(&target, anchor) {
                faults.push(format!("{name} links to {link}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap().to_lowercase();
    let headings = text.lines().filter_map(|line| Some(line.strip_prefix('#')?.split_once(' ')?.1));
    let is_dropped = |letter: char| !letter.is_alphanumeric() && !"-_".contains(letter);
    headings.map(|heading| heading.replace(' ', "-").replace(is_dropped, "")).any(|it| it == anchor)
}

#[cfg(feature = "cli")]
mod commands {
    use super::{Path, ROOT, blocks, fs, pages};

    #[test]
    fn commands_print_what_is_shown() {
        for page in pages() {
            let scratch = tempfile::tempdir().unwrap();
            copy_folder(&Path::new(ROOT).join("fixtures"), &scratch.path().join("fixtures"));
            for block in blocks(&page) {
                if let Some((_, name)) = block.info.split_once(' ').filter(|(_, name)| name.contains('.')) {
                    let path = scratch.path().join(name);
                    fs::create_dir_all(path.parent().unwrap()).unwrap();
                    fs::write(path, format!("{}\n", block.text)).unwrap();
                }
                if block.info != "console example" {
                    continue;
                }
                let place = format!("{}:{}", page.display(), block.line);
                let session = format!("\n{}", block.text.replace("\\\n", ""));
                assert!(session.starts_with("\n$ "), "{place}: the block does not start with a command");
                for step in session.split("\n$ ").skip(1) {
                    let (command, shown) = step.split_once(unquoted('\n')).unwrap_or((step, ""));
                    let printed = run(command, scratch.path(), shown.starts_with("error"));
                    assert_eq!(printed.trim_end(), shown.trim_end(), "{place}: {command}");
                }
            }
        }
    }

    fn run(command: &str, folder: &Path, is_refused: bool) -> String {
        if let Some((command, file)) = command.split_once(unquoted('>')) {
            fs::write(folder.join(file.trim()), run(command, folder, is_refused)).unwrap();
            return String::new();
        }
        let words = command.split(unquoted(' ')).filter(|word| !word.is_empty());
        let words: Vec<_> = words.map(|word| word.replace('\'', "")).collect();
        let program_length = match words[0].as_str() {
            "cat" => return fs::read_to_string(folder.join(&words[1])).unwrap(),
            "graphfold" => 1,
            "cargo" => words.iter().position(|word| word == "--").expect("`cargo run` has a `--`") + 1,
            other => panic!("an example runs graphfold, not {other}"),
        };
        let mut graphfold = assert_cmd::Command::new(env!("CARGO_BIN_EXE_graphfold"));
        let run =
            graphfold.args(&words[program_length..]).current_dir(folder).assert().code(i32::from(is_refused));
        let output = run.get_output();
        String::from_utf8_lossy(if is_refused { &output.stderr } else { &output.stdout }).into()
    }

    /// Matches a character, except between single quotes.
    fn unquoted(wanted: char) -> impl FnMut(char) -> bool {
        let mut quoted = false;
        move |letter| {
            quoted ^= letter == '\'';
            letter == wanted && !quoted
        }
    }

    fn copy_folder(from: &Path, to: &Path) {
        fs::create_dir(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            if entry.path().is_dir() {
                copy_folder(&entry.path(), &to.join(entry.file_name()));
            } else {
                fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
            }
        }
    }
}

fn pages() -> Vec<PathBuf> {
    let entries = [ROOT.to_owned(), format!("{ROOT}/docs")]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "md")).collect()
}

/// A fenced block of a page.
struct Block {
    info: String,
    line: usize,
    text: String,
}

fn blocks(page: &Path) -> Vec<Block> {
    let source = fs::read_to_string(page).unwrap();
    let mut lines = source.lines().zip(1..);
    let mut blocks = Vec::new();
    while let Some((info, line)) = lines.find_map(|(text, line)| Some((text.strip_prefix("```")?, line))) {
        let body: Vec<&str> =
            lines.by_ref().map(|(text, _)| text).take_while(|text| *text != "```").collect();
        blocks.push(Block { info: info.into(), line, text: body.join("\n") });
    }
    blocks
}
