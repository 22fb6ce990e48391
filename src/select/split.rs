//! Which measurements are kept from a fit, to score it. A fold is a view that leaves out one part.

use super::clumps::Clumps;
use crate::error::Result;
use crate::memory;
use crate::model::Model;
use crate::model::survey::members;
use crate::scalar::Field;
use rand::RngExt;

/// With fewer measurements than this, one part is too small to tell ranks apart.
pub(crate) const FEWEST: f64 = 60.0;
/// A part is a tenth of a small problem, and of a large one this many and a fiftieth: enough to
/// tell models apart, and too few to make a thinly sampled problem much thinner.
const AMPLE: f64 = 500.0;
const PARTS: [f64; 2] = [10.0, 50.0];

pub(crate) struct Split {
    /// The part that each measurement is in. Fold k leaves out part k.
    parts: Vec<u8>,
    /// The number of parts.
    count: usize,
}

impl Split {
    /// Of lone measurements; None if there are too few.
    pub(crate) fn of<T: Field>(model: &Model<'_, T>) -> Result<Option<Self>> {
        if model.count < FEWEST { Ok(None) } else { Self::by(model, &Clumps::default()) }
    }

    /// Entries get their part by the caller's position, so that it is the same in any order and on
    /// any process. Repeats, mirror images and clumps stay together.
    pub(crate) fn by<T: Field>(model: &Model<'_, T>, clumps: &Clumps) -> Result<Option<Self>> {
        let (cx, stream, units) = (model.cx, model.cx.stream(), clumps.count(model));
        let count = (AMPLE / units + PARTS[1].recip()).recip().max(PARTS[0]).round();
        let part = |key: usize| stream.at(key).random_range(0..count as u8);
        let mut parts = memory::with_capacity(model.data.b.len())?;
        match model.op.entries().zip(model.census.as_ref()) {
            Some((entries, census)) => {
                let [_, cols] = model.frame.oriented([&census.rows, &census.cols]);
                parts.extend(entries.positions().map(|(i, j)| {
                    let [row, col] = model.frame.oriented([cx.first_row + i, j]);
                    // A column's only entry says where the column lies.
                    if cols.counts[col] > 1.0 { part(clumps.key(row, col)) } else { u8::MAX }
                }));
            }
            None => parts.extend((0..model.data.b.len()).map(part)),
        }
        for class in model.survey().classes() {
            members(class).for_each(|(k, _)| parts[k] = parts[class[0].first as usize]);
        }

        let mut sizes = [0.0; 1 << u8::BITS];
        model.data.used().for_each(|(k, _)| sizes[usize::from(parts[k])] += 1.0);
        let sizes = &mut sizes[..count as usize];
        cx.sum(sizes)?;
        // A part that holds nearly everything, as repeats of one position do, leaves nothing to fit.
        let usable = sizes.iter().any(|&size| size > 0.0)
            && sizes.iter().all(|size| 2.0 * size <= model.used);
        Ok(usable.then_some(Self { parts, count: count as usize }))
    }

    /// The folds that hold out about `enough` of a small problem. The root keeps their work in step
    /// with the size of a larger one.
    pub(crate) fn folds<T: Field>(&self, model: &Model<'_, T>, enough: f64) -> usize {
        ((enough * self.count as f64 / model.count).sqrt() as usize).clamp(1, PARTS[0] as usize)
    }

    pub(crate) fn holds(&self, fold: usize, k: usize) -> bool {
        usize::from(self.parts[k]) == fold
    }

    /// The number and the weight of each measurement that the fold leaves out.
    pub(crate) fn held<T: Field>(
        &self,
        model: &Model<'_, T>,
        fold: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        model.data.used().filter(move |&(k, _)| self.holds(fold, k))
    }

    pub(crate) fn view<'p, T: Field>(
        &self,
        model: &Model<'p, T>,
        fold: usize,
    ) -> Result<Model<'p, T>> {
        model.with_weights(|k| if self.holds(fold, k) { 0.0 } else { model.data.weight(k) })
    }
}
