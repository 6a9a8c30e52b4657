//! The workbench in headless Chromium, worked by keys and clicks. `.ci/browser` runs these.

use std::fs;

use serde_json::Value;

use super::webdriver::{Browser, CLEAR, END, ENTER, ESCAPE, RUN, TAB};
use super::{BIG_INT, ENDLESS_ROWS, ENDLESS_SILENCE, LONG_DECIMAL, MARKUP, Server, folder};

const CELLS: &str = "#grid [role=gridcell]";

fn open(server: &Server) -> Browser {
    let browser = Browser::open(&server.process.url("/"));
    browser.await_part("#verdict", "Valid");
    browser
}

#[test]
#[ignore = "needs Chromium"]
fn a_query_is_typed_mended_and_run_and_its_data_stays_text() {
    let server = Server::start("");
    let browser = open(&server);
    browser.type_into("#query", &format!("{CLEAR}{{ Town {{ name @output @order moto @output }} }}"));
    browser.await_texts("#marks mark", &["moto"]);
    browser.await_part("#verdict", "did you mean motto?");

    browser.click("#verdict button");
    browser.type_into("#query", "mo");
    browser.await_texts("#completions code", &["motto"]);
    browser.type_into("#query", &format!("{TAB}{RUN}"));
    browser.await_texts("#query", &["{ Town { name @output @order motto @output } }"]);
    browser.await_texts(CELLS, &["Alder", MARKUP, "Birch", "null", "Cedar", "null"]);
    browser.click("#grid [role=gridcell]:nth-child(3)");
    browser.await_texts("#detail pre", &[MARKUP]);
    assert!(browser.texts("main img, main script").is_empty());

    browser.click("#explain");
    browser.await_part("#operators tbody tr:first-child", "Town");
    browser.await_texts("#operators tbody tr:first-child td:nth-child(3)", &["3"]);
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn an_edge_starts_a_query_a_name_is_fixed_and_rows_are_sorted() {
    let server = Server::start("");
    let browser = open(&server);
    browser.click("#picture [aria-label='Start a query along road'] text");
    browser.await_texts(CELLS, &["Alder", "5", "Birch", "20", "Birch", "20", "Cedar", BIG_INT]);

    browser.type_into("#query", &format!("{CLEAR}{{ Town {{ dept @output }} }}"));
    browser.await_texts("#marks mark", &["dept"]);
    browser.click("#verdict .mend");
    browser.type_into("#query", RUN);
    for expected in
        [["0.1", "null", LONG_DECIMAL], ["0.1", LONG_DECIMAL, "null"], [LONG_DECIMAL, "0.1", "null"]]
    {
        browser.await_texts(CELLS, &expected);
        browser.click("#grid [role=columnheader] button");
    }
    browser.await_texts(CELLS, &["0.1", "null", LONG_DECIMAL]);
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn parameters_have_a_form_and_long_numbers_stay_exact() {
    let server = Server::start("");
    let browser = open(&server);
    let query = r#"{ Town { size @output @filter(op: "=", value: ["$size"]) debt @output @filter(op: "=", value: ["$debt"])
        rank @filter(op: "one_of", value: ["$ranks"]) } }"#;
    browser.type_into("#query", &format!("{CLEAR}{}{RUN}", query.replace('\n', "")));
    browser.await_part("#status", "needs a value");
    browser.type_into("[name=size]:focus", &format!("{BIG_INT}{TAB}{LONG_DECIMAL}{TAB}CITY; HAMLET{ENTER}"));
    browser.await_part("#notices", "invalid-parameter");
    browser.type_into("[name=ranks]", &format!("{CLEAR}CITY; VILLAGE{ENTER}"));
    browser.await_texts(CELLS, &[BIG_INT, LONG_DECIMAL]);
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_type_in_the_picture_starts_a_query_in_each_language() {
    let server = Server::start("");
    let browser = open(&server);
    for (language, shown) in [
        ("directive", "Birch"),
        ("pattern", "v.motto"),
        ("catalog", "recordPage"),
        ("native", r#""String": "name""#),
    ] {
        browser.type_into("#language", language);
        browser.click("#schema-tab");
        browser.click("#picture [aria-label='Start a query on Town']");
        browser.await_part("#result", shown);
    }
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn an_endless_query_is_cut_short_stopped_or_reported() {
    let server = Server::start("--timeout 100");
    let browser = open(&server);
    browser.type_into("#query", &format!("{CLEAR}{ENDLESS_ROWS}{RUN}"));
    browser.await_texts("#status", &["The first 100,000 rows"]);
    browser.type_into("#grid", END);
    browser.await_part("#grid [role=row]:last-child", "100,000");
    assert!(browser.texts(CELLS).len() < 100);
    server.await_metric("queries_running", 0);

    browser.type_into("#query", &format!("{CLEAR}{}{RUN}", ENDLESS_SILENCE.replace('\n', "")));
    browser.await_texts("#run-label", &["Stop"]);
    browser.type_into("#query", ESCAPE);
    browser.await_texts("#status", &["Stopped after 0 rows"]);
    server.await_metric("queries_running", 0);
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_token_is_asked_for_and_stored_queries_run_without_an_editor() {
    let folder = folder();
    fs::write(folder.path().join("token"), "sesame").unwrap();
    let server = Server::start_in(folder, "--token-file token --stored-only");
    let browser = Browser::open(&server.process.url("/"));
    browser.type_into("#token", &format!("barley{ENTER}"));
    browser.await_part("#token-note", "refused");
    browser.type_into("#token", &format!("sesame{ENTER}"));
    browser.type_into("[name=least]", &format!("10{ENTER}"));
    browser.await_texts(CELLS, &["Birch", "Cedar"]);
    browser.click("nav button.item:last-child");
    browser.await_texts(CELLS, &["Alder", "Birch", "Cedar"]);
    assert!(browser.texts("#query").is_empty());
    assert_eq!(browser.complaints(), [] as [Value; 0]);
}
