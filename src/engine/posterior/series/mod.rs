//! One series or a few. Alone, a series is filled from its lags. Several are blended with the model
//! of their rows, in the shares that the held-out entries favour.

mod layout;
mod order;

pub(super) use layout::Series;

use super::filled::{Filled, Miss};
use super::holdout::Holdout;
use super::study::Study;
use super::{blend, spectrum};
use crate::error::Result;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::method::covariance::mixture::Forecast;
use crate::method::monitor::StopReason;
use crate::method::variational::samples::SIDES;
use crate::method::variational::units::Units;
use crate::model::Fit;
use crate::model::fit::Offsets;
use crate::scalar::Field;
use crate::select::Selection;
use crate::select::score::Score;
use crate::select::screen::GROSS;
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;
use layout::Fill;

/// A lone series gives way to its mean once that leads by this many standard errors.
const CLEAR_LEAD: f64 = 2.0;

impl<'p> Series<'p> {
    /// Whether a plain model leaves lags nothing to do: every row and column has entries to place it.
    pub(super) fn yields_to<T: Field>(
        &self,
        study: &Study<'_, '_, '_, T>,
        plain: &Selection<T>,
    ) -> Result<bool> {
        let (model, rank) = (study.task.model, plain.choice.rank as f64);
        let mut counts =
            model.census.iter().flat_map(|own| own.rows.counts.iter().chain(&own.cols.counts));
        Ok(!model.cx.any(counts.any(|&count| count < rank))? && study.request.window.is_none())
    }

    /// The answer for one row or column. None if it is constant, or its mean is clearly better.
    pub(super) fn alone<T: Field>(
        self,
        study: &mut Study<'_, 'p, '_, T>,
    ) -> Result<Option<Filled<T>>> {
        let (model, samples, all) = (study.task.model, study.samples, study.overall()?);
        let (offsets, deviation) = (study.request.offsets != Some(false), all.variance.sqrt());
        let constant = Forecast { mean: all.mean, variance: all.variance };
        let fill = self.fill(study, None)?;
        let (misses, score) = self.misses(study, &fill, |_| constant)?;
        if !deviation.is_normal() || study.baseline.lead(model.cx, &score)? > CLEAR_LEAD {
            return Ok(None);
        }
        study.note((1, offsets), 0.0, &score);
        study.request.begin_run(study.task.monitor);
        let forecast = |t: usize| fill.forecast([t, 0]).unwrap_or(constant);

        let (times, global) = (samples.lines(Side::Left), if offsets { all.mean } else { T::ZERO });
        let mut x = Fit::plain(model.zeros(1)?);
        x.x.left.fill(|t, _| forecast(t).mean - global);
        x.x.right.fill(|_, _| T::ONE);
        if offsets {
            x.offsets =
                Some(Offsets { global, rows: memory::zeros(times)?, cols: memory::zeros(1)? });
        }
        let (frame, lines) = (model.frame, 0..samples.lines(study.cols));
        let centre = frame.turned(all.mean + frame.centre).scaled(frame.unit);
        let posterior = Posterior {
            centres: memory::collect(lines.clone().map(|_| centre))?,
            scales: memory::collect(lines.clone().map(|_| deviation * frame.unit))?,
            cells: memory::collect(
                (0..times).map(|t| (forecast(t).variance / all.variance).min(f64::MAX)),
            )?,
            ..Posterior::default()
        };
        let filled = Filled {
            x,
            posterior,
            structure: Structure::default(),
            is_means: false,
            is_series: true,
            stop: StopReason::Tolerance,
            scales: memory::collect(lines.map(|_| deviation))?,
            misses,
            baseline: memory::copy(&study.baseline.losses)?,
            errors: memory::collect(model.data.b.iter().map(|&b| all.mean - b))?,
            deviations: None,
        };
        self.finish(study, &fill, filled).map(Some)
    }

    /// Blends the lags into a model of the `rows`, which still serves new ones.
    pub(super) fn blended<T: Field>(
        self,
        study: &mut Study<'_, 'p, '_, T>,
        mut rows: Filled<T>,
    ) -> Result<Filled<T>> {
        let (model, samples, all) = (study.task.model, study.samples, study.overall()?);
        if study.is_halted() {
            return Ok(rows);
        }
        let (frame, units) = (model.frame, Units::standardized(samples, study.cols, [&all, &all])?);
        let (x, posterior) = (&rows.x, &rows.posterior);
        let of_rows = |at: [usize; 2]| Forecast {
            mean: x.at(at),
            variance: (posterior.deviation_at(frame.oriented(at)) / frame.unit).powi(2),
        };
        let fill = self.fill(study, None)?;
        let (misses, _) = self.misses(study, &fill, of_rows)?;
        if study.is_halted() {
            return Ok(rows);
        }
        let mut shares = blend::shares(study, &units, &mut rows.misses, &misses, true, 0.0)?;
        // Other columns' entries do not show how little a model of the rows knows of an empty one.
        let columns = shares.iter_mut().zip(&all.counts);
        columns.filter(|(_, count)| **count == 0.0).for_each(|(share, _)| *share = 1.0);
        rows.baseline.truncate(rows.misses.len());

        let [height, width] = SIDES.map(|side| samples.lines(side));
        let mut whole = Tall::zeros(Side::Left, height, width)?;
        let mut cells = memory::zeros(height * width)?;
        for at in (0..height).flat_map(|i| (0..width).map(move |j| [i, j])) {
            let (line, inverse) = (units.line(at), |x: f64| if x > 0.0 { x.recip() } else { 0.0 });
            let (centre, scale) = (units.centres[line], units.scales[line]);
            let standard = |Forecast { mean, variance }: Forecast<T>| Forecast {
                mean: (mean - centre).scaled(inverse(scale)),
                variance: variance * inverse(scale) * inverse(scale),
            };
            let own = standard(of_rows(at));
            let Forecast { mean, variance } = fill
                .forecast(at)
                .map_or(own, |lags| own.blended(standard(lags), shares[line], true));
            whole.row_mut(at[0])[at[1]] = mean;
            let deviation =
                variance.sqrt() * (scale * frame.unit * inverse(posterior.scales[line]));
            cells[samples.cell(study.cols, at)] = (deviation * deviation).min(f64::MAX);
        }
        // The Gram matrix resolves no less.
        let allowed = f64::EPSILON * model.cells() * width as f64;
        rows.x = study.matrix(&units, spectrum::truncated(samples, &whole, allowed)?)?;
        let losses = rows.misses.iter().take(misses.len()).map(|miss| miss.loss);
        let score = Score::new(model.cx, memory::collect(losses)?)?;
        study.note((rows.x.rank(), rows.x.offsets.is_some()), 0.0, &score);
        (rows.posterior.cells, rows.is_means, rows.is_series) = (cells, false, true);
        self.finish(study, &fill, rows)
    }

    /// On the held-out entries. `otherwise` is the forecast where lags have none.
    fn misses<T: Field>(
        self,
        study: &mut Study<'_, 'p, '_, T>,
        whole: &Fill<'_, T>,
        otherwise: impl Fn([usize; 2]) -> Forecast<T>,
    ) -> Result<(Vec<Miss<T>>, Score)> {
        let mut misses = memory::with_capacity(study.holdout.entries.len())?;
        if study.holdout.count > 0.0 {
            let holdout = Holdout::new(study.samples, &study.weights, study.split.as_ref(), 0)?;
            let (fill, b) =
                (self.fill(study, Some((&holdout.training, whole)))?, &study.task.model.data.b);
            misses.extend(holdout.entries.iter().map(|&held| {
                let own = fill.forecast(held.position).unwrap_or_else(|| otherwise(held.position));
                Miss::new(study, held, b[held.entry] - own.mean, own.variance)
            }));
        }
        let losses = memory::collect(misses.iter().map(|miss| miss.loss))?;
        Ok((misses, Score::new(study.samples.cx, losses)?))
    }

    /// Clears the suspects that the lags foresee, and counts the fit as an iteration.
    fn finish<T: Field>(
        self,
        study: &mut Study<'_, 'p, '_, T>,
        fill: &Fill<'_, T>,
        mut filled: Filled<T>,
    ) -> Result<Filled<T>> {
        let model = study.task.model;
        study.samples.for_each(|k, at| {
            if study.weights[k] == 0.0 && fill.surprise(at, model.data.b[k]) < GROSS {
                filled.errors[k] = T::ZERO;
            }
        });
        let axes = self.axes();
        filled.structure.smooth = [0, 1].map(|axis| axes[axis] || filled.structure.smooth[axis]);
        study.record(model.objective(&filled.x)? / study.typical_weight, &filled.x)?;
        Ok(filled)
    }
}
