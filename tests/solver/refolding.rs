//! A fit's own rows, folded in, get the fit's fills: for every model and every loss.

use crate::support::{Completion, Draw, norm};
use rcadmm::{Error, Solution, Solver};

const ROWS: usize = 60;
const COLS: usize = 16;
/// Stands in for the standard error under a loss that has none.
const SHARE_OF_NOISE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Model {
    Rank,
    Offsets,
    Ridge,
    NoSettings,
    Standardize,
    RankAndStandardize,
    /// No settings, on columns that say nothing of one another.
    Means,
}

use Model::*;

impl Model {
    fn solver(self) -> Solver {
        match self {
            Rank => solver!(rank = 2),
            Offsets => solver!(rank = 2, offsets = true),
            Ridge => solver!(rank = 2, ridge = 1.5),
            NoSettings | Means => solver!(),
            Standardize => solver!(standardize = true),
            RankAndStandardize => solver!(rank = 2, standardize = true),
        }
    }
}

fn takes_any_value(loss: Option<&str>) -> bool {
    matches!(loss, None | Some("squares" | "huber" | "robust"))
}

/// Values that suit the loss, in unlike units where the model has units, and with three gross
/// outliers where the loss or the screen is there to resist them.
fn table(seed: u64, model: Model, loss: Option<&str>) -> Completion<f64> {
    let mut draw = Draw::new(seed);
    let signal = draw.related(ROWS, COLS, 2, 0.0) * f64::from(model != Means);
    let has_units = !matches!(model, Rank | Offsets | Ridge);
    let unit = |j: usize| if has_units { 10f64.powi(j as i32 % 4) } else { 1.0 };
    let centre = |j: usize| if matches!(model, Rank | Ridge) { 0.0 } else { (1 + j % 3) as f64 };
    let truth = signal.map_with_location(|_, j, x| match loss {
        Some("poisson") => draw.count((centre(j) + 0.6 * x).exp()),
        Some("logistic") => f64::from(draw.uniform() < 1.0 / (1.0 + (-2.0 * x).exp())),
        Some("amplitude") => ((8.0 + centre(j) + x).sqrt() + 0.05 * draw.normal::<f64>()).powi(2),
        _ => (centre(j) + x + 0.2 * draw.normal::<f64>()) * unit(j),
    });
    let mut table = Completion::new(truth, &draw.cells(ROWS, COLS, ROWS * COLS * 4 / 5));
    if matches!(loss, Some("huber" | "robust")) || (loss.is_none() && has_units) {
        (0..3).for_each(|k| table.b[k] += 40.0 * unit(table.col[k]));
    }
    table
}

/// How far each hidden cell's fill may move.
fn allowances(table: &Completion<f64>, fit: &Solution) -> Vec<f64> {
    let (row, col) = table.hidden();
    match fit.standard_errors(&row, &col) {
        Err(Error::Unsupported(_)) => {
            let misses = fit.dense::<f64>().unwrap() - &table.truth;
            let noise = |j: usize| norm(misses.column(j).as_slice()) / (ROWS as f64).sqrt();
            col.iter().map(|&j| SHARE_OF_NOISE * noise(j)).collect()
        }
        errors => errors.unwrap(),
    }
}

/// The furthest that a fill moves, over its allowance.
fn furthest_move(table: &Completion<f64>, fit: &Solution) -> f64 {
    let (row, col) = table.hidden();
    let [own, folded] = [fit, &table.fold_into(fit)].map(|x| x.predict::<f64>(&row, &col).unwrap());
    let moves = own.iter().zip(folded).map(|(own, folded)| (own - folded).abs());
    let shares = moves.zip(allowances(table, fit)).map(|(moved, allowed)| (moved / allowed).abs());
    shares.max_by(f64::total_cmp).unwrap()
}

fn assert_own_rows_come_back(loss: Option<&str>) {
    let mut faults = Vec::new();
    for model in [Rank, Offsets, Ridge, NoSettings, Standardize, RankAndStandardize, Means] {
        let mut solver = model.solver();
        if let Some(loss) = loss {
            solver.set("loss", loss).unwrap();
        }
        // Counts, labels and magnitudes have a scale of their own, so units may be refused.
        let may_refuse =
            matches!(model, Standardize | RankAndStandardize) && !takes_any_value(loss);
        for seed in 0..4 {
            let table = table(seed, model, loss);
            let fault = match solver.solve(&table.operator(), &table.b) {
                Ok(fit) => match furthest_move(&table, &fit) {
                    ..=1.0 => continue,
                    moved => format!("a fill moves by {moved:.2} times its allowance, in {fit:?}"),
                },
                Err(Error::Unsupported(_)) if may_refuse => continue,
                Err(error) => error.to_string(),
            };
            faults.push(format!("{model:?}, seed {seed}: {fault}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn own_rows_come_back_with_no_loss_set() {
    assert_own_rows_come_back(None);
}

#[test]
fn own_rows_come_back_under_squares() {
    assert_own_rows_come_back(Some("squares"));
}

#[test]
fn own_rows_come_back_under_huber() {
    assert_own_rows_come_back(Some("huber"));
}

#[test]
fn own_rows_come_back_under_robust() {
    assert_own_rows_come_back(Some("robust"));
}

#[test]
fn own_rows_come_back_under_poisson() {
    assert_own_rows_come_back(Some("poisson"));
}

#[test]
fn own_rows_come_back_under_logistic() {
    assert_own_rows_come_back(Some("logistic"));
}

#[test]
fn own_rows_come_back_under_amplitude() {
    assert_own_rows_come_back(Some("amplitude"));
}

#[test]
fn three_outliers_in_a_row_do_not_vouch_for_one_another() {
    for seed in 0..10 {
        let mut table = table(seed, Standardize, Some("squares"));
        let spoilt: Vec<usize> = (0..table.b.len()).filter(|&k| table.row[k] == 0).collect();
        spoilt[..3].iter().for_each(|&k| table.b[k] += 40.0 * 10f64.powi(table.col[k] as i32 % 4));
        let fit = table.solve(&solver!(loss = "robust"));
        assert!(furthest_move(&table, &fit) <= 1.0, "seed {seed}");
        let misses = fit.dense::<f64>().unwrap() - &table.truth;
        let worst = (0..COLS).map(|j| misses[(0, j)].abs() / 10f64.powi(j as i32 % 4));
        // The signal has a deviation of 1, and the noise of 0.2.
        assert!(worst.fold(0.0, f64::max) < 1.0, "seed {seed}");
    }
}
