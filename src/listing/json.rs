//! Builds the JSON objects of a response.

use serde_json::{Map, Value};

/// Unlike `json!`, it moves the values in.
pub(super) fn object<'k>(members: impl IntoIterator<Item = (&'k str, Value)>) -> Value {
    members.into_iter().collect()
}

/// Adds a member to the map of this name, which is made if there is none.
pub(super) fn add_to(members: &mut Map<String, Value>, map: &str, name: &str, value: Value) {
    if let Value::Object(map) = members.entry(map).or_insert_with(|| Map::new().into()) {
        map.insert(name.to_owned(), value);
    }
}
