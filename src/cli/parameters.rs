//! The options that give a query's parameters.

use clap::Args;
use graphfold::Params;

use crate::failure::Outcome;
use crate::terminal;

#[derive(Args)]
pub(crate) struct Parameters {
    /// The parameters as one JSON object, or an array for a catalog query's ?, or @FILE to read it from a file
    #[arg(long, value_name = "JSON|@FILE")]
    params: Option<String>,
    /// One parameter, read as its type. It overrides --params
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    param: Vec<(String, String)>,
}

impl Parameters {
    pub(crate) fn are_given(&self) -> bool {
        self.params.is_some() || !self.param.is_empty()
    }

    pub(crate) fn read(&self) -> Outcome<Params> {
        let params = match self.params.as_deref().map(|text| (text, text.strip_prefix('@'))) {
            Some((_, Some(file))) => Params::load(file)?,
            Some((json, None)) => Params::from_json(json)?,
            None => Params::new(),
        };
        terminal::show_diagnostics(params.warnings());
        Ok(self.param.iter().fold(params, |params, (name, text)| params.with_text(name, text)))
    }
}

pub(crate) fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("expected NAME=VALUE")
}
