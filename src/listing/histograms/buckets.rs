//! Sorts numbers into buckets of equal width, in exact arithmetic on whole units.

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{One, ToPrimitive};

use crate::error::{Cause, Error, Result};
use crate::limits::Limits;
use crate::value::{DbValue, Decimal, IntKind, ValueRef};

/// About what a bucket takes in a response.
const BUCKET_BYTES: usize = 1024;

/// Numbers rounded to whole units of `10^-scale`, with halves away from zero.
pub(crate) struct Points {
    scale: u8,
    small: Vec<i64>,
    large: Vec<BigInt>,
}

pub(crate) struct Histogram {
    pub(crate) min: Decimal,
    pub(crate) max: Decimal,
    /// The threshold of each bucket, and how many points lie from there to the next threshold.
    pub(crate) buckets: Vec<(Decimal, u64)>,
}

/// Thresholds at equal distances from the least point.
struct Grid<'a> {
    min: &'a BigInt,
    width: BigInt,
    buckets: u64,
}

impl Points {
    /// No points yet. The unit is 1 if `whole` is set, and otherwise 0.01.
    pub(crate) fn new(whole: bool) -> Self {
        Self { scale: if whole { 0 } else { 2 }, small: Vec::new(), large: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.small.len() + self.large.len()
    }

    /// Adds a number, or each number of a list. A Float counts as the decimal that it prints as.
    #[inline]
    pub(crate) fn add(&mut self, value: ValueRef<'_>) {
        match value {
            ValueRef::Int(IntKind::Int, int) if self.scale == 0 => self.small.push(int),
            // Unless the product is close to a half, its rounding error cannot change which whole number is nearest.
            ValueRef::Float(float)
                if self.scale == 2
                    && float.abs() < 1e7
                    && ((float * 100.0).fract().abs() - 0.5).abs() > 1e-4 =>
            {
                self.small.push((float * 100.0).round() as i64);
            }
            ValueRef::Other(DbValue::List(items)) => items.iter().for_each(|item| self.add(item.into())),
            _ => {
                if let Some(decimal) = value.to_decimal() {
                    self.add_decimal(&decimal);
                }
            }
        }
    }

    #[inline]
    pub(crate) fn add_decimal(&mut self, decimal: &Decimal) {
        match decimal.small_units(self.scale) {
            Some(units) => self.small.push(units),
            None => self.large.push(decimal.units(self.scale)),
        }
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.small.append(&mut other.small);
        self.large.append(&mut other.large);
    }

    /// At most `wanted` buckets, or `None` without points. `optimized` widens them if many in a row are empty.
    pub(crate) fn histogram(
        &self,
        limits: &Limits,
        wanted: u64,
        optimized: bool,
    ) -> Result<Option<Histogram>> {
        let small_ends = self.small.iter().min().into_iter().chain(self.small.iter().max());
        let small_ends: Vec<BigInt> = small_ends.map(|&end| end.into()).collect();
        let ends = || small_ends.iter().chain(&self.large);
        let Some((min, max)) = ends().min().zip(ends().max()) else { return Ok(None) };
        let (span, wanted) = (max - min, wanted.max(1));
        let mut grid = Grid::new(min, &span, wanted);
        if optimized {
            let mut used = Vec::with_capacity(self.len());
            self.place(limits, &grid, |bucket| used.push(bucket))?;
            used.sort_unstable();
            let gap = used.windows(2).map(|pair| (pair[1] - pair[0]).saturating_sub(1)).max().unwrap_or(0);
            if wanted - gap <= 2 {
                grid = Grid::new(min, &span, 2);
            } else if gap >= 2 {
                // span / (span / wanted + (gap + 1) * width / 2), over a common denominator.
                let fitting = &span * 2_u32 * wanted / (&span * 2_u32 + &grid.width * (gap + 1) * wanted);
                grid = Grid::new(min, &span, fitting.to_u64().unwrap_or(wanted).saturating_add(2));
            }
        }
        let buckets = usize::try_from(grid.buckets).unwrap_or(usize::MAX);
        limits.charge(buckets.saturating_mul(BUCKET_BYTES + max.bits().max(min.bits()) as usize))?;
        let mut counts = vec![0; buckets];
        self.place(limits, &grid, |bucket| counts[bucket as usize] += 1)?;
        let bucket = |(position, count): (usize, u64)| {
            limits.check_time()?;
            Ok((self.decimal(min + &grid.width * position)?, count))
        };
        let buckets = counts.into_iter().enumerate().map(bucket).collect::<Result<_>>()?;
        Ok(Some(Histogram { min: self.decimal(min.clone())?, max: self.decimal(max.clone())?, buckets }))
    }

    /// Tells the bucket of each point.
    fn place(&self, limits: &Limits, grid: &Grid<'_>, mut visit: impl FnMut(u64)) -> Result<()> {
        let last = grid.buckets - 1;
        let exactly =
            |point: &BigInt| ((point - grid.min) / &grid.width).to_u64().map_or(last, |at| at.min(last));
        let narrow = grid.min.to_i64().zip(grid.width.to_u64());
        for points in self.small.chunks(4096) {
            limits.check_time()?;
            match narrow {
                Some((min, width)) => {
                    for point in points {
                        visit((point.abs_diff(min) / width).min(last));
                    }
                }
                None => points.iter().for_each(|&point| visit(exactly(&point.into()))),
            }
        }
        self.large.iter().try_for_each(|point| limits.check_time().map(|()| visit(exactly(point))))
    }

    fn decimal(&self, units: BigInt) -> Result<Decimal> {
        let overflow = || Error::from(Cause::Overflow { what: "a threshold of a histogram".to_owned() });
        Decimal::from_units(units, self.scale).ok_or_else(overflow)
    }
}

impl<'a> Grid<'a> {
    /// The width is rounded up, and no threshold lies above the greatest point.
    fn new(min: &'a BigInt, span: &BigInt, wanted: u64) -> Self {
        let width = ((span + (wanted - 1)) / wanted).max(BigInt::one());
        let buckets = (span / &width + 1_u32).to_u64().map_or(wanted, |fitting| fitting.min(wanted));
        Self { min, width, buckets }
    }
}
