//! Learns a [`Mixture`] by expectation–maximisation.
//!
//! The root's covariance is Σ = (S + ν·T)/(n − 1 + ν), for the expected scatter S of n rows and a
//! [`Prior`] that is worth ν rows at T. T follows Σ, as the learnt scale of an inverse Wishart does.

use super::conditional::Conditional;
use super::gaussian::{EXACT, FLOOR, Gaussian};
use super::mixture::{Mixture, responsibilities};
use super::table::Table;
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::kernel::vectorized;
use crate::linalg::packed;
use crate::linalg::vector::blend;
use crate::memory;
use crate::scalar::Field;

/// A parent's covariance counts in a child's as one row, and this many more for each column.
/// From 0.1 to 1 real tables are filled about equally well.
const INHERITED: f64 = 0.3;
/// Steps that part a node's two children. More gain nothing on real tables.
const PARTING_STEPS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) enum Prior {
    /// T = 2·(K + I)⁻¹ doubles a small variance. So that of a relation goes to zero just if more
    /// than ν + 1 complete rows obey it.
    Probing(f64),
    /// T has each column's variance given all the others, but for exact relations, which it keeps.
    Shrinking(f64),
}

impl Prior {
    /// ν and T.
    fn at<T: Field>(self, root: &Gaussian<T>) -> Result<(f64, Vec<T>)> {
        let (cols, mut target) = (root.mean.len(), memory::zeros::<T>(root.covariance.len())?);
        match self {
            Self::Probing(strength) => {
                // 2·(I − (Σ + I)⁻¹), which has no large numbers in it.
                target.copy_from_slice(&root.covariance);
                (0..cols).for_each(|j| target[packed::len(j) + j] += T::ONE);
                packed::invert(
                    packed::lane(&mut target),
                    packed::lane(&mut memory::zeros(2 * cols)?),
                );
                packed::positions(cols)
                    .zip(&mut target)
                    .for_each(|((a, b), x)| *x = (T::from_re(f64::from(a == b)) - *x).scaled(2.0));
                Ok((strength, target))
            }
            Self::Shrinking(strength) if (0..cols).all(|j| root.uniqueness(j) > EXACT) => {
                (0..cols).for_each(|j| target[packed::len(j) + j] = T::from_re(root.uniqueness(j)));
                Ok((strength, target))
            }
            Self::Shrinking(strength) => {
                let (projector, uniquenesses) = root.without_relations()?;
                for (j, &uniqueness) in uniquenesses.iter().enumerate() {
                    let row = memory::collect((0..cols).map(|b| packed::entry(&projector, j, b)))?;
                    packed::add_outer(&mut target, uniqueness, &row);
                }
                Ok((strength, target))
            }
        }
    }
}

/// A row, and the leaf that it belongs to.
#[derive(Clone, Copy)]
struct Member {
    row: usize,
    node: usize,
}

pub(crate) struct Estimate<T> {
    pub(crate) mixture: Mixture<T>,
    /// The rows with a seen cell, by their leaves.
    members: Vec<Member>,
    /// The columns whose seen cells differ. The others stay independent, of variance 1.
    varied: Vec<bool>,
}

impl<T: Field> Estimate<T> {
    pub(crate) fn new(cx: &Context<'_>, table: Table<'_, T>, root: Gaussian<T>) -> Result<Self> {
        // For each column: its cells, their sum in two parts, and their squares.
        let mut sums = memory::zeros::<[f64; 4]>(table.cols)?;
        for (values, weights) in (0..table.rows()).map(|i| table.row(i)) {
            for ((sum, z), _) in sums.iter_mut().zip(values).zip(weights).filter(|(_, w)| **w > 0.0)
            {
                *sum = crate::linalg::vector::accumulate(*sum, [1.0, z.re(), z.im(), z.abs2()]);
            }
        }
        cx.sum(sums.as_flattened_mut())?;
        let varies = |&[count, re, im, squares]: &[f64; 4]| {
            re * re + im * im < (1.0 - FLOOR) * count * squares
        };
        let seen = (0..table.rows()).filter(|&i| table.row(i).1.iter().any(|&weight| weight > 0.0));
        let counts = memory::collect(sums.iter().map(|sum| sum[0]))?;
        let inflations = memory::collect(sums.iter().map(|_| 1.0))?;
        Ok(Self {
            mixture: Mixture {
                nodes: vec![root],
                shares: vec![1.0],
                counts,
                inflations,
                rival: None,
            },
            members: memory::gather(seen.map(|row| Member { row, node: 0 }))?,
            varied: memory::collect(sums.iter().map(varies))?,
        })
    }

    pub(crate) fn root(&self) -> &Gaussian<T> {
        &self.mixture.nodes[0]
    }

    /// One step for the root. Returns the root mean square of the
    /// relative changes of its variances, over all directions.
    pub(crate) fn step(
        &mut self,
        cx: &Context<'_>,
        table: Table<'_, T>,
        prior: Prior,
    ) -> Result<f64> {
        let (root, varied, cols) = (&self.mixture.nodes[0], &self.varied, table.cols);
        let [sums] = moments(
            cx,
            table,
            &mut self.members,
            #[inline(always)]
            |[posterior], row, [sums]| {
                posterior.condition(root, row);
                posterior.add_moments(1.0, sums);
                None
            },
        )?;
        let (count, mean, mut covariance) = scatter(&sums, &root.mean, 0.0)?;
        let (strength, target) = prior.at(root)?;
        for (((a, b), x), target) in packed::positions(cols).zip(&mut covariance).zip(target) {
            *x = match varied[a] && varied[b] {
                true => {
                    (*x + target.scaled(strength)).scaled((count - 1.0 + strength).recip())
                        + T::from_re(f64::from(a == b) * FLOOR)
                }
                false => T::from_re(f64::from(a == b)),
            };
        }
        let next = Gaussian::new(mean, covariance)?;
        let change = relative_change(root, &next)?;
        self.mixture.nodes[0] = next;

        // Student's variance for a regression on k cells, of which the coefficients use up so many.
        let Mixture { counts, inflations, .. } = &mut self.mixture;
        for (inflation, &k) in inflations.iter_mut().zip(&*counts) {
            let spent = ((cols - 1) as f64 * k / (k + strength)).min(k - 1.0).max(0.0);
            *inflation = (k + 1.0) / (k - spent - 2.0).max(1.0);
        }
        Ok(change)
    }

    /// Adds a level: each leaf is cut across its principal axis, and its two halves are refined.
    pub(crate) fn deepen(&mut self, cx: &Context<'_>, table: Table<'_, T>) -> Result<()> {
        let Self { mixture: Mixture { nodes, shares, .. }, members, .. } = self;
        members.sort_unstable_by_key(|member| (member.node, member.row));
        let mut rest = &mut members[..];
        for leaf in nodes.len() / 2..nodes.len() {
            let own;
            (own, rest) = rest.split_at_mut(rest.partition_point(|member| member.node == leaf));
            let parent = &nodes[leaf];
            let axes = packed::unpacked(&parent.covariance, table.cols)?.eigen()?.0;
            let mut sums = moments(
                cx,
                table,
                own,
                #[inline(always)]
                |[posterior, _], row, sums| {
                    posterior.condition(parent, row);
                    let terms = posterior.row.iter().zip(&parent.mean).zip(&axes.values);
                    let side =
                        terms.map(|((&z, &mean), &v)| ((z - mean) * v).re()).sum::<f64>() > 0.0;
                    posterior.add_moments(1.0, &mut sums[usize::from(side)]);
                    None
                },
            )?;
            for _ in 1..PARTING_STEPS {
                let (children, priors) = children(parent, &sums)?;
                sums = moments(
                    cx,
                    table,
                    own,
                    #[inline(always)]
                    |posteriors, row, sums| {
                        let shares = responsibilities(posteriors, (&children, &priors), row);
                        for side in 0..2 {
                            posteriors[side].add_moments(shares[side], &mut sums[side]);
                        }
                        Some(2 * leaf + 1 + usize::from(shares[1] > shares[0]))
                    },
                )?;
            }
            let (children, priors) = children(parent, &sums)?;
            nodes.extend(children);
            shares.extend(priors);
        }
        Ok(())
    }
}

/// The sums of [`Conditional::add_moments`] for `N` Gaussians, over all processes. `visit` adds a
/// row's, and may move it to another node.
fn moments<T: Field, const N: usize>(
    cx: &Context<'_>,
    table: Table<'_, T>,
    members: &mut [Member],
    visit: impl Fn(&mut [Conditional<T>; N], (&[T], &[f64]), &mut [Vec<T>; N]) -> Option<usize> + Sync,
) -> Result<[Vec<T>; N]> {
    fn array<U, const N: usize>(make: impl Fn() -> Result<U>) -> Result<[U; N]> {
        let mut all = (0..N).map(|_| make()).collect::<Result<Vec<_>>>()?.into_iter();
        Ok(std::array::from_fn(|_| all.next().unwrap_or_else(|| unreachable!("N were made"))))
    }
    let zeros = || array(|| memory::zeros::<T>(1 + table.cols + packed::len(table.cols)));
    let state = || Ok((array(|| Conditional::new(table.cols))?, zeros()?));
    let runs = table.over_rows(cx, (members, 1), state, |(posteriors, sums), _, member| {
        let Member { row, node } = &mut member[0];
        let moved = vectorized(
            #[inline(always)]
            || visit(posteriors, table.row(*row), sums),
        );
        *node = moved.unwrap_or(*node);
    })?;
    let mut totals: [Vec<T>; N] = zeros()?;
    for (own, total) in totals.iter_mut().enumerate() {
        runs.iter().for_each(|(_, sums)| blend(1.0, total, 1.0, &sums[own]));
        cx.sum(total)?;
    }
    Ok(totals)
}

/// The number of rows; their mean, with `weight` more rows at `prior`; and their scatter about it.
fn scatter<T: Field>(sums: &[T], prior: &[T], weight: f64) -> Result<(f64, Vec<T>, Vec<T>)> {
    let (count, (first, second)) = (sums[0].re(), sums[1..].split_at(prior.len()));
    let (mut total, mut scatter) = (memory::copy(first)?, memory::copy(second)?);
    blend(1.0, &mut total, weight, prior);
    let share = (count + weight).max(1.0).recip();
    packed::add_outer(&mut scatter, weight, prior);
    packed::add_outer(&mut scatter, -share, &total);
    Ok((count, memory::collect(total.iter().map(|sum| sum.scaled(share)))?, scatter))
}

/// The two Gaussians with these moments and the parent for their prior, and their shares.
fn children<T: Field>(
    parent: &Gaussian<T>,
    sums: &[Vec<T>; 2],
) -> Result<([Gaussian<T>; 2], [f64; 2])> {
    let (cols, counts) = (parent.mean.len(), sums.each_ref().map(|sums| sums[0].re()));
    let child = |sums: &[T]| {
        let ((count, mean, mut covariance), prior) =
            (scatter(sums, &parent.mean, 1.0)?, 1.0 + INHERITED * cols as f64);
        blend(
            (count + prior).recip(),
            &mut covariance,
            prior / (count + prior),
            &parent.covariance,
        );
        (0..cols).for_each(|j| covariance[packed::len(j) + j] += T::from_re(FLOOR));
        Gaussian::new(mean, covariance)
    };
    Ok((
        [child(&sums[0])?, child(&sums[1])?],
        counts.map(|own| (own + 1.0) / (counts[0] + counts[1] + 2.0)),
    ))
}

/// √(tr((K·ΔΣ)²)/p).
fn relative_change<T: Field>(old: &Gaussian<T>, new: &Gaussian<T>) -> Result<f64> {
    let (cols, mut step) = (old.mean.len(), memory::copy(&new.covariance)?);
    blend(1.0, &mut step, -1.0, &old.covariance);
    let mut product = memory::zeros::<T>(cols * cols)?;
    for (out, precisions) in product.chunks_mut(cols).zip(old.precision.chunks(cols)) {
        packed::add_row_product(out, precisions, &step);
    }
    let terms =
        (0..cols * cols).map(|at| (product[at] * product[at % cols * cols + at / cols]).re());
    Ok((terms.sum::<f64>() / cols as f64).abs().sqrt())
}
