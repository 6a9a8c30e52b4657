//! Prints a listing for people: its sets in the order that they are found, and then what each search makes of them.

use std::fmt::{self, Display, Formatter};

use super::{
    Attribute, Bounds, Extent, FacetChoice, FetchId, InputId, Item, ItemTest, Links, Listing, MenuStart,
    Order, OrderId, Paging, PriceFilter, ReferenceId, Search, Set, SetId, Shown,
};
use crate::diagnostic::printable;
use crate::plan::Element;
use crate::plan::display::joined;

/// The items of a list that are spelled out.
const SHOWN_ITEMS: usize = 8;

impl Display for SetId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "s{}", self.0)
    }
}

impl Display for Attribute {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.upper {
            Some(upper) => write!(f, "[{}, {upper}]", self.property),
            None => f.write_str(&self.property),
        }
    }
}

impl Display for Listing {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (request, mut lines) = (&self.request, Vec::new());
        for (position, set) in request.sets.iter().enumerate() {
            lines.push(self.set(SetId(position)));
            if let Set::Passing { filter, .. } = set {
                let tree = self[*filter].display_stages().to_string();
                lines.extend(tree.lines().map(|line| format!("   {line}")));
            }
        }
        for search in &request.searches {
            lines.push(format!("Search {}", search.filter));
            let steps = self.steps(search);
            let branch = |position: usize| if position + 1 == steps.len() { "└─" } else { "├─" };
            lines.extend(
                steps.iter().enumerate().map(|(position, step)| format!("{} {step}", branch(position))),
            );
        }
        lines.push(match request.paging {
            Paging::Page { number, size } => {
                format!("Page {} of size {}", self.input(number), self.input(size))
            }
            Paging::Strip { offset, limit } => {
                format!("Offset {}, limit {}", self.input(offset), self.input(limit))
            }
        });
        write!(f, "{}", joined(&lines, "\n", |line| printable(line)))
    }
}

/// Nothing at all without a value.
fn clause(words: &str, value: Option<impl Display>) -> String {
    value.map(|value| format!(" {words} {value}")).unwrap_or_default()
}

impl Listing {
    /// The line that describes a set.
    pub(crate) fn set(&self, id: SetId) -> String {
        let meaning = match &self[id] {
            Set::Nodes(vertex_type) => format!("every {vertex_type}"),
            Set::Passing { filter, inputs } => {
                let plan = &self[*filter];
                let values = plan.parameters.iter().zip(inputs);
                let bound =
                    values.map(|(it, &input)| format!(", where ${} is {}", it.name, self.input(input)));
                let what =
                    if plan.filtered_element().is_some_and(Element::is_edge) { "edges" } else { "nodes" };
                format!("the {what} of this plan{}", bound.collect::<String>())
            }
            Set::Holding { within, attribute, test } => {
                format!("those of {within} with an item of {attribute}{}", self.item_test(*test))
            }
            Set::All(operands) => joined(operands, " and ", |set| set).to_string(),
            Set::Any(operands) => joined(operands, " or ", |set| set).to_string(),
            Set::Except { from, without } => format!("{from} without {without}"),
            Set::Owners(links) => format!("the owners of {}", self.links(links)),
            Set::Targets(links) => format!("the targets of {}", self.links(links)),
            Set::Edges(links) => format!("the edges of {}", self.links(links)),
            Set::Subtrees(it) => {
                let extent = match it.extent {
                    Extent::Whole => "subtrees",
                    Extent::Descendants => "descendants",
                    Extent::Pivots => "nodes",
                    Extent::Children => "children",
                };
                let pivots = it.pivots.map_or("the top".to_owned(), |set| set.to_string());
                let hidden = clause("having", it.having) + &clause("excluding", it.excluding);
                format!("the {extent} of {pivots} under {}{hidden}", self.reference(it.hierarchy))
            }
        };
        format!("Set {id}: {meaning}")
    }

    fn input(&self, id: InputId) -> String {
        let input = &self[id];
        let item = |item: &Item| match item {
            Item::Literal(value) => value.to_json().to_string(),
            Item::Parameter(id) => format!("@{}", self.parameters[id.0 as usize].name),
            Item::Now => "now".to_owned(),
        };
        let rest = input.items.get(SHOWN_ITEMS).map(|_| "…".to_owned());
        let items = input.items.iter().take(SHOWN_ITEMS).map(item).chain(rest).collect::<Vec<_>>().join(", ");
        if input.is_list() { format!("[{items}]") } else { items }
    }

    fn bounds(&self, [low, high]: Bounds) -> String {
        format!("{} and {}", self.input(low), self.input(high))
    }

    fn item_test(&self, test: ItemTest) -> String {
        let words = match test {
            ItemTest::Present => return String::new(),
            ItemTest::Equal(_) => "=",
            ItemTest::Less(_) => "<",
            ItemTest::LessOrEqual(_) => "<=",
            ItemTest::Greater(_) => ">",
            ItemTest::GreaterOrEqual(_) => ">=",
            ItemTest::Between(..) => "between",
            ItemTest::In(_) => "in",
            ItemTest::HasSubstring(_) => "that contains",
            ItemTest::HasPrefix(_) => "that starts with",
            ItemTest::HasSuffix(_) => "that ends with",
        };
        format!(" {words} {}", joined(&test.inputs(), " and ", |&id| self.input(id)))
    }

    pub(crate) fn reference(&self, id: ReferenceId) -> String {
        let reference = &self[id];
        format!("{}.{}_{}", reference.owner, if reference.incoming { "in" } else { "out" }, reference.edge)
    }

    fn links(&self, links: &Links) -> String {
        self.reference(links.reference) + &clause("among", links.edges) + &clause("into", links.targets)
    }

    fn steps(&self, Search { focus, prices, choices, order, fetch, extras, .. }: &Search) -> Vec<String> {
        let mut steps = Vec::new();
        if let Some(focus) = focus {
            steps.push(format!("Focus {}", focus.set));
        }
        if let Some(prices) = prices {
            steps.push(self.prices(prices));
        }
        steps.extend(choices.others.iter().chain(&choices.intervals).map(|set| format!("Choose {set}")));
        if let Some(bounds) = choices.price {
            steps.push(format!("Choose a price between {}", self.bounds(bounds)));
        }
        steps.extend(choices.facets.iter().flat_map(|choice| self.facets(choice)));
        if !order.is_empty() {
            steps.push(format!("Order by {}", self.chain(order)));
        }
        if let Some(fetch) = *fetch {
            steps.push(format!("Fetch {}", self.fetch(fetch)));
        }
        for menus in &extras.hierarchies {
            steps.extend(menus.menus.iter().map(|menu| {
                let start = match menu.start {
                    MenuStart::Roots => "the roots".to_owned(),
                    MenuStart::Node(set) => format!("the node of {set}"),
                    MenuStart::Pivot => "the pivot".to_owned(),
                    MenuStart::Siblings => "the siblings of the pivot".to_owned(),
                    MenuStart::Parents(_) => "the path to the pivot".to_owned(),
                };
                format!("Menu {:?}: {start} under {}", menu.name, self.reference(menus.hierarchy))
            }));
        }
        let of_attributes = extras.histograms.iter().map(|it| (it.name.as_str(), it.buckets));
        let histograms = of_attributes.chain(extras.price_histogram.map(|buckets| ("the price", buckets)));
        steps.extend(
            histograms.map(|(of, it)| format!("Histogram of {of} in {} buckets", self.input(it.count))),
        );
        steps
    }

    fn prices(&self, PriceFilter { source, terms, between }: &PriceFilter) -> String {
        let term = |words, input: Option<InputId>| clause(words, input.map(|id| self.input(id)));
        format!(
            "Prices {}{}{}{}{}",
            self.reference(source.reference),
            term("in", terms.currency),
            term("from", terms.lists),
            term("valid at", terms.valid_at),
            clause("between", between.map(|bounds| self.bounds(bounds)))
        )
    }

    fn facets(&self, choice: &FacetChoice) -> impl Iterator<Item = String> {
        let reference = self.reference(choice.reference);
        let rules = choice
            .rules
            .iter()
            .map(|it| format!(", {:?}{}", it.effect, clause("of", it.groups)).to_lowercase());
        let chosen = format!(
            "Choose facets {} of {reference}{}",
            joined(&choice.selections, ", ", |set| set),
            rules.collect::<String>()
        );
        let impacts = |impact| if impact { " and their impacts" } else { "" };
        let counted =
            choice.summary.as_ref().map(|it| format!("Count facets of {reference}{}", impacts(it.impact)));
        (!choice.selections.is_empty()).then_some(chosen).into_iter().chain(counted)
    }

    /// Prints nested chains only one level deep, since a plan file may share the chains below among many orders.
    fn chain(&self, chain: &[OrderId]) -> String {
        let link = |&id: &OrderId| match &self[id] {
            Order::Reference { chain, .. } => {
                format!("{} ({})", self.order(id), joined(chain, ", else ", |&id| self.order(id)))
            }
            _ => self.order(id),
        };
        joined(chain, ", else ", link).to_string()
    }

    fn order(&self, id: OrderId) -> String {
        let directed =
            |what: &dyn Display, descending| format!("{what}{}", if descending { " desc" } else { "" });
        match &self[id] {
            Order::Key { descending } => directed(&"key", *descending),
            Order::ListedKey(list) => format!("key as in {}", self.input(*list)),
            Order::Value { attribute, descending, .. } => directed(attribute, *descending),
            Order::ListedValue { attribute, list, .. } => format!("{attribute} as in {}", self.input(*list)),
            Order::Price { descending, .. } => directed(&"price", *descending),
            Order::Random { seed } => {
                "chance".to_owned() + &clause("with seed", seed.map(|id| self.input(id)))
            }
            Order::Reference { reference, .. } => self.reference(*reference),
        }
    }

    fn fetch(&self, id: FetchId) -> String {
        let fetch = &self[id];
        let values = fetch.attributes.iter().chain(&fetch.associated_data).flatten();
        let mut parts: Vec<_> = values.map(|Shown { attribute, .. }| attribute.to_string()).collect();
        if fetch.prices.is_some() {
            parts.push("prices".to_owned());
        }
        if fetch.parents.is_some() {
            parts.push("parents".to_owned());
        }
        parts.extend(fetch.references.iter().flatten().map(|content| self.links(&content.links)));
        if parts.is_empty() { "keys".to_owned() } else { parts.join(", ") }
    }
}
