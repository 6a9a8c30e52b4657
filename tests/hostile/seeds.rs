//! Inputs that are mostly right, from the fixtures and from the case files of other tests.

use graphfold::{Compiler, Export, Language, QueryBuilder as Q, QueryType};

use super::graphs::{AWKWARD, CANALS, SAMPLE, SHOP};
use super::targets::split;

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// Of each case in the files, the given fields in this order.
fn cases(paths: &[&str], fields: &[usize]) -> Vec<String> {
    let text = paths.iter().map(|path| read(path)).collect::<Vec<_>>().join("\n");
    let pick = |line: &str| {
        let all: Vec<_> = line.split(" | ").collect();
        fields.iter().filter_map(|&field| all.get(field).copied()).collect::<Vec<_>>().join(" | ")
    };
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(pick).collect()
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(ToString::to_string).collect()
}

pub(crate) fn directive() -> Vec<String> {
    let names = ["lines", "museums", "reachable", "uphill"];
    let files = names.map(|name| read(&format!("fixtures/sample/queries/{name}.graphql")));
    [cases(&["tests/ahead/queries.txt"], &[1, 0]), files.into()].concat()
}

pub(crate) fn types() -> Vec<String> {
    cases(&["tests/engines/awkward.txt"], &[2, 1])
}

pub(crate) fn dialects() -> Vec<String> {
    cases(&["tests/lang/query_rules.txt", "tests/lang/types.txt", "tests/lang/plans.txt"], &[1])
}

pub(crate) fn braces() -> Vec<String> {
    let inside = |text: &str| Some(text.split_once("({")?.1.split_once("})")?.0.to_owned());
    pattern().iter().filter_map(|text| inside(text)).collect()
}

pub(crate) fn traversal() -> Vec<String> {
    cases(&["tests/paths/traversals.txt"], &[1, 2])
}

pub(crate) fn pattern() -> Vec<String> {
    cases(&["tests/paths/patterns.txt"], &[1, 2])
}

pub(crate) fn catalog() -> Vec<String> {
    let whole = |case: String| {
        let case = case.replace("$EUR", "priceInCurrency('EUR'), priceInPriceLists('club', 'shop')");
        let (parts, params) = split(&case);
        if parts.starts_with("query") {
            case
        } else {
            format!("query(collection('Tea'), {parts}) | {params}")
        }
    };
    cases(&["tests/catalog/answers.txt", "tests/catalog/refusals.txt"], &[1, 2])
        .into_iter()
        .map(whole)
        .collect()
}

pub(crate) fn plans() -> Vec<String> {
    let mut files = Vec::new();
    for (db, language, cases) in [
        (&SAMPLE, Language::Directive, directive()),
        (&AWKWARD, Language::Directive, types()),
        (&CANALS, Language::Traversal, traversal()),
        (&CANALS, Language::Pattern, pattern()),
        (&SHOP, Language::Catalog, catalog()),
    ] {
        let compiler = Compiler::new(&db.schema()).language(language);
        files.extend(
            cases.iter().filter_map(|case| compiler.compile(split(case).0).ok()?.to_plan_file().ok()),
        );
    }
    files
}

pub(crate) fn native() -> Vec<String> {
    let all = || Q::search().elements().query();
    let lock = [[("code", "Z").into(), ("rise", 3).into(), (1, vec![0.5]).into()]];
    let queries: [QueryType; 14] = [
        Q::insert().nodes().of_type("Lock").aliases(["z"]).values(lock).query().into(),
        Q::insert().nodes().count(3).values_uniform([("k", u64::MAX).into()]).query().into(),
        Q::insert().edges().from("A").to(["B", "P"]).each().query().into(),
        Q::insert().edges().of_type("canal").from("A").to("D").query().into(),
        Q::insert().values_uniform([("rise", 7).into()]).ids(["A", "B"]).query().into(),
        Q::insert().index("rise").query().into(),
        Q::insert().aliases(["first"]).ids("A").query().into(),
        Q::remove().values(["rise"]).ids(all()).query().into(),
        Q::remove().ids(["P"]).query().into(),
        Q::remove().aliases(["A"]).query().into(),
        Q::select().edge_count().ids(["A"]).query().into(),
        Q::select().search().from("A").offset(1).limit(3).where_().distance(2).query().into(),
        Q::search().from("A").to("P").where_().node().and().not_beyond().ids("B").query().into(),
        Q::search().depth_first().to("P").where_().key("km").value(3).or().edge_count(1).query().into(),
    ];
    queries.windows(2).map(|pair| serde_json::to_string(pair).unwrap()).collect()
}

pub(crate) fn schemas() -> Vec<String> {
    let files =
        ["fixtures/shop/schema.graphql", "tests/lang/library.graphql", "tests/paths/canals/schema.graphql"];
    [cases(&["tests/lang/schema_rules.txt"], &[1]), files.map(read).into()].concat()
}

pub(crate) fn csv() -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    AWKWARD.export(&Export::csv(folder.path())).unwrap();
    let mut paths: Vec<_> = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let written = owned(&[
        "\u{feff}Orders\r\n\r\n Name ;Price;Day;Paid\r\nfig;1.234,5;31.03.2020;TRUE\r\n\"a;\"\"b\";2,5;1.2.2020;False\r\n",
        "name:ID(Order),:LABEL,group:int,alias:string[],spot:point\nfig,Order,1,a;b,\"{x:1,y:2}\"\n",
        "sep=|\nname|local|instant|xmin\nfig|03/24/2020 1:05 PM|2020-01-01T00:00:00+01:00|1e-3\n",
        "~id\t~label\t~from\t~to\tname\na\tOrder\t\t\tfig\nb\tjoin\ta\ta\t\n",
    ]);
    paths.iter().map(|path| read(path.to_str().unwrap())).chain(written).collect()
}

pub(crate) fn json() -> Vec<String> {
    let file = read("tests/engines/awkward.jsonl");
    let lines: Vec<_> = file.lines().collect();
    let both_forms = |lines: &[&str]| [lines.join("\n"), format!("[{}]", lines.join(","))];
    let tagged = r#"{"~ref": 1, "~values": [{"key": {"I64": 1}, "value": {"List": [{"Bytes": [1]}]}}]}"#;
    lines.chunks(2).chain([&lines[..], &[tagged]]).flat_map(both_forms).collect()
}

pub(crate) fn values() -> Vec<String> {
    owned(&[
        "2020-02-29",
        "\"9999-12-31T23:59:59.999999\"",
        "0000-01-01 00:00:00.5+23:59",
        "1969-12-31T23:59:59Z",
        "-12.50e-3",
        "123456789012345678901234567890.5",
        "true",
        r"a\;b;c",
        "POINT(1.5 -2)",
        r#"[{"x": 1.5, "y": -2}, null]"#,
        "[[1, 2], [], null]",
        r#"{"p": {"k": ["\u00e9", 1e3]}}"#,
    ])
}

pub(crate) fn searches() -> Vec<String> {
    owned(&["sea", "old sea* boats", "\"the sea\" -rope", "İstanbul Straße 語 l'été", "^(a|[b-d]+){2}\\b$"])
}
