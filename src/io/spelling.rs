//! Which names an import takes for the same, and an export must therefore keep apart.

/// What `First Name`, `first-name`, `first_name` and `firstName` have in common. `_id` stays apart from `id`.
pub(crate) fn fold(name: &str) -> String {
    let is_joint = |c: char| c.is_whitespace() || "_-.".contains(c);
    let name = name.trim();
    let (lead, words) = name.split_at(name.len() - name.trim_start_matches(is_joint).len());
    lead.chars().chain(words.chars().filter(|&c| !is_joint(c)).flat_map(char::to_lowercase)).collect()
}
