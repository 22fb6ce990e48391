//! Row and column scaling, for uneven patterns of sampled entries.

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::vector::scale;
use crate::memory;
use crate::model::census::Lines;
use crate::model::{Constraint, Model};
use crate::operator::sweeps::Scales;
use crate::scalar::Field;

/// The relative variance of the lines' weights from which scaling saves more than it costs.
const UNEVEN: f64 = 0.012;
/// Keeps a line of next to no weight from overflowing.
const MOST_SCALE: f64 = 1e4;

/// Works on D_r·X·D_c, where each D holds the roots of the lines' relative weights. The rank is
/// the same, and rows with few entries take steps as long as the others do.
pub(crate) struct Scaling<T> {
    /// The diagonals of D_r⁻¹ and D_c⁻¹.
    pub(super) inverses: [Vec<f64>; 2],
    pub(super) unscaled: Factors<T>,
}

impl<T: Field> Scaling<T> {
    /// None if the lines are too even for it to pay.
    pub(crate) fn for_model(model: &Model<'_, T>, width: usize) -> Result<Option<Self>> {
        let (Some(census), Constraint::None) = (&model.census, model.constraint) else {
            return Ok(None);
        };
        let (rows, cols) = (model.rows as f64, model.cols as f64);
        let means = [model.gain * cols, model.gain * rows];
        let unevenness = |weights: &[f64], mean: f64| {
            weights.iter().map(|weight| (weight / mean - 1.0).powi(2)).sum::<f64>()
        };
        let [of_rows] = model.cx.total([unevenness(&census.rows.weights, means[0])])?;
        if of_rows / rows + unevenness(&census.cols.weights, means[1]) / cols < UNEVEN {
            return Ok(None);
        }
        // A line with few entries for its `width` unknowns is stiffer than its weight suggests.
        let stiffness = |weight: f64, count: f64| weight * (1.0 + 2.0 * width as f64 / count);
        let inverse = |lines: &Lines, typical: f64| {
            let of = |(&weight, &count): (&f64, &f64)| {
                if weight > 0.0 {
                    (typical / stiffness(weight, count)).sqrt().min(MOST_SCALE)
                } else {
                    1.0
                }
            };
            memory::collect(lines.weights.iter().zip(&lines.counts).map(of))
        };
        let inverses = [
            inverse(&census.rows, stiffness(means[0], model.count / rows))?,
            inverse(&census.cols, stiffness(means[1], model.count / cols))?,
        ];
        Ok(Some(Self { inverses, unscaled: model.zeros(width)? }))
    }

    pub(super) fn scales(&self) -> Scales<'_> {
        self.inverses.each_ref().map(|inverse| Some(&inverse[..]))
    }

    pub(crate) fn scale(&self, model: &Model<'_, T>, x: &mut Factors<T>) {
        for (tall, inverse) in [&mut x.left, &mut x.right].into_iter().zip(&self.inverses) {
            tall.update_rows(model.cx, 4, |i, row| scale(row, inverse[i].recip()));
        }
    }

    pub(crate) fn unscale(&mut self, model: &Model<'_, T>, x: &Factors<T>) -> &Factors<T> {
        self.unscaled.left.set_scaled_rows(model.cx, &self.inverses[0], &x.left);
        self.unscaled.right.set_scaled_rows(model.cx, &self.inverses[1], &x.right);
        &self.unscaled
    }
}
