//! Seeded problems and measures of error, for the tests and the quality benchmark.
#![allow(dead_code)]

pub mod awkward;
pub mod covariance;
mod folder;
pub mod gaps;
pub mod generated;
pub mod scoring;
pub mod sensing;

use folder::data_folder;
use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rcadmm::io::Matrix;
use rcadmm::{Complex64, Operator, Scalar, Solution, Solver};

/// A scalar of both libraries.
pub trait Number: Scalar + nalgebra::ComplexField<RealField = f64> {
    fn of(re: f64, im: f64) -> Self;
}

impl Number for f64 {
    fn of(re: f64, _: f64) -> Self {
        re
    }
}

impl Number for Complex64 {
    fn of(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
}

pub struct Draw(Xoshiro256PlusPlus);

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    /// From 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn count(&mut self, mean: f64) -> f64 {
        self.0.sample(Poisson::new(mean).unwrap())
    }

    pub fn normal<T: Number>(&mut self) -> T {
        T::of(self.0.sample(StandardNormal), self.0.sample(StandardNormal))
    }

    pub fn vector<T: Number>(&mut self, len: usize) -> Vec<T> {
        (0..len).map(|_| self.normal()).collect()
    }

    pub fn matrix<T: Number>(&mut self, rows: usize, cols: usize) -> DMatrix<T> {
        DMatrix::from_vec(rows, cols, self.vector(rows * cols))
    }

    pub fn low_rank<T: Number>(&mut self, rows: usize, cols: usize, rank: usize) -> DMatrix<T> {
        self.matrix::<T>(rows, rank) * self.matrix::<T>(cols, rank).adjoint()
    }

    /// Orthonormal factors, and singular values spaced evenly in the logarithm from 1 to 1/κ.
    pub fn conditioned(&mut self, size: usize, rank: usize, kappa: f64) -> DMatrix<f64> {
        let [u, v] = [(); 2].map(|()| self.matrix::<f64>(size, rank).qr().q());
        let s =
            nalgebra::DVector::from_fn(rank, |k, _| kappa.powf(-(k as f64) / (rank - 1) as f64));
        u * DMatrix::from_diagonal(&s) * v.transpose()
    }

    /// `count` different cells, in random order.
    pub fn cells(&mut self, rows: usize, cols: usize, count: usize) -> Vec<usize> {
        let mut taken = vec![false; rows * cols];
        std::iter::repeat_with(|| self.below(rows * cols))
            .filter(|&cell| !std::mem::replace(&mut taken[cell], true))
            .take(count)
            .collect()
    }

    /// The paper's sampling: `draws` cells with replacement, and repeats dropped.
    pub fn paper_cells(&mut self, size: usize, draws: usize) -> Vec<usize> {
        let mut taken = vec![false; size * size];
        (0..draws).for_each(|_| taken[self.below(size * size)] = true);
        (0..size * size).filter(|&cell| taken[cell]).collect()
    }

    /// Draws again until every row and column has `least` cells.
    pub fn covering_cells(&mut self, size: usize, count: usize, least: usize) -> Vec<usize> {
        let covers = |cells: &Vec<usize>| {
            let mut counts = vec![0; 2 * size];
            cells
                .iter()
                .flat_map(|cell| [cell % size, size + cell / size])
                .for_each(|line| counts[line] += 1);
            counts.iter().all(|&count| count >= least)
        };
        std::iter::repeat_with(|| self.cells(size, size, count)).find(covers).unwrap()
    }

    /// Adds white noise, exactly this many decibels below `b`.
    pub fn add_noise<T: Number>(&mut self, b: &mut [T], decibels: f64) {
        let noise = self.vector::<T>(b.len());
        let scale = norm(b) / norm(&noise) * 10f64.powf(-decibels / 20.0);
        b.iter_mut().zip(noise).for_each(|(b, noise)| *b += noise.scale(scale));
    }
}

/// Adds outliers, uniform within ten times the size of the values, to a share of them. Returns which.
pub fn spoil<T: Number>(seed: u64, b: &mut [T], share: f64) -> Vec<usize> {
    let (mut draw, size) = (Draw::new(seed ^ 0x5eed), norm(b) / (b.len() as f64).sqrt());
    let spoilt: Vec<usize> = (0..b.len()).filter(|_| draw.uniform() < share).collect();
    for &k in &spoilt {
        b[k] += T::of(2.0 * draw.uniform() - 1.0, 2.0 * draw.uniform() - 1.0).scale(10.0 * size);
    }
    spoilt
}

pub struct Completion<T: Number> {
    pub truth: DMatrix<T>,
    pub row: Vec<usize>,
    pub col: Vec<usize>,
    pub b: Vec<T>,
}

impl<T: Number> Completion<T> {
    pub fn new(truth: DMatrix<T>, cells: &[usize]) -> Self {
        let (row, col) =
            cells.iter().map(|cell| (cell % truth.nrows(), cell / truth.nrows())).unzip();
        Self { b: cells.iter().map(|&cell| truth[cell]).collect(), row, col, truth }
    }

    pub fn random(seed: u64, [rows, cols, rank]: [usize; 3], count: usize) -> Self {
        let mut draw = Draw::new(seed);
        Self::new(draw.low_rank(rows, cols, rank), &draw.cells(rows, cols, count))
    }

    /// A problem of the paper's Tables 2 to 4.
    pub fn paper(seed: u64, size: usize, rank: usize, draws: usize) -> Self {
        let mut draw = Draw::new(seed);
        Self::new(draw.low_rank(size, size, rank), &draw.paper_cells(size, draws)).noisy(seed, 20.0)
    }

    pub fn noisy(mut self, seed: u64, decibels: f64) -> Self {
        Draw::new(!seed).add_noise(&mut self.b, decibels);
        self
    }

    pub fn operator(&self) -> Operator {
        Operator::entries(self.truth.nrows(), self.truth.ncols(), &self.row, &self.col).unwrap()
    }

    pub fn solve(&self, solver: &Solver) -> Solution {
        solver.solve(&self.operator(), &self.b).unwrap()
    }

    pub fn error(&self, solution: &Solution) -> f64 {
        error(solution, &self.truth)
    }

    pub fn snr(&self, solution: &Solution) -> f64 {
        -20.0 * self.error(solution).log10()
    }
}

/// Counts or labels of a planted matrix of rank 2. The truth is their mean.
pub fn counts_or_labels(seed: u64, [rows, cols]: [usize; 2], loss: &str) -> Completion<f64> {
    let mut draw = Draw::new(seed);
    let counts = loss == "poisson";
    let mean = |x: f64| if counts { (0.6 * x).exp() } else { 1.0 / (1.0 + (-1.5 * x).exp()) };
    let truth = draw.low_rank::<f64>(rows, cols, 2).map(mean);
    let mut problem = Completion::new(truth, &draw.cells(rows, cols, rows * cols / 2));
    for b in &mut problem.b {
        *b = if counts { draw.count(*b) } else { f64::from(draw.uniform() < *b) };
    }
    problem
}

/// 1000², rank 5, no noise, and at least five entries in every line.
pub fn hard_completion(seed: u64, kappa: f64, oversampling: f64) -> Completion<f64> {
    let mut draw = Draw::new(seed);
    Completion::new(
        draw.conditioned(1000, 5, kappa),
        &draw.covering_cells(1000, (oversampling * 5.0 * 1995.0) as usize, 5),
    )
}

/// The operator of `dense`, as callbacks.
pub fn as_callbacks<T: Number>(dense: &Operator) -> Operator {
    let (forward, adjoint) = (dense.clone(), dense.clone());
    let into = |values: rcadmm::Result<Vec<T>>, out: &mut [T]| {
        values.map(|values| out.copy_from_slice(&values)).map_err(|error| error.to_string())
    };
    Operator::callback(
        dense.rows(),
        dense.cols(),
        dense.count(),
        move |x, out| into(forward.apply(x), out),
        move |w, out| into(adjoint.adjoint(w), out),
    )
    .unwrap()
}

/// 40×40 and rank 3, from Gaussian matrices times `scale`: the truth, the operator and b.
pub fn gaussian_sensing(
    seed: u64,
    oversampling: f64,
    scale: f64,
) -> (DMatrix<f64>, Operator, Vec<f64>) {
    let (mut draw, count) = (Draw::new(seed), (oversampling * 231.0).round() as usize);
    let (truth, a) = (draw.low_rank::<f64>(40, 40, 3), draw.matrix::<f64>(1600, count) * scale);
    let b = a.column_iter().map(|a| a.iter().zip(&truth).map(|(a, x)| a * x).sum()).collect();
    (truth, Operator::dense(40, 40, count, a.as_slice()).unwrap(), b)
}

/// The Pauli strings with these numbers, in base 4.
pub fn pauli_strings(qubits: usize, words: impl IntoIterator<Item = usize>) -> Vec<String> {
    let letter = |word: usize, qubit: usize| ['I', 'X', 'Y', 'Z'][word >> (2 * qubit) & 3];
    words.into_iter().map(|word| (0..qubits).map(|qubit| letter(word, qubit)).collect()).collect()
}

pub fn norm<T: Number>(values: &[T]) -> f64 {
    values.iter().map(|value| value.modulus_squared()).sum::<f64>().sqrt()
}

pub fn error<T: Number>(solution: &Solution, truth: &DMatrix<T>) -> f64 {
    (solution.dense::<T>().unwrap() - truth).norm() / truth.norm()
}

/// `RCADMM_TEST_THREADS`, or else one: tests run side by side, so more would only wait for a core.
pub fn threads() -> i32 {
    std::env::var("RCADMM_TEST_THREADS").map_or(1, |threads| threads.parse().unwrap())
}

/// `solver!(rank = 3, method = "admm")`
macro_rules! solver {
    ($($key:ident = $value:expr),*) => {{
        let mut solver = rcadmm::Solver::new();
        solver.set("threads", $crate::support::threads()).unwrap();
        $(solver.set(stringify!($key), $value).unwrap();)*
        solver
    }};
}

pub fn data(name: &str) -> Option<Matrix> {
    Some(Matrix::read(data_folder(name)?.join(format!("{name}.mtx"))).unwrap())
}

/// A real table with gaps. Its truth has NaN where nothing was ever known.
pub fn csv(name: &str) -> Option<Completion<f64>> {
    let folder = data_folder(name)?;
    let [seen, truth] = ["csv", "truth.csv"].map(|ending| {
        let text = std::fs::read_to_string(folder.join(format!("{name}.{ending}"))).unwrap();
        let lines = text.lines().skip(1);
        let cells = lines.clone().flat_map(|line| line.split(','));
        let cells: Vec<f64> = cells.map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
        let rows = lines.count();
        DMatrix::from_row_slice(rows, cells.len() / rows, &cells)
    });
    let cells: Vec<usize> = (0..seen.len()).filter(|&cell| !seen[cell].is_nan()).collect();
    Some(Completion::new(truth, &cells))
}

pub fn fit(matrix: &Matrix, solver: &Solver) -> Solution {
    let op =
        Operator::entries(matrix.rows(), matrix.cols(), matrix.row_indices(), matrix.col_indices())
            .unwrap();
    solver.solve(&op, &matrix.values::<f64>().unwrap()).unwrap()
}

pub fn rmse(solution: &Solution, matrix: &Matrix) -> f64 {
    let predicted = solution.predict::<f64>(matrix.row_indices(), matrix.col_indices()).unwrap();
    let squares: f64 =
        predicted.iter().zip(matrix.values::<f64>().unwrap()).map(|(a, b)| (a - b).powi(2)).sum();
    (squares / predicted.len() as f64).sqrt()
}
