//! The cells that go missing together, and so are held out together: runs along an axis, and columns
//! that share their gaps. A lone cell is much easier to predict than one in such a clump.

use crate::error::Result;
use crate::memory;
use crate::method::variational::samples::{SIDES, Samples};
use crate::model::Model;
use crate::scalar::Field;

/// Tiles are cut down until there are this many, of which a tenth is held out.
const FEWEST_TILES: f64 = 300.0;

/// In the caller's orientation. The default is lone cells.
#[derive(Clone, Default)]
pub(crate) struct Clumps {
    /// The rows and the columns of a tile, unless they are 1.
    tile: Option<[usize; 2]>,
    /// For each column, the first one that shares its gaps; or empty.
    leaders: Vec<usize>,
}

impl Clumps {
    /// Two columns share their gaps if the rows that lack just one of them are fewer than those that
    /// lack both, which are several, and fewer than those that have both.
    /// `weights` has the cells of this process, row after row.
    pub(crate) fn of_columns<T: Field>(
        model: &Model<'_, T>,
        weights: &[f64],
        cols: usize,
    ) -> Result<Self> {
        let (mut both, mut gaps) =
            (memory::zeros::<f64>(cols * cols)?, memory::with_capacity(cols)?);
        for row in weights.chunks(cols) {
            gaps.clear();
            gaps.extend((0..cols).filter(|&j| row[j] == 0.0));
            gaps.iter().for_each(|a| gaps.iter().for_each(|b| both[a * cols + b] += 1.0));
        }
        model.cx.sum(&mut both)?;
        let shares = |a: usize, b: usize| {
            let common = both[a * cols + b];
            let differing = both[a * cols + a] + both[b * cols + b] - 2.0 * common;
            common > 1.0 && differing < common.min(model.cells() / cols as f64 - common - differing)
        };
        let mut leaders = memory::collect(0..cols)?;
        for j in 0..cols {
            leaders[j] = (0..j).find(|&other| shares(j, other)).map_or(j, |other| leaders[other]);
        }
        Ok(Self { tile: None, leaders })
    }

    /// The same with the runs that the gaps come in, if they do.
    pub(crate) fn with_runs<T: Field>(
        &self,
        model: &Model<'_, T>,
        weights: &[f64],
    ) -> Result<Option<Self>> {
        let tile = model.frame.oriented(gap_tile(Samples::of(model)?, weights)?);
        let leaders = memory::copy(&self.leaders)?;
        Ok((tile != [1, 1]).then_some(Self { tile: Some(tile), leaders }))
    }

    pub(crate) fn has_runs(&self) -> bool {
        self.tile.is_some()
    }

    /// The same for the cells of one clump.
    pub(super) fn key(&self, row: usize, col: usize) -> usize {
        let col = self.leaders.get(col).copied().unwrap_or(col);
        let [row, col] =
            self.tile.map_or([row, col], |[height, width]| [row / height, col / width]);
        row.rotate_left(usize::BITS / 2) ^ col
    }

    /// About how many clumps have measurements.
    pub(super) fn count<T: Field>(&self, model: &Model<'_, T>) -> f64 {
        let tiles = |[height, width]: [usize; 2]| model.cells() / (height * width) as f64;
        self.tile.map_or(model.count, |tile| model.count.min(tiles(tile)))
    }
}

fn tile_count(samples: Samples<'_>, tile: [usize; 2]) -> f64 {
    SIDES.iter().map(|&side| samples.all_lines(side).div_ceil(tile[side as usize]) as f64).product()
}

/// The rows and columns of a tile such that hiding tiles at random makes gaps as clumped as these.
///
/// With a share q of tiles of length L hidden, a seen cell is followed by a gap with chance q/L.
fn gap_tile(samples: Samples<'_>, weights: &[f64]) -> Result<[usize; 2]> {
    let (pattern, lines) = (&samples.entries.pattern, SIDES.map(|side| samples.all_lines(side)));
    // For each column, 2 more than the last row in which it was seen.
    let mut stamps = memory::zeros::<usize>(lines[1])?;
    // For each side, the seen cells that follow another cell, and those that follow a gap.
    let (mut seen, mut follow, mut after_gap) = (0.0, [0.0; 2], [0.0; 2]);
    for i in 0..pattern.row_count() {
        let cols =
            || pattern.row(i).filter(|&k| weights[k] > 0.0).map(|k| pattern.cols()[k] as usize);
        for j in cols() {
            let last = std::mem::replace(&mut stamps[j], i + 2);
            seen += f64::from(last != i + 2);
            follow[0] += f64::from(i > 0 && last != i + 2);
            after_gap[0] += f64::from(i > 0 && last <= i);
        }
        for j in cols().filter(|&j| j > 0) {
            follow[1] += 1.0;
            after_gap[1] += f64::from(stamps[j - 1] != i + 2);
        }
    }
    let ([seen], follow, after_gap) =
        (samples.cx.total([seen])?, samples.cx.total(follow)?, samples.cx.total(after_gap)?);
    let hidden = 1.0 - seen / lines[0] as f64 / lines[1] as f64;
    let length = |side: usize| (hidden * follow[side] / after_gap[side]) as usize;
    let mut tile = [0, 1].map(|side| length(side).clamp(1, lines[side]));
    while tile != [1, 1] && tile_count(samples, tile) < FEWEST_TILES {
        // Whole lines stay whole for as long as they can.
        let urgency = |side: usize| (tile[side] > 1, tile[side] < lines[side], tile[side]);
        tile[usize::from(urgency(1) > urgency(0))] /= 2;
    }
    Ok(tile)
}
