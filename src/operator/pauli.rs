//! Pauli expectations: A(X)_k = tr(P_k·X).
//!
//! A string flips the bits `flips` and gives a sign for the bits `signs`:
//! P[j ^ flips, j] = phase·(−1)^popcount(j & signs). Strings with the same flips read the same
//! 2^q entries of X, and one Walsh–Hadamard transform of those gives all their values.

use super::linear::{Linear, Shape, Workspace, room};
use crate::error::{Error, Result, ensure};
use crate::linalg::kernel::vectorized;
use crate::linalg::packed::across_lanes;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::scalar::{Field, doubles_mut};
use num_complex::Complex64;

const MOST_QUBITS: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Word {
    flips: u32,
    signs: u32,
    /// Its place in the caller's order.
    source: u32,
}

impl Word {
    fn parse(name: &str, source: usize, text: &[u8], qubits: usize) -> Result<Self> {
        ensure!(
            text.len() == qubits,
            InvalidArgument,
            "`{name}[{source}]` has {} letters, but `{name}[0]` has {qubits}; give each one letter for every qubit",
            text.len()
        );
        text.iter().try_fold(Self { flips: 0, signs: 0, source: source as u32 }, |word, letter| {
            let (flip, sign) = match letter.to_ascii_uppercase() {
                b'I' => (0, 0),
                b'X' => (1, 0),
                b'Y' => (1, 1),
                b'Z' => (0, 1),
                _ => {
                    return Err(Error::InvalidArgument(format!(
                        "`{name}[{source}]` is \"{}\"; use only the letters I, X, Y and Z",
                        text.escape_ascii()
                    )));
                }
            };
            Ok(Self { flips: word.flips << 1 | flip, signs: word.signs << 1 | sign, ..word })
        })
    }

    /// i to the number of Ys.
    fn phase(self) -> Complex64 {
        let (one, i) = (Complex64::ONE, Complex64::I);
        [one, i, -one, -i][(self.flips & self.signs).count_ones() as usize % 4]
    }

    fn same_string(&self, other: &Self) -> bool {
        (self.flips, self.signs) == (other.flips, other.signs)
    }
}

/// The letters of each string that the caller's argument `name` holds, as its flips and signs.
pub(super) fn parse(name: &str, strings: &[&[u8]]) -> Result<(usize, Vec<[u32; 2]>)> {
    let qubits = strings.first().map_or(0, |text| text.len());
    ensure!(
        (1..=MOST_QUBITS).contains(&qubits),
        InvalidArgument,
        "`{name}[0]` has {qubits} letters, but must have 1 to {MOST_QUBITS}, one for each qubit"
    );
    let mut words = memory::with_capacity(strings.len())?;
    for (source, text) in strings.iter().enumerate() {
        let word = Word::parse(name, source, text, qubits)?;
        words.push([word.flips, word.signs]);
    }
    Ok((qubits, words))
}

pub(super) struct Pauli {
    dimension: usize,
    /// Sorted.
    words: Vec<Word>,
}

impl Pauli {
    /// From the flips and signs of each string.
    pub(super) fn new(qubits: usize, strings: &[[u32; 2]]) -> Result<Self> {
        let word =
            |(k, &[flips, signs]): (usize, &[u32; 2])| Word { flips, signs, source: k as u32 };
        let mut words = memory::collect(strings.iter().enumerate().map(word))?;
        words.sort_unstable();
        Ok(Self { dimension: 1 << qubits, words })
    }

    fn groups(&self) -> impl Iterator<Item = (usize, &[Word])> {
        self.words.chunk_by(|a, b| a.flips == b.flips).map(|words| (words[0].flips as usize, words))
    }

    /// out = A(X), where `entry(i, j)` is X[i, j].
    fn measure(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        entry: impl Fn(usize, usize) -> Complex64,
        out: &mut [Complex64],
    ) -> Result<()> {
        let line = room(&mut ws.buffers[0], self.dimension)?;
        for (flips, words) in self.groups() {
            line.iter_mut().enumerate().for_each(|(j, value)| *value = entry(j ^ flips, j));
            walsh_hadamard(line);
            words.iter().for_each(|word| {
                out[word.source as usize] = word.phase().conj() * line[word.signs as usize]
            });
        }
        Ok(())
    }

    /// Calls `visit(i, j, value)` once for each entry of A*(w) that can be nonzero.
    fn spread(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        w: &[Complex64],
        mut visit: impl FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        let line = room(&mut ws.buffers[0], self.dimension)?;
        for (flips, words) in self.groups() {
            line.fill(Complex64::ZERO);
            words.iter().for_each(|word| {
                line[word.signs as usize] += word.phase() * w[word.source as usize]
            });
            walsh_hadamard(line);
            vectorized(
                #[inline(always)]
                || {
                    for (j, &value) in line.iter().enumerate() {
                        visit(j ^ flips, j, value);
                    }
                },
            );
        }
        Ok(())
    }
}

pub(super) fn walsh_hadamard(line: &mut [Complex64]) {
    let values = doubles_mut(line);
    vectorized(
        #[inline(always)]
        || {
            let mut half = 2;
            if values.len() >= 8 {
                // The first two stages together: their runs are too short for a vector loop.
                for quad in bytemuck::cast_slice_mut::<f64, [Complex64; 4]>(values) {
                    *quad = butterfly(*quad);
                }
                half = 8;
            }
            // Two stages at a time halve the loads and stores.
            while 4 * half <= values.len() {
                for quad in values.chunks_exact_mut(4 * half) {
                    let (low, high) = quad.split_at_mut(2 * half);
                    let ((a, b), (c, d)) = (low.split_at_mut(half), high.split_at_mut(half));
                    for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                        [*a, *b, *c, *d] = butterfly([*a, *b, *c, *d]);
                    }
                }
                half *= 4;
            }
            if half < values.len() {
                let (low, high) = values.split_at_mut(half);
                low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
            }
        },
    );
}

#[inline(always)]
fn butterfly<T: Field>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (sum, difference) = ((a + b, c + d), (a - b, c - d));
    [sum.0 + sum.1, difference.0 + difference.1, sum.0 - sum.1, difference.0 - difference.1]
}

/// Clears `out`, and returns what adds factor·row `from` of `tall` to its row `to`.
#[inline(always)]
fn row_adder<'a>(
    out: &'a mut Tall<Complex64>,
    tall: &'a Tall<Complex64>,
) -> impl FnMut(usize, Complex64, usize) + 'a {
    let (len, rows) = pairs(tall);
    let sums = out.values_mut().as_chunks_mut::<2>().0;
    sums.fill([Complex64::ZERO; 2]);
    #[inline(always)]
    move |to, factor, from| {
        for (sum, x) in sums[to * len..][..len].iter_mut().zip(&rows[from * len..][..len]) {
            *sum = [sum[0] + factor * x[0], sum[1] + factor * x[1]];
            across_lanes::<2>();
        }
    }
}

/// The pairs in a padded row, each of which is one vector, and those of all rows.
fn pairs(tall: &Tall<Complex64>) -> (usize, &[[Complex64; 2]]) {
    (tall.stride() / 2, tall.values().as_chunks().0)
}

impl Linear<Complex64> for Pauli {
    fn shape(&self) -> Shape {
        Shape { rows: self.dimension, cols: self.dimension, count: self.words.len() }
    }

    fn forward(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        left: &Tall<Complex64>,
        right: &Tall<Complex64>,
        out: &mut [Complex64],
    ) -> Result<()> {
        let (width, stride, left, right) =
            (left.width(), left.stride(), left.values(), right.values());
        let entry = |i: usize, j: usize| {
            let row = left[i * stride..][..width].iter();
            row.zip(&right[j * stride..][..width]).map(|(l, r)| l * r.conj()).sum()
        };
        self.measure(ws, entry, out)
    }

    fn times(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        w: &[Complex64],
        v: &Tall<Complex64>,
        out: &mut Tall<Complex64>,
    ) -> Result<()> {
        let mut add_row = row_adder(out, v);
        self.spread(
            ws,
            w,
            #[inline(always)]
            |i, j, value| add_row(i, value, j),
        )
    }

    fn adjoint_times(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        w: &[Complex64],
        u: &Tall<Complex64>,
        out: &mut Tall<Complex64>,
    ) -> Result<()> {
        let mut add_row = row_adder(out, u);
        self.spread(
            ws,
            w,
            #[inline(always)]
            |i, j, value| add_row(j, value.conj(), i),
        )
    }

    fn apply(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        x: &[Complex64],
        out: &mut [Complex64],
    ) -> Result<()> {
        self.measure(ws, |i, j| x[i + j * self.dimension], out)
    }

    fn adjoint(
        &self,
        ws: &mut Workspace<'_, Complex64>,
        w: &[Complex64],
        x: &mut [Complex64],
    ) -> Result<()> {
        x.fill(Complex64::ZERO);
        self.spread(ws, w, |i, j, value| x[i + j * self.dimension] = value)
    }

    /// Different strings are orthogonal, and ‖P‖² = 2^q.
    fn gram_scale(&self) -> Option<f64> {
        self.words
            .chunk_by(Word::same_string)
            .all(|same| same.len() == 1)
            .then_some(self.dimension as f64)
    }

    fn gram(
        &self,
        _ws: &mut Workspace<'_, Complex64>,
        w: &[Complex64],
        out: &mut [Complex64],
    ) -> Result<()> {
        for same in self.words.chunk_by(Word::same_string) {
            let sum: Complex64 = same.iter().map(|word| w[word.source as usize]).sum();
            same.iter().for_each(|word| out[word.source as usize] = sum * self.dimension as f64);
        }
        Ok(())
    }
}
