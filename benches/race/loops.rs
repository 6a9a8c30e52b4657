//! Three questions answered by plain loops over flat arrays: the limit for any engine on one thread.

use crate::graph::Graph;

pub(crate) struct Loop {
    pub(crate) name: &'static str,
    /// It outputs one count.
    pub(crate) query: &'static str,
    pub(crate) by_hand: fn(&Graph) -> usize,
}

pub(crate) const LOOPS: [Loop; 3] = [
    Loop {
        name: "scan",
        query: r#"{ Paper @where(expr: "{year >= 1990 && quality > 0.75}") { _x_id @aggregate(op: "count") @output } }"#,
        by_hand: scan,
    },
    Loop {
        name: "two-hop count",
        query: r#"{ Paper @where(expr: "{year >= 2000}") { out_cites { out_cites { _x_id @aggregate(op: "count") @output } } } }"#,
        by_hand: two_hop_count,
    },
    Loop {
        name: "breadth-first reach",
        query: r#"query @relaxed { Paper @where(expr: "{id == 1}") { out_cites @recurse { _x_id @aggregate(op: "count") @output } } }"#,
        by_hand: reach,
    },
];

fn scan(graph: &Graph) -> usize {
    graph
        .years
        .iter()
        .zip(&graph.qualities)
        .map(|(&year, &quality)| usize::from((year >= 1990) & (quality > 0.75)))
        .sum()
}

fn two_hop_count(graph: &Graph) -> usize {
    let cites = &graph.cites.forwards;
    let recent = (0..).zip(&graph.years).filter(|&(_, &year)| year >= 2000);
    recent.flat_map(|(paper, _)| cites.of(paper)).map(|&cited| cites.of(cited).len()).sum()
}

fn reach(graph: &Graph) -> usize {
    let (mut visited, mut queue, mut next) = (vec![false; graph.years.len()], vec![1_u32], 0);
    visited[1] = true;
    while let Some(&paper) = queue.get(next) {
        next += 1;
        for &cited in graph.cites.forwards.of(paper) {
            if !std::mem::replace(&mut visited[cited as usize], true) {
                queue.push(cited);
            }
        }
    }
    queue.len()
}
