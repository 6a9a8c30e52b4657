//! Each limit admits what is at it, and refuses what is past it without exhausting the stack.

use graphfold::Schema;

use super::{compile, verdict};

const MIB: usize = 1 << 20;

fn outcome(query: &str) -> String {
    verdict(&compile(query))
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" ")
}

fn nested(levels: usize, innermost: &str) -> String {
    format!("{{ Book {{ {} {innermost} {}", "out_sequel {".repeat(levels - 2), "}".repeat(levels))
}

fn filtered(filter: &str) -> String {
    format!("{{ Book @where(expr: \"{{{filter}}}\") }}")
}

#[test]
fn size() {
    let padded = |bytes: usize| format!("{{ Book }} #{}", "x".repeat(bytes - 10));
    assert_eq!(outcome(&padded(MIB)), "ok");
    assert_eq!(outcome(&padded(MIB + 1)), "too-large");
    assert_eq!(verdict(&Schema::parse(&" ".repeat(16 * MIB + 1))), "too-large");
}

#[test]
fn nesting() {
    let deepest_filter = format!("{}pages{}", "(1 + 2 * ".repeat(40), ")".repeat(40));
    let innermost =
        format!("out_cites @where(expr: \"{{{deepest_filter}}}\") name @filter(op: \"=\", value: [\"$a\"])");
    assert_eq!(outcome(&nested(39, &innermost)), "ok");
    assert_eq!(outcome(&nested(40, "name @output")), "ok");
    assert_eq!(outcome(&nested(40, &innermost)), "ok");
    assert_eq!(outcome(&nested(41, "name @output")), "too-deep");
    assert_eq!(outcome(&filtered(&format!("({deepest_filter})"))), "too-deep");
    let list = format!("name @output(name: {}{})", "[".repeat(40), "]".repeat(40));
    assert_eq!(outcome(&nested(40, &list)), "invalid-argument");
}

#[test]
fn floods_of_brackets() {
    let flood = |bracket: &str| bracket.repeat(100_000);
    for prefix in ["", "# \"\n", r#"a: """ \""" " """ b: "#, r#"a: "\\" b: "#, r#"a: "" b: "#] {
        assert_eq!(outcome(&format!("{{ Book({prefix} {}", flood("["))), "too-deep", "{prefix}");
    }
    assert_eq!(outcome(&format!("{{ Book(a: [\"\"\" \" {}", flood("["))), "syntax");
    assert_eq!(outcome(&flood("{a")), "too-deep");
    assert_eq!(outcome(&flood("(")), "syntax");
    assert_eq!(outcome(&format!("{{ Book }} # {}", flood("{"))), "ok");
    assert_eq!(verdict(&Schema::parse(&format!("type A {{ a: {}", flood("[")))), "too-deep");
    for opener in ["(", "[", "!", "-", "~title CONTAINS "] {
        assert_eq!(outcome(&filtered(&opener.repeat(50_000))), "too-deep", "{opener}");
    }
}

#[test]
fn scopes() {
    let with_edges = |edges| format!("{{ Book {{ {} }} }}", "in_wrote ".repeat(edges));
    assert_eq!(outcome(&with_edges(999)), "ok");
    assert_eq!(outcome(&with_edges(1000)), "too-many-scopes");
    assert_eq!(outcome(&with_edges(5000)), "too-many-scopes");
}

#[test]
fn fragments() {
    let chain = |length: usize, body: &str| {
        let links = numbered(length, |n| {
            format!("fragment F{n} on Book {{ {} }}", body.replace("NEXT", &format!("...F{}", n + 1)))
        });
        format!(
            "query @relaxed {{ Book {{ name @output ...F0 }} }} {links} fragment F{length} on Book {{ pages }}"
        )
    };
    assert_eq!(outcome(&chain(5000, "NEXT")), "ok");
    assert_eq!(outcome(&chain(38, "out_sequel { NEXT }")), "ok");
    assert_eq!(outcome(&chain(39, "out_sequel { NEXT }")), "too-deep");
    assert_eq!(outcome(&chain(30, "a: out_sequel { NEXT } b: out_sequel { NEXT }")), "too-many-scopes");
    assert!(outcome(&chain(60, "NEXT NEXT")).contains("too-large"));
    assert_eq!(outcome(&chain(5000, "NEXT").replace("{ pages }", "{ ...F0 }")), "fragment-cycle");
}

#[test]
fn long_chains_stay_flat() {
    for link in [" + 1", " * pages", " || lent", " && lent", " == lent", " < 1", ".a"] {
        let query = compile(&filtered(&format!("extra{}", link.repeat(5000))));
        assert!(query.unwrap().to_string().len() > 5000, "{link}");
    }
}

#[test]
fn tests_of_tests_are_bounded() {
    assert_eq!(outcome(&filtered(&format!("name{}", " IS NULL".repeat(20_000)))), "too-deep");
    // Each range reads its left side twice.
    assert_eq!(outcome(&filtered(&format!("pages{}", " <=> [1, 2]".repeat(60)))), "too-deep");
}

#[test]
fn a_flood_of_errors_gives_a_short_report() {
    let error = compile(&format!("{{ Book {{ {} }} }}", numbered(10_000, |n| format!("f{n}")))).unwrap_err();
    let findings = error.diagnostics().unwrap();
    assert_eq!((findings.len(), findings[1000].code()), (1001, "too-many-findings"));
    assert!(error.to_string().len() < 50_000);
}

#[test]
fn implicit_names() {
    let aliased = |length| format!("{{ Book {{ {}: in_wrote {{ name @output }} }} }}", "a".repeat(length));
    assert_eq!(outcome(&aliased(996)), "ok");
    assert_eq!(outcome(&aliased(997)), "invalid-name");
}
