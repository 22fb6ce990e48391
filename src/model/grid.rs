//! X as a signal: channels that are sampled on one even grid, and their Hankel matrix.

/// Each channel is a run of X's cells.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    /// The samples along each axis; a series has 1 along the second.
    pub(crate) size: [usize; 2],
    pub(crate) channels: usize,
    /// The lags along each axis.
    pub(crate) window: [usize; 2],
}

impl Grid {
    /// With no `window`, the Hankel matrix is about square, which allows the highest rank.
    pub(crate) fn new(size: [usize; 2], channels: usize, window: Option<usize>) -> Self {
        let square = |side: usize| (side + 1).div_ceil(channels + 1).max(2);
        Self { size, channels, window: size.map(|side| window.unwrap_or(square(side)).min(side)) }
    }

    /// That of X.
    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.size[0], self.size[1] * self.channels]
    }

    pub(crate) fn samples(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The places of the window along each axis.
    pub(crate) fn shifts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis] + 1 - self.window[axis])
    }

    /// Entry ((channel, lag), shift) of the Hankel matrix is that channel's sample lag + shift.
    pub(crate) fn hankel_shape(&self) -> [usize; 2] {
        [self.channels * self.window[0] * self.window[1], self.shifts()[0] * self.shifts()[1]]
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.hankel_shape()[0].min(self.hankel_shape()[1])
    }

    /// The axes with more than one sample.
    pub(crate) fn axes(&self) -> impl Iterator<Item = usize> + use<> {
        let size = self.size;
        (0..2).filter(move |&axis| size[axis] > 1)
    }
}
