//! `Params`: the values for a query's parameters, as they were given.

use std::fmt;
use std::path::Path;

use indexmap::IndexMap;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::diagnostic::{Diagnostic, Diagnostics, codes, printable};
use crate::error::Result;
use crate::text_file::{Saved, TextKind, json_hint};
use crate::value::{DbValue, check_json_nesting};

/// The values of a query's parameters, by name and without the `$`.
///
/// A value is converted to its parameter's type when the query runs, if that loses nothing. So an integer
/// serves as a Float, and `"2017-03-21"` as a Date.
///
/// ```
/// # use graphfold::Params;
/// let built = Params::new().with("from", "QUI").with("most", 3);
/// let parsed = Params::from_json(r#"{"from": "QUI", "most": 3}"#)?;
/// # Ok::<(), graphfold::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Params {
    pub(crate) values: IndexMap<String, Given, foldhash::fast::RandomState>,
    warnings: Diagnostics,
}

/// Text is kept as written until its type is known, so that no number passes through a double.
#[derive(Clone, Debug)]
pub(crate) enum Given {
    Value(DbValue),
    Json(Box<RawValue>),
    Text(String),
}

impl Params {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a value, or replaces the one of that name.
    pub fn with(mut self, name: impl Into<String>, value: impl Into<DbValue>) -> Self {
        self.values.insert(name.into(), Given::Value(value.into()));
        self
    }

    /// Adds a value as people type it, to be read as the parameter's type: text is bare, and a list is a JSON
    /// array or items separated by `;`.
    pub fn with_text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.values.insert(name.into(), Given::Text(text.into()));
        self
    }

    /// Adds all the values of `other`, which replace those of the same name.
    pub fn with_all(mut self, other: &Self) -> Self {
        self.values.extend(other.values.iter().map(|(name, given)| (name.clone(), given.clone())));
        self
    }

    /// Drops the values whose names `keep` rejects, as when several queries share one set.
    pub fn retain(mut self, mut keep: impl FnMut(&str) -> bool) -> Self {
        self.values.retain(|name, _| keep(name));
        self
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// What may be amiss with the file that they were read from: that it is taken for Windows-1252.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Reads a JSON object. An array gives the values named `1`, `2` and so on, which are a catalog query's `?`.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::parse(text, &"the parameters")
    }

    /// Reads a file that holds a JSON object.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let Saved { text, warning } = TextKind::Parameters.read_file_as_saved(path.as_ref())?;
        Ok(Self::parse(&text, &path.as_ref().display())?.with_warning(warning))
    }

    fn with_warning(mut self, warning: Option<Diagnostic>) -> Self {
        self.warnings.0.extend(warning);
        self
    }

    pub(crate) fn parse(text: &str, origin: &dyn fmt::Display) -> Result<Self> {
        TextKind::Parameters.check_size(text.len(), "the text")?;
        let refusal = |code, cause: &dyn fmt::Display| {
            Diagnostic::error(code, format!("cannot read {origin}: {cause}"))
                .with_help(r#"parameters are one JSON object, such as {"name": "Rex", "limbs": 4}"#)
        };
        check_json_nesting(text).map_err(|error| refusal(codes::TOO_DEEP, &error))?;
        let mut json = serde_json::Deserializer::from_str(text);
        let params = json.deserialize_any(ParamsVisitor).and_then(|params| json.end().map(|()| params));
        Ok(params.map_err(|error| {
            let finding = refusal(codes::SYNTAX, &error);
            match json_hint(text, &error) {
                Some(hint) => finding.with_help(hint),
                None => finding,
            }
        })?)
    }
}

/// A line `name = value` for each, as it was given.
impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut all = self.values.iter();
        all.try_for_each(|(name, given)| {
            writeln!(f, "{}", printable(&format!("{name} = {}", given.written())))
        })
    }
}

struct ParamsVisitor;

impl<'de> Visitor<'de> for ParamsVisitor {
    type Value = Params;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Params, A::Error> {
        let mut params = Params::new();
        while let Some(json) = items.next_element()? {
            params.values.insert((params.values.len() + 1).to_string(), Given::Json(json));
        }
        Ok(params)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Params, A::Error> {
        let mut params = Params::new();
        while let Some((name, json)) = members.next_entry::<String, _>()? {
            if let Some((_, twice, _)) = params.values.get_full(&name) {
                return Err(serde::de::Error::custom(format_args!("`{twice}` is given twice")));
            }
            params.values.insert(name, Given::Json(json));
        }
        Ok(params)
    }
}

impl Given {
    pub(crate) fn written(&self) -> String {
        match self {
            Self::Value(value) => value.to_json().to_string(),
            Self::Json(json) => json.get().to_owned(),
            Self::Text(text) => text.clone(),
        }
    }
}
