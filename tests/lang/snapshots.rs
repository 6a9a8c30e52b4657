//! Plans and reports, as people read them.

use graphfold::Schema;

use super::{cases, compile};

fn transcript(file: &str, show: impl Fn(&str) -> String) -> String {
    let entries = cases(file).map(|(title, query)| format!("# {title}\n{}", show(&query.replace('¶', "\n"))));
    entries.collect::<Vec<_>>().join("\n\n")
}

#[test]
fn plans() {
    insta::assert_snapshot!(transcript(include_str!("plans.txt"), |query| compile(query)
        .unwrap()
        .to_string()));
}

#[test]
fn query_reports() {
    insta::assert_snapshot!(transcript(include_str!("errors.txt"), |query| compile(query)
        .unwrap_err()
        .to_string()));
}

#[test]
fn schema_report() {
    let sdl =
        "interface Named { name: String! }\ntype A implements Named {\n  name: String\n  ids: [Id] @indx\n}";
    insta::assert_snapshot!(Schema::parse(sdl).unwrap_err());
}

#[test]
fn a_long_line_is_cut_around_the_fault() {
    let padding = "name ".repeat(100_000);
    insta::assert_snapshot!(compile(&format!("{{ Book {{ {padding} pgaes {padding} }} }}")).unwrap_err());
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let error =
        compile("{ Book { name @output(name: \"\u{1b}[2J\u{9b}\u{202e}\\r\") } } # \u{7}").unwrap_err();
    let is_safe = |report: &str| !report.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}');
    assert!(is_safe(&error.to_string()), "{:?}", error.to_string());
    let colored = error.diagnostics().unwrap().colored().to_string();
    assert!(colored.contains("\u{1b}[0m") && !colored.contains("\u{1b}[2J"));
}

#[test]
fn positions_count_characters_with_any_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let error =
            compile(&["\u{feff}# é", "{ Book {", "name @output(name: \"é\") é }}"].join(ending)).unwrap_err();
        let finding = &error.diagnostics().unwrap()[0];
        assert_eq!((finding.file(), finding.line(), finding.column()), (Some("<query>"), Some(3), Some(25)));
    }
}
