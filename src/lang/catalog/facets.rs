//! Lowers facet summaries, and the rules for how groups of facets combine.

use super::arguments::Keywords;
use super::lowering::{Lowering, all_of};
use super::names::{Elements, ResolvedReference};
use super::orders::OrderSubject;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Entries, FacetChoice, FacetSummary, GroupEffect, GroupRule};
use crate::schema::VertexType;

/// Whether a summary has impacts.
const DEPTHS: &Keywords<bool> = &[("COUNTS", false), ("IMPACT", true)];

impl<'a> Lowering<'a, '_> {
    /// Finds the entry of a reference in `all`, or adds an empty one.
    pub(super) fn facet_choice<'c>(
        &mut self,
        reference: ResolvedReference<'a>,
        all: &'c mut Vec<FacetChoice>,
    ) -> &'c mut FacetChoice {
        if let Some(known) = all.iter().position(|choice| choice.reference == reference.id) {
            return &mut all[known];
        }
        let group = self.group(reference).map(|group| group.id);
        all.push_mut(FacetChoice {
            reference: reference.id,
            group,
            selections: Vec::new(),
            rules: Vec::new(),
            summary: None,
        })
    }

    pub(super) fn facets(
        &mut self,
        require: &Call,
        ty: &'a VertexType,
        all: &mut Vec<FacetChoice>,
    ) -> Option<()> {
        let lower = |call: &Call| match call.name {
            "facetGroupsConjunction" => self.group_rule(call, ty, GroupEffect::Conjunction, all),
            "facetGroupsDisjunction" => self.group_rule(call, ty, GroupEffect::Disjunction, all),
            "facetGroupsNegation" => self.group_rule(call, ty, GroupEffect::Negation, all),
            "facetSummaryOfReference" => {
                let (name, reference) = self.faceted(call, ty)?;
                if self.facet_choice(reference, all).summary.is_some() {
                    let fault = format!("summarizes `{name}` again");
                    return self.fail(
                        codes::REPEATED_CONSTRAINT,
                        call,
                        &fault,
                        "keep one for each reference",
                    );
                }
                self.summarize(call, name, reference, all)
            }
            _ => Some(()),
        };
        all_of(require.calls.iter().map(lower))?;
        let Some(call) = require.child("facetSummary") else { return Some(()) };
        let mut faceted = ty.references().filter(|field| field.is_faceted()).peekable();
        if faceted.peek().is_none() {
            let fault = format!("needs facets, which `{}` does not have", ty.name);
            return self.fail(codes::MISSING_DIRECTIVE, call, &fault, "mark an edge field `@facet`");
        }
        self.word(call, 0, DEPTHS)?;
        let summarize = |field| {
            let reference = self.resolve_field(ty, field)?;
            let is_replaced = self.facet_choice(reference, all).summary.is_some();
            // A `facetSummaryOfReference` takes the place of the general summary.
            if is_replaced {
                Some(())
            } else {
                self.summarize(call, ty.short_name(field).to_owned(), reference, all)
            }
        };
        all_of(faceted.map(summarize)).map(drop)
    }

    fn group_rule(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
        effect: GroupEffect,
        all: &mut Vec<FacetChoice>,
    ) -> Option<()> {
        let (name, reference) = self.faceted(call, ty)?;
        let levels = [
            ("WITH_DIFFERENT_FACETS_IN_GROUP", GroupEffect::Disjunction),
            ("WITH_DIFFERENT_GROUPS", GroupEffect::Conjunction),
        ];
        let restates_default = call.values.len() > 1 && self.word(call, 1, &levels)? == effect;
        let groups = match (self.group(reference), call.child("filterBy")) {
            (Some(group), filter) => self.matching_nodes(filter, group.target)?,
            (None, None) => None,
            (None, Some(_)) => {
                let help =
                    "leave `filterBy` out, so that it applies to all the facets, or give `@facet` a `group`";
                return self.fail(
                    codes::MISSING_DIRECTIVE,
                    call,
                    &format!("filters groups, and `{name}` has none"),
                    help,
                );
            }
        };
        let choice = self.facet_choice(reference, all);
        if !restates_default {
            choice.rules.push(GroupRule { effect, groups });
        }
        Some(())
    }

    fn summarize(
        &mut self,
        call: &Call,
        name: String,
        reference: ResolvedReference<'a>,
        all: &mut Vec<FacetChoice>,
    ) -> Option<()> {
        let impact = self.word(call, usize::from(call.name != "facetSummary"), DEPTHS);
        let facets = self.entries(call, ["filterBy", "orderBy", "entityFetch"], reference.target);
        let groups = self.group(reference).map_or(Some(Entries::default()), |group| {
            self.entries(call, ["filterGroupBy", "orderGroupBy", "entityGroupFetch"], group.target)
        });
        let summary = FacetSummary { name, impact: impact?, facets: facets?, groups: groups? };
        self.facet_choice(reference, all).summary = Some(summary);
        Some(())
    }

    /// `parts` names the children of `call` that filter, order and fetch the entries of a summary.
    fn entries(&mut self, call: &Call, parts: [&str; 3], ty: &'a VertexType) -> Option<Entries> {
        let [filter, order, fetch] = parts.map(|name| call.child(name));
        let (filter, order) = (
            self.matching_nodes(filter, ty),
            self.order_chain(order, OrderSubject::other(Elements::Nodes(ty))),
        );
        let fetch = self.outer_fetch(fetch, ty);
        Some(Entries { filter: filter?, order: order?, fetch: fetch? })
    }
}
