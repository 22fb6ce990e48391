//! The Y-update: Y⁺ = P_r(Y − η·A*(w)), with the kept singular values lowered by a ridge.

use super::scaling::Scaling;
use super::trimming::trim_rows;
use crate::error::{Error, Result};
use crate::linalg::dense::{Accum, Dense, multiply};
use crate::linalg::factors::{Factors, SVD_LEFT};
use crate::linalg::kernel::descent::Pull;
use crate::linalg::orthonormal::{orthonormalize, qr};
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{blend, dot, norm2, scale};
use crate::model::{Constraint, Measured, Model};
use crate::operator::linear::{Piece, Sums, Sweep};
use crate::scalar::Field;

/// Measurements times rank that the repeated subspace steps of a solve may add up to.
const REPEAT_BUDGET: f64 = 1.6e8;
/// In a solve, and in one iteration. More brought the paper's tables no closer to an exact SVD's.
const MOST_REPEATS: [usize; 2] = [600, 15];
/// A repeat that captures no greater share than this has found the subspace.
const CAPTURED: f64 = 1e-6;
/// η·p of a step so short that it follows the projected gradient.
const SHORT_STEP: f64 = 0.05;
/// ‖Y‖² + ‖Y⁺‖² − 2⟨Y, Y⁺⟩ keeps three digits down to this share of ‖Y‖², even where the factors are
/// a thousand roundings from orthogonal.
const RESOLVED: f64 = 1e-10;

/// Y = (U·s)·Vᴴ.
pub(crate) struct Iterate<T> {
    pub(crate) x: Factors<T>,
    pub(crate) s: Vec<f64>,
}

impl<T: Field> Iterate<T> {
    /// The best approximation of rank `width`, with random directions where `x` has too few.
    pub(crate) fn truncating(
        model: &Model<'_, T>,
        mut x: Factors<T>,
        width: usize,
    ) -> Result<Self> {
        if x.width() < width {
            x = x.resized(width)?;
        }
        let mut s = x.decompose(model.cx, SVD_LEFT)?;
        s.truncate(width);
        Ok(Self { x: if x.width() > width { x.resized(width)? } else { x }, s })
    }

    pub(crate) fn norm2(&self) -> f64 {
        norm2(&self.s)
    }

    pub(crate) fn nuclear_norm(&self) -> f64 {
        self.s.iter().sum()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Svd {
    /// Forms the matrix, and is exact.
    Dense,
    /// One step of subspace iteration from the last iterate's V.
    Subspace,
}

pub(crate) struct Projector<T> {
    /// The projection, or after [`Self::advance`] the Y before it.
    pub(crate) next: Iterate<T>,
    /// A*(w)·V, from [`Self::sweep`] to [`Self::project`].
    pub(super) product: Tall<T>,
    pub(crate) scaling: Option<Scaling<T>>,
    pub(super) svd: Svd,
    pub(crate) constraint: Constraint,
    /// For a spectral start: see [`super::start::Spectral`].
    pub(super) trim: bool,
    /// How often the subspace step may still be repeated: in all, and in one iteration.
    repeats: usize,
    repeats_each: usize,
    spare: Tall<T>,
    /// After a step in single precision: Y's left factor, adjoint, times that of `next`, as the
    /// product of two matrices.
    overlap: Option<[Dense<T>; 2]>,
    /// For a Hermitian X: a basis, and its image.
    basis: Option<[Tall<T>; 2]>,
    whole: Option<Dense<T>>,
}

impl<T: Field> Projector<T> {
    pub(crate) fn new(
        model: &Model<'_, T>,
        width: usize,
        svd: Svd,
        scaling: Option<Scaling<T>>,
    ) -> Result<Self> {
        let hermitian = model.constraint.is_hermitian();
        let svd = if hermitian && 2 * width >= model.cols { Svd::Dense } else { svd };
        let wide = || Tall::zeros(Side::Right, model.cols, 2 * width);
        let x = model.zeros(width)?;
        let repeats =
            ((REPEAT_BUDGET / (model.count * width as f64)) as usize).min(MOST_REPEATS[0]);
        Ok(Self {
            spare: x.right.like()?,
            product: x.left.like()?,
            next: Iterate { x, s: Vec::new() },
            scaling: scaling.filter(|_| svd == Svd::Subspace),
            basis: if hermitian && svd == Svd::Subspace { Some([wide()?, wide()?]) } else { None },
            whole: (svd == Svd::Dense).then(|| Dense::zeros(model.rows, model.cols)).transpose()?,
            constraint: model.constraint,
            trim: false,
            overlap: None,
            repeats,
            repeats_each: repeats.div_ceil(10).min(MOST_REPEATS[1]),
            svd,
        })
    }

    /// Whether it can take its products in single precision, and gains by that.
    pub(super) fn gains_by_singles(&self, model: &Model<'_, T>) -> Result<bool> {
        Ok(self.svd == Svd::Subspace && model.gains_by_singles(self.next.x.width())?)
    }

    /// Lets `rule` turn A(Y) into w, and starts on the projection in the same pass.
    pub(crate) fn sweep(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        [w, memory]: [&mut [T]; 2],
        rule: &(dyn Fn(Piece<'_, T>) -> Sums + Sync),
    ) -> Result<Sums> {
        let x = self.scaling.as_mut().map_or(&y.x, |scaling| scaling.unscale(model, &y.x));
        let product = (self.svd == Svd::Subspace).then_some((&x.right, &mut self.product));
        model.sweep(Sweep { left: &x.left, right: &x.right, w, memory, rule, product })
    }

    pub(super) fn sweep_singles(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        vectors: [&mut [f32]; 2],
        pull: Pull<'_>,
    ) -> Result<Sums> {
        let scales = self.scaling.as_ref().map(Scaling::scales).unwrap_or_default();
        model.sweep_singles(&y.x, scales, vectors, pull, &mut self.product)
    }

    /// Takes the place of [`Self::sweep`] when w is known.
    pub(crate) fn begin<'w>(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: impl Into<Measured<'w, T>>,
    ) -> Result<()> {
        if self.svd == Svd::Dense {
            return Ok(());
        }
        let w = w.into();
        let x = self.scaling.as_mut().map_or(&y.x, |scaling| scaling.unscale(model, &y.x));
        model.load(w)?;
        model.times(w, &x.right, &mut self.product)
    }

    /// Y's factors, out of the scaled coordinates.
    pub(crate) fn unscaled<'a>(
        &'a mut self,
        model: &Model<'_, T>,
        y: &'a Iterate<T>,
    ) -> &'a Factors<T> {
        self.scaling.as_mut().map_or(&y.x, |scaling| scaling.unscale(model, &y.x))
    }

    /// next = P_r(Y − step·A*(w)), less `shrink` on each singular value.
    pub(crate) fn project<'w>(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: impl Into<Measured<'w, T>>,
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        let w = w.into();
        match (self.svd, self.constraint) {
            (Svd::Dense, _) => self.project_whole(model, y, w, step, shrink),
            (Svd::Subspace, Constraint::None) => self.subspace_step(model, y, w, step, shrink),
            (Svd::Subspace, _) => self.ritz_step(model, y, w, step, shrink),
        }
    }

    /// Exchanges Y and the projection, and returns their squared distance.
    pub(crate) fn advance(&mut self, model: &Model<'_, T>, y: &mut Iterate<T>) -> Result<f64> {
        std::mem::swap(y, &mut self.next);
        // Subtracting squared norms spares two passes over the factors.
        if let Some([with_q, to_left]) = self.overlap.take() {
            let of_right = self.next.x.right.gram(model.cx, &y.x.right)?;
            let inner = dot(&with_q.times(&to_left)?.values, &of_right.values);
            let moved2 = y.norm2() + self.next.norm2() - 2.0 * inner;
            if moved2 > RESOLVED * y.norm2() {
                return Ok(moved2);
            }
        }
        y.x.distance2(model.cx, &y.s, &self.next.x)
    }

    /// With Z = Y − step·A*(w): Q = orth(Z·V), and next = Q·(Zᴴ·Q)ᴴ.
    fn subspace_step(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: Measured<'_, T>,
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        std::mem::swap(&mut self.product, &mut self.next.x.left);
        let (cx, q) = (model.cx, &mut self.next.x.left);
        match &self.scaling {
            Some(Scaling { inverses: [of_rows, _], .. }) => {
                let stepped = move |inverse, product, left| left - step * inverse * product;
                q.combine_rows(cx, of_rows, &y.x.left, stepped);
            }
            None => q.blend(cx, -step, 1.0, &y.x.left),
        }
        if self.trim {
            orthonormalize(cx, q)?;
            trim_rows(model, q, self.scaling.as_ref().map(|scaling| &scaling.inverses[0][..]))?;
        }
        self.project_on_range(model, y, w, step, shrink)
    }

    /// [`Self::project`] for the paper's methods, which assume an exact P_r and take no scaling.
    ///
    /// Early on, Z's leading subspace moves too fast for one step to follow, and the error that
    /// this lets in takes hundreds of iterations to leave. So the step is then repeated on the same
    /// Z, as far as a budget goes.
    pub(crate) fn project_faithfully(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: &[T],
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        self.project(model, y, w, step, shrink)?;
        if self.repeats == 0 || (self.svd, self.constraint) != (Svd::Subspace, Constraint::None) {
            return Ok(());
        }
        for _ in 0..self.repeats_each.min(self.repeats) {
            self.repeats -= 1;
            let captured = self.next.norm2();
            let Factors { left: q, right: v } = &mut self.next.x;
            model.times(w, v, q)?;
            q.add_product(model.cx, -step, &y.x.left, &y.x.right.gram(model.cx, v)?)?;
            self.project_on_range(model, y, w.into(), step, shrink)?;
            if self.next.norm2() <= captured * (1.0 + CAPTURED) {
                break;
            }
        }
        Ok(())
    }

    /// The left factor of `next` spans Q.
    fn project_on_range(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: Measured<'_, T>,
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        let (cx, Factors { left: q, right: zq }) = (model.cx, &mut self.next.x);
        // The basis is q·pending. That small factor is applied to what comes of q, never to q itself.
        let pending = qr(cx, q)?.pending;
        match (&mut self.scaling, w) {
            (Some(scaling), Measured::Single(w)) => {
                model.adjoint_times_singles(w, q, scaling.scales(), zq)?;
            }
            (Some(Scaling { inverses, unscaled }), _) => {
                unscaled.left.set_scaled_rows(cx, &inverses[0], q);
                model.adjoint_times(w, &unscaled.left, &mut self.spare)?;
                zq.set_scaled_rows(cx, &inverses[1], &self.spare);
            }
            (None, _) => model.adjoint_times(w, q, zq)?,
        }
        let overlap = y.x.left.gram(cx, q)?;
        zq.add_product(cx, -step, &y.x.right, &overlap)?;
        let of_zq = qr(cx, zq)?;
        let (v, values, u) = of_zq.r.times(&pending)?.svd()?;
        self.next.s = self.constraint.kept_values(&values, q.width(), shrink);
        zq.transform(cx, &of_zq.pending.times(&v)?)?;
        let to_left = pending.times(&u)?.scaled_columns(&self.next.s)?;
        q.transform(cx, &to_left)?;
        self.overlap = matches!(w, Measured::Single(_)).then_some([overlap, to_left]);
        Ok(())
    }

    /// The leading eigenvalues of the Hermitian part of Z within span(V, Z·V). Plain subspace
    /// iteration would find those of largest magnitude, which PSD may not want.
    fn ritz_step(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: Measured<'_, T>,
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        let (cx, width) = (model.cx, y.x.width());
        let Some([basis, image]) = &mut self.basis else {
            return Ok(());
        };
        model.adjoint_times(w, &y.x.right, &mut self.spare)?;
        self.spare.blend(cx, 1.0, 1.0, &self.product);
        basis.paste(0, &y.x.right);
        basis.paste(width, &self.spare);
        orthonormalize(cx, basis)?;
        model.times(w, basis, image)?;
        let mut small = basis.gram(cx, &y.x.left)?.times(&y.x.right.gram(cx, basis)?)?;
        blend(1.0, &mut small.values, -step, &basis.gram(cx, image)?.values);
        let (signed, values, vectors) = leading(&small, self.constraint)?;
        self.next.s = self.constraint.kept_values(&values, width, shrink);
        self.next.x.left.add_product(cx, 0.0, basis, &signed.scaled_columns(&self.next.s)?)?;
        self.next.x.right.add_product(cx, 0.0, basis, &vectors.scaled_columns(&vec![1.0; width])?)
    }

    fn project_whole(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        w: Measured<'_, T>,
        step: f64,
        shrink: f64,
    ) -> Result<()> {
        let Some(z) = &mut self.whole else {
            return Ok(());
        };
        let Measured::Double(w) = w else {
            return Err(Error::Internal("a whole projection takes doubles".into()));
        };
        model.op.adjoint(&mut model.workspace(), w, &mut z.values)?;
        scale(&mut z.values, -step);
        multiply(z.view_mut(), Accum::Add, y.x.left.view(), y.x.right.view().adjoint(), 1.0)?;
        let (u, values, v) = leading(z, self.constraint)?;
        let s = self.constraint.kept_values(&values, y.x.width(), shrink);
        self.next.x.left.fill(|i, a| u[(i, a)].scaled(s[a]));
        self.next.x.right.fill(|j, a| v[(j, a)]);
        self.next.s = s;
        Ok(())
    }
}

/// U, s and V, with the components in the order in which the constraint keeps them. Under a
/// Hermitian one they are those of the Hermitian part, and under PSD s is its signed eigenvalues.
pub(super) fn leading<T: Field>(
    z: &Dense<T>,
    constraint: Constraint,
) -> Result<(Dense<T>, Vec<f64>, Dense<T>)> {
    if constraint == Constraint::None {
        return z.svd();
    }
    let (vectors, values) = z.eigen()?;
    let sign = |a: usize| if constraint.is_psd() { 1.0 } else { values[a].signum() };
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| (sign(b) * values[b]).total_cmp(&(sign(a) * values[a])));
    let v = Dense::from_fn(z.rows, z.rows, |i, a| vectors[(i, order[a])])?;
    let u = v.scaled_columns(&order.iter().map(|&a| sign(a)).collect::<Vec<_>>())?;
    Ok((u, order.iter().map(|&a| sign(a) * values[a]).collect(), v))
}

/// The slope of [`super::stopping::Tolerance`] at Y, from a short proximal gradient step.
pub(crate) fn slope<T: Field>(model: &Model<'_, T>, y: &mut Iterate<T>, ridge: f64) -> Result<f64> {
    let (mut projector, step) =
        (Projector::new(model, y.x.width(), Svd::Subspace, None)?, SHORT_STEP / model.gain);
    let mut w = model.vector()?;
    model.residual_of(&y.x, &mut w, None)?;
    projector.begin(model, y, &w)?;
    projector.project(model, y, &w, step, step * ridge)?;
    let moved2 = projector.advance(model, y)?;
    std::mem::swap(y, &mut projector.next);
    Ok(moved2 / (step * step * model.gain))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::context::Context;
    use crate::model::Fit;
    use crate::model::testing::{entries, model, multiplied_out, random_fit};

    #[test]
    fn a_step_in_single_precision_knows_its_length_however_short() {
        let (cx, op) = (Context::new(1, 1), entries(30, 20));
        let model = model::<f64>(&cx, &op, Constraint::None);
        let w = model.narrowed(&model.data.b).unwrap();
        for (step, shrink) in [(1.0, 0.5), (1e-3, 0.0), (1e-9, 0.0)] {
            let mut y = Iterate::truncating(&model, random_fit(&model, 5).x, 5).unwrap();
            let mut projector = Projector::new(&model, 5, Svd::Subspace, None).unwrap();
            projector.begin(&model, &y, Measured::Single(&w)).unwrap();
            projector.project(&model, &y, Measured::Single(&w), step, shrink).unwrap();
            let moved2 = projector.advance(&model, &mut y).unwrap();
            let [mut after, before] =
                [y.x, projector.next.x].map(|x| multiplied_out(&Fit::plain(x)));
            blend(1.0, &mut after, -1.0, &before);
            assert!((moved2 / norm2(&after) - 1.0).abs() < 1e-4, "step {step}");
        }
    }
}
