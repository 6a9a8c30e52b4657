//! Huge, deep and endless texts of every notation, one to a line of the case files, on the graph in `towns.*`.
//!
//! A line has the outcome, the text and perhaps options, with ` | ` between them. The outcome is `ok`, `timeout`,
//! `memory`, or words of the refusal. `«piece»9` repeats a piece nine times, and `«piece»*` until it is long. In a
//! piece, `#` counts the repeats from 0, and `^` from 1.

use super::{Capped, MIB};

pub(super) const NOTATIONS: [(&str, &str); 6] = [
    ("directive", include_str!("directive.txt")),
    ("traversal", include_str!("traversal.txt")),
    ("pattern", include_str!("pattern.txt")),
    ("catalog", include_str!("catalog.txt")),
    ("native", include_str!("native.txt")),
    ("plan", include_str!("plan.txt")),
];

/// The bytes that `*` fills. They are enough to overflow a stack, if each piece takes a frame.
pub(super) const LONG: usize = 60_000;
/// What it fills where time is at stake: nearly the limit.
const LONGEST: usize = MIB - 4096;

pub(super) struct Case {
    pub(super) outcome: &'static str,
    pub(super) template: &'static str,
    pub(super) options: &'static str,
}

pub(super) fn cases(file: &'static str) -> impl Iterator<Item = Case> {
    file.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| {
        let mut parts = line.split(" | ");
        let [outcome, template, options] = [(); 3].map(|()| parts.next().unwrap_or_default());
        Case { outcome, template, options }
    })
}

impl Case {
    pub(super) fn text(&self, long: usize) -> String {
        let mut parts = self.template.split('«');
        let mut text = parts.next().unwrap().to_owned();
        for (piece, rest) in parts.map(|part| part.split_once('»').unwrap()) {
            let tail =
                rest.strip_prefix('*').unwrap_or(rest.trim_start_matches(|c: char| c.is_ascii_digit()));
            let numbered = |n: usize| piece.replace('#', &n.to_string()).replace('^', &(n + 1).to_string());
            let count = rest[..rest.len() - tail.len()].parse().unwrap_or(long / numbered(long).len());
            if piece.contains(['#', '^']) {
                text.extend((0..count).map(numbered));
            } else {
                text += &piece.repeat(count);
            }
            text += tail;
        }
        text
    }

    fn check(&self, folder: &Capped, command: &str, long: usize) {
        println!("{}", self.template);
        folder.write("case", self.text(long));
        let command = format!("{command} case {}", self.options);
        match self.outcome {
            "ok" => drop(folder.run(0, &command)),
            "timeout" => assert!(folder.run(3, &command)[1].contains("time")),
            "memory" => assert!(folder.run(3, &command)[1].contains("memory")),
            words => folder.refuses(&command, words),
        }
    }
}

pub(super) fn towns() -> Capped {
    let folder = Capped::with_schema(include_str!("towns.graphql"));
    folder.write("towns.jsonl", include_str!("towns.jsonl"));
    folder
}

fn check_notation(name: &str, long: usize) {
    let (folder, (_, file)) = (towns(), NOTATIONS.into_iter().find(|it| it.0 == name).unwrap());
    let command = format!("query --schema schema.graphql --data towns.jsonl --language {name}");
    cases(file).for_each(|case| case.check(&folder, &command, long));
}

fn check_schemas(long: usize) {
    let folder = towns();
    cases(include_str!("schema.txt")).for_each(|case| case.check(&folder, "schema print --schema", long));
}

macro_rules! a_test_for_each {
    ($($notation:ident),*) => {$(
        #[test]
        fn $notation() {
            check_notation(stringify!($notation), LONG);
        }
    )*};
}

a_test_for_each!(directive, traversal, pattern, catalog, native, plan);

#[test]
fn schemas() {
    check_schemas(LONG);
}

#[test]
#[ignore = "it takes minutes without --release"]
fn at_the_limit_of_size() {
    for (name, _) in NOTATIONS {
        check_notation(name, LONGEST);
    }
    check_schemas(LONGEST);
}
