//! A binary tree of Gaussians. Each level is a mixture that refines the one above, and a forecast
//! is the average of the levels'. So it bends where a table has groups, ties or skew, and keeps the
//! root's exact relations.

use super::conditional::Conditional;
pub(crate) use super::conditional::Forecast;
use super::gaussian::{EXACT, Gaussian};
use super::table::{SURE, Table};
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::likelihood::site::magnitude;
use crate::linalg::context::Context;
use crate::linalg::kernel::vectorized;
use crate::memory;
use crate::scalar::Field;

/// A node that holds less of a row than this leaves it to its sibling.
const NEGLIGIBLE: f64 = 0.02;
/// A cell within this many deviations of its forecast spoils those of no others.
const MILD: f64 = 3.0;

pub(crate) struct Mixture<T> {
    /// The children of node n are 2n + 1 and 2n + 2.
    pub(crate) nodes: Vec<Gaussian<T>>,
    /// Each node's share of its parent's rows.
    pub(crate) shares: Vec<f64>,
    /// For each column: the cells that it was learnt from, and what that few multiply its variance by.
    pub(crate) counts: Vec<f64>,
    pub(crate) inflations: Vec<f64>,
    /// What a factor model makes of a new row, and its share of the odds in each column.
    pub(crate) rival: Option<(Gaussian<T>, Vec<f64>)>,
}

/// Conditions a row on two siblings, and returns the probability of each.
#[inline(always)]
pub(super) fn responsibilities<T: Field>(
    posteriors: &mut [Conditional<T>; 2],
    (nodes, shares): (&[Gaussian<T>], &[f64]),
    row: (&[T], &[f64]),
) -> [f64; 2] {
    for (posterior, node) in posteriors.iter_mut().zip(nodes) {
        posterior.condition(node, row);
    }
    let odds =
        shares[1] / shares[0] * (posteriors[1].log_density - posteriors[0].log_density).exp();
    let first = if odds.is_nan() { shares[0] } else { (1.0 + odds).recip() };
    [first, 1.0 - first]
}

impl<T: Field> Mixture<T> {
    /// Those below the root.
    pub(crate) fn levels(&self) -> usize {
        self.nodes.len().ilog2() as usize
    }

    pub(crate) fn duplicate<U: Field>(&self) -> Result<Mixture<U>> {
        Ok(Mixture {
            nodes: self.nodes.iter().map(Gaussian::duplicate).collect::<Result<_>>()?,
            shares: memory::copy(&self.shares)?,
            counts: memory::copy(&self.counts)?,
            inflations: memory::copy(&self.inflations)?,
            rival: self
                .rival
                .as_ref()
                .map(|(own, shares)| Ok((own.duplicate()?, memory::copy(shares)?)))
                .transpose()?,
        })
    }

    /// Each cell of the `wanted` rows given the rest of its row.
    pub(crate) fn forecast(
        &self,
        cx: &Context<'_>,
        table: Table<'_, T>,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Vec<Forecast<T>>> {
        let (cols, levels) = (table.cols, self.levels());
        let mut all = Forecast::zeros(table.values.len())?;
        let state = || {
            let posteriors = [Conditional::new(cols)?, Conditional::new(cols)?];
            Ok((posteriors, Forecast::zeros(2 * cols)?, memory::zeros::<f64>((2 << levels) - 1)?))
        };
        table.over_rows(cx, (&mut all, cols), state, |(posteriors, space, reach), i, out| {
            if wanted(i) {
                vectorized(
                    #[inline(always)]
                    || self.forecast_row(table.row(i), (posteriors, space, reach), out),
                );
            }
        })?;
        Ok(all)
    }

    #[inline(always)]
    fn forecast_row(
        &self,
        row: (&[T], &[f64]),
        (posteriors, space, reach): (&mut [Conditional<T>; 2], &mut [Forecast<T>], &mut [f64]),
        out: &mut [Forecast<T>],
    ) {
        let (root, (own, sums)) = (&self.nodes[0], space.split_at_mut(out.len()));
        posteriors[0].condition(root, row);
        posteriors[0].forecast(root, row.0, out);
        // A row far from the others meets the errors of the coefficients. Its distance is bounded
        // by its size, so that one which breaks an exact relation does not lose all precision.
        let size: f64 = posteriors[0].row.iter().map(|z| z.abs2()).sum();
        let leverage = posteriors[0].distance2.min(out.len() as f64 * size);

        // The first two moments about the root's mean.
        let per_level = ((reach.len() + 1).ilog2() as f64).recip();
        sums.iter_mut().zip(&*out).for_each(|(sum, root)| {
            *sum = Forecast { mean: T::ZERO, variance: per_level * root.variance }
        });
        reach.fill(0.0);
        reach[0] = 1.0;
        for parent in 0..reach.len() / 2 {
            let (first, held) = (2 * parent + 1, reach[parent]);
            if held == 0.0 {
                continue;
            }
            let mut shares =
                responsibilities(posteriors, (&self.nodes[first..], &self.shares[first..]), row);
            let lesser = usize::from(shares[1] < shares[0]);
            if held * shares[lesser] < NEGLIGIBLE {
                (shares[lesser], shares[1 - lesser]) = (0.0, 1.0);
            }
            for child in (0..2).filter(|&child| shares[child] > 0.0) {
                reach[first + child] = held * shares[child];
                posteriors[child].forecast(&self.nodes[first + child], row.0, own);
                for ((sum, own), root) in sums.iter_mut().zip(&*own).zip(&*out) {
                    let (share, apart) = (per_level * reach[first + child], own.mean - root.mean);
                    sum.mean += apart.scaled(share);
                    sum.variance += share * (own.variance + apart.abs2());
                }
            }
        }
        for (j, (out, sum)) in out.iter_mut().zip(&*sums).enumerate() {
            let factor = self.inflations[j] * (1.0 + leverage / (1.0 + self.counts[j]));
            // A seen cell is its own value less its noise, which is what a complete row leaves open.
            let own = if row.1[j] > 0.0 {
                row.1[j] * (1.0 - root.uniqueness(j) / out.variance).max(0.0)
            } else {
                0.0
            };
            out.mean += sum.mean;
            out.mean += if own > 0.0 { (row.0[j] - out.mean).scaled(own) } else { T::ZERO };
            out.variance = factor * (sum.variance - sum.mean.abs2()).max(0.0);
        }
    }

    /// The root's forecast of each cell, had that been left out.
    pub(crate) fn left_out(
        &self,
        cx: &Context<'_>,
        table: Table<'_, T>,
    ) -> Result<Vec<Forecast<T>>> {
        let (root, mut all) = (&self.nodes[0], Forecast::zeros(table.values.len())?);
        let state = || Conditional::new(table.cols);
        table.over_rows(cx, (&mut all, table.cols), state, |posterior, i, out| {
            vectorized(
                #[inline(always)]
                || {
                    posterior.condition(root, table.row(i));
                    posterior.forecast(root, table.row(i).0, out);
                },
            );
        })?;
        Ok(all)
    }

    /// Each cell of new rows, with any rival blended in.
    pub(crate) fn forecast_new(
        &self,
        cx: &Context<'_>,
        table: Table<'_, T>,
    ) -> Result<Vec<Forecast<T>>> {
        let (cols, mut all) = (table.cols, self.forecast(cx, table, &|_| true)?);
        let Some((rival, shares)) = &self.rival else { return Ok(all) };
        let state = || Ok((Conditional::new(cols)?, Forecast::zeros(cols)?));
        table.over_rows(cx, (&mut all, cols), state, |(posterior, forecasts), i, out| {
            posterior.condition(rival, table.row(i));
            posterior.forecast(rival, table.row(i).0, forecasts);
            for (j, own) in out.iter_mut().enumerate() {
                *own = self.tested(j, *own, own.blended(forecasts[j], shares[j], false));
            }
        })?;
        self.restore_relations(cx, table, &mut all).map(|()| all)
    }

    /// The blend of its `own` forecast, but no surer in a column that is hardly seen, where nothing
    /// has tested the rival.
    pub(crate) fn tested(
        &self,
        column: usize,
        own: Forecast<T>,
        blend: Forecast<T>,
    ) -> Forecast<T> {
        let least = if self.counts[column] < 2.0 { own.variance } else { 0.0 };
        Forecast { variance: blend.variance.max(least), ..blend }
    }

    /// A blend weighs the gaps of one row differently. Held near its forecasts, but far less firmly
    /// than an exact relation holds them, they meet that again.
    pub(crate) fn restore_relations(
        &self,
        cx: &Context<'_>,
        table: Table<'_, T>,
        forecasts: &mut [Forecast<T>],
    ) -> Result<()> {
        const SLACK: f64 = 1e-2;
        let (root, cols) = (&self.nodes[0], table.cols);
        let is_bound = |j: usize| root.uniqueness(j) < EXACT;
        let state = || {
            Ok((Conditional::new(cols)?, memory::zeros::<T>(cols)?, memory::zeros::<f64>(cols)?))
        };
        let restore = |(posterior, values, weights): &mut (Conditional<T>, Vec<T>, Vec<f64>),
                       i: usize,
                       out: &mut [Forecast<T>]| {
            let (seen, given) = table.row(i);
            let is_loose = |j: &usize| given[*j] == 0.0 && is_bound(*j) && out[*j].variance > EXACT;
            if (0..cols).any(|j| is_loose(&j)) {
                for j in 0..cols {
                    let held = root.uniqueness(j) / (root.uniqueness(j) + SLACK);
                    (values[j], weights[j]) =
                        if given[j] > 0.0 { (seen[j], given[j]) } else { (out[j].mean, held) };
                }
                posterior.condition(root, (values, weights));
                (0..cols)
                    .filter(|&j| given[j] == 0.0 && is_bound(j))
                    .for_each(|j| out[j].mean = posterior.row[j]);
            }
        };
        table.over_rows(cx, (forecasts, cols), state, restore).map(drop)
    }

    /// The table's weights under a loss with a threshold, which the root's forecast of each cell
    /// is held to. An outlier spoils the forecasts of its neighbours, so the worst gives way first.
    pub(crate) fn resisted(
        &self,
        cx: &Context<'_>,
        table: Table<'_, T>,
        loss: Loss,
    ) -> Result<Vec<f64>> {
        /// Rounds for one row, and the change of a weight that calls for another.
        const ROUNDS: (usize, f64) = (8, 0.1);
        let (root, cols, loss) = (&self.nodes[0], table.cols, loss.tuned(1.0));
        let weight =
            |size: f64| (loss.likelihood.site(loss.scale, size, 0.0).curvature / SURE).min(1.0);
        let mut all = memory::copy(table.weights)?;
        let state = || Ok((Conditional::new(cols)?, Forecast::zeros(cols)?));
        table.over_rows(cx, (&mut all, cols), state, |(posterior, forecasts), i, weights| {
            let (values, given) = table.row(i);
            for _ in 0..ROUNDS.0 {
                vectorized(
                    #[inline(always)]
                    || {
                        posterior.condition(root, (values, weights));
                        posterior.forecast(root, values, forecasts);
                    },
                );
                let size = |j: usize| {
                    let variance =
                        forecasts[j].variance + root.uniqueness(j) * (given[j].recip() - 1.0);
                    magnitude(values[j] - forecasts[j].mean)
                        / (self.inflations[j] * variance).sqrt()
                };
                let seen = (0..cols).filter(|&j| given[j] > 0.0);
                let pulls = seen.clone().map(|j| (weights[j] / given[j] * size(j), j));
                let Some((pull, worst)) = pulls.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
                let mut change: f64 = 0.0;
                for j in seen {
                    let (old, leeway) =
                        (weights[j] / given[j], if j == worst { 1.0 } else { pull / MILD });
                    let new = weight(size(j)).max(old.min(weight(size(j) / leeway.max(1.0))));
                    change = change.max((new - old).abs() / old.max(new).max(f64::MIN_POSITIVE));
                    weights[j] = new * given[j];
                }
                if change < ROUNDS.1 {
                    return;
                }
            }
        })?;
        Ok(all)
    }
}
