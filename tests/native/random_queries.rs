//! Random native queries on untyped elements, which avoid the cases where agdb is known to differ.

use fastrand::Rng;
use graphfold::native::{
    InsertEdgesQuery, InsertNodesQuery, InsertValuesQuery, QueryCondition, QueryConditionData as Data,
    QueryConditionLogic as Logic, QueryConditionModifier as Modifier, SearchQueryAlgorithm as Algorithm,
};
use graphfold::{
    Comparison, CountComparison, DbKeyOrder, DbKeyValue, DbValue, QueryBuilder, QueryId, QueryIds, QueryType,
    QueryValues, SearchQuery,
};

pub(super) struct Generator {
    pub(super) rng: Rng,
    /// The elements that exist.
    pub(super) live: Vec<i64>,
}

impl Generator {
    pub(super) fn query(&mut self) -> QueryType {
        let (insert, remove, select) =
            (QueryBuilder::insert(), QueryBuilder::remove(), QueryBuilder::select());
        match self.rng.u8(..44) {
            0..4 => self.insert_nodes().into(),
            4..12 => self.insert_edges().into(),
            12..16 => self.insert_values().into(),
            16 => {
                insert.aliases(self.some(1..3, Self::alias)).ids(self.some(1..3, Self::node)).query().into()
            }
            17 => insert.index(self.key()).query().into(),
            18 => remove.ids(self.some(0..4, Self::element)).query().into(),
            19 => remove.ids(SearchQuery { limit: 2, offset: 0, ..self.walk() }).query().into(),
            20 => remove.aliases(self.some(0..3, Self::alias)).query().into(),
            21 => remove.values(self.keys()).ids(self.targets()).query().into(),
            22 if self.rng.bool() => remove.index(self.key()).query().into(),
            23..26 => select.values(self.keys()).ids(self.targets()).query().into(),
            26 => select.keys().ids(self.targets()).query().into(),
            27 => select.key_count().ids(self.targets()).query().into(),
            28 => {
                let counts = [select.edge_count(), select.edge_count_from(), select.edge_count_to()];
                self.rng.choice(counts).unwrap().ids(self.targets()).query().into()
            }
            29 => select.aliases().ids(self.targets()).query().into(),
            30 => select.aliases().query().into(),
            31 => select.indexes().query().into(),
            32 => select.node_count().query().into(),
            33..35 => {
                let mut search = QueryBuilder::search().index(self.key()).value(self.value()).query();
                search.conditions.extend(self.some(0..3, |this| {
                    // agdb uses only the first condition's index, so no other may be one that an index can serve.
                    let data = this.test();
                    let is_negated = matches!(data, Data::KeyValue { .. }) || this.rng.bool();
                    let modifier = if is_negated { Modifier::Not } else { Modifier::None };
                    QueryCondition { logic: Logic::And, modifier, data }
                }));
                search.into()
            }
            35 => {
                let conditions = self.conditions(None, false, 0);
                SearchQuery { algorithm: Algorithm::Elements, conditions, ..SearchQuery::default() }.into()
            }
            36..38 => {
                let (origin, destination) = (self.node(), self.element());
                let conditions = self.conditions(Some(&origin), false, 0);
                SearchQuery { origin, destination, conditions, ..SearchQuery::default() }.into()
            }
            _ => self.walk().into(),
        }
    }

    fn insert_nodes(&mut self) -> InsertNodesQuery {
        let count = self.rng.usize(..4);
        let ids = if self.rng.u8(..5) == 0 { self.some(count..count + 2, Self::element) } else { Vec::new() };
        let aliases = self.some(0..3, Self::alias);
        InsertNodesQuery {
            count: count as u64,
            values: self.values(count),
            aliases,
            ids: ids.into(),
            of_type: None,
        }
    }

    fn insert_edges(&mut self) -> InsertEdgesQuery {
        let [from, to] = [(); 2].map(|()| match self.rng.u8(..20) {
            0 => SearchQuery { limit: 4, offset: 0, ..self.walk() }.into(),
            1 => self.some(1..3, Self::element).into(),
            _ => self.some(1..4, Self::node).into(),
        });
        let ids = if self.rng.u8(..6) == 0 { self.some(1..3, Self::element) } else { Vec::new() };
        InsertEdgesQuery {
            from,
            to,
            ids: ids.into(),
            values: self.values(2),
            each: self.rng.bool(),
            of_type: None,
        }
    }

    fn insert_values(&mut self) -> InsertValuesQuery {
        let mut ids = self.targets();
        if let (QueryIds::Ids(ids), 0) = (&mut ids, self.rng.u8(..5)) {
            ids.insert(0, 0.into());
        }
        InsertValuesQuery { ids, values: self.values(2) }
    }

    fn walk(&mut self) -> SearchQuery {
        let start = self.node();
        let mut search =
            SearchQuery { conditions: self.conditions(Some(&start), true, 0), ..SearchQuery::default() };
        *if self.rng.bool() { &mut search.origin } else { &mut search.destination } = start;
        search.algorithm = if self.rng.bool() { Algorithm::BreadthFirst } else { Algorithm::DepthFirst };
        search.limit = self.rng.u64(..20).saturating_sub(10);
        if self.rng.u8(..3) == 0 {
            let order = |key| if self.rng.bool() { DbKeyOrder::Asc(key) } else { DbKeyOrder::Desc(key) };
            search.order_by = [DbValue::from("a"), "b".into()].map(order).into();
        } else {
            search.offset = self.rng.u64(..8).saturating_sub(4);
        }
        search
    }

    fn conditions(&mut self, origin: Option<&QueryId>, has_distance: bool, depth: u8) -> Vec<QueryCondition> {
        self.some(0..4, |this| {
            let condition = |logic, modifier, data| QueryCondition { logic, modifier, data };
            let logic = if this.rng.u8(..3) == 0 { Logic::Or } else { Logic::And };
            let data = match this.rng.u8(..8) {
                0 if has_distance => Data::Distance(this.count()),
                1 if depth < 2 => Data::Where(this.conditions(origin, has_distance, depth + 1)),
                _ => this.test(),
            };
            match (this.rng.u8(..8), origin) {
                (0, Some(origin)) => {
                    let at_origin = condition(Logic::And, Modifier::None, Data::Ids(vec![origin.clone()]));
                    let either = vec![at_origin, condition(Logic::Or, Modifier::None, data)];
                    condition(Logic::And, Modifier::Beyond, Data::Where(either))
                }
                (1, _) => condition(Logic::And, Modifier::NotBeyond, data),
                (2..5, _) => condition(logic, Modifier::Not, data),
                _ => condition(logic, Modifier::None, data),
            }
        })
    }

    fn test(&mut self) -> Data {
        use Comparison as C;
        match self.rng.u8(..12) {
            0 => Data::Node,
            1 => Data::Edge,
            2 => Data::Ids(self.some(0..5, Self::element)),
            3 => Data::Keys(self.keys()),
            4 => Data::EdgeCount(self.count()),
            5 => Data::EdgeCountFrom(self.count()),
            6 => Data::EdgeCountTo(self.count()),
            _ => {
                let orders = [C::GreaterThan, C::GreaterThanOrEqual, C::LessThan, C::LessThanOrEqual];
                let others = [C::Equal, C::NotEqual, C::Contains, C::StartsWith, C::EndsWith];
                let comparison = self.rng.choice([&orders[..], &others].concat()).unwrap();
                Data::KeyValue { key: self.key(), value: comparison(self.value()) }
            }
        }
    }

    fn count(&mut self) -> CountComparison {
        use CountComparison as C;
        let all =
            [C::Equal, C::NotEqual, C::GreaterThan, C::GreaterThanOrEqual, C::LessThan, C::LessThanOrEqual];
        self.rng.choice(all).unwrap()(self.rng.u64(..6))
    }

    fn targets(&mut self) -> QueryIds {
        if self.rng.u8(..3) == 0 { self.walk().into() } else { self.some(0..4, Self::element).into() }
    }

    fn node(&mut self) -> QueryId {
        self.one_of(self.live.iter().copied().filter(|&id| id > 0).collect())
    }

    fn element(&mut self) -> QueryId {
        self.one_of(self.live.clone())
    }

    fn one_of(&mut self, ids: Vec<i64>) -> QueryId {
        const NOTHING: i64 = 1 << 20;
        let last_node = ids.last().copied().filter(|&id| id > 0).unwrap_or(NOTHING);
        match self.rng.u8(..30) {
            // Perhaps a removed node, but never one that the same query makes.
            0 => self.rng.i64(1..=last_node).into(),
            1..4 => self.alias().into(),
            // The first is picked often, so that its lists span several segments.
            4..10 => ids.first().copied().unwrap_or(NOTHING).into(),
            _ => self.rng.choice(ids).unwrap_or(NOTHING).into(),
        }
    }

    fn alias(&mut self) -> String {
        format!("name {}", self.rng.u8(..12))
    }

    fn values(&mut self, count: usize) -> QueryValues {
        let set = |this: &mut Self| {
            this.keys().into_iter().map(|key| DbKeyValue::from((key, this.value()))).collect()
        };
        if self.rng.u8(..3) == 0 {
            QueryValues::Multi(self.some(count..count + 1, set))
        } else {
            QueryValues::Single(set(self))
        }
    }

    /// No two are the same.
    fn keys(&mut self) -> Vec<DbValue> {
        let mut keys = vec!["a".into(), "b".into(), "name".into(), 7.into()];
        self.rng.shuffle(&mut keys);
        keys.truncate(self.rng.usize(..4));
        keys
    }

    fn key(&mut self) -> DbValue {
        self.keys().pop().unwrap_or("a".into())
    }

    fn value(&mut self) -> DbValue {
        let text = |this: &mut Self| this.rng.choice(["", "é", "éx", "xé", "x"]).unwrap();
        match self.rng.u8(..12) {
            0..3 => self.rng.i64(-1..3).into(),
            3 => self.rng.u64(..2).into(),
            4 => self.rng.choice([-0.0, 0.0, 1.5]).into(),
            5 => self.some(0..3, |this| this.rng.u8(..2)).into(),
            6 => self.some(0..3, |this| this.rng.i64(..).rem_euclid(2)).into(),
            7 => self.some(0..3, |this| this.rng.u64(..2)).into(),
            8 => self.some(0..3, text).into(),
            _ => text(self).into(),
        }
    }

    fn some<T>(&mut self, counts: std::ops::Range<usize>, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(counts)).map(|_| make(self)).collect()
    }
}
