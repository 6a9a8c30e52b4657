//! A seeded shop as CSV files: a tree of categories, 500 facets and 3 price lists.

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use fastrand::Rng;

/// Category 0 is the root, and the children of category n are 10n + 1 to 10n + 10.
const LEAVES: RangeInclusive<u32> = 111..=1110;
const BRANDS: u32 = 100;
const FAMILIES: u32 = 20;
const FAMILY_SIZE: u32 = 20;
const OPTIONS_EACH: usize = 5;
/// Each list, the share of the products that it prices, and its percentage of their full price.
const LISTS: [(&str, f64, u32); 3] = [("retail", 1.0, 100), ("member", 0.6, 90), ("promo", 0.2, 75)];

/// The options are numbered after the brands, a family at a time.
pub(crate) fn option(family: u32, nth: u32) -> u32 {
    BRANDS + (family - 1) * FAMILY_SIZE + nth + 1
}

pub(crate) fn write(folder: &Path, products: u32) -> Result<()> {
    let table = |name: &str, header: &str| {
        let mut file = BufWriter::new(File::create(folder.join(format!("{name}.csv")))?);
        writeln!(file, "{header}").map(|()| file)
    };
    let options = option(1, 0)..=option(FAMILIES, FAMILY_SIZE - 1);
    for (name, mut ids) in [
        ("Category", 0..=*LEAVES.end()),
        ("Brand", 1..=BRANDS),
        ("Family", 1..=FAMILIES),
        ("Option", options.clone()),
    ] {
        let mut file = table(name, "id")?;
        ids.try_for_each(|id| writeln!(file, "{id}")).and_then(|()| file.flush())?;
    }
    let edges = |name| table(name, "from,to");
    let (mut parent, mut group) = (edges("parent")?, edges("group")?);
    (1..=*LEAVES.end()).try_for_each(|id| writeln!(parent, "{id},{}", (id - 1) / 10))?;
    options.into_iter().try_for_each(|id| writeln!(group, "{id},{}", (id - BRANDS - 1) / FAMILY_SIZE + 1))?;

    let (mut names, mut prices) =
        (table("Product", "id,name")?, table("Price", "id,priceList,currency,priceWithTax,priceWithoutTax")?);
    let (mut placed, mut branded) = (edges("Product_category_Category")?, edges("Product_brand_Brand")?);
    let (mut linked, mut priced) = (edges("Product_option_Option")?, edges("Product_price_Price")?);
    let (mut rng, mut price_id) = (Rng::with_seed(8), 0);
    // Low numbers are the popular ones.
    let skewed = |rng: &mut Rng, count: u32| (rng.f64().powi(2) * f64::from(count)) as u32;
    for id in 1..=products {
        writeln!(names, "{id},product {:08x}", rng.u32(..))?;
        for _ in 0..=usize::from(rng.f64() < 0.2) {
            writeln!(placed, "{id},{}", rng.u32(LEAVES))?;
        }
        writeln!(branded, "{id},{}", 1 + skewed(&mut rng, BRANDS))?;
        let mut own: Vec<_> = (0..OPTIONS_EACH)
            .map(|_| option(1 + skewed(&mut rng, FAMILIES), skewed(&mut rng, FAMILY_SIZE)))
            .collect();
        own.sort_unstable();
        own.dedup();
        own.iter().try_for_each(|option| writeln!(linked, "{id},{option}"))?;
        let full = 500 + skewed(&mut rng, 100_000);
        for (list, _, percent) in LISTS.into_iter().filter(|(_, share, _)| rng.f64() < *share) {
            let [gross, net] = [full * percent / 100, full * percent / 120]
                .map(|it| format!("{}.{:02}", it / 100, it % 100));
            price_id += 1;
            writeln!(prices, "{price_id},{list},EUR,{gross},{net}")?;
            writeln!(priced, "{id},{price_id}")?;
        }
    }
    [parent, group, names, prices, placed, branded, linked, priced].iter_mut().try_for_each(Write::flush)
}
