//! `Program`: what a notation compiles to.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use super::listing::Listing;
use super::{Output, Parameter, Plan, SchemaDependency};
use crate::schema::Schema;

/// A plan, which gives rows, or a listing, which holds plans and gives one response. Cloning it is cheap.
#[derive(Clone, Debug)]
pub(crate) enum Program {
    Plan(Arc<Plan>),
    Listing(Arc<Listing>),
}

impl Program {
    pub(crate) fn parameters(&self) -> &[Parameter] {
        match self {
            Self::Plan(plan) => &plan.parameters,
            Self::Listing(listing) => &listing.parameters,
        }
    }

    pub(crate) fn outputs(&self) -> &[Output] {
        match self {
            Self::Plan(plan) => &plan.outputs,
            Self::Listing(_) => Listing::outputs(),
        }
    }

    /// Whether a row is its one output, rather than an object of named ones.
    pub(crate) fn has_bare_rows(&self) -> bool {
        match self {
            Self::Plan(plan) => plan.has_bare_rows,
            Self::Listing(_) => true,
        }
    }

    /// What it relies on in the schema that it was compiled for, in the order of its first use.
    pub(crate) fn dependencies(&self, schema: &Schema) -> Vec<SchemaDependency> {
        match self {
            Self::Plan(plan) => plan.dependencies(schema),
            Self::Listing(listing) => listing.dependencies(),
        }
    }
}

impl From<Plan> for Program {
    fn from(plan: Plan) -> Self {
        Self::Plan(Arc::new(plan))
    }
}

impl From<Listing> for Program {
    fn from(listing: Listing) -> Self {
        Self::Listing(Arc::new(listing))
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.parameters().iter().try_for_each(|parameter| writeln!(f, "{}", parameter.described()))?;
        match self {
            Self::Plan(plan) => write!(f, "{}{}", plan.display_outputs(), plan.display_stages()),
            Self::Listing(listing) => listing.fmt(f),
        }
    }
}
