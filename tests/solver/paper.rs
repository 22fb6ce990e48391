//! Figures printed in the paper.

use crate::support::Completion;
use rcadmm::Solver;

/// The mean SNR and iterations over some draws.
fn mean(solver: &Solver, [size, rank, draws]: [usize; 3], trials: u64) -> (f64, f64) {
    (0..trials).fold((0.0, 0.0), |(snr, iterations), seed| {
        let problem = Completion::<f64>::paper(seed, size, rank, draws);
        let solution = problem.solve(solver);
        (
            snr + problem.snr(&solution) / trials as f64,
            iterations + solution.int("iterations").unwrap() as f64 / trials as f64,
        )
    })
}

#[test]
fn admm_reproduces_table_2() {
    for (draws, printed_snr, printed_iterations) in [(25_000, 21.30, 178.0), (50_000, 25.58, 48.0)]
    {
        let (snr, iterations) = mean(&solver!(method = "admm", rank = 10), [500, 10, draws], 10);
        assert!((snr - printed_snr).abs() < 0.3, "{snr} dB");
        assert!((iterations / printed_iterations - 1.0).abs() < 0.15, "{iterations} iterations");
    }
}

#[test]
fn the_baselines_reproduce_a_row_each() {
    let (snr, iterations) = mean(&solver!(method = "niht", rank = 10), [500, 10, 50_000], 10);
    assert!(
        (snr - 25.58).abs() < 0.3 && (iterations / 29.0 - 1.0).abs() < 0.15,
        "{snr} dB in {iterations}"
    );
    let (snr, iterations) = mean(&solver!(method = "nn-admm"), [100, 10, 50_240], 10);
    assert!(
        (snr - 27.10).abs() < 0.3 && (iterations / 50.0 - 1.0).abs() < 0.15,
        "{snr} dB in {iterations}"
    );
}

#[test]
fn the_default_method_is_no_worse_than_the_tables() {
    let rows = [
        ([500, 10, 20_000], 19.33),
        ([500, 10, 50_000], 25.58),
        ([500, 2, 50_000], 33.36),
        ([500, 30, 50_000], 17.59),
        ([300, 10, 232_530], 31.46),
    ];
    for (shape, printed) in rows {
        let (snr, _) = mean(&solver!(rank = shape[1]), shape, 10);
        assert!(snr > printed - 0.15, "{shape:?}: {snr} dB");
    }
}

#[test]
fn the_hardest_rows_do_not_run_away() {
    for seed in 0..10 {
        let problem = Completion::<f64>::paper(seed, 500, 10, 15_000);
        let solution = problem.solve(&solver!(rank = 10));
        assert!(problem.snr(&solution) > 15.0);
        assert!(
            solution.real("ridge").unwrap() > 0.0
                && solution.text("warnings").unwrap().contains("ridge")
        );
    }
    assert!(mean(&solver!(rank = 10, tune = true), [500, 10, 15_000], 10).0 > 15.9);
    assert!(mean(&solver!(rank = 38, tune = true), [500, 38, 50_000], 2).0 > 14.2);
}
