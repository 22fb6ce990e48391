//! The polish of a constrained fit: the method of multipliers on the factors of X (Burer and
//! Monteiro, 2003). With U_j = Λ_j/μ, each round takes
//!
//! ```text
//! L, R = argmin f(X) + λ·(‖L‖² + ‖R‖²) + μ/2·Σ dist²(X + U_j, C_j),   X = L·Rᴴ, by L-BFGS
//! U_j  = X + U_j − P_j(X + U_j)
//! ```
//!
//! A Hermitian X has R = L·diag(±1). A fixed diagonal or trace holds exactly, by scaling L.

use super::lbfgs::{self, Objective, Until};
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::split::{self, Accuracy, DEGENERATE, MOST_PENALTY};
use super::stopping::relative;
use crate::constraint::Exact;
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::dense::{Accum, Dense, MatRef, multiply};
use crate::linalg::factors::{BALANCED, Factors};
use crate::linalg::vector::{blend, dot, largest, norm2, scale, sum_of_pairs};
use crate::memory;
use crate::model::Constraint as Cone;
use crate::model::squares::Squares;
use crate::scalar::{Field, doubles, doubles_mut};
use std::cell::Cell;

const MOST_ROUNDS: usize = 150;
const STEPS_PER_ROUND: usize = 300;
/// Steps of L-BFGS that count as one iteration.
const STEPS_PER_ITERATION: usize = 25;
/// The penalty grows by this factor if a round keeps more than a share of the gap: the first before
/// the fit is stationary, and the second after.
const GROWTH: f64 = 4.0;
const STUCK: [f64; 2] = [0.8, 0.25];
/// A round ends once its step is this share of the last gap. At 0.01, X ≥ 0 was often left unmet.
const OF_GAP: f64 = 1e-3;
/// The expanded square is used while its rounding is 1e-10 of it: above this share of the data.
const EXPANDED: f64 = 1e-6;
/// The preconditioner takes no singular value for less than this share of the residual.
const DAMPING: f64 = 1e-2;

/// What the factors hold by their form.
#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub(crate) cone: Cone,
    pub(crate) diagonal: Option<f64>,
    pub(crate) ridge: f64,
}

/// The figures of the last evaluation.
#[derive(Clone, Copy, Default)]
struct Point {
    objective: f64,
    /// The squared length of the step in X that the gradient asks for, at the data's curvature.
    step2: f64,
}

struct Lagrangian<'a, 'p, T: Field> {
    cx: &'a Context<'a>,
    f: &'a Squares<'a, T>,
    exact: &'a mut Exact<'p, T>,
    form: Form,
    multipliers: Vec<Vec<T>>,
    mu: f64,
    factors: Factors<T>,
    /// Those of the eigenvalues, if X is Hermitian.
    signs: Vec<f64>,
    /// The preconditioner: 1/s for each double of a row of a factor.
    metric: Vec<f64>,
    gradient: Factors<T>,
    /// X, half the gradient in X, and room for a projection.
    whole: [Vec<T>; 3],
    /// The Hermitian part of the data, if it is all seen with one weight and nothing is penalised.
    target: Option<Dense<T>>,
    last: &'a Cell<Point>,
}

/// Where ADMM left off.
pub(crate) struct Start<T> {
    pub(crate) factors: Factors<T>,
    pub(crate) multipliers: Vec<Vec<T>>,
    pub(crate) mu: f64,
}

/// `Running` means that it was halted.
pub(crate) fn run<T: Field>(
    (cx, f): (&Context<'_>, &Squares<'_, T>),
    (form, exact): (Form, &mut Exact<'_, T>),
    monitor: &mut Monitor<'_, T>,
    accuracy: Accuracy,
    Start { factors, multipliers, mu }: Start<T>,
) -> Result<(Factors<T>, Progress, StopReason)> {
    let (cells, last) = (f.map.op.cells(), &Cell::default());
    let Factors { left, right } = &factors;
    let overlap = |a| left.rows().zip(right.rows()).map(|(l, r)| T::inner(l[a], r[a])).sum::<f64>();
    let signs = memory::collect((0..factors.width()).map(|a: usize| overlap(a).signum()))?;
    let whole = [memory::zeros(cells)?, memory::zeros(cells)?, memory::zeros(cells)?];
    let is_plain = form.cone.is_hermitian() && exact.is_empty();
    let target = f.nearest_to().filter(|_| is_plain).map(|b| {
        let size = f.shape()[0];
        Dense::from_fn(size, size, |i, j| {
            (b[i + j * size] + b[j + i * size].conjugated()).scaled(0.5)
        })
    });
    let target = target.transpose()?;
    let (gradient, metric) = (factors.like()?, Vec::new());
    let mut problem = Lagrangian {
        cx,
        f,
        exact,
        form,
        multipliers,
        mu,
        factors,
        signs,
        metric,
        gradient,
        whole,
        target,
        last,
    };
    let (progress, stop) = problem.rounds(monitor, accuracy)?;
    Ok((problem.factors, progress, stop))
}

impl<T: Field> Lagrangian<'_, '_, T> {
    fn rounds(
        &mut self,
        monitor: &mut Monitor<'_, T>,
        accuracy: Accuracy,
    ) -> Result<(Progress, StopReason)> {
        self.form.unpack(&self.packed()?, &self.signs, &mut self.factors);
        self.factors.write_cells(&mut self.whole[0])?;
        self.last.set(Point { objective: self.f.value(&self.whole[0])?, step2: 0.0 });
        let size2 = self.f.size2(&self.whole[0]);
        let mut gap = relative(self.gap2(false)?, size2);
        let (mut rounds, mut was_still) = (0, false);
        loop {
            let (f, slack) = (self.f, OF_GAP * gap * self.mu / self.f.gain);
            let step = |objective| accuracy.step(f, objective, size2);
            let enough = |objective| if was_still { slack } else { slack.max(step(objective)) };
            self.minimise(monitor, &enough, size2)?;
            let before = std::mem::replace(&mut gap, relative(self.gap2(true)?, size2));

            let Point { objective, step2 } = self.last.get();
            let multiplier2 = self.multipliers.iter().map(|u| norm2(u)).sum::<f64>();
            let (change, multiplier) = (relative(step2, size2), self.mu * multiplier2.sqrt());
            let progress =
                Progress { objective, change, multiplier, mu: self.mu, ridge: self.form.ridge };
            let (rank, shown) = (self.factors.width(), || self.factors.duplicate());
            let halted = split::record(monitor, Phase::Polish, &progress, rank, shown)?;
            let is_stuck = gap > accuracy.gap && gap > STUCK[usize::from(was_still)] * before;
            was_still |=
                change.max(gap) <= step(objective) * if is_stuck { DEGENERATE } else { 1.0 };
            rounds += 1;
            let is_over = rounds >= MOST_ROUNDS
                || (gap > STUCK[0] * before && self.mu >= MOST_PENALTY * f.gain);
            if was_still && (gap <= accuracy.gap || is_over) {
                return Ok((progress, StopReason::Tolerance));
            } else if halted {
                return Ok((progress, StopReason::Running));
            } else if is_over {
                return Ok((progress, StopReason::Stalled));
            } else if is_stuck && self.mu < MOST_PENALTY * f.gain {
                self.mu *= GROWTH;
                self.multipliers.iter_mut().for_each(|u| scale(u, GROWTH.recip()));
            }
        }
    }

    /// The update of the factors. It ends at a step that is `enough` for its objective.
    fn minimise(
        &mut self,
        monitor: &mut Monitor<'_, T>,
        enough: &dyn Fn(f64) -> f64,
        size2: f64,
    ) -> Result<()> {
        self.balance(size2)?;
        let (mut x, mut shown) = (self.packed()?, self.factors.duplicate()?);
        let (last, mu, form, signs) = (self.last, self.mu, self.form, self.signs.clone());
        let (mut steps, rank) = (0, shown.width());
        let until = Until { max_steps: STEPS_PER_ROUND, min_gain: f64::EPSILON, negligible: 0.0 };
        lbfgs::minimise(self, &mut x, until, &mut |x| {
            let (Point { objective, step2 }, step) = (last.get(), steps);
            let change = relative(step2, size2);
            steps += 1;
            if change <= enough(objective) && step > 0 {
                return Ok(true);
            } else if steps % STEPS_PER_ITERATION != 0 {
                return monitor.poll();
            }
            let progress = Progress { objective, change, multiplier: 0.0, mu, ridge: form.ridge };
            form.unpack(x, &signs, &mut shown);
            split::record(monitor, Phase::Polish, &progress, rank, || shown.duplicate())
        })?;
        // The last trial need not be the point that was kept.
        self.evaluate(&x, &mut memory::zeros(x.len())?)?;
        self.factors.write_cells(&mut self.whole[0])
    }

    /// Turns the factors to X's singular vectors, in which the preconditioner is diagonal.
    fn balance(&mut self, size2: f64) -> Result<()> {
        if self.form.cone != Cone::Symmetric {
            self.factors.decompose(self.cx, BALANCED)?;
        }
        let residual = (self.last.get().objective / self.f.gain).sqrt();
        let least = (DAMPING * residual).max(f64::EPSILON * size2.sqrt()).max(f64::MIN_POSITIVE);
        let values = self.factors.left.column_norms2(self.cx)?;
        let inverse = |at: usize| values.get(at / T::PARTS).map_or(0.0, |s| (s + least).recip());
        self.metric = memory::collect((0..self.factors.left.stride() * T::PARTS).map(inverse))?;
        Ok(())
    }

    /// Σ‖X − Y_j‖², with the update of the multipliers if that is wanted.
    fn gap2(&mut self, update: bool) -> Result<f64> {
        let ([x, _, y], mut total) = (&mut self.whole, 0.0);
        for (set, u) in self.exact.iter_mut().zip(&mut self.multipliers) {
            y.iter_mut().zip(&*x).zip(&*u).for_each(|((y, &x), &u)| *y = x + u);
            set.project(y, self.mu)?;
            total += sum_of_pairs(x, y, |x, y| (x - y).abs2());
            if update {
                u.iter_mut().zip(&*x).zip(&*y).for_each(|((u, &x), &y)| *u = (x + *u) - y);
            }
        }
        Ok(total)
    }

    fn packed(&self) -> Result<Vec<f64>> {
        let Factors { left, right } = &self.factors;
        let right = if self.form.cone.is_hermitian() { &[] } else { doubles(right.values()) };
        let mut x = memory::with_capacity(doubles(left.values()).len() + right.len())?;
        x.extend_from_slice(doubles(left.values()));
        x.extend_from_slice(right);
        Ok(x)
    }

    /// Leaves the gradient in the factors, without the ridge's. Returns f and the constraints' terms.
    fn differentiate(&mut self) -> Result<[f64; 2]> {
        if let Some(objective) = self.differentiate_expanded()? {
            return Ok([objective, 0.0]);
        }
        let [whole, slope, _] = &mut self.whole;
        self.factors.write_cells(whole)?;
        let values = [self.f.slope(whole, slope)?, self.penalise()?];
        let (Factors { left, right }, gradient) = (&self.factors, &mut self.gradient);
        let slope = MatRef::from_column_major_slice(&self.whole[1], left.height(), right.height());
        multiply(gradient.left.view_mut(), Accum::Replace, slope, right.view(), 2.0)?;
        if self.form.cone.is_hermitian() {
            multiply(gradient.left.view_mut(), Accum::Add, slope.adjoint(), right.view(), 2.0)?;
        } else {
            multiply(gradient.right.view_mut(), Accum::Replace, slope.adjoint(), left.view(), 2.0)?;
        }
        Ok(values)
    }

    /// f = w·(‖X‖² − 2⟨X, B⟩) + f(0) takes one product with B, and never forms X.
    fn differentiate_expanded(&mut self) -> Result<Option<f64>> {
        let Some(target) = &self.target else { return Ok(None) };
        let (Factors { left, right }, gradient) = (&self.factors, &mut self.gradient.left);
        let weight = self.f.pooled.as_ref().map_or(1.0, |pooled| pooled.weights[0]);
        multiply(gradient.view_mut(), Accum::Replace, target.view(), right.view(), -1.0)?;
        let minus_overlap = dot(gradient.values(), left.values());
        gradient.add_product(self.cx, 1.0, left, &right.gram(self.cx, right)?)?;
        let objective =
            weight * (dot(gradient.values(), left.values()) + minus_overlap) + self.f.energy;
        scale(gradient.values_mut(), 4.0 * weight);
        Ok((objective > EXPANDED * self.f.energy).then_some(objective))
    }

    /// Adds the constraints' terms to half the gradient in X, and returns their value.
    fn penalise(&mut self) -> Result<f64> {
        let ([x, slope, y], mut total) = (&mut self.whole, 0.0);
        for (set, u) in self.exact.iter_mut().zip(&self.multipliers) {
            y.iter_mut().zip(&*x).zip(u).for_each(|((y, &x), &u)| *y = x + u);
            set.project(y, self.mu)?;
            y.iter_mut().zip(&*x).zip(u).for_each(|((y, &x), &u)| *y = (x + u) - *y);
            total += self.mu / 2.0 * norm2(y);
            blend(1.0, slope, self.mu / 2.0, y);
        }
        Ok(total)
    }
}

impl Form {
    /// The doubles in each run of L that has a fixed squared length, and that length.
    fn spheres(&self, row: usize, all: usize) -> Option<(usize, f64)> {
        self.diagonal.map(|length2| (row, length2)).or(self.cone.trace().map(|trace| (all, trace)))
    }

    /// Scales L to the diagonal or the trace of a PSD X, and makes R the same.
    pub(crate) fn impose<T: Field>(&self, Factors { left, right }: &mut Factors<T>) {
        let (row, l) = (left.stride() * T::PARTS, doubles_mut(left.values_mut()));
        if let Some((run, length2)) = self.spheres(row, l.len()) {
            for l in l.chunks_mut(run).filter(|l| norm2(l).is_normal()) {
                scale(l, (length2 / norm2(l)).sqrt());
            }
        }
        right.paste(0, left);
    }

    fn unpack<T: Field>(&self, x: &[f64], signs: &[f64], factors: &mut Factors<T>) {
        let Factors { left, right } = factors;
        let l = doubles_mut(left.values_mut());
        let (of_left, of_right) = x.split_at(l.len());
        l.copy_from_slice(of_left);
        match self.cone {
            Cone::None => doubles_mut(right.values_mut()).copy_from_slice(of_right),
            Cone::Symmetric => right.fill(|i, a| left.row(i)[a].scaled(signs[a])),
            Cone::Psd(_) => self.impose(factors),
        }
    }
}

impl<T: Field> Objective for Lagrangian<'_, '_, T> {
    fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<f64> {
        self.form.unpack(x, &self.signs, &mut self.factors);
        // A trial step may be far too long.
        if !largest(self.factors.left.values()).max(largest(x)).powi(8).is_finite() {
            return Ok(f64::INFINITY);
        }
        let [objective, penalty] = self.differentiate()?;

        let (Factors { left, right }, gradient) = (&self.factors, &mut self.gradient);
        let (of_left, of_right) = out.split_at_mut(left.values().len() * T::PARTS);
        if self.form.cone.is_hermitian() {
            gradient.left.blend(self.cx, 1.0, 4.0 * self.form.ridge, left);
        } else {
            gradient.left.blend(self.cx, 1.0, 2.0 * self.form.ridge, left);
            gradient.right.blend(self.cx, 1.0, 2.0 * self.form.ridge, right);
            of_right.copy_from_slice(doubles(gradient.right.values()));
        }
        of_left.copy_from_slice(doubles(gradient.left.values()));
        if let Some((run, length2)) = self.form.spheres(self.metric.len(), x.len()) {
            for (g, x) in of_left.chunks_mut(run).zip(x.chunks(run)) {
                let (own2, along) = (norm2(x), dot(g, x));
                let stretch = (length2 / own2).sqrt();
                blend(stretch, g, -stretch * along / own2, x);
            }
        }

        let of_row = |row: &[f64]| sum_of_pairs(row, &self.metric, |g, inverse| g * g * inverse);
        let slope2 = out.chunks(self.metric.len()).map(of_row).sum::<f64>();
        self.last.set(Point { objective, step2: slope2 / (2.0 * self.f.gain).powi(2) });
        Ok(objective + penalty + self.form.ridge * (norm2(left.values()) + norm2(right.values())))
    }

    fn precondition(&self, x: &mut [f64]) {
        for row in x.chunks_mut(self.metric.len()) {
            row.iter_mut().zip(&self.metric).for_each(|(x, inverse)| *x *= inverse);
        }
    }
}
