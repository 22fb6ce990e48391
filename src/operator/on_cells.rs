//! Any operator as a map on the whole of X, in the caller's frame and at a scale near 1.

use super::Operator;
use super::callback::check_adjoint;
use super::linear::{Linear, Workspace};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{largest, scale, unit_for};
use crate::memory;
use crate::scalar::Field;

/// A/`unit`. X is column-major.
pub(crate) struct OnCells<'a, T> {
    pub(crate) op: &'a Operator,
    pub(crate) unit: f64,
    /// The cell of each measurement, if they are sampled entries.
    pub(crate) cells: Option<Vec<usize>>,
    bound: Bound<'a, T>,
}

enum Bound<'a, T> {
    Same(Typed<'a, T>),
    /// A real operator takes the two parts of a complex X in turn.
    ByParts(Typed<'a, f64>),
}

struct Typed<'a, T> {
    op: &'a Operator,
    linear: &'a dyn Linear<T>,
    cx: &'a Context<'a>,
}

#[derive(Clone, Copy)]
enum Direction {
    Forward,
    Adjoint,
}

impl<'a, T: Field> Typed<'a, T> {
    fn new(cx: &'a Context<'a>, op: &'a Operator) -> Result<Self> {
        let (linear, mut ws) = (op.bind::<T>(&cx.team)?, Workspace::new(cx));
        if linear.is_foreign() {
            check_adjoint(linear, &mut ws)?;
        }
        Ok(Self { op, linear, cx })
    }

    fn map(&self, direction: Direction, from: &[T], to: &mut [T]) -> Result<()> {
        let ws = &mut Workspace::new(self.cx);
        match (self.op.sampling(), direction) {
            (Some(sampling), Direction::Forward) => sampling.apply(&ws.cx.team, from, to),
            (Some(sampling), Direction::Adjoint) => sampling.adjoint(&ws.cx.team, from, to),
            (None, Direction::Forward) => self.linear.apply(ws, from, to),
            (None, Direction::Adjoint) => self.linear.adjoint(ws, from, to),
        }
    }
}

impl<'a, T: Field> OnCells<'a, T> {
    pub(crate) fn new(cx: &'a Context<'a>, op: &'a Operator) -> Result<Self> {
        let bound = if T::COMPLEX && !op.is_complex() && op.sampling().is_none() {
            Bound::ByParts(Typed::new(cx, op)?)
        } else {
            Bound::Same(Typed::new(cx, op)?)
        };
        let mut map = Self { op, unit: 1.0, cells: None, bound };
        match op.sampling().filter(|sampling| !sampling.is_fourier()) {
            Some(sampling) => map.cells = Some(sampling.measured_cells(&cx.team)?),
            None => map.unit = unit_for(largest(&map.probe(0)?)),
        }
        if map.unit.is_finite() { Ok(map) } else { Err(overflow()) }
    }

    /// The image of standard normal cells. Each `draw` has its own, whatever the seed.
    pub(crate) fn probe(&self, draw: usize) -> Result<Vec<T>> {
        let mut x = memory::zeros(self.op.cells())?;
        Context::new(1, 0).stream().fill_normal(draw, &mut x);
        self.apply(&x)
    }

    pub(crate) fn apply(&self, x: &[T]) -> Result<Vec<T>> {
        match &self.cells {
            Some(cells) => memory::collect(cells.iter().map(|&cell| x[cell])),
            None => self.map(Direction::Forward, x, self.op.count()),
        }
    }

    pub(crate) fn adjoint(&self, w: &[T]) -> Result<Vec<T>> {
        self.map(Direction::Adjoint, w, self.op.cells())
    }

    /// Without forming X, where the operator does not need to.
    pub(crate) fn apply_factors(&self, x: &Factors<T>) -> Result<Vec<T>> {
        match &self.bound {
            Bound::Same(own) if self.op.sampling().is_none() => {
                let mut image = memory::zeros(self.op.count())?;
                own.linear.forward(&mut Workspace::new(own.cx), &x.left, &x.right, &mut image)?;
                scale(&mut image, self.unit.recip());
                Ok(image)
            }
            _ => {
                let mut whole = memory::zeros(self.op.cells())?;
                x.write_cells(&mut whole)?;
                self.apply(&whole)
            }
        }
    }

    fn map(&self, direction: Direction, from: &[T], len: usize) -> Result<Vec<T>> {
        let mut to = memory::zeros::<T>(len)?;
        match &self.bound {
            Bound::Same(own) => own.map(direction, from, &mut to)?,
            Bound::ByParts(real) => {
                let mut image = memory::zeros(len)?;
                for (part, axis) in
                    [T::re, T::im].into_iter().zip([T::ONE, T::from_parts(0.0, 1.0)])
                {
                    real.map(
                        direction,
                        &memory::collect(from.iter().map(|&x| part(x)))?,
                        &mut image,
                    )?;
                    to.iter_mut().zip(&image).for_each(|(to, &value)| *to += axis.scaled(value));
                }
            }
        }
        scale(&mut to, self.unit.recip());
        Ok(to)
    }
}
