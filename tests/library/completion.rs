//! Completion at a cursor, on the sample schema.

use graphfold::{Compiler, Completion, Dialect, Language, Schema};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/sample");

fn compiler() -> Compiler {
    Compiler::new(&Schema::load(format!("{SAMPLE}/schema.graphql")).unwrap())
}

/// The cursor is at the `|`, or else at the end.
fn offered(compiler: &Compiler, marked: &str) -> Vec<Completion> {
    compiler.complete(&marked.replace('|', ""), marked.find('|').unwrap_or(marked.len()))
}

#[test]
fn each_place_offers_what_may_stand_there() {
    let compiler = compiler();
    for (text, expected) in [
        ("{ St", "Stop Station"),
        ("query Named @", "@relaxed"),
        ("{ Line { |} }", "name alias traction fare out_calls __typename _x_id"),
        ("{ Station { LINK", "out_link in_link both_link"),
        ("{ Line { name @output out_calls { code } fa", "fare"),
        ("{ Line { label: tr", "traction"),
        ("{ Line { out_calls @fold { _x", "_x_edge _x_count _x_id"),
        ("{ Stop { out_link @recurse(depth: 2) { _x", "_x_depth _x_path( _x_id"),
        ("{ Line { out_calls { _x_edge { ", "position __typename _x_id"),
        ("{ Stop { out_near { ... on ", "Museum Garden"),
        ("{ Line { out_calls { ... on Harbour { tid", "tidal"),
        ("fragment Parts on Garden { hec", "hectares"),
        ("{ Line { name @", "@output( @filter( @tag( @order @aggregate("),
        ("query @relaxed { Line { name @output @", "@filter( @tag @order @aggregate("),
        ("{ Line { out_calls @fold @l", "@limit("),
        ("{ Line { out_calls @l", ""),
        ("{ Line { name @filter(", "op_name: value:"),
        ("{ Line { name @filter(|) fare @output } }", "op: value:"),
        (r#"{ Line { name @filter(op_name: "=", "#, "value:"),
        (r#"{ Line { fare @filter(op_name: "is_null", "#, ""),
        (r#"{ Line { fare @filter(op_name: "<|") } }"#, "< <="),
        (r#"{ Line { alias @filter(op_name: ""#, "= != is_null is_not_null contains not_contains intersects"),
        (r#"{ Line { name @filter(op_name: "mat"#, ""),
        (r#"{ Museum { about @filter(op_name: "mat"#, "matches"),
        (
            r#"{ Line { name @filter(op: "has_"#,
            "has_substring has_prefix has_suffix not_has_prefix not_has_suffix not_has_substring",
        ),
        ("{ Stop { in_calls @filter(op_name: ", r#""name_or_alias" "has_edge_degree""#),
        (r#"{ Line { name @aggregate(op: ""#, "count count_distinct min max"),
        ("{ Line { name @order(direction: ", "ASC DESC"),
        (r#"{ Line { fare @filter(op_name: "=", value: "#, r#"["$fare"]"#),
        (
            r#"{ Station { name @tag(tag_name: "a") altitude @tag(tag_name: "b")
                platforms @tag(tag_name: "c") @filter(op_name: "<", value: ["%"#,
            "%b",
        ),
        (r#"{ Station { high: altitude @tag platforms @filter(op: "<", value: ["%"#, "%high"),
        (r#"{ Line @where(expr: "{fare > 1 && tra"#, "traction"),
        (r#"{ Stop { out_link @recurse(step: "{min"#, "minutes"),
        (r#"{ Stop { out_link @recurse { _x_path(of: "cod"#, "code"),
        ("{ Line { # é {\n name @filter(op_name: \"é\n fare } } # St", ""),
        ("{ Nowhere { na", ""),
    ] {
        let texts: Vec<_> =
            offered(&compiler, text).into_iter().map(|it| it.text.trim().to_owned()).collect();
        assert_eq!(texts.join(" "), expected, "{text}");
    }
}

#[test]
fn statements_complete_their_words_and_the_names_of_the_schema() {
    for (language, text, expected) in [
        (Language::Traversal, "FOR v IN 1..2 outb", "OUTBOUND"),
        (Language::Traversal, "FOR v IN OUTBOUND @start lin", "Line link"),
        (Language::Traversal, "FOR v, e, p IN ANY @start link RETURN LENG", "LENGTH"),
        (Language::Traversal, "FOR v, e, p IN ANY @start link RETURN p.vert", "vertices"),
        (Language::Traversal, r#"FOR v IN ANY "a//b" link RETURN v.alt"#, "altitude"),
        (Language::Traversal, "FOR v IN ANY @lin", ""),
        (Language::Traversal, "FOR v IN ANY // the lin", ""),
        (Language::Pattern, "find().no", "nodes("),
        (Language::Pattern, "n({@Ha", "Harbour"),
        (Language::Pattern, "n({@Line.a", "alias name traction fare"),
        (Language::Pattern, "n().e()[2]\n  .path", "path_ascend( path_descend("),
        (Language::Pattern, "n(as a) return a.li", "facilities alias"),
    ] {
        let texts: Vec<_> =
            offered(&compiler().language(language), text).into_iter().map(|it| it.text).collect();
        assert_eq!(texts.join(" "), expected, "{text}");
    }
}

#[test]
fn a_filter_compiles_with_every_operator_that_is_offered() {
    let compiler = compiler().dialect(Dialect::Relaxed);
    for field in ["name", "opened", "platforms", "facilities", "location", "__typename"] {
        let start = format!(r#"{{ Station {{ code @output {field} @filter(op_name: ""#);
        let operators = offered(&compiler, &start);
        assert!(operators.len() >= 4, "{field}");
        for Completion { text, .. } in operators {
            let compiles = |operands| {
                compiler.compile(&format!(r#"{start}{text}", value: [{operands}]) }} }}"#)).is_ok()
            };
            assert!(["", r#""$a""#, r#""$a", "$b""#].into_iter().any(compiles), "{field} {text}");
        }
    }
}

#[test]
fn any_cursor_in_any_text_gives_a_start_before_it() {
    let (compiler, mut random) = (compiler(), fastrand::Rng::with_seed(9));
    let query = std::fs::read_to_string(format!("{SAMPLE}/queries/reachable.graphql")).unwrap();
    let mut answered = 0;
    for _ in 0..2000 {
        let mut text = query.clone();
        for _ in 0..random.usize(0..4) {
            let piece =
                random.choice(["\"", "\"\"\"", "\\", "é", "{", "}}}}", "(", "@", "#", "...", "[", "\n"]);
            text.insert_str(text.floor_char_boundary(random.usize(0..text.len())), piece.unwrap());
        }
        let cursor = random.usize(0..text.len() + 2);
        let found = compiler.complete(&text, cursor);
        assert!(found.iter().all(|it| it.start <= cursor && text.is_char_boundary(it.start)), "{text}");
        answered += usize::from(!found.is_empty());
    }
    assert!(answered > 200);
}
