//! What the trials of one solve share: the data, the held-out entries, and the record of scores.

use super::holdout::Holdout;
use crate::engine::request::Request;
use crate::engine::start;
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::likelihood::misfit::Misfit;
use crate::linalg::factors::Factors;
use crate::linalg::tall::Side;
use crate::linalg::vector::scale;
use crate::memory;
use crate::method::monitor::{Phase, Progress};
use crate::method::variational::samples::{SIDES, Samples, opposite};
use crate::method::variational::units::{Summary, Units};
use crate::model::Fit;
use crate::model::fit::{Offsets, bordered};
use crate::scalar::Field;
use crate::select::clumps::Clumps;
use crate::select::score::{Choice, Point, Score};
use crate::select::split::{FEWEST, Split};
use crate::strategy::task::Task;

pub(super) struct Study<'a, 'p, 'm, T> {
    pub(super) task: Task<'a, 'p, 'm, T>,
    pub(super) request: &'a Request<'a>,
    /// None is squares.
    pub(super) misfit: Option<&'a Misfit<'p, T>>,
    /// The one that is being fitted: convex, until the winner is fitted to all the entries.
    pub(super) loss: Option<Loss>,
    pub(super) samples: Samples<'p>,
    /// The side of the caller's columns.
    pub(super) cols: Side,
    pub(super) is_table: bool,
    /// The columns of a table show that its neighbouring rows are alike.
    pub(super) is_in_order: bool,
    /// The model's weights over their geometric mean, `typical_weight`.
    pub(super) weights: Vec<f64>,
    pub(super) typical_weight: f64,
    pub(super) clumps: Clumps,
    pub(super) split: Option<Split>,
    /// The first fold, unless that is too small to choose a rank by.
    pub(super) holdout: Holdout<'p>,
    /// Of the caller's columns, over the entries that are not held out.
    pub(super) summary: Summary<T>,
    /// That of the column means.
    pub(super) baseline: Score,
    pub(super) curve: Vec<Point>,
    /// The held-out error of the plain model, if that was chosen.
    pub(super) chosen: f64,
    /// The last iteration's change of z, whose mean square is 1.
    pub(super) change: f64,
}

impl<'a, 'p, 'm, T: Field> Study<'a, 'p, 'm, T> {
    pub(super) fn new(
        task: Task<'a, 'p, 'm, T>,
        request: &'a Request<'a>,
        misfit: Option<&'a Misfit<'p, T>>,
    ) -> Result<Self> {
        let (model, data) = (task.model, &task.model.data);
        let (samples, [_, cols]) = (Samples::of(model)?, model.frame.oriented(SIDES));
        let (is_table, typical_weight) = (model.is_table()?, model.typical_weight()?);
        let weights = model.cx.team.collect(data.b.len(), |k| data.weight(k) / typical_weight)?;
        let mut clumps = Clumps::default();
        if is_table {
            let seen = samples.cells(cols, &weights, |k| weights[k])?;
            clumps = Clumps::of_columns(model, &seen, samples.lines(cols))?;
        }
        let split = if is_table { Split::by(model, &clumps)? } else { Split::of(model)? };
        let holdout =
            Holdout::new(samples, &weights, split.as_ref().filter(|_| model.count >= FEWEST), 0)?;
        let (summary, baseline) = column_means(samples, cols, &data.b, &holdout)?;
        Ok(Self {
            task,
            request,
            misfit,
            loss: misfit.map(|misfit| misfit.loss.convex()),
            samples,
            cols,
            is_table,
            is_in_order: false,
            weights,
            typical_weight,
            clumps,
            split,
            holdout,
            summary,
            baseline,
            curve: Vec::new(),
            chosen: 0.0,
            change: 0.0,
        })
    }

    /// Along an ordered axis, a lone entry is much easier to predict than one in a long gap. So if
    /// the gaps come in runs, the study goes on with runs held out. Returns whether they do.
    pub(super) fn hold_out_runs(&mut self) -> Result<bool> {
        let (model, Self { samples, cols, .. }) = (self.task.model, &*self);
        let worth = !self.is_halted() && self.holdout.count > 0.0;
        let clumps = if worth { self.clumps.with_runs(model, &self.weights)? } else { None };
        let Some(clumps) = clumps else { return Ok(false) };
        let split = Split::by(model, &clumps)?;
        let holdout = Holdout::new(*samples, &self.weights, split.as_ref(), 0)?;
        if holdout.count == 0.0 {
            return Ok(false);
        }
        (self.summary, self.baseline) = column_means(*samples, *cols, &model.data.b, &holdout)?;
        (self.clumps, self.split, self.holdout, self.curve) = (clumps, split, holdout, Vec::new());
        Ok(true)
    }

    /// Of the caller's columns, over all entries.
    pub(super) fn overall(&self) -> Result<Summary<T>> {
        Summary::new(self.samples, self.cols, &self.task.model.data.b, &self.weights)
    }

    /// The better of the column means and the overall mean on the held-out entries, in these units
    /// if there are any, and whether that is the column means.
    pub(super) fn safest(&self, units: Option<&Units<T>>) -> Result<(Score, bool)> {
        let b = &self.task.model.data.b;
        let in_units = |raw: Score| {
            units.map_or_else(|| Ok(raw.clone()), |units| self.holdout.in_units(&raw, units))
        };
        let overall = in_units(self.holdout.errors(|k, _| b[k] - self.summary.mean)?)?;
        let columns = in_units(self.baseline.clone())?;
        Ok(if overall.mean < columns.mean { (overall, false) } else { (columns, true) })
    }

    /// The root of a mean weighted square, in the model's own weights.
    pub(super) fn rmse(&self, mean: f64) -> f64 {
        (mean * self.typical_weight).abs().sqrt()
    }

    pub(super) fn is_halted(&self) -> bool {
        self.task.monitor.is_halted()
    }

    /// Adds a trial to the validation curve.
    pub(super) fn note(&mut self, (rank, offsets): (usize, bool), ridge: f64, score: &Score) {
        if score.count > 0.0 && score.mean.is_finite() {
            let choice = Choice { rank, ridge: Some(ridge), offsets };
            self.curve.push(Point { choice, rmse: self.rmse(score.mean) });
        }
    }

    /// Factors of the caller's start in these units, unless it is on another scale.
    pub(super) fn start_in(&self, units: &Units<T>) -> Result<Option<Factors<T>>> {
        let (model, mean) = (self.task.model, self.request.loss.likelihood(true).mean());
        let start = self.request.start.filter(|start| start.response().mean == mean);
        let Some(Fit { mut x, .. }) = start::enter(&model.with_offsets(false)?, start)? else {
            return Ok(None);
        };
        x = self.with_centres(units, x, -1.0)?;
        let own = if self.cols == Side::Left { &mut x.left } else { &mut x.right };
        let inverse = |l: usize| if units.scales[l] > 0.0 { units.scales[l].recip() } else { 0.0 };
        own.update_rows(model.cx, 1, |l, row| scale(row, inverse(l)));
        super::spectrum::with_width(self.samples, x.duplicate()?, x.width().min(model.max_rank()))
            .map(Some)
    }

    /// The factors with one more component: `sign` times the centres.
    fn with_centres(&self, units: &Units<T>, x: Factors<T>, sign: f64) -> Result<Factors<T>> {
        let centre = |l: usize| units.centres[l].scaled(sign);
        Ok(match self.cols {
            Side::Left => Factors {
                left: bordered(&x.left, |l| [centre(l)])?,
                right: bordered(&x.right, |_| [T::ONE])?,
            },
            Side::Right => Factors {
                left: bordered(&x.left, |_| [T::ONE])?,
                right: bordered(&x.right, |l| [centre(l).conjugated()])?,
            },
        })
    }

    /// The rank that a fit of this many components is given out with, and whether it has offsets.
    pub(super) fn shape_of(&self, units: &Units<T>, components: usize) -> (usize, bool) {
        let offsets = self.request.offsets.unwrap_or(units.centred);
        let own = components + usize::from(units.centred && !offsets);
        (self.request.rank.unwrap_or(own.clamp(1, self.samples.max_rank())), offsets)
    }

    /// X for these factors of z. The centres are offsets, or else one more component.
    pub(super) fn matrix(&self, units: &Units<T>, mut x: Factors<T>) -> Result<Fit<T>> {
        let (cx, (rank, offsets)) = (self.samples.cx, self.shape_of(units, x.width()));
        let own = if self.cols == Side::Left { &mut x.left } else { &mut x.right };
        own.update_rows(cx, 1, |l, row| scale(row, units.scales[l]));
        if units.centred && !offsets {
            x = self.with_centres(units, x, 1.0)?;
        }
        let offsets = offsets.then(|| {
            let global = if units.standardized { T::ZERO } else { units.centre };
            let centres = memory::collect(units.centres.iter().map(|&centre| centre - global))?;
            let [rows, cols] = self
                .task
                .model
                .frame
                .oriented([memory::zeros(self.samples.lines(opposite(self.cols)))?, centres]);
            Ok(Offsets { global, rows, cols })
        });
        let offsets = offsets.transpose()?;
        Ok(Fit { x: super::spectrum::with_width(self.samples, x, rank)?, offsets })
    }

    /// Counts an iteration that ended at `fit`, with this sum of squares in the study's weights.
    pub(super) fn record(&mut self, squares: f64, fit: &Fit<T>) -> Result<()> {
        let objective = squares * self.typical_weight;
        let multiplier = self.task.model.typical_multiplier(objective);
        let progress =
            Progress { objective, change: self.change, multiplier, ..Progress::default() };
        self.task.monitor.record(Phase::Learn, &progress, &fit.x, fit.offsets.as_ref()).map(drop)
    }
}

/// The columns' summary without the held-out entries, and the errors of their means on those.
pub(super) fn column_means<T: Field>(
    samples: Samples<'_>,
    cols: Side,
    b: &[T],
    holdout: &Holdout<'_>,
) -> Result<(Summary<T>, Score)> {
    let summary = Summary::new(samples, cols, b, &holdout.training)?;
    let errors = holdout.errors(|k, at| b[k] - summary.means[at[cols as usize]])?;
    Ok((summary, errors))
}
