//! No edit of a plan file causes a panic, a hang or an internal error, in loading, explaining or running it.

use std::time::Duration;

use fastrand::Rng;
use graphfold::testing::{Switch, TuneRun};
use graphfold::{CompiledQuery, Db, Format, Params, Result, ResultWriter, RunOptions};
use serde_json::Value;

use super::{SAMPLE, sample_queries, sample_statements};

/// The pointer of every value below the top, and the name of the member that holds it.
fn places(value: &Value, pointer: &str, member: &str, found: &mut Vec<(String, String)>) {
    let children: Vec<_> = match value {
        Value::Object(members) => {
            members.iter().map(|(name, it)| (name.clone(), name.as_str(), it)).collect()
        }
        Value::Array(items) => {
            items.iter().enumerate().map(|(at, it)| (at.to_string(), member, it)).collect()
        }
        _ => Vec::new(),
    };
    for (step, member, child) in children.into_iter().filter(|(step, ..)| step != "id" && step != "schema") {
        let pointer = format!("{pointer}/{step}");
        places(child, &pointer, member, found);
        found.push((pointer, member.to_owned()));
    }
}

/// Most edits borrow from a member of the same name, and so leave the file well-formed.
fn mutate(plan: &mut Value, donors: &[(String, Value)], rng: &mut Rng) {
    let mut own = Vec::new();
    places(plan, "", "", &mut own);
    let (pointer, member) = rng.choice(own).unwrap();
    let target = plan.pointer_mut(&pointer).unwrap();
    let is_alike = |it: &&(String, Value)| it.0 == member && it.1.is_array() == target.is_array();
    let donor =
        rng.choice(donors.iter().filter(is_alike).collect::<Vec<_>>()).map_or(&Value::Null, |it| &it.1);
    match (target, donor) {
        (Value::Number(number), _) => {
            *number = if rng.u8(..20) == 0 {
                u32::MAX
            } else {
                rng.u32(..6.max(number.as_u64().unwrap_or(0).min(99) as u32 + 2))
            }
            .into();
        }
        (Value::Bool(flag), _) => *flag = !*flag,
        (Value::Array(items), _) if rng.bool() => drop(items.pop()),
        (Value::Object(members), Value::Object(others)) => {
            if rng.bool() {
                members.retain(|name, _| name == "id");
            }
            let whole = members.len() <= 1;
            let taken = others.iter().filter(|(name, _)| *name != "id" && (whole || rng.bool()));
            members.extend(taken.map(|(name, value)| (name.clone(), value.clone())));
        }
        (target, donor) => *target = donor.clone(),
    }
}

fn exercise(db: &Db, query: &CompiledQuery, params: &Params, rng: &mut Rng) -> Result<()> {
    let mut options =
        RunOptions::new().timeout(Duration::from_millis(50)).max_memory(1 << 24).batch_size(rng.usize(1..9));
    for name in RunOptions::rewrites() {
        options = options.rewrite(name, rng.choice([Switch::Off, Switch::ByCost, Switch::Forced]).unwrap());
    }
    assert!(!db.explain(query, params, &options)?.to_string().is_empty());
    let mut writer =
        ResultWriter::new(std::io::sink(), rng.choice([Format::Csv, Format::Json]).unwrap(), query);
    writer.write(db.run_with(query, params, &options)?)?;
    db.run_with(query, params, &options)?.take(100).try_for_each(|row| row.map(drop))
}

#[test]
fn edited_plans() {
    edit_plans(&SAMPLE, sample_queries());
}

#[test]
fn edited_plans_with_stages() {
    edit_plans(&SAMPLE, sample_statements());
}

/// `PLAN_MUTANTS` sets the number of rounds, for a longer search.
pub(crate) fn edit_plans(db: &Db, queries: impl Iterator<Item = (CompiledQuery, Params)>) {
    let rounds = std::env::var("PLAN_MUTANTS").map_or(1500, |rounds| rounds.parse().unwrap());
    let as_json = |(query, params): (CompiledQuery, _)| {
        (serde_json::from_str::<Value>(&query.to_plan_file().unwrap()).unwrap(), params)
    };
    let (seeds, mut donors): (Vec<_>, _) = (queries.map(as_json).collect(), Vec::new());
    for (plan, _) in &seeds {
        let mut found = Vec::new();
        places(plan, "", "", &mut found);
        donors.extend(
            found.into_iter().map(|(pointer, member)| (member, plan.pointer(&pointer).unwrap().clone())),
        );
    }
    let (mut rng, mut current, mut ran) = (Rng::with_seed(1), seeds.clone(), 0);
    for round in 0..rounds {
        // A mutant that runs is mutated further, for a while.
        let seed = round % seeds.len();
        let mut plan = if rng.u8(..30) == 0 { &seeds } else { &current }[seed].0.clone();
        mutate(&mut plan, &donors, &mut rng);
        let text = plan.to_string();
        let run = || exercise(db, &CompiledQuery::from_plan_file(&text)?, &seeds[seed].1, &mut rng);
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).unwrap_or_else(|_| panic!("{text}"))
        {
            Ok(()) => (current[seed].0, ran) = (plan, ran + 1),
            Err(error) => assert!(!error.to_string().contains("internal-error"), "{error}\n{text}"),
        }
    }
    assert!(ran > rounds / 10, "only {ran} mutants ran");
}
