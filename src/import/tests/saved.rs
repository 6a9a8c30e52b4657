//! Files as people and spreadsheets save them give the graph of the clean one, or a message that names the cause.

use super::{import, import_under, places};
use crate::import::conventions::{Conventions, DateOrder, DecimalMark};

const CLEAN: &str = "id,name,area,founded,coastal,size,last_seen\n\
    1000,Älder,1234,2020-04-03,true,SMALL,2020-04-03T14:30:00\n\
    2,\"B, c\",-1200.5,2020-03-31,false,LARGE,2020-03-31T00:05:00\n";

/// The graph, or else nothing, and each finding as `code line:column`.
fn read(conventions: &Conventions, bytes: impl AsRef<[u8]>) -> (String, Vec<String>) {
    let (graph, findings) = import_under(conventions, &[vec![("Town.csv", bytes.as_ref().to_vec())]]);
    (graph, places(&findings).iter().map(|place| place.replace("Town.csv:", "")).collect())
}

#[track_caller]
fn is_clean(conventions: &Conventions, bytes: impl AsRef<[u8]>, warnings: &[&str]) {
    let (graph, findings) = read(conventions, bytes);
    assert_eq!(findings, warnings);
    assert_eq!(graph, import(&[&[("Town.csv", CLEAN)]]).0);
}

#[test]
fn a_later_row_settles_the_numbers_and_dates_of_its_column() {
    let german = "ID ;Name;Area;Founded;Coastal;Size;Last Seen\r\n\
        1 000;Älder;1.234;03.04.2020;TRUE;small;03.04.2020 14:30\r\n;;;;;;\r\n\
        2;B, c;-1.200,5;31.03.2020;False;Large;31.03.2020 00:05\r\n";
    let american = "id|name|area|founded|coastal|size|lastSeen\n\
        1000.0|Älder|1,234|4/3/2020|yes|SMALL|4/3/2020 2:30 PM\n\
        2.0|B, c|\u{2212}1,200.50|3/31/2020 0:00|no|LARGE|3/31/2020 12:05 AM\n";
    let named =
        CLEAN.replace(",2020-04-03,", ",3 Apr 2020,").replace("2020-03-31T00:05:00", "2020/3/31 0:05");
    // Without semicolons nothing casts doubt on `1.234` until the last row, so the import starts again.
    for text in [german, &german.replace(';', "\t"), american, &named] {
        is_clean(&Conventions::default(), text, &[]);
    }
}

#[test]
fn what_stays_open_is_one_error_for_each_column_until_the_user_settles_it() {
    let settled = Conventions {
        date_order: Some(DateOrder::MonthFirst),
        decimal_mark: Some(DecimalMark::Comma),
        ..Conventions::default()
    };
    for (text, error, value) in [
        ("id,founded\n1,03/04/2020\n2,05/06/2020", "ambiguous-value 2:3", r#"founded="2020-03-04""#),
        ("id,area\n1,\"1,234\"\n2,\"5,678\"", "ambiguous-value 2:3", "area=1.234"),
        ("id;area\n1;1.234\n2;7", "ambiguous-value 2:3", "area=1234.0"),
        ("id\n1.000", "ambiguous-value 2:1", "id=1000"),
    ] {
        assert_eq!(read(&Conventions::default(), text), (String::new(), vec![error.to_owned()]));
        assert!(read(&settled, text).0.lines().next().unwrap().ends_with(value), "{text}");
    }
    // A column that settles itself is not overruled.
    is_clean(
        &settled,
        CLEAN.replace(",2020-03-31,", ",31/03/2020,").replace(",2020-04-03,", ",3/4/2020,"),
        &[],
    );
}

#[test]
fn plain_fractions_and_dates_with_points_need_no_option() {
    let read = |text| read(&Conventions::default(), text);
    assert_eq!(read("id,area\n1,1.234"), ("Town0 id=1 area=1.234\n".into(), vec![]));
    assert_eq!(read("id;area\n1;1.234\n2;0.5").0, "Town0 id=1 area=1.234\nTown1 id=2 area=0.5\n");
    let dotted = ("Town0 id=1 founded=\"2020-04-03\"\n".into(), vec!["assumed-form".into()]);
    assert_eq!(read("id,founded\n1,03.04.2020"), dotted);
}

#[test]
fn a_column_that_contradicts_itself_or_loses_digits_is_refused() {
    for (text, error) in [
        ("id,founded\n1,31/03/2020\n2,03/31/2020", "ambiguous-value 2:3"),
        ("id;area\n1;1.5\n2;2,5", "ambiguous-value 3:3"),
        ("id,founded\n1,31/03/20", "bad-value 2:3"),
        ("id,founded\n1,31/03/2020 10:00", "bad-value 2:3"),
        ("id,founded\n1,43921", "bad-value 2:3"),
        ("id\n1.23457E+17", "bad-value 2:1"),
        ("id,area\n1,NA", "bad-value 2:3"),
    ] {
        assert_eq!(read(&Conventions::default(), text).1, [error], "{text}");
    }
}

#[test]
fn what_lies_above_the_header_is_skipped() {
    let plain = Conventions::default();
    for title in [
        "Towns of the fen\n\n",
        "\"Fen\" towns; all of them, sorted\n",
        "Towns,,,,,,\n,,,,,,\n",
        "Exported,2020-01-01\nBy,Ann\nRows,2\nname,Towns\n",
        "Names,,Measures,,,,\n",
        "# a comment\r\n",
    ] {
        is_clean(&plain, format!("{title}{CLEAN}"), &["assumed-form 1:1"]);
    }
    is_clean(&plain, format!("sep=,\n{CLEAN}"), &[]);
    let third = Conventions { header_line: Some(3), ..Conventions::default() };
    is_clean(&third, format!("id,name\r\n7,x\r\n{CLEAN}"), &[]);
    assert_eq!(read(&plain, "Towns\n\nid\n7\nx").1, ["bad-value 5:1"]);
}

#[test]
fn the_schema_or_the_user_settles_the_delimiter() {
    let town = "Town0 id=1 name=\"a\"";
    assert!(read(&Conventions::default(), "id;name;w, h, d, in m\n1;a;").0.starts_with(town));
    assert!(read(&Conventions::default(), "\"sep=^\"\nid^name\n1^a").0.starts_with(town));
    assert!(
        read(&Conventions { delimiter: Some(b' '), ..Conventions::default() }, "id name\n1 a")
            .0
            .starts_with(town)
    );
}

#[test]
fn code_pages() {
    let plain = Conventions::default();
    is_clean(&plain, encoding_rs::WINDOWS_1252.encode(CLEAN).0, &["assumed-form 2:6"]);
    is_clean(&plain, CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &[]);
    let cyrillic = encoding_rs::WINDOWS_1251.encode("id,name\n1,Тула").0;
    assert_eq!(read(&plain, &cyrillic).1, ["bad-encoding 2:3"]);
    let named = Conventions { encoding: Some(encoding_rs::WINDOWS_1251), ..Conventions::default() };
    assert_eq!(read(&named, &cyrillic), ("Town0 id=1 name=\"Тула\"\n".into(), vec![]));
    is_clean(&named, CLEAN, &[]);
    assert_eq!(read(&plain, b"id,name\n1,\xC3\xA9\n2,\xE9").1, ["bad-encoding 3:3"]);
}

#[test]
fn a_named_null_is_null_unless_it_is_quoted() {
    let conventions = Conventions { nulls: vec!["NA".into()], ..Conventions::default() };
    let graph = read(&conventions, "\"\",id,name,area\n,1,NA,NA\n,2,\"NA\",1").0;
    assert_eq!(graph, "Town0 id=1\nTown1 id=2 name=\"NA\" area=1.0\n");
}

#[test]
fn a_row_of_totals_gets_a_warning() {
    let (_, findings) = import(&[&[("Farm.csv", "code,price\na,1\nTotal,1\n")]]);
    assert_eq!(places(&findings), ["totals-row Farm.csv:3:1"]);
}

#[test]
fn plain_edges_go_by_their_usual_names_or_those_that_the_schema_gives() {
    for edges in [
        ("road.csv", "Target ID,Source ID,Length (km)\n2,1,4"),
        ("Straßen 2.csv", "b,a,km\n2,1,4"),
        ("road.json", r#"[{"src": 1, "dst": 2, "km": 4}]"#),
    ] {
        let graph = "Town0 id=1 -road km=4-> Town1\nTown1 id=2\n".to_owned();
        assert_eq!(import(&[&[("Town.csv", "id\n1\n2"), edges]]), (graph, vec![]));
    }
}

#[test]
fn the_keys_at_an_edges_ends_may_be_spelled_as_any_value() {
    let towns = ("Town.jsonl", "{\"id\": 1.0}\n{\"id\": 2000}");
    for edges in [
        ("road.csv", "from,to\n1.0,2 000"),
        ("road.csv", "Town.id|Town.id\n1|2000"),
        ("road.jsonl", r#"{"from": 1.0, "to": 2000.0}"#),
    ] {
        let graph = "Town0 id=1 -road-> Town1\nTown1 id=2000\n".to_owned();
        assert_eq!(import(&[&[towns, edges]]), (graph, vec![]));
    }
    let (_, findings) = import(&[&[towns, ("road.csv", "from,to\n1,\"2,000\"\n1.5,1")]]);
    assert_eq!(places(&findings), ["ambiguous-value road.csv:2:3", "unknown-node road.csv:3:1"]);
}
