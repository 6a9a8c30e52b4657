//! Holds the server to its OpenAPI document, and the document to the server.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::{Reply, Server};

static DOCUMENT: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../../src/server/openapi.json")).unwrap());

/// If the document has the route, it must have this status, media type and shape of body.
#[track_caller]
pub(super) fn check(method: &str, path: &str, reply: &Reply) {
    let path = if path.starts_with("/queries/") { "/queries/{name}" } else { path };
    let Some(operation) = DOCUMENT["paths"][path].get(method.to_lowercase()) else { return };
    let media_type = reply.headers["content-type"].to_str().unwrap().split(';').next().unwrap();
    let content = &resolved(&operation["responses"][reply.status.to_string()])["content"];
    let documented = content.get(media_type.replace("x-ndjson", "jsonl"));
    let schema = &documented.unwrap_or_else(|| panic!("{path} is not said to give {reply:?}"))["schema"];
    if media_type == "application/json" {
        assert_eq!(
            fault(&serde_json::from_str(&reply.text).unwrap(), schema),
            None,
            "{path}: {:.500}",
            reply.text
        );
    }
}

fn resolved(part: &Value) -> &Value {
    part["$ref"].as_str().map_or(part, |target| DOCUMENT.pointer(&target[1..]).unwrap())
}

/// Stricter than JSON Schema: where members are listed, an unlisted one is a fault.
fn fault(value: &Value, schema: &Value) -> Option<String> {
    let schema = resolved(schema);
    let listed =
        |key: &str| schema.get(key).map(|it| it.as_array().cloned().unwrap_or_else(|| vec![it.clone()]));
    let is_of = |ty: &Value| match value {
        Value::Null => ty == "null",
        Value::Bool(_) => ty == "boolean",
        Value::Number(number) => ty == "number" || (ty == "integer" && !number.is_f64()),
        Value::String(_) => ty == "string",
        Value::Array(_) => ty == "array",
        Value::Object(_) => ty == "object",
    };
    if listed("type").is_some_and(|types| !types.iter().any(is_of))
        || listed("enum").is_some_and(|values| !values.contains(value))
        || listed("required")
            .is_some_and(|names| names.iter().any(|it| value.get(it.as_str().unwrap()).is_none()))
    {
        return Some(format!("{value} is not {schema}"));
    }
    match (value, schema.get("items"), schema.get("properties")) {
        (Value::Array(items), Some(each), _) => items.iter().find_map(|item| fault(item, each)),
        (Value::Object(members), _, Some(known)) => members.iter().find_map(|(name, member)| {
            known.get(name).map_or(Some(format!("`{name}` is not listed")), |schema| fault(member, schema))
        }),
        _ => None,
    }
}

#[test]
fn every_documented_route_answers_its_example_and_every_route_is_documented() {
    let server = Server::start("");
    let served = server.get("/openapi.json").json();
    assert_eq!(served["info"]["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(served["paths"], DOCUMENT["paths"]);

    let paths = DOCUMENT["paths"].as_object().unwrap();
    for (path, operations) in paths {
        let path = path.replace("{name}", "by_size");
        if let Some(operation) = operations.get("post") {
            let body = &operation["requestBody"]["content"]["application/json"];
            assert_eq!(fault(&body["example"], &body["schema"]), None);
            server.post(&path, &body["example"]).json();
            server.get(&path).fails(405, "wrong-method");
        } else {
            assert_eq!(server.get(&path).status, 200);
            server.post(&path, "{}").fails(405, "wrong-method");
        }
    }
    let source = include_str!("../../src/server/routes.rs").lines();
    let mut routed: Vec<_> =
        source.filter_map(|line| line.trim().strip_prefix("(\"")?.split('"').next()).collect();
    routed.sort_unstable();
    let mut documented: Vec<_> = paths.keys().map(|path| path.replace('{', "{*")).collect();
    documented.sort();
    assert_eq!(routed, documented);

    let languages = served["components"]["schemas"]["Language"]["enum"].as_array().unwrap();
    assert!(languages.contains(&json!("directive")) && languages.contains(&json!("native")));
    for language in languages {
        assert_eq!(
            server.post("/check", json!({ "query": "", "language": language })).json()["valid"],
            false
        );
    }
    server.post("/query", json!({ "query": "", "language": "sql" })).fails(400, "unknown-language");
}

#[test]
fn the_check_of_a_shape_can_fail() {
    let count = json!({ "$ref": "#/components/schemas/Count" });
    assert_eq!(fault(&json!({ "name": null, "count": 1 }), &count), None);
    for wrong in
        [json!({ "name": 1, "count": 1 }), json!({ "count": 1 }), json!({ "name": "", "count": 1, "x": 1 })]
    {
        assert!(fault(&wrong, &count).is_some());
    }
}
