//! Gross outliers: values beyond a wide gap in the tails of their column or their row.
//!
//! Heavy tails thin out gradually, so size alone does not tell. Sentinels and typing errors lie
//! beyond an empty stretch.
//!
//! The bulk of a column is found by trimming, without its least and its greatest value: a code may
//! fill any share of a column, and so may zero, beside which every other value is merely rare. It gives a unit in which rows can be compared too. A
//! line reaches as far as the 8-norm of its deviations, a smooth maximum that processes can sum. An
//! outlier is well beyond the reach of the longer of its two lines, and beyond that of the shorter,
//! into which a fit spreads much of it. Whatever is not joins both, and lengthens their reach.

use crate::error::Result;
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{accumulate, blend, norm2};
use crate::memory;
use crate::method::variational::samples::{SIDES, Samples, opposite};
use crate::model::Model;
use crate::model::census::position;
use crate::scalar::Field;

/// An outlier is this many times as far out as the bulk reaches: for normal values, 12 to 20
/// standard deviations.
pub(crate) const GAP: f64 = 4.0;
/// So an entry within this many standard errors of its forecast is none, however far it is from the
/// other values or errors: the end of a steep trend, say, or a cell that gaps leave open.
pub(crate) const GROSS: f64 = 12.0;
/// A fit spreads a captured entry over both of its lines, which leaves less of a gap.
const CAPTURED_GAP: f64 = 2.0;
/// The bulk is within this many mean deviations, which sheds up to an eighth of outliers. Each
/// round sheds those of one size.
const TRIM: f64 = 4.0;
const TRIMMINGS: usize = 3;
/// A column with an outlier has a larger kurtosis than this.
const LIGHT_TAILS: f64 = 5.0;
/// Columns with fewer entries are judged together; or in a table, by a wider gap.
const AMPLE: f64 = 20.0;
/// The least |U·Vᴴ|² of a captured entry. Several in one line share the 1 between them.
const OWN_SHARE: f64 = 0.2;
/// A row with this leverage, where that of a typical one is below the second, has a component to
/// itself. Two outliers can share one, whose bulk then lies on a cell that is not seen.
const OWN_ROW: [f64; 2] = [0.8, 0.1];
/// A spread this small beside the mean is rounding error.
const ROUNDING: f64 = 1e-13;

pub(crate) struct Screen<'a, 'p, T> {
    model: &'a Model<'p, T>,
    samples: Samples<'p>,
    /// The side of the caller's columns.
    cols: Side,
    /// Of each column, itself or else the last, which the short ones share.
    groups: Vec<usize>,
    /// The entries of each of the caller's rows, and of each group.
    counts: [Vec<f64>; 2],
    /// Of the data, for each group.
    bulks: Vec<Bulk<T>>,
    has_heavy_tails: bool,
    /// For each group, its least and its greatest real part.
    ends: Vec<[End; 2]>,
}

/// A value at one end of a column, and the entries that have it.
#[derive(Clone, Copy)]
struct End {
    value: f64,
    count: f64,
}

/// A value that probably marks gaps, in the working units.
pub(crate) struct Code {
    pub(crate) column: usize,
    pub(crate) value: f64,
    pub(crate) count: f64,
}

#[derive(Clone, Copy)]
struct Bulk<T> {
    centre: T,
    /// The largest deviation that belongs to it.
    limit: f64,
    /// The mean deviation; zero if most values are equal, as in an indicator.
    spread: f64,
}

impl<'a, 'p, T: Field> Screen<'a, 'p, T> {
    pub(crate) fn new(model: &'a Model<'p, T>) -> Result<Self> {
        let (samples, data) = (Samples::of(model)?, &model.data);
        let [rows, cols] = model.frame.oriented(SIDES);
        let count = |side| samples.line_sums(side, |k, _| f64::from(data.weight(k) > 0.0));
        let of_cols = count(cols)?;
        let is_table = model.is_table()?;
        let group = |l: usize| if of_cols[l] < AMPLE && !is_table { of_cols.len() } else { l };
        let groups = memory::collect((0..of_cols.len()).map(group))?;
        let mut of_groups = memory::zeros::<f64>(groups.len() + 1)?;
        groups.iter().zip(&of_cols).for_each(|(&group, count)| of_groups[group] += count);
        let (counts, bulks) = ([count(rows)?, of_groups], Vec::new());
        let mut screen = Self {
            model,
            samples,
            cols,
            groups,
            counts,
            bulks,
            has_heavy_tails: false,
            ends: Vec::new(),
        };
        screen.ends = screen.find_ends()?;
        let is_inner =
            |k: usize, g: usize| screen.ends[g].iter().all(|end| end.value != data.b[k].re());
        let (mut bulks, has_heavy_tails) = screen.trimmed(&data.b, is_inner)?;
        screen.widen_ties(&mut bulks)?;
        Ok(Self { bulks, has_heavy_tails, ..screen })
    }

    /// The entries, ascending, that stand out by their values alone.
    pub(crate) fn conspicuous(&self) -> Result<Vec<usize>> {
        let b = &self.model.data.b;
        let far = match self.has_heavy_tails {
            true => self.beyond_gap(b, &self.bulks, GAP, |g| self.bulks[g].limit)?,
            false => Vec::new(),
        };
        let signed = self.signed_codes()?;
        let mut coded =
            memory::with_capacity(signed.iter().flatten().map(|end| end.count as usize).sum())?;
        if coded.capacity() > 0 {
            self.samples.for_each(|k, at| {
                let is_code = signed[self.group(at)].is_some_and(|end| end.value == b[k].re());
                coded.extend((is_code && self.model.data.weight(k) > 0.0).then_some(k));
            });
        }
        union(&self.isolated(self.without_modes(far, &signed))?, &coded)
    }

    /// b, with what stands out by its value drawn in to the gap beyond its column's bulk.
    pub(crate) fn drawn_in(&self) -> Result<Vec<T>> {
        let (mut b, pattern) = (memory::copy(&self.model.data.b)?, &self.samples.entries.pattern);
        for k in self.conspicuous()? {
            let bulk = self.bulks[self.group(position(pattern, k).into())];
            b[k] = bulk.centre
                + (b[k] - bulk.centre).scaled((GAP * bulk.limit / bulk.deviation(b[k])).min(1.0));
        }
        Ok(b)
    }

    /// The entries, ascending, that a fit with these `errors` misses grossly, and by more than
    /// their column's spread. No fit foresees an indicator, so there it can only confirm `suspects`.
    pub(crate) fn missed(&self, errors: &[T], suspects: &[usize]) -> Result<Vec<usize>> {
        let is_suspect = |k: usize| suspects.binary_search(&k).is_ok();
        let mut far = self.far_among(errors, |k| !is_suspect(k), GAP, |g| self.bulks[g].limit)?;
        far.retain(|&(k, at)| match self.bulks[self.group(at)].spread {
            0.0 => is_suspect(k),
            spread => errors[k].abs2().sqrt() > spread,
        });
        self.isolated(self.without_modes(far, &self.signed_codes()?))
    }

    /// The commonest value that is repeated at the end of a column, and either beyond a gap or
    /// negative where nothing else is.
    pub(crate) fn code(&self) -> Result<Option<Code>> {
        let (signed, columns) = (self.signed_codes()?, self.groups.iter().enumerate());
        let ends = columns
            .filter(|&(column, &g)| g == column)
            .flat_map(|(g, _)| self.ends[g].map(|end| (g, end)));
        let is_code = |&(g, end): &(usize, End)| {
            let far = (end.value - self.bulks[g].centre.re()).abs() > GAP * self.bulks[g].limit;
            end.count > 1.0
                && end.value != 0.0
                && (far || signed[g].is_some_and(|own| own.value == end.value))
        };
        let commonest = ends.filter(is_code).max_by(|a, b| a.1.count.total_cmp(&b.1.count));
        Ok(commonest.map(|(column, End { value, count })| Code { column, value, count }))
    }

    /// For each of the caller's columns, in the caller's units, what a new entry is held to: the
    /// least and the greatest real part that is no suspect, and the largest error that is not gross.
    pub(crate) fn limits(&self, errors: &[T], outliers: &[usize]) -> Result<Vec<[f64; 3]>> {
        let (b, signed, unit) = (&self.model.data.b, self.signed_codes()?, self.model.frame.unit);
        let powers = self.sums(|k, g| {
            let sizes = [self.bulks[g].deviation(b[k]), errors[k].abs2().sqrt()];
            outliers
                .binary_search(&k)
                .is_err()
                .then(|| sizes.map(|size| (size / self.bulks[g].limit).powi(8)))
        })?;
        memory::collect(self.groups.iter().map(|&g| {
            let Bulk { centre, limit, spread } = self.bulks[g];
            let [value, error] =
                powers[g].map(|sum| self.widened(GAP, g) * limit * sum.powf(0.125));
            let error = error.max(if spread > 0.0 { spread } else { value / 2.0 });
            let lower =
                signed[g].map_or(f64::NEG_INFINITY, |end| end.value / 2.0).max(centre.re() - value);
            match value > 0.0 && value.is_finite() {
                true => [lower, centre.re() + value, error].map(|limit| limit * unit),
                false => [f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY],
            }
        }))
    }

    /// The entries, ascending, that have a component of `x` to themselves, and so no residual.
    /// There U·Vᴴ is near 1, however the singular vectors mix them, and elsewhere it is small.
    pub(crate) fn captured(&self, x: &Factors<T>) -> Result<Vec<usize>> {
        let (mut svd, mut polar) = (x.duplicate()?, self.model.vector()?);
        let s = svd.decompose(self.samples.cx, ORTHONORMAL)?;
        let is_used = |value: &f64| f64::from(*value > ROUNDING * s[0]);
        svd.right.scale_columns(self.samples.cx, &memory::collect(s.iter().map(is_used))?);
        self.samples.sample([&svd.left, &svd.right], &mut polar)?;
        let is_own = |k: usize| polar[k].abs2() > OWN_SHARE;
        let mut found = self.peaks_of_own_rows(&svd.left, &s, &polar)?;
        if self.samples.cx.any((0..polar.len()).any(is_own))? {
            let mut far = self.far_among(&polar, |_| true, CAPTURED_GAP, |_| 1.0)?;
            far.retain(|&(k, at)| is_own(k) && self.bulks[self.group(at)].spread > 0.0);
            found = union(&self.isolated(self.without_modes(far, &self.signed_codes()?))?, &found)?;
        }
        Ok(found)
    }

    /// In each row of `u` that has a component to itself, the entry that U·Vᴴ favours most.
    fn peaks_of_own_rows(&self, u: &Tall<T>, s: &[f64], polar: &[T]) -> Result<Vec<usize>> {
        let (pattern, data) = (&self.samples.entries.pattern, &self.model.data);
        let rank = s.iter().filter(|&&value| value > ROUNDING * s[0]).count();
        let telling = (rank as f64) < OWN_ROW[1] * self.model.rows as f64;
        let rows = (0..u.height()).filter(|&i| telling && norm2(&u.row(i)[..rank]) > OWN_ROW[0]);
        let peak = |i: usize| {
            let used = pattern.row(i).filter(|&k| data.weight(k) > 0.0);
            used.max_by(|&a, &b| polar[a].abs2().total_cmp(&polar[b].abs2()))
        };
        let mut peaks = memory::with_capacity(2 * rank)?;
        peaks.extend(rows.filter_map(peak));
        Ok(peaks)
    }

    fn group(&self, at: [usize; 2]) -> usize {
        self.groups[at[self.cols as usize]]
    }

    /// For each group, the sums of `terms` of its entries' numbers and of its own.
    fn sums<const N: usize>(
        &self,
        terms: impl Fn(usize, usize) -> Option<[f64; N]>,
    ) -> Result<Vec<[f64; N]>> {
        let mut sums = memory::collect((0..self.groups.len() + 1).map(|_| [0.0; N]))?;
        self.samples.for_each(|k, at| {
            let group = self.group(at);
            if let Some(terms) = terms(k, group).filter(|_| self.model.data.weight(k) > 0.0) {
                sums[group] = accumulate(sums[group], terms);
            }
        });
        self.samples.cx.sum(sums.as_flattened_mut()).map(|()| sums)
    }

    fn find_ends(&self) -> Result<Vec<[End; 2]>> {
        let (data, mut greatest) =
            (&self.model.data, memory::collect(self.counts[1].iter().map(|_| [f64::MIN; 2]))?);
        self.samples.for_each(|k, at| {
            let (own, value) = (&mut greatest[self.group(at)], data.b[k].re());
            *own =
                if data.weight(k) > 0.0 { [own[0].max(-value), own[1].max(value)] } else { *own };
        });
        self.samples.cx.greatest(greatest.as_flattened_mut())?;
        let values = |g: usize| [-greatest[g][0], greatest[g][1]];
        let counts =
            self.sums(|k, g| Some(values(g).map(|value| f64::from(data.b[k].re() == value))))?;
        memory::collect(
            (0..counts.len())
                .map(|g| [0, 1].map(|end| End { value: values(g)[end], count: counts[g][end] })),
        )
    }

    /// For each group, a value such as −9.99 that is repeated, and well below zero where nothing
    /// else is. A scale of −1, 0 and 1 has none.
    fn signed_codes(&self) -> Result<Vec<Option<End>>> {
        let (b, unit) = (&self.model.data.b, self.model.frame.unit);
        let candidate = |g: usize| {
            let (end, bulk) = (self.ends[g][0], &self.bulks[g]);
            let apart = bulk.centre.re() - end.value > TRIM / 2.0 * bulk.spread;
            Some(end).filter(|end| {
                end.count > 2.0 && end.value * unit < -1.0 && bulk.spread > 0.0 && apart
            })
        };
        let mut codes = memory::collect((0..self.ends.len()).map(candidate))?;
        if !T::COMPLEX && codes.iter().any(Option::is_some) {
            let negatives = self.sums(|k, _| Some([f64::from(b[k].re() < 0.0)]))?;
            codes
                .iter_mut()
                .zip(negatives)
                .for_each(|(code, [all])| *code = code.filter(|end| end.count == all));
            return Ok(codes);
        }
        codes.fill(None);
        Ok(codes)
    }

    /// A value that is too frequent for an accident is one of its column's, unless its sign is wrong.
    fn without_modes(&self, mut far: Vec<Entry>, signed: &[Option<End>]) -> Vec<Entry> {
        far.retain(|&(k, at)| {
            let (g, value) = (self.group(at), self.model.data.b[k].re());
            let is_mode = |end: &End| {
                end.value == value && end.count > (self.counts[1][g] / (2.0 * TRIM)).max(2.0)
            };
            !self.ends[g].iter().any(is_mode) || signed[g].is_some_and(|end| end.value == value)
        });
        far
    }

    /// Where most values are equal, the others give the scale, and there is no spread. Where there
    /// are only two values, neither is wrong.
    fn widen_ties(&self, bulks: &mut [Bulk<T>]) -> Result<()> {
        let b = &self.model.data.b;
        let others = match bulks
            .iter()
            .zip(&self.counts[1])
            .any(|(bulk, &count)| bulk.spread == 0.0 && count > 0.0)
        {
            true => self.sums(|k, g| {
                let (size, inner) = (
                    bulks[g].deviation(b[k]),
                    self.ends[g].iter().all(|end| end.value != b[k].re()),
                );
                (inner && size > ROUNDING * b[k].abs2().sqrt()).then_some([1.0, size])
            })?,
            false => Vec::new(),
        };
        for (g, bulk) in bulks.iter_mut().enumerate() {
            let ([low, high], all) = (self.ends[g], self.counts[1][g]);
            if let Some(&[count, sum]) = others.get(g).filter(|_| bulk.spread == 0.0) {
                let nearer = (bulk.centre.re() - low.value).min(high.value - bulk.centre.re());
                let scale = if count > 0.0 { sum / count } else { nearer };
                bulk.limit = if low.count + high.count < all && scale > 0.0 {
                    TRIM * scale
                } else {
                    f64::INFINITY
                };
            } else if 2.0 * low.count.max(high.count) > all {
                bulk.spread = 0.0;
            }
        }
        Ok(())
    }

    /// The bulks of the entries that are `trusted`, given their number and group, and whether any
    /// group has heavy tails.
    fn trimmed(
        &self,
        values: &[T],
        trusted: impl Fn(usize, usize) -> bool,
    ) -> Result<(Vec<Bulk<T>>, bool)> {
        let all = Bulk { centre: T::ZERO, limit: f64::INFINITY, spread: 0.0 };
        let mut bulks = memory::collect((0..self.groups.len() + 1).map(|_| all))?;
        for round in 0..TRIMMINGS {
            let within = |k: usize, g: usize| {
                trusted(k, g) && bulks[g].deviation(values[k]) <= bulks[g].limit
            };
            let totals =
                self.sums(|k, g| within(k, g).then(|| [1.0, values[k].re(), values[k].im()]))?;
            let mean = |&[n, re, im]: &[f64; 3]| T::from_parts(re, im).scaled(n.max(1.0).recip());
            let means = memory::collect(totals.iter().map(mean))?;
            let moments = self.sums(|k, g| {
                let (square, share) = ((values[k] - means[g]).abs2(), f64::from(within(k, g)));
                Some([share * square.sqrt(), share * square, square * square])
            })?;
            let mut heavy = false;
            for (g, bulk) in bulks.iter_mut().enumerate() {
                let ([count, ..], [sum, squares, fourths]) = (totals[g], moments[g]);
                let (centre, spread) = (means[g], sum / count.max(1.0));
                heavy |= count * fourths > LIGHT_TAILS * squares * squares;
                if spread > ROUNDING * centre.abs2().sqrt() {
                    *bulk = Bulk { centre, limit: TRIM * spread, spread };
                } else {
                    // One value is left, so any trimming has gone too far.
                    let limit = if round > 0 {
                        bulk.limit
                    } else {
                        (ROUNDING * centre.abs2().sqrt()).max(1e-100)
                    };
                    *bulk = Bulk { centre, limit, spread: 0.0 };
                }
            }
            if round == 0 && !heavy {
                return Ok((bulks, false));
            }
        }
        Ok((bulks, true))
    }

    fn far_among(
        &self,
        values: &[T],
        trusted: impl Fn(usize) -> bool,
        gap: f64,
        unit: impl Fn(usize) -> f64,
    ) -> Result<Vec<Entry>> {
        let (bulks, heavy) = self.trimmed(values, |k, _| trusted(k))?;
        if heavy { self.beyond_gap(values, &bulks, gap, unit) } else { Ok(Vec::new()) }
    }

    /// Few values say little of how far the next may lie.
    fn widened(&self, gap: f64, group: usize) -> f64 {
        gap * (1.0 + (AMPLE / self.counts[1][group].max(1.0)).powi(2) / 2.0)
    }

    /// `unit` makes the deviations of each group comparable with those of the others.
    fn beyond_gap(
        &self,
        values: &[T],
        bulks: &[Bulk<T>],
        gap: f64,
        unit: impl Fn(usize) -> f64,
    ) -> Result<Vec<Entry>> {
        let (samples, rows) = (self.samples, opposite(self.cols));
        let lines = |at: [usize; 2]| [at[rows as usize], self.group(at)];
        // For its row and its group. The second is above 1 outside the bulk.
        let powers = |k: usize, at| {
            let group = self.group(at);
            let used = self.model.data.weight(k) > 0.0;
            let deviation = if used { bulks[group].deviation(values[k]) } else { 0.0 };
            [unit(group), bulks[group].limit].map(|unit| (deviation / unit).powi(8))
        };
        let add = |sums: &mut [Vec<f64>; 2], k: usize, at| {
            let (lines, powers) = (lines(at), powers(k, at));
            (0..2).for_each(|side| sums[side][lines[side]] += powers[side]);
        };
        let zeros = || Ok([memory::zeros(self.counts[0].len())?, memory::zeros(bulks.len())?]);
        let (mut reaches, mut gains, mut count) = (zeros()?, zeros()?, 0);
        samples.for_each(|k, at| match powers(k, at)[1] > 1.0 {
            true => count += 1,
            false => add(&mut gains, k, at),
        });
        let mut far = memory::with_capacity(count)?;
        samples.for_each(|k, at| far.extend((powers(k, at)[1] > 1.0).then_some((k, at))));
        loop {
            // In a group the caller's rows are each on one process.
            samples.cx.sum(&mut gains[1])?;
            if gains[1].iter().all(|&gain| gain == 0.0) {
                return Ok(far);
            }
            for (reaches, gains) in reaches.iter_mut().zip(&mut gains) {
                blend(1.0, reaches, 1.0, gains);
                gains.fill(0.0);
            }
            far.retain(|&(k, at)| {
                let (lines, powers) = (lines(at), powers(k, at));
                let longer = usize::from(self.counts[1][lines[1]] >= self.counts[0][lines[0]]);
                let near = (0..2).any(|side| {
                    let gap = if side == longer { gap } else { 1.0 };
                    let gap = if side == 1 { self.widened(gap, lines[1]) } else { gap };
                    powers[side] <= gap.powi(8) * reaches[side][lines[side]]
                });
                if near {
                    add(&mut gains, k, at);
                }
                !near
            });
        }
    }

    /// Outliers are a minority. A line in which most entries stand out is merely a large one, but
    /// for a row that repeats one value, as when a logger was down.
    fn isolated(&self, mut far: Vec<Entry>) -> Result<Vec<usize>> {
        let (samples, data) = (self.samples, &self.model.data);
        if samples.cx.any(!far.is_empty())? {
            for side in SIDES {
                let counts = samples.line_sums(side, |k, _| f64::from(data.weight(k) > 0.0))?;
                let mut sums = memory::zeros::<[f64; 4]>(counts.len())?;
                for &(k, at) in &far {
                    let (sum, b) = (&mut sums[at[side as usize]], data.b[k]);
                    *sum = accumulate(*sum, [1.0, b.re(), b.im(), b.abs2()]);
                }
                if side == Side::Right {
                    samples.cx.sum(sums.as_flattened_mut())?;
                }
                far.retain(|&(_, at)| {
                    let [count, re, im, squares] = sums[at[side as usize]];
                    let equal = re * re + im * im >= (1.0 - 1e3 * ROUNDING) * count * squares;
                    2.0 * count <= counts[at[side as usize]] || (equal && side != self.cols)
                });
            }
        }
        memory::collect(far.iter().map(|&(k, _)| k))
    }
}

/// Ascending.
pub(crate) fn union(first: &[usize], second: &[usize]) -> Result<Vec<usize>> {
    let mut both = memory::with_capacity(first.len() + second.len())?;
    both.extend(first.iter().chain(second));
    both.sort_unstable();
    both.dedup();
    Ok(both)
}

/// Its number and its position.
type Entry = (usize, [usize; 2]);

impl<T: Field> Bulk<T> {
    #[inline]
    fn deviation(&self, value: T) -> f64 {
        (value - self.centre).abs2().sqrt()
    }
}
