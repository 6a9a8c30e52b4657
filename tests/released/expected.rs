//! A recorded output, and how closely a later one must follow it.

use serde::Deserialize;
use serde_json::{Deserializer, Value, json};

use super::{Outcome, same};

/// What the recorder writes in place of a value that may change.
const ANY_VALUE: &str = "(any value)";

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Expected {
    /// The text between the line feeds, byte for byte.
    Lines(Vec<String>),
    AnyOrder(Vec<String>),
    /// A sequence of JSON values, whose objects may gain members.
    Json(Vec<Value>),
    /// Some text that holds these parts.
    Has(Vec<String>),
}

impl Expected {
    pub(super) fn check(&self, output: &[u8]) -> Outcome {
        let output = str::from_utf8(output)?;
        let mut lines: Vec<&str> = output.split('\n').collect();
        match self {
            Self::Lines(recorded) => same_lines(recorded, &lines),
            Self::AnyOrder(recorded) => {
                let mut recorded = recorded.clone();
                recorded.sort();
                lines.sort_unstable();
                same_lines(&recorded, &lines)
            }
            Self::Json(recorded) => {
                let values = Deserializer::from_str(output).into_iter().collect::<Result<_, _>>()?;
                still_holds("output", &recorded.clone().into(), &Value::Array(values))
            }
            Self::Has(_) if output.is_empty() => Err("there is no output".into()),
            Self::Has(parts) => match parts.iter().find(|part| !output.contains(*part)) {
                Some(part) => Err(format!("`{part}` is not in\n{output:.2000}").into()),
                None => Ok(()),
            },
        }
    }
}

pub(super) fn same_lines(recorded: &[impl AsRef<str>], actual: &[&str]) -> Outcome {
    for position in 0..recorded.len().max(actual.len()) {
        let (was, is) = (recorded.get(position).map(AsRef::as_ref), actual.get(position).copied());
        if was != is {
            let [was, is] = [was, is].map(|line| line.unwrap_or("(past the end)"));
            return Err(format!("line {}\n  was {was}\n  is  {is}", position + 1).into());
        }
    }
    Ok(())
}

fn still_holds(place: &str, recorded: &Value, actual: &Value) -> Outcome {
    match (recorded, actual) {
        (Value::String(text), _) if text == ANY_VALUE => Ok(()),
        (Value::Array(recorded), Value::Array(actual)) if recorded.len() == actual.len() => {
            for (position, (recorded, actual)) in recorded.iter().zip(actual).enumerate() {
                still_holds(&format!("{place}[{position}]"), recorded, actual)?;
            }
            Ok(())
        }
        (Value::Object(recorded), Value::Object(actual)) => {
            for (name, recorded) in recorded {
                let place = format!("{place}.{name}");
                still_holds(&place, recorded, actual.get(name).ok_or(format!("{place} is gone"))?)?;
            }
            Ok(())
        }
        _ => same(place, recorded, actual),
    }
}

#[test]
fn an_output_may_differ_only_as_its_recording_allows() {
    for (recorded, allowed, refused) in [
        (json!({"lines": ["a", "b"]}), "a\nb", &["b\na", "a", "a\nb\n"][..]),
        (json!({"any_order": ["a", "b"]}), "b\na", &["a\na", "a\nb\nb"]),
        (json!({"has": ["a", "b"]}), "cab", &["a"]),
        (json!({"has": []}), "a", &[""]),
        (
            json!({"json": [{"a": [1], "b": ANY_VALUE}]}),
            r#"{"a": [1], "b": null, "c": 3}"#,
            &[r#"{"a": [1]}"#, r#"{"a": [1.0], "b": 2}"#, r#"{"a": [1, 1], "b": 2}"#, ""],
        ),
    ] {
        let expected = Expected::deserialize(&recorded).unwrap();
        expected.check(allowed.as_bytes()).unwrap();
        for output in refused {
            assert!(expected.check(output.as_bytes()).is_err(), "{recorded} allows {output}");
        }
    }
}
