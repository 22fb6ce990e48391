//! Quick tests of whether values are in an order that matters, so that other tables pay nothing.

use crate::error::Result;
use crate::memory;
use crate::method::lags::Table;

/// A year of months.
const LAGS: usize = 12;
/// The log-likelihood ratio that a correlation must have, beyond the log of the number of its kind
/// that are tried. Shuffled tables pass at most three times in a thousand.
const EVIDENCE: f64 = 5.5;
/// Von Neumann's statistic, in standard deviations, which one shuffled profile in forty exceeds.
const SMOOTH: f64 = 2.0;

/// Whether earlier or later rows say anything of a series that has gaps, by rank correlations. So a
/// sorted key makes no series of the other columns. If none has gaps, any counts.
pub(super) fn has_memory(table: &Table) -> Result<bool> {
    let mut ranked = memory::with_capacity(table.columns().len())?;
    for column in table.columns() {
        ranked.push(ranks(column)?);
    }
    let has_gaps = |ranks: &[f64]| ranks.iter().any(|rank| rank.is_nan());
    let is_whole = !ranked.iter().any(|ranks| has_gaps(ranks));
    let count = ranked.len() as f64;
    let [next, lagged] = [count, (count * count) * LAGS as f64].map(|tried| EVIDENCE + tried.ln());
    for (j, own) in ranked.iter().enumerate().filter(|(_, own)| is_whole || has_gaps(own)) {
        let seen = || own.iter().filter(|rank| !rank.is_nan());
        if evidence(seen().zip(seen().skip(1))) > next {
            return Ok(true);
        }
        for (other, ranks) in ranked.iter().enumerate() {
            let leads = |a: &[f64], b: &[f64]| {
                (1..=LAGS).any(|lag| evidence(a.iter().zip(b.iter().skip(lag))) > lagged)
            };
            // A pair that both have gaps comes up again the other way round.
            let is_once = other != j && !is_whole && !has_gaps(ranks);
            if leads(ranks, own) || (is_once && leads(own, ranks)) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Whether successive values are closer than two taken at random.
pub(super) fn is_smooth(values: &[f64]) -> bool {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let scatter: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let steps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let deviation = ((count - 2.0) / (count * count - 1.0)).sqrt();
    count > 2.0 && 1.0 - 0.5 * steps / scatter > SMOOTH * deviation
}

/// Ties share the mean of their ranks, and gaps are NaN.
fn ranks([values, weights]: [&[f64]; 2]) -> Result<Vec<f64>> {
    let mut order = memory::collect(0..values.len())?;
    order.retain(|&t| weights[t] > 0.0);
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut ranks, mut below) = (memory::collect(values.iter().map(|_| f64::NAN))?, 0);
    for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
        ties.iter().for_each(|&t| ranks[t] = below as f64 + 0.5 * ties.len() as f64);
        below += ties.len();
    }
    Ok(ranks)
}

/// The log-likelihood ratio of the pairs' correlation. That of m pairs in perfect order is capped
/// near log m!, the odds against it.
fn evidence<'a>(pairs: impl Iterator<Item = (&'a f64, &'a f64)>) -> f64 {
    let [mut count, mut a, mut b, mut aa, mut bb, mut ab] = [0.0; 6];
    for (x, y) in pairs.filter(|&(x, y)| !(x + y).is_nan()) {
        (count, a, b) = (count + 1.0, a + x, b + y);
        (aa, bb, ab) = (aa + x * x, bb + y * y, ab + x * y);
    }
    let scatters = (count * aa - a * a) * (count * bb - b * b);
    if scatters <= 0.0 {
        return 0.0;
    }
    let left = 1.0 - (count * ab - a * b).powi(2) / scatters;
    -0.5 * (count - 2.0) * left.max((count * count).recip()).ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    fn table(rows: usize, cols: usize, seed: u64) -> Table {
        let (mut table, mut random) =
            (Table::zeros(rows, cols).unwrap(), Xoshiro256PlusPlus::seed_from_u64(seed));
        table.values.fill_with(|| random.random::<f64>().recip());
        table.weights.fill_with(|| f64::from(random.random::<f64>() > 0.2));
        table
    }

    #[test]
    fn heavy_tailed_tables_in_no_order_seldom_pass() {
        let shapes = [[8, 2], [20, 3], [60, 8], [200, 4]];
        let passes = |&seed: &usize| {
            let [rows, cols] = shapes[seed % 4];
            has_memory(&table(rows, cols, seed as u64)).unwrap()
        };
        let passed = (0..4000).filter(passes).count();
        assert!(passed <= 12, "{passed} of 4000");
    }

    #[test]
    fn a_delayed_copy_passes_and_a_sorted_key_does_not() {
        let mut table = table(100, 2, 0);
        (0..100).for_each(|t| (table.values[t], table.weights[t]) = (t as f64, 1.0));
        assert!(!has_memory(&table).unwrap());
        table.values.copy_within(105..200, 0);
        assert!(has_memory(&table).unwrap());
    }
}
