//! The faults that importers are known for.

use std::fmt::Write;

use super::{Files, import};

#[track_caller]
fn graph(files: Files<'_>) -> Vec<String> {
    let (graph, findings) = import(&[files]);
    assert_eq!(findings, []);
    graph.lines().map(str::to_owned).collect()
}

#[test]
fn na_is_text() {
    let expected = [r#"Farm0 code="NA" name="null""#, r#"Farm1 code="None" name="NaN""#];
    assert_eq!(graph(&[("Farm.csv", "code,name\nNA,null\nNone,NaN")]), expected);
}

#[test]
fn the_empty_text_is_not_null() {
    assert_eq!(graph(&[("Town.csv", "id,name\n1,\"\"\n2,")]), [r#"Town0 id=1 name="""#, "Town1 id=2"]);
}

#[test]
fn the_first_quote_may_come_after_500_plain_lines() {
    let mut towns = "id,name\n".to_owned();
    (0..500).for_each(|n| writeln!(towns, "{n},plain").unwrap());
    assert_eq!(graph(&[("Town.csv", &(towns + "500,\"a, b\""))])[500], r#"Town500 id=500 name="a, b""#);
}

#[test]
fn a_cell_holds_doubled_quotes_and_line_breaks() {
    let towns = "id,name\n1,\"\"\"a\"\"\nb;c;d\ne;f;g\r\n2,x\"\n";
    assert_eq!(graph(&[("Town.csv", towns)]), [r#"Town0 id=1 name="\"a\"\nb;c;d\ne;f;g\r\n2,x""#]);
}

#[test]
fn an_escaped_list_separator_stays_in_its_item() {
    assert_eq!(graph(&[("Town.csv", "id,tags\n1,a\\;b;c")]), [r#"Town0 id=1 tags=["a;b","c"]"#]);
}

#[test]
fn each_file_has_its_own_header_and_order_of_columns() {
    let files = [("Farm-1.csv", "code,name\na,b"), ("Farm-2.csv", "name,code\nc,d")];
    assert_eq!(graph(&files), [r#"Farm0 code="a" name="b""#, r#"Farm1 code="d" name="c""#]);
}

#[test]
fn swapped_ends_go_by_their_names() {
    let files = [("Town.csv", "id\n1\n2"), ("road.csv", "to,from\n2,1")];
    assert_eq!(graph(&files), ["Town0 id=1 -road-> Town1", "Town1 id=2"]);
}

#[test]
fn long_ids_that_differ_at_their_ends_stay_apart() {
    let long = "9".repeat(70_000);
    let farms = format!("~ref,code\n{long}1,{long}1\n{long}2,{long}2");
    let (by_id, by_key) = (format!("~from,~to\nt,{long}2"), format!("from,to\n1,{long}1"));
    let files =
        [("Town.csv", "~ref,id\nt,1"), ("Farm.csv", &farms), ("road.csv", &by_id), ("road-2.csv", &by_key)];
    assert_eq!(graph(&files)[0], "Town0 id=1 -road-> Farm1 -road-> Farm0");
}

#[test]
fn leading_zeros_are_part_of_an_id() {
    let files =
        [("Town.csv", "~id,id\nt,1"), ("Farm.csv", "~id,code\n007,007\n7,7"), ("road.csv", "~from,~to\nt,7")];
    assert_eq!(
        graph(&files),
        ["Town0 @t id=1 -road-> Farm1", r#"Farm0 @007 code="007""#, r#"Farm1 @7 code="7""#]
    );
}

#[test]
fn integers_never_pass_through_a_double() {
    let expected = ["Town0 id=9007199254740993", "Town1 id=9007199254740992"];
    assert_eq!(graph(&[("Town.csv", "id\n9007199254740993.0\n9007199254740992")]), expected);
    assert_eq!(graph(&[("Town.json", r#"[{"id": 9007199254740993}, {"id": 9007199254740992}]"#)]), expected);
}

#[test]
fn a_wrong_delimiter_is_reported_as_one() {
    for (towns, cause) in [("id,area\n1;2\n", "delimited by `;`"), ("id area\n1 2\n", "--delimiter")] {
        let (_, findings) = import(&[&[("Town.csv", towns)]]);
        assert!(findings.len() == 1 && findings[0].to_string().contains(cause), "{findings:#?}");
    }
}
