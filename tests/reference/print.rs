//! Writes a query's tree as text in its dialect, and gathers its parameters.

use serde_json::{Map, Value as Json, json};

use super::query::{
    Aggregate, Dialect, Expr, Field, Filter, Guard, Item, Op, Operand, Query, Recursion, Scope, Source,
    Subject,
};
use super::value::Value;

pub(crate) struct Printed {
    pub(crate) text: String,
    pub(crate) parameters: Map<String, Json>,
    /// The outputs' names, in the order written.
    pub(crate) columns: Vec<String>,
}

pub(crate) fn print(query: &Query) -> Printed {
    let mut printer = Printer {
        dialect: query.dialect,
        parameters: Map::new(),
        columns: Vec::new(),
        fragments: Vec::new(),
        aliases: 0,
    };
    let root = printer.scope(&query.root, false);
    let text = format!("{}\n{}", braces(&[root]), printer.fragments.join("\n"));
    Printed { text, parameters: printer.parameters, columns: printer.columns }
}

struct Printer {
    dialect: Dialect,
    parameters: Map<String, Json>,
    columns: Vec<String>,
    fragments: Vec<String>,
    aliases: usize,
}

fn braces(lines: &[String]) -> String {
    let body = if lines.is_empty() { "__typename".into() } else { lines.join("\n") };
    format!("{{\n  {}\n}}", body.replace('\n', "\n  "))
}

fn item_name(item: &Item) -> &'static str {
    match item {
        Item::Field(field) => field.source.name(),
        Item::Edge(scope) => scope.field.name,
    }
}

impl Printer {
    fn is_trustfall(&self) -> bool {
        self.dialect == Dialect::Trustfall
    }

    /// A field's name, with an alias if it has one or must be told from a namesake.
    fn head(&mut self, alias: Option<&String>, name: &str, repeated: bool) -> String {
        match alias {
            Some(alias) => format!("{alias}: {name}"),
            None if repeated && !self.is_trustfall() => {
                self.aliases += 1;
                format!("again{}: {name}", self.aliases)
            }
            None => name.into(),
        }
    }

    fn scope(&mut self, scope: &Scope, repeated: bool) -> String {
        let mut words = vec![self.head(scope.alias.as_ref(), scope.field.name, repeated)];
        let mut guards: Vec<String> = scope.guards.iter().map(|guard| self.guard(guard)).collect();
        if !(scope.guards_on_coercion && scope.coercion.is_some()) {
            words.append(&mut guards);
        }
        words.extend(self.edge_directives(scope));
        if let Some(count) = scope.fields().find(|field| field.is_count() && self.is_trustfall()) {
            words.push("@transform(op: \"count\")".into());
            words.extend(self.field_directives(count));
        }
        let lines = self.selection(scope);
        if let Some(coercion) = scope.coercion {
            guards.push(braces(&lines));
            words.push(braces(&[format!("... on {coercion} {}", guards.join(" "))]));
        } else if !(lines.is_empty() && self.is_trustfall() && scope.id != 0) {
            words.push(braces(&lines));
        }
        words.join(" ")
    }

    fn edge_directives(&mut self, scope: &Scope) -> Vec<String> {
        let mut words = Vec::new();
        if let Some(degree) = &scope.degree {
            words.push(self.filter_directive("has_edge_degree", std::slice::from_ref(degree)));
        }
        words.extend(scope.recursion.as_ref().map(|recursion| self.recursion(recursion)));
        let mut page = Vec::new();
        for (name, operand) in [("count", &scope.limit), ("offset", &scope.offset)] {
            match operand {
                Some(literal @ Operand::Literal(_)) => {
                    page.push(format!("{name}: {}", self.operand(literal)));
                }
                Some(parameter) => page.push(format!("{name}: \"{}\"", self.operand(parameter))),
                None => {}
            }
        }
        if !page.is_empty() {
            words.push(format!("@limit({})", page.join(", ")));
        }
        let flags = [
            (scope.optional, "@optional"),
            (scope.output_source, "@output_source"),
            (scope.distinct, "@distinct"),
            (scope.fold, "@fold"),
        ];
        words.extend(flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1.into()));
        words
    }

    fn recursion(&mut self, recursion: &Recursion) -> String {
        let arguments = [
            recursion.depth.map(|depth| format!("depth: {depth}")),
            recursion.min.map(|min| format!("min: {min}")),
            recursion.step.as_ref().map(|step| format!("step: {}", self.brace_filter(step))),
            recursion.prune.as_ref().map(|prune| format!("prune: {}", self.brace_filter(prune))),
            recursion.paths.then(|| "paths: true".into()),
        ];
        let arguments: Vec<String> = arguments.into_iter().flatten().collect();
        if arguments.is_empty() { "@recurse".into() } else { format!("@recurse({})", arguments.join(", ")) }
    }

    fn selection(&mut self, scope: &Scope) -> Vec<String> {
        let split = scope.fragment_from.unwrap_or(usize::MAX).min(scope.items.len());
        let mut lines = self.items(scope, &scope.items[..split]);
        let rest = self.items(scope, &scope.items[split..]);
        if !rest.is_empty() {
            lines.push(format!("...Part{}", scope.id));
            self.fragments.push(format!(
                "fragment Part{} on {} {}",
                scope.id,
                scope.type_name(),
                braces(&rest)
            ));
        }
        lines
    }

    fn items(&mut self, scope: &Scope, items: &[Item]) -> Vec<String> {
        let on_edge =
            |item: &Item| matches!(item, Item::Field(Field { source: Source::EdgeProperty(_), .. }));
        let edge_fields = scope.items.iter().filter(|item| on_edge(item)).count();
        let mut lines = Vec::new();
        for run in items.chunk_by(|a, b| on_edge(a) == on_edge(b)) {
            let inner: Vec<String> = run.iter().filter_map(|item| self.item(scope, item)).collect();
            if on_edge(&run[0]) {
                let head = self.head(None, "_x_edge", run.len() < edge_fields);
                lines.push(format!("{head} {}", braces(&inner)));
            } else {
                lines.extend(inner);
            }
        }
        lines
    }

    fn item(&mut self, scope: &Scope, item: &Item) -> Option<String> {
        let repeated = scope.items.iter().filter(|other| item_name(other) == item_name(item)).count() > 1;
        match item {
            Item::Edge(child) => Some(self.scope(child, repeated)),
            Item::Field(field) if field.is_count() && self.is_trustfall() => None,
            Item::Field(field) => {
                let mut head =
                    self.head(field.alias.as_ref(), field.source.name(), repeated && !field.implicit);
                if let Source::Path(property) = field.source {
                    head = format!("{head}(of: \"{}\")", property.name);
                }
                Some([vec![head], self.field_directives(field)].concat().join(" "))
            }
        }
    }

    fn field_directives(&mut self, field: &Field) -> Vec<String> {
        let (out_name, tag_name) =
            if self.is_trustfall() { ("name", "name") } else { ("out_name", "tag_name") };
        let mut words: Vec<String> = field.filters.iter().map(|filter| self.filter(filter)).collect();
        match &field.tag {
            Some(_) if field.tag == field.alias => words.push("@tag".into()),
            Some(name) => words.push(format!("@tag({tag_name}: \"{name}\")")),
            None => {}
        }
        if let Some(aggregate) = field.aggregate {
            let op = match aggregate {
                Aggregate::CountDistinct => "count_distinct".into(),
                other => format!("{other:?}").to_lowercase(),
            };
            words.push(format!("@aggregate(op: \"{op}\")"));
        }
        if let Some(name) = &field.output {
            self.columns.push(name.clone());
            words.push(if field.implicit {
                "@output".into()
            } else {
                format!("@output({out_name}: \"{name}\")")
            });
        }
        words.extend(field.order.map(|order| match (order.descending, order.rank) {
            (false, None) => "@order".into(),
            (true, None) => "@order(direction: DESC)".into(),
            (false, Some(rank)) => format!("@order(direction: ASC, rank: {rank})"),
            (true, Some(rank)) => format!("@order(direction: DESC, rank: {rank})"),
        }));
        words
    }

    fn filter(&mut self, filter: &Filter) -> String {
        let spelled = |classic, trustfall| if self.is_trustfall() { trustfall } else { classic };
        let name = match filter.op {
            Op::Equal => "=",
            Op::Less => "<",
            Op::LessOrEqual => "<=",
            Op::Greater => ">",
            Op::GreaterOrEqual => ">=",
            Op::Between => "between",
            Op::IsNull => "is_null",
            Op::OneOf => spelled("in_collection", "one_of"),
            Op::Contains => "contains",
            Op::Intersects => "intersects",
            Op::Prefix => spelled("starts_with", "has_prefix"),
            Op::Suffix => spelled("ends_with", "has_suffix"),
            Op::Substring => "has_substring",
            Op::Regex => "regex",
            Op::Matches => "matches",
        };
        let name = match filter.op {
            _ if !filter.negated => name.into(),
            Op::Equal => "!=".into(),
            Op::IsNull => "is_not_null".into(),
            _ => format!("not_{name}"),
        };
        self.filter_directive(&name, &filter.operands)
    }

    fn filter_directive(&mut self, op: &str, operands: &[Operand]) -> String {
        let operands: Json = operands.iter().map(|operand| self.operand(operand)).collect();
        match self.dialect {
            Dialect::Trustfall if operands == json!([]) => format!("@filter(op: \"{op}\")"),
            Dialect::Trustfall => format!("@filter(op: \"{op}\", value: {operands})"),
            _ => format!("@filter(op_name: \"{op}\", value: {operands})"),
        }
    }

    fn guard(&mut self, guard: &Guard) -> String {
        match guard {
            Guard::NameOrAlias(wanted) => {
                self.filter_directive("name_or_alias", std::slice::from_ref(wanted))
            }
            Guard::Where(expr) => format!("@where(expr: {})", self.brace_filter(expr)),
        }
    }

    fn operand(&mut self, operand: &Operand) -> String {
        match operand {
            Operand::Literal(value) => literal(value),
            Operand::Parameter(name, value) => {
                self.parameters.insert(name.clone(), value.to_json());
                format!("${name}")
            }
            Operand::Tag(name) | Operand::FoldTag(name) => format!("%{name}"),
        }
    }

    fn brace_filter(&mut self, expr: &Expr) -> Json {
        json!(format!("{{{}}}", self.expr(expr, u8::MAX)))
    }

    /// Parentheses go only where the operator binds more loosely than `loosest`, so precedence is tested.
    fn expr(&mut self, expr: &Expr, loosest: u8) -> String {
        let (level, text) = match expr {
            Expr::Operand(operand) => (2, self.operand(operand)),
            Expr::Property { of, name, member } => {
                let subject = match of {
                    Subject::Bare => String::new(),
                    Subject::This => "this.".into(),
                    Subject::Guarded(type_name) => format!("@{type_name}."),
                    Subject::PreviousNode => "prev_n.".into(),
                    Subject::PreviousEdge => "prev_e.".into(),
                };
                (1, format!("{subject}{name}{}", member.map(|key| format!(".{key}")).unwrap_or_default()))
            }
            Expr::IsType(type_name) => (1, format!("@{type_name}")),
            Expr::Search(index, words) => (5, format!("~{index} CONTAINS {}", self.operand(words))),
            Expr::Not(operand) => (2, format!("!{}", self.expr(operand, 2))),
            Expr::Negate(operand) => (2, format!("-{}", self.expr(operand, 1))),
            Expr::IsNull { operand, negated } => {
                (5, format!("{} IS {}NULL", self.expr(operand, 4), if *negated { "NOT " } else { "" }))
            }
            Expr::Binary(left, op, right) => {
                let level = match *op {
                    "*" | "/" | "%" => 3,
                    "+" | "-" => 4,
                    "==" | "!=" => 6,
                    "&&" => 7,
                    "||" => 8,
                    _ => 5,
                };
                (level, format!("{} {op} {}", self.expr(left, level), self.expr(right, level - 1)))
            }
        };
        if level > loosest { format!("({text})") } else { text }
    }
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(text) => {
            format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'").replace('\n', "\\n"))
        }
        Value::List(items) => format!("[{}]", items.iter().map(literal).collect::<Vec<_>>().join(", ")),
        _ => value.to_json().to_string(),
    }
}
