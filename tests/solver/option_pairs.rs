//! Every pair of options works, warns or is refused, as the tables of `docs/options.md` say.
//!
//! X has the entries cos(θᵢ − θⱼ) for evenly spaced angles. It is of rank 2, positive semidefinite,
//! non-negative, smooth and a sum of two waves, so every option is true of it.

use crate::support::Draw;
use nalgebra::DMatrix;
use rcadmm::Value::{self, Int, Real, Text};
use rcadmm::{Error, Operator, Solution, Solver};

const SIZE: usize = 12;
const BOUNDS: [f64; 2] = [0.4, 0.9];
const MANUAL: &str = include_str!("../../docs/options.md");

type Setting = (&'static str, Value<'static>);

const SETTINGS: &[Setting] = &[
    ("rank", Int(2)),
    ("method", Text("admm")),
    ("method", Text("niht")),
    ("method", Text("nn-admm")),
    ("mu", Real(0.7)),
    ("tol", Real(1e-5)),
    ("max_iter", Int(50_000)),
    ("multiplier_tol", Real(1e-12)),
    ("time_limit", Real(1e6)),
    ("seed", Int(7)),
    ("threads", Int(2)),
    ("ridge", Real(0.002)),
    ("offsets", Int(1)),
    ("psd", Int(1)),
    ("trace", Real(SIZE as f64)),
    ("tune", Int(1)),
    ("polish", Int(0)),
    ("restarts", Int(1)),
    ("svd", Text("dense")),
    ("symmetric", Int(1)),
    ("standardize", Int(1)),
    ("smooth", Text("rows")),
    ("lower", Real(BOUNDS[0])),
    ("upper", Real(BOUNDS[1])),
    ("patch", Int(2)),
    ("loss", Text("huber")),
    ("loss", Text("robust")),
    ("loss", Text("poisson")),
    ("loss", Text("logistic")),
    ("loss", Text("amplitude")),
    ("loss_scale", Real(0.05)),
    ("structure", Text("hankel")),
    ("window", Int(4)),
    ("diagonal", Real(1.0)),
    ("nonnegative", Int(1)),
];
/// It writes to stderr, and changes nothing else.
const UNTRIED: [&str; 1] = ["verbose"];

struct Case<'a> {
    pair: [Setting; 2],
    op: &'a Operator,
    on_entries: bool,
}

fn truth() -> DMatrix<f64> {
    DMatrix::from_fn(SIZE, SIZE, |i, j| (1.3 * (i as f64 - j as f64) / SIZE as f64).cos())
}

/// The rows of the manual's table that begins with this heading, as their cells.
fn table(heading: &str) -> Vec<Vec<&'static str>> {
    let block = MANUAL.split("\n\n").find(|block| block.starts_with(heading)).unwrap();
    block.lines().map(|line| line.split('|').skip(1).map(str::trim).collect()).collect()
}

impl Case<'_> {
    fn get(&self, key: &str) -> Option<Value<'static>> {
        self.pair.iter().find(|setting| setting.0 == key).map(|setting| setting.1)
    }

    fn text(&self, key: &str) -> &'static str {
        if let Some(Text(value)) = self.get(key) { value } else { "" }
    }

    fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.get(key).is_some())
    }

    /// Whether something that the manual names is true of this case.
    fn holds(&self, fact: &str) -> bool {
        match fact.split('`').collect::<Vec<_>>()[..] {
            ["", key, "" | " 0"] => self.get(key).is_some(),
            ["", "method", " \"auto\""] => self.get("method").is_none(),
            ["", key, value] => value == format!(" \"{}\"", self.text(key)),
            ["a ", "structure", ..] => self.has_any(&["structure", "diagonal", "nonnegative"]),
            ["sampled entries"] => self.on_entries,
            ["a square matrix"] => true,
            ["a loss with a threshold"] => matches!(self.text("loss"), "huber" | "robust"),
            [
                "a Fourier operator"
                | "a group of processes"
                | "a link or loss callback"
                | "a set of equalities",
            ] => false,
            _ => panic!("the manual has an unknown fact, {fact}"),
        }
    }

    fn is_refused(&self) -> bool {
        let facts = |cell: &'static str| cell.split(", ").filter(|fact| !fact.is_empty());
        table("| Setting |")[2..].iter().any(|row| {
            let unmet = facts(row[1]).any(|fact| !self.holds(fact));
            self.holds(row[0]) && (unmet || facts(row[2]).any(|fact| self.holds(fact)))
        })
    }

    /// The heading of the engine that gave this solution.
    fn engine(&self, solution: &Solution) -> String {
        match self.text("method") {
            _ if self.get("structure").is_some() => "Hankel".into(),
            _ if self.has_any(&["diagonal", "nonnegative"]) => "Constraints".into(),
            "" if solution.text("phase") == Ok("learn") => "Learnt".into(),
            "" if self.get("loss").is_some() => "Another loss".into(),
            "" => "Least squares".into(),
            method => format!("`{method}`"),
        }
    }

    fn is_unread(&self, key: &str, engine: &str) -> bool {
        let rows = table("| Option |");
        let column = rows[0].iter().position(|heading| *heading == engine).unwrap();
        rows.iter().any(|row| row[0] == format!("`{key}`") && row[column] == "warns")
    }

    /// The mean of a measurement of z.
    fn mean(&self, z: f64) -> f64 {
        match self.text("loss") {
            "poisson" if self.on_entries && self.has_any(&["lower", "upper"]) => (z - 1.0).exp(),
            "poisson" if self.on_entries => z.exp(),
            "logistic" => 1.0 / (1.0 + (-z).exp()),
            _ => z,
        }
    }

    fn solve(&self) -> rcadmm::Result<Solution> {
        let (mut solver, mut draw) = (solver!(), Draw::new(1));
        let exact: Vec<f64> = self.op.apply(truth().as_slice())?;
        let b: Vec<f64> =
            exact.iter().map(|&z| self.mean(z + 0.002 * draw.normal::<f64>())).collect();
        if matches!(self.text("loss"), "poisson" | "logistic") {
            // Each is then the mean of so many counts or labels.
            solver.set_weights(Some(&vec![1e5; b.len()]))?;
        }
        for (key, value) in self.pair {
            solver.set(key, value)?;
        }
        solver.solve(self.op, &b)
    }

    /// What is wrong with the answer.
    fn faults(&self, solution: &Solution) -> Vec<String> {
        let (x, engine) = (solution.dense::<f64>().unwrap(), self.engine(solution));
        let [lower, upper] = [
            self.get("lower").map_or(f64::MIN, |_| BOUNDS[0]),
            self.get("upper").map_or(f64::MAX, |_| BOUNDS[1]),
        ];
        let expected =
            truth().map(|z| if self.on_entries { self.mean(z) } else { z }.clamp(lower, upper));
        // The nuclear norm of that baseline shrinks X. The mean of X errs by a quarter.
        let (error, allowed) = (
            (&x - &expected).norm() / expected.norm(),
            if engine == "`nn-admm`" { 0.15 } else { 0.03 },
        );
        // From its random start, the paper's method can fail, and must then say so.
        let gave_up = engine == "`admm`"
            && solution.text("warnings").unwrap().contains("before it converged");
        let mut faults = Vec::from_iter(
            (error.is_nan() || (error > allowed && !gave_up))
                .then(|| format!("an error of {error:.3}")),
        );
        let clipped = self.has_any(&["lower", "upper"]) || solution.int("transformed") == Ok(1);
        for (key, value) in self.pair {
            let warned =
                solution.text("warnings").unwrap().contains(&format!("`{key}` has no effect"));
            let obeyed = match (key, value) {
                _ if warned => true,
                ("rank", _) if engine == "Hankel" => solution.int("hankel_rank") == Ok(2),
                ("rank" | "offsets" | "standardize" | "window", Int(value)) => {
                    solution.int(key) == Ok(value)
                }
                ("smooth" | "loss" | "structure", Text(value)) => solution.text(key) == Ok(value),
                ("ridge" | "loss_scale", Real(value)) => {
                    (solution.real(key).unwrap() / value - 1.0).abs() < 1e-6
                }
                ("lower" | "upper", _) => x.min() >= lower && x.max() <= upper,
                ("psd", _) => clipped || x.symmetric_eigenvalues().min() > -1e-6,
                ("symmetric", _) => (&x - x.transpose()).amax() < 1e-6,
                ("trace", Real(trace)) => (x.trace() - trace).abs() < 1e-6,
                ("diagonal", _) => x.diagonal().add_scalar(-1.0).amax() < 1e-6,
                _ => true,
            };
            faults.extend((!obeyed).then(|| format!("`{key}` is not obeyed")));
            faults.extend(
                (warned != self.is_unread(key, &engine))
                    .then(|| format!("a warning of `{key}`: {warned}")),
            );
        }
        faults.iter().map(|fault| format!("{engine}: {fault}")).collect()
    }
}

fn assert_pairs_are_as_listed(op: &Operator, on_entries: bool) {
    let (mut faults, mut solved) = (Vec::new(), 0);
    for (at, &first) in SETTINGS.iter().enumerate() {
        for &second in
            SETTINGS[at..].iter().filter(|&&second| second.0 != first.0 || second == first)
        {
            let case = Case { pair: [first, second], op, on_entries };
            let found = match (case.solve(), case.is_refused()) {
                (Err(Error::Unsupported(_)), true) => continue,
                (Ok(solution), false) => case.faults(&solution),
                (result, refused) => vec![format!("listed as refused: {refused}, but {result:?}")],
            };
            solved += 1;
            faults.extend(found.iter().map(|fault| format!("{:?}: {fault}", case.pair)));
        }
    }
    assert!(faults.is_empty() && solved > 300, "of {solved}:\n{}", faults.join("\n"));
}

#[test]
fn every_option_is_tried() {
    let is_tried =
        |key: &str| UNTRIED.contains(&key) || SETTINGS.iter().any(|setting| setting.0 == key);
    assert_eq!(Solver::options().find(|(key, _)| !is_tried(key)), None);
}

#[test]
fn on_entries() {
    let cells = Draw::new(0).cells(SIZE, SIZE, SIZE * SIZE * 5 / 6);
    let (row, col): (Vec<_>, Vec<_>) = cells.iter().map(|cell| (cell % SIZE, cell / SIZE)).unzip();
    assert_pairs_are_as_listed(&Operator::entries(SIZE, SIZE, &row, &col).unwrap(), true);
}

#[test]
fn on_a_dense_operator() {
    // Each measurement is one cell with some of another, so that none is negative.
    let (mut draw, count) = (Draw::new(0), SIZE * SIZE * 5 / 6);
    let mut a = DMatrix::zeros(SIZE * SIZE, count);
    for (k, cell) in draw.cells(SIZE, SIZE, count).into_iter().enumerate() {
        a[(cell, k)] = 0.8;
        a[(draw.below(SIZE * SIZE), k)] += 0.2;
    }
    assert_pairs_are_as_listed(&Operator::dense(SIZE, SIZE, count, a.as_slice()).unwrap(), false);
}
