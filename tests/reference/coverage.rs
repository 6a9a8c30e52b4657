//! Checks that the random queries use every form of the language, and mostly give rows.

use std::collections::BTreeMap;

use super::case::{SEEDS, small_cases};
use super::print::print;

/// How many queries with rows must have each form.
const ENOUGH: usize = 5;

const OPERATORS: &str = "= != < <= > >= between is_null is_not_null in_collection not_in_collection one_of \
    not_one_of contains not_contains intersects has_substring not_has_substring starts_with ends_with has_prefix \
    not_has_prefix has_suffix not_has_suffix regex not_regex matches name_or_alias has_edge_degree \
    count count_distinct sum avg min max";

const WORDS: &str = "@optional @fold @recurse @output_source @transform @distinct @limit offset: @order rank: DESC \
    @where min: step: prune: paths: prev_e prev_n _x_count _x_id _x_edge _x_depth _x_path _x_score __typename both_ \
    ...Part || && ! <=> <> =~ ~note IN NULL CONTAINS";

const SHAPES: &[&str] = &[
    "aggregate at the root",
    "aggregate in a fold",
    "branch without outputs",
    "count filter",
    "count filter in an optional",
    "cycle closed by identity",
    "distinct fold",
    "fold in a fold",
    "fold in an optional",
    "group key",
    "hidden order key",
    "implicit name",
    "key equal to a tag",
    "narrow field",
    "optional in a fold",
    "optional in an optional",
    "order by a count",
    "order by an aggregate",
    "ordered fold",
    "paged fold",
    "recursion in a fold",
    "recursion in an optional",
    "tag from an earlier child",
    "tag from an optional",
    "tag in a brace filter",
    "tag into a fold",
    "tag on a count",
    "tag on the same vertex",
    "tag out of a fold",
    "type guard",
    "unbounded recursion",
];

#[test]
fn the_default_seeds_cover_every_form() {
    let operators = OPERATORS.split(' ').map(|operator| format!(": \"{operator}\""));
    let spelled = operators
        .chain(WORDS.split(' ').chain(["... on", " + ", " - ", " * ", " / ", " % "]).map(Into::into));
    let mut uses: BTreeMap<String, usize> =
        spelled.chain(SHAPES.iter().map(|&shape| shape.into())).map(|form| (form, 0)).collect();
    let (mut all, mut with_rows) = (0, 0);
    for case in SEEDS.flat_map(|seed| small_cases(seed).1) {
        all += 1;
        if case.answer.table.page.is_empty() {
            continue;
        }
        with_rows += 1;
        let text = print(&case.query).text;
        for (form, count) in &mut uses {
            *count += usize::from(case.forms.contains(form.as_str()) || text.contains(form.as_str()));
        }
    }
    uses.retain(|_, count| *count < ENOUGH);
    assert!(uses.is_empty(), "too few of {all} queries have these forms: {uses:?}");
    assert!(with_rows * 4 > all * 3, "only {with_rows} of {all} queries give rows");
}
