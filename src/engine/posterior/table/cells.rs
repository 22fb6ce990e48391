//! The entries as a table in standard units, and the way back to X.

use crate::engine::posterior::study::Study;
use crate::engine::posterior::{spectrum, structure};
use crate::error::Result;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::method::covariance::mixture::Forecast;
use crate::method::covariance::table::{SURE, Table, in_units};
use crate::method::variational::samples::opposite;
use crate::method::variational::units::{Summary, Units};
use crate::model::Fit;
use crate::model::quantile::quantile;
use crate::scalar::Field;

/// The cells in standard units, and in the caller's orientation.
pub(super) struct Cells<T> {
    pub(super) units: Units<T>,
    pub(super) values: Vec<T>,
    /// Under a loss, `values` have their outliers drawn in, and these do not.
    pub(super) given: Option<Vec<T>>,
    /// Of each row: it is forecast, but sets neither the units nor the covariance.
    pub(super) dominant: Vec<bool>,
    /// The weight of an entry that counts as 1.
    pub(super) best_weight: f64,
}

/// A row such as a total has a leverage near 1, so a fit to it would confirm whatever its gaps were
/// first filled with. A loss has its own way with such a row.
fn dominant_rows<T: Field>(study: &Study<'_, '_, '_, T>, all: &Summary<T>) -> Result<Vec<bool>> {
    /// Its mean share of its columns' scatter. A total of ten rows or more has over this.
    const DOMINANT: f64 = 0.8;
    let (Study { samples, cols, weights, .. }, b) = (study, &study.task.model.data.b);
    let totals = samples.line_sums(*cols, |k, _| weights[k])?;
    let mut excesses = memory::zeros::<f64>(samples.lines(opposite(*cols)))?;
    samples.for_each(|k, at| {
        let [i, j] = [opposite(*cols), *cols].map(|side| at[side as usize]);
        if weights[k] > 0.0 && all.variances[j] > 0.0 {
            let own = weights[k] * (b[k] - all.means[j]).abs2();
            excesses[i] += own / (totals[j] * all.variances[j]) - DOMINANT;
        }
    });
    memory::collect(excesses.iter().map(|&excess| excess > 0.0 && study.misfit.is_none()))
}

impl<T: Field> Cells<T> {
    pub(super) fn new(study: &Study<'_, '_, '_, T>) -> Result<Self> {
        let (Study { samples, cols, weights, .. }, model, all) =
            (study, study.task.model, study.overall()?);
        let dominant = dominant_rows(study, &all)?;
        let mut ordinary = memory::copy(weights)?;
        samples.for_each(|k, at| ordinary[k] *= f64::from(!dominant[at[opposite(*cols) as usize]]));
        let ordinary = Summary::new(*samples, *cols, &model.data.b, &ordinary)?;
        let units = Units::standardized(*samples, *cols, [&all, &ordinary])?;
        let standard = |b: &[T]| {
            let mut values = samples.cells(*cols, weights, |k| b[k])?;
            for row in values.chunks_mut(units.scales.len()) {
                for ((z, &centre), &scale) in row.iter_mut().zip(&units.centres).zip(&units.scales)
                {
                    *z = if scale > 0.0 {
                        in_units(model.frame.turned(*z - centre), scale)
                    } else {
                        T::ZERO
                    };
                }
            }
            Ok(values)
        };
        let values = standard(&model.data.b)?;
        let given = study.misfit.map(|misfit| standard(&misfit.b)).transpose()?;
        let best_weight =
            quantile(samples.cx, SURE, weights.len(), |k| Some(weights[k]).filter(|&w| w > 0.0))?;
        Ok(Self { units, values, given, dominant, best_weight })
    }

    pub(super) fn table<'a>(&'a self, weights: &'a [f64]) -> Table<'a, T> {
        Table { cols: self.units.scales.len(), values: &self.values, weights }
    }

    /// What a loss is to judge: drawn in, several outliers in a row could vouch for one another.
    pub(super) fn as_given<'a>(&'a self, weights: &'a [f64]) -> Table<'a, T> {
        Table { values: self.given.as_ref().unwrap_or(&self.values), ..self.table(weights) }
    }

    /// Whether neighbouring rows are alike.
    pub(super) fn is_in_order(&self, study: &Study<'_, '_, '_, T>) -> Result<bool> {
        let (samples, rows, cols) = (study.samples, opposite(study.cols), self.units.scales.len());
        let seen = samples.cells(study.cols, &study.weights, |k| study.weights[k])?;
        let cell = |i: usize, j: usize| {
            Some(self.values[i * cols + j]).filter(|_| seen[i * cols + j] > 0.0)
        };
        structure::columns_are_in_order(samples, rows, cols, cell)
    }

    /// X for these forecasts.
    pub(super) fn matrix(
        &self,
        study: &Study<'_, '_, '_, T>,
        forecasts: &[Forecast<T>],
    ) -> Result<Fit<T>> {
        let (samples, frame) = (study.samples, study.task.model.frame);
        let z = |i: usize, j: usize| frame.turned(forecasts[samples.cell(study.cols, [i, j])].mean);
        let whole =
            Tall::from_fn(Side::Left, samples.lines(Side::Left), samples.lines(Side::Right), z)?;
        // The Gram matrix resolves no less.
        let allowed = f64::EPSILON * study.task.model.cells() * whole.width() as f64;
        study.matrix(&self.units, spectrum::truncated(samples, &whole, allowed)?)
    }
}
