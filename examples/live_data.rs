//! Keeps live data with the native API: typed writes in a transaction, a path search and a compiled query.

use graphfold::{Db, DbId, Params, QueryBuilder, Result, Schema};
use graphfold_derive::UserValue;

#[derive(UserValue)]
struct Town {
    db_id: Option<DbId>,
    name: String,
    people: u32,
}

fn main() -> Result<()> {
    let mut db =
        Db::in_memory(&Schema::parse("type Town { name: String! @key  people: Int!  out_road: [Town] }")?)?;
    let towns = [("Alder", 900), ("Birch", 4200), ("Cedar", 130)].map(|(name, people)| Town {
        db_id: None,
        name: name.to_owned(),
        people,
    });

    let ids = db.transaction_mut(|transaction| -> Result<_> {
        let ids = transaction
            .exec_mut(QueryBuilder::insert().nodes().of_type("Town").values(&towns).query())?
            .ids();
        transaction
            .exec_mut(QueryBuilder::insert().edges().of_type("road").from(&ids[..2]).to(&ids[1..]).query())?;
        Ok(ids)
    })?;

    let route = QueryBuilder::select().elements::<Town>().search().from(ids[0]).to(ids[2]).where_().node();
    let mut route: Vec<Town> = db.exec(route.query())?.try_into()?;
    for town in &mut route {
        town.people += 1;
    }
    db.exec_mut(QueryBuilder::insert().elements(&route).query())?;

    let by_size = db.compile("query @relaxed { Town { name @output people @output @order } }")?;
    for row in db.run(&by_size, &Params::new())? {
        println!("{:?}", row?);
    }
    Ok(())
}
