//! What a schema may say, but probably does not mean.

use foldhash::{HashMap, HashSet};

use super::change::Subject;
use super::{Direction, EdgeField, Schema, TypeKind, VertexType};
use crate::diagnostic::{Diagnostic, Report, codes};

type OwnedField<'s> = (&'s VertexType, &'s EdgeField);

impl Schema {
    pub(crate) fn warnings(&self) -> Vec<Diagnostic> {
        let pairs = disagreeing_pairs(self);
        let subjects: Vec<_> =
            pairs.iter().flatten().map(|(ty, field)| Subject::Member(&ty.name, &field.name)).collect();
        let mut report = Report::default();
        for ([(owner, field), (other, back)], places) in pairs.iter().zip(self.locate(&subjects).chunks(2)) {
            let [Some(first), Some(second)] = places else { continue };
            let message =
                format!("`{}.{}` and `{}.{}` disagree", owner.name, field.name, other.name, back.name);
            report
                .warning(codes::EDGE_PAIR_MISMATCH, || first.clone(), message)
                .label(format!("leads from `{}` to `{}`", owner.name, field.target))
                .also(|| second.clone(), format!("leads back to `{}`", back.target))
                .help(format!(
                    "give `{}` a type that includes `{}`, or rename one edge",
                    back.name, owner.name
                ));
        }
        report.finish().unwrap_or_else(|errors| errors).0
    }
}

/// Each edge field whose targets have fields for the way back, none of which can reach its owner.
fn disagreeing_pairs(schema: &Schema) -> Vec<[OwnedField<'_>; 2]> {
    let fields = || schema.vertex_types().flat_map(|ty| ty.edge_fields().map(move |field| (ty, field)));
    let mut on_objects = HashMap::<_, Vec<OwnedField>>::default();
    for (ty, field) in fields().filter(|(ty, _)| ty.kind == TypeKind::Object) {
        on_objects.entry((&ty.name, &field.edge_type, field.direction)).or_default().push((ty, field));
    }
    let declared: HashSet<_> =
        on_objects.keys().map(|&(_, edge_type, direction)| (edge_type, direction)).collect();
    let objects = |name: &str| schema.vertex_type(name).map_or(&[][..], |ty| &ty.objects);
    let (mut pairs, mut reported) = (Vec::new(), HashSet::default());
    for (owner, field) in fields() {
        let (edge_type, back) = (&field.edge_type, field.direction.reversed());
        let mut interfaces = owner.interfaces.iter().filter_map(|name| schema.vertex_type(name));
        if back == Direction::Both
            || !declared.contains(&(edge_type, back))
            || reported.contains(&(&owner.name, &field.name))
            || interfaces.any(|interface| interface.fields.get(&field.name) == owner.fields.get(&field.name))
        {
            continue;
        }
        let mut ways_back = objects(&field.target)
            .iter()
            .filter_map(|name| on_objects.get(&(name, edge_type, back)))
            .flatten()
            .peekable();
        let reaches_owner = |(_, back): &OwnedField| {
            let mut own = owner.objects.iter().filter_map(|name| schema.vertex_type(name));
            schema.vertex_type(&back.target).is_some_and(|target| own.any(|ty| ty.is_subtype_of(target)))
        };
        if let Some(&&(other, back)) = ways_back.peek()
            && !owner.objects.is_empty()
            && !ways_back.any(reaches_owner)
        {
            reported.insert((&other.name, &back.name));
            pairs.push([(owner, field), (other, back)]);
        }
    }
    pairs
}
