//! Preconditioned conjugate gradients, in the real inner product Re(xᴴy).

use super::vector::{blend, dot};
use crate::error::Result;
use crate::scalar::Field;

/// A symmetric system H·x = rhs. Vectors are whole: the same on every process, or local to one.
pub(crate) trait System<T> {
    type Vector: AsRef<[T]> + AsMut<[T]>;

    /// out = H·x.
    fn apply(&mut self, x: &Self::Vector, out: &mut Self::Vector) -> Result<()>;

    /// x ← M⁻¹x, where M is near H.
    fn precondition(&mut self, _x: &mut Self::Vector) -> Result<()> {
        Ok(())
    }

    /// Whether to stop at once.
    fn interrupted(&mut self) -> Result<bool> {
        Ok(false)
    }
}

pub(crate) struct Stop {
    pub(crate) max_iter: usize,
    /// The preconditioned residual, relative to the first.
    pub(crate) residual: f64,
    /// Nash and Sofer's rule: the last gain of the quadratic model, relative to the mean gain.
    pub(crate) gain: f64,
}

/// The caller fills `residual` with the right-hand side, and finds the answer in `solution`.
pub(crate) struct Cg<V> {
    pub(crate) residual: V,
    pub(crate) solution: V,
    direction: V,
    image: V,
}

pub(crate) struct Gain {
    /// The decrease 2⟨rhs, x⟩ − ⟨x, H·x⟩ of the quadratic model.
    pub(crate) decrease: f64,
    /// A direction without positive curvature ended the solve.
    pub(crate) indefinite: bool,
    pub(crate) iterations: usize,
}

impl<V> Cg<V> {
    pub(crate) fn new(vector: impl Fn() -> Result<V>) -> Result<Self> {
        Ok(Self {
            residual: vector()?,
            solution: vector()?,
            direction: vector()?,
            image: vector()?,
        })
    }

    pub(crate) fn solve<T: Field>(
        &mut self,
        system: &mut impl System<T, Vector = V>,
        stop: &Stop,
    ) -> Result<Gain>
    where
        V: AsRef<[T]> + AsMut<[T]>,
    {
        let Self { residual, solution, direction, image } = self;
        solution.as_mut().fill(T::ZERO);
        direction.as_mut().fill(T::ZERO);
        let (mut first, mut previous, mut decrease) = (0.0, f64::INFINITY, 0.0);
        let mut iterations = 0;
        while iterations < stop.max_iter {
            iterations += 1;
            image.as_mut().copy_from_slice(residual.as_ref());
            system.precondition(image)?;
            let energy = dot(residual.as_ref(), image.as_ref());
            first = if iterations == 1 { energy } else { first };
            if energy <= stop.residual.powi(2) * first || !energy.is_finite() {
                break;
            }
            blend(energy / previous, direction.as_mut(), 1.0, image.as_ref());
            previous = energy;
            system.apply(direction, image)?;
            let step = energy / dot(direction.as_ref(), image.as_ref());
            if !(step > 0.0 && step.is_finite()) {
                return Ok(Gain { decrease, indefinite: true, iterations });
            }
            blend(1.0, solution.as_mut(), step, direction.as_ref());
            blend(1.0, residual.as_mut(), -step, image.as_ref());
            decrease += step * energy;
            if iterations as f64 * step * energy < stop.gain * decrease || system.interrupted()? {
                break;
            }
        }
        Ok(Gain { decrease, indefinite: false, iterations })
    }
}

impl<T: Field> AsRef<[T]> for super::tall::Tall<T> {
    fn as_ref(&self) -> &[T] {
        self.values()
    }
}

impl<T: Field> AsMut<[T]> for super::tall::Tall<T> {
    fn as_mut(&mut self) -> &mut [T] {
        self.values_mut()
    }
}
