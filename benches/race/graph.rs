//! The seeded citation graph: 14 edges a paper, with hubs and with clusters, as flat arrays and as CSV files.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;

const VENUES: usize = 2000;
/// Half of all citations go to one of this many papers with nearby ids, which makes cycles.
const CLUSTER: usize = 100;

pub(crate) struct Graph {
    pub(crate) titles: Vec<Arc<str>>,
    pub(crate) years: Vec<i64>,
    pub(crate) qualities: Vec<f64>,
    pub(crate) fields: Vec<Arc<str>>,
    pub(crate) author_names: Vec<Arc<str>>,
    pub(crate) countries: Vec<Arc<str>>,
    pub(crate) venue_names: Vec<Arc<str>>,
    pub(crate) publishers: Vec<Arc<str>>,
    pub(crate) cites: Edges,
    pub(crate) written: Edges,
    pub(crate) printed: Edges,
}

pub(crate) struct Edges {
    /// In the order of the file.
    pairs: Vec<(u32, u32)>,
    pub(crate) forwards: Lists,
    pub(crate) backwards: Lists,
}

/// Adjacency lists, end to end.
pub(crate) struct Lists {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Lists {
    fn new(nodes: usize, pairs: &(impl Iterator<Item = (u32, u32)> + Clone)) -> Self {
        let mut starts = vec![0_u32; nodes + 2];
        pairs.clone().for_each(|(from, _)| starts[from as usize + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut targets = vec![0; starts[nodes + 1] as usize];
        for (from, to) in pairs.clone() {
            targets[starts[from as usize + 1] as usize] = to;
            starts[from as usize + 1] += 1;
        }
        Self { starts, targets }
    }

    #[inline]
    pub(crate) fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

impl Edges {
    fn new(pairs: impl Iterator<Item = (usize, usize)>, origins: usize, targets: usize) -> Self {
        let pairs: Vec<_> = pairs.map(|(from, to)| (from as u32, to as u32)).collect();
        let forwards = Lists::new(origins, &pairs.iter().copied());
        let backwards = Lists::new(targets, &pairs.iter().map(|&(from, to)| (to, from)));
        Self { pairs, forwards, backwards }
    }
}

/// A number below `limit`, where small ones are far more likely.
fn skewed(random: &mut Rng, limit: usize) -> usize {
    (random.f64().powi(2) * limit as f64) as usize
}

fn texts(count: usize, mut text: impl FnMut(usize) -> String) -> Vec<Arc<str>> {
    (0..count).map(|position| text(position).into()).collect()
}

fn letters(random: &mut Rng, length: usize) -> String {
    (0..length).map(|_| random.lowercase()).collect()
}

impl Graph {
    pub(crate) fn generate(papers: usize) -> Self {
        let (random, authors) = (&mut Rng::with_seed(2026), papers / 10);
        let citation = |random: &mut Rng| {
            let from = random.usize(..papers);
            let near = from / CLUSTER * CLUSTER + random.usize(..CLUSTER);
            // The prime scatters the hubs over the ids.
            (from, if random.bool() { near } else { skewed(random, papers) * 104_729 } % papers)
        };
        Self {
            titles: texts(papers, |_| format!("{} {}", letters(random, 7), letters(random, 8))),
            years: (0..papers).map(|_| random.i64(1976..2026)).collect(),
            qualities: (0..papers).map(|_| f64::from(random.u32(..10_000)) / 10_000.0).collect(),
            fields: texts(papers, |_| format!("field{}", skewed(random, 40))),
            author_names: texts(authors, |_| letters(random, 10)),
            countries: texts(authors, |_| format!("country{}", skewed(random, 100))),
            venue_names: texts(VENUES, |venue| format!("venue{venue}")),
            publishers: texts(VENUES, |venue| format!("publisher{}", venue % 30)),
            cites: Edges::new((0..papers * 10).map(|_| citation(random)), papers, papers),
            written: Edges::new(
                (0..papers * 3).map(|edge| (edge / 3, skewed(random, authors))),
                papers,
                authors,
            ),
            printed: Edges::new((0..papers).map(|paper| (paper, skewed(random, VENUES))), papers, VENUES),
        }
    }

    pub(crate) fn write_csv(&self, folder: &Path) -> io::Result<()> {
        let table = |name: &str, header: &str, rows: &mut dyn Iterator<Item = String>| {
            let mut file = BufWriter::new(File::create(folder.join(format!("{name}.csv")))?);
            writeln!(file, "{header}")?;
            for row in rows {
                writeln!(file, "{row}")?;
            }
            file.flush()
        };
        let paper = |id| {
            format!("{id},{},{},{},{}", self.titles[id], self.years[id], self.qualities[id], self.fields[id])
        };
        table("Paper", "id,title,year,quality,field", &mut (0..self.titles.len()).map(paper))?;
        for (name, header, names, groups) in [
            ("Author", "id,name,country", &self.author_names, &self.countries),
            ("Venue", "id,name,publisher", &self.venue_names, &self.publishers),
        ] {
            table(
                name,
                header,
                &mut (0..names.len()).map(|id| format!("{id},{},{}", names[id], groups[id])),
            )?;
        }
        for (name, edges) in [("cites", &self.cites), ("written", &self.written), ("printed", &self.printed)]
        {
            table(name, "from,to", &mut edges.pairs.iter().map(|(from, to)| format!("{from},{to}")))?;
        }
        Ok(())
    }
}
