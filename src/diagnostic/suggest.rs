//! Finds the name that was probably meant.

/// Longer names are not compared, since the cost is the product of the lengths.
const LONGEST_NAME: usize = 100;

/// The candidate that is closest to `name`, if any is close: a few edits away, ignoring case, or the same
/// but for a prefix such as `out_`. The first of equally close ones wins.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST_NAME {
        return None;
    }
    let wanted = name.to_lowercase();
    let most_edits = (name.len() / 3).clamp(1, 4);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let comparable = candidate.len().abs_diff(wanted.len()) <= most_edits;
        let edits = comparable.then(|| strsim::osa_distance(&wanted, &candidate));
        let prefixed = candidate.strip_suffix(&wanted).is_some_and(|prefix| prefix.ends_with('_'));
        edits
            .filter(|&edits| edits <= most_edits && edits < name.len())
            .or(prefixed.then_some(most_edits + 1))
    };
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name && candidate.len() <= LONGEST_NAME)
        .filter_map(|candidate| Some((distance(candidate)?, candidate)))
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_name_is_suggested() {
        let names = ["name", "birthday", "out_knows", "x"];
        assert_eq!(nearest("nmae", names), Some("name"));
        assert_eq!(nearest("BIRTHDAY", names), Some("birthday"));
        assert_eq!(nearest("knows", names), Some("out_knows"));
        assert_eq!(nearest("weight", names), None);
        assert_eq!(nearest("y", names), None);
    }
}
