//! With no settings, a fill is right or its standard error says that it may not be. Each kind of
//! table is drawn thirty times, and judged on the fit and on new rows.

use crate::support::awkward::{self, NEW};
use crate::support::gaps::unlike_units;
use crate::support::scoring::{
    Gap, PARTS, ROUNDING, Trial, coverage, greatest, pooled, root_mean_square,
};
use crate::support::{Completion, Draw};
use rcadmm::Solver;

const DRAWS: u64 = 30;

/// The figures measured on a kind of table, each with whether it is as it should be.
struct Findings {
    trials: Vec<Trial>,
    figures: Vec<(bool, String)>,
}

fn trials(
    solver: &Solver,
    rows: usize,
    kind: impl Fn(&mut Draw, usize) -> Completion<f64>,
) -> Vec<Trial> {
    (0..DRAWS).map(|seed| Trial::new(&kind(&mut Draw::new(seed), rows), rows, solver)).collect()
}

/// Every kind's 95% intervals must hold 80%, so the findings begin with that.
fn examine(rows: usize, kind: impl Fn(&mut Draw, usize) -> Completion<f64>) -> Findings {
    Findings::of(trials(&solver!(), rows, kind)).check(|trials, part| {
        let held = coverage(gaps(trials, part));
        (held >= 0.8, format!("95% intervals hold {held:.3}"))
    })
}

fn gaps(trials: &[Trial], part: usize) -> impl Iterator<Item = &Gap> {
    trials.iter().flat_map(move |trial| &trial.gaps[part])
}

impl Findings {
    fn of(trials: Vec<Trial>) -> Self {
        Self { trials, figures: Vec::new() }
    }

    fn check(mut self, judge: impl Fn(&[Trial], usize) -> (bool, String)) -> Self {
        for (part, name) in PARTS.iter().enumerate() {
            let (is_right, figure) = judge(&self.trials, part);
            self.figures.push((is_right, format!("{name}: {figure}")));
        }
        self
    }

    fn within(self, factor: f64, name: &str, reference: [f64; 2]) -> Self {
        let own = pooled(&self.trials, Trial::misses);
        self.check(|_, part| {
            let (own, reference) = (own[part], reference[part]);
            (own <= factor * reference, format!("the error is {own:.3}; {name} {reference:.3}"))
        })
    }

    fn near_the_yardstick(self) -> Self {
        let reference = pooled(&self.trials, Trial::misses_of_shrunk_covariance);
        self.within(1.15, "the shrunk covariance has", reference)
    }

    fn exact(self) -> Self {
        self.check(|trials, part| {
            let worst = greatest(gaps(trials, part).map(|gap| gap.miss));
            (worst <= ROUNDING, format!("the worst error is {worst:.1e}"))
        })
    }

    /// Intervals that hold everything would say nothing. Few rows do widen them.
    fn unsure_by_the_columns_spread(self) -> Self {
        self.check(|trials, part| {
            let mut errors: Vec<f64> = gaps(trials, part).map(|gap| gap.standard_error).collect();
            errors.sort_by(f64::total_cmp);
            let median = errors[errors.len() / 2];
            ((0.6..2.5).contains(&median), format!("the median standard error is {median:.3}"))
        })
    }

    fn in_every_draw(self, claim: &str, holds: impl Fn(&Trial, usize) -> bool) -> Self {
        self.check(|trials, part| {
            let failed: Vec<_> = (0..trials.len()).filter(|&k| !holds(&trials[k], part)).collect();
            let example = failed.first().map_or(String::new(), |&seed| {
                let (trial, Gap { fill, truth, .. }) = (&trials[seed], &trials[seed].gaps[part][0]);
                format!(
                    "; seed {seed} has {fill:.3} for {truth:.3}, and {:?}",
                    trial.warnings(part)
                )
            });
            (failed.is_empty(), format!("{claim} in all but {} draws{example}", failed.len()))
        })
    }

    /// The figures of a test that passes are shown by `--nocapture`.
    #[track_caller]
    fn assert(self) {
        let line = |(is_right, figure): &(bool, String)| {
            format!("\n{} {figure}", if *is_right { "   ok" } else { "WRONG" })
        };
        let report: String = self.figures.iter().map(line).collect();
        assert!(self.figures.iter().all(|(is_right, _)| *is_right), "{report}");
        println!("{report}");
    }
}

#[test]
fn an_unrelated_pressure_in_6_rows() {
    examine(6, awkward::pressure).near_the_yardstick().unsure_by_the_columns_spread().assert();
}

#[test]
fn an_unrelated_pressure_in_10_rows() {
    examine(10, awkward::pressure).near_the_yardstick().unsure_by_the_columns_spread().assert();
}

#[test]
fn an_unrelated_pressure_in_30_rows() {
    examine(30, awkward::pressure).near_the_yardstick().unsure_by_the_columns_spread().assert();
}

#[test]
fn a_total_in_30_rows_of_5() {
    examine(30, |draw, rows| awkward::total(draw, rows, 5)).exact().assert();
}

#[test]
fn a_total_in_25_rows_of_7() {
    examine(25, |draw, rows| awkward::total(draw, rows, 7)).exact().assert();
}

#[test]
fn a_total_in_200_rows_of_10() {
    examine(200, |draw, rows| awkward::total(draw, rows, 10)).exact().assert();
}

#[test]
fn readings_in_two_units_that_go_missing_together() {
    examine(30, awkward::twins).near_the_yardstick().unsure_by_the_columns_spread().assert();
}

#[test]
fn indicators_that_go_missing_together() {
    examine(60, awkward::indicators).near_the_yardstick().unsure_by_the_columns_spread().assert();
}

#[test]
fn a_constant_beside_exact_columns() {
    examine(20, awkward::constant).exact().assert();
}

#[test]
fn a_flag_whose_only_row_has_a_gap() {
    examine(40, awkward::flag_beside_a_gap).near_the_yardstick().assert();
}

#[test]
fn blocks_that_are_never_seen_together() {
    examine(60, awkward::blocks).near_the_yardstick().assert();
}

#[test]
fn a_column_seen_in_one_row_of_fifty() {
    examine(200, awkward::rare_column).near_the_yardstick().assert();
}

#[test]
fn a_column_in_units_1e20_to_1e24_times_the_others() {
    let table = |draw: &mut Draw, rows| unlike_units(draw.below(1 << 30) as u64, rows + NEW, 8);
    let enlarged = |draw: &mut Draw, rows| {
        let (table, factor) = (table(draw, rows), 10f64.powf(20.0 + 4.0 * draw.uniform()));
        table.with_column(0, |x| x * factor)
    };
    let plain = trials(&solver!(), 60, table);
    let as_in_any_unit = |trials: &[Trial], part: usize| {
        let pairs = gaps(trials, part).zip(gaps(&plain, part));
        let moved = greatest(pairs.map(|(large, plain)| large.miss - plain.miss));
        (moved <= ROUNDING, format!("an error changes by {moved:.1e}"))
    };
    examine(60, enlarged).check(as_in_any_unit).assert();
}

#[test]
fn a_column_that_is_1_in_a_single_row() {
    let without = trials(&solver!(), 400, |draw, rows| awkward::pair(draw, rows, false));
    let as_sure_as_without = |trials: &[Trial], part: usize| {
        let pairs = gaps(trials, part).zip(gaps(&without, part));
        let logs = pairs.map(|(with, without)| (with.standard_error / without.standard_error).ln());
        // The hold-out may also choose another depth for the mixture, which moves single cells.
        let logs: Vec<f64> = logs.collect();
        let [typical, most] = [root_mean_square(&logs), greatest(logs.into_iter())].map(f64::exp);
        (
            typical <= 1.1 && most <= 1.5,
            format!("standard errors change by {typical:.3}, at most {most:.3}"),
        )
    };
    examine(400, |draw, rows| awkward::pair(draw, rows, true))
        .within(1.05, "without the column it is", pooled(&without, Trial::misses))
        .check(as_sure_as_without)
        .assert();
}

#[test]
fn columns_that_are_mostly_zero() {
    let squares = trials(&solver!(loss = "squares"), 150, awkward::mostly_zero);
    examine(150, awkward::mostly_zero)
        .within(1.05, "`squares` has", pooled(&squares, Trial::misses))
        .in_every_draw("nothing is set aside", |trial, part| {
            trial.solutions[part].int("outliers").unwrap() == 0
        })
        .assert();
}

#[test]
fn loosely_related_columns_where_a_hold_out_can_be_lucky() {
    let findings = examine(20, awkward::loosely_related);
    let means = pooled(&findings.trials, Trial::misses_of_means);
    findings
        .within(1.0, "the means have", means)
        .in_every_draw("the error is within 1.5 times the means'", |trial, part| {
            let [own, means] = [trial.misses(), trial.misses_of_means()];
            root_mean_square(&own[part]) <= 1.5 * root_mean_square(&means[part])
        })
        .assert();
}

#[test]
fn rows_of_unlike_size() {
    examine(60, awkward::populations)
        .in_every_draw("fills are within a quarter, or sizes are warned of", |trial, part| {
            trial.gaps[part].iter().all(|gap| (gap.fill / gap.truth - 1.0).abs() <= 0.25)
                || ["size", "negative"].iter().any(|word| trial.warnings(part).contains(word))
        })
        .assert();
}

#[test]
fn ratings_that_are_nearly_all_the_same() {
    let about_one = |trials: &[Trial], part: usize| {
        let worst = greatest(gaps(trials, part).map(|gap| gap.fill - 1.0));
        (worst <= 0.2, format!("the worst fill is {worst:.3} from 1"))
    };
    examine(100, awkward::nearly_constant_ratings).check(about_one).assert();
}

fn assert_is_passed_over_or_named(code: f64) {
    let is_named = |trial: &Trial, part| trial.warnings(part).contains(&code.to_string());
    Findings::of(trials(&solver!(), 40, |draw, rows| awkward::frequent_code(draw, rows, code)))
        .in_every_draw("fills are right, or the code is named", |trial, part| {
            is_named(trial, part) || trial.gaps[part].iter().all(|gap| gap.miss <= 0.15)
        })
        // A fit that keeps the code, and warns of it, promises nothing of its intervals.
        .check(|trials, part| {
            let believed = |trial: &&Trial| trial.solutions[0].int("outliers").unwrap() == 0;
            let warned = |trial: &&Trial| believed(trial) && is_named(trial, part);
            let rest = || trials.iter().filter(|trial| !warned(trial));
            let held = coverage(rest().flat_map(|trial| &trial.gaps[part]));
            let count = rest().count();
            (count == 0 || held >= 0.8, format!("in {count} draws, 95% intervals hold {held:.3}"))
        })
        .assert();
}

#[test]
fn a_frequent_code_of_minus_999() {
    assert_is_passed_over_or_named(-999.0);
}

#[test]
fn a_frequent_code_of_minus_200() {
    assert_is_passed_over_or_named(-200.0);
}

#[test]
fn a_frequent_code_of_minus_9_99() {
    assert_is_passed_over_or_named(-9.99);
}

#[test]
fn a_month_that_is_never_seen() {
    examine(10, awkward::lost_month)
        .in_every_draw("fills are within a tenth", |trial, part| {
            trial.gaps[part].iter().all(|gap| (gap.fill / gap.truth - 1.0).abs() <= 0.1)
        })
        .assert();
}

#[test]
fn a_given_rank_on_unlike_units_names_standardize() {
    let table = |draw: &mut Draw, rows| {
        unlike_units(draw.below(1 << 30) as u64, rows + NEW, 4 + draw.below(7))
    };
    Findings::of(trials(&solver!(rank = 3), 100, table))
        .in_every_draw("`standardize` is named", |trial, part| {
            trial.warnings(part).contains("`standardize`")
        })
        .assert();
}

#[test]
fn the_largest_column_does_not_decide_that_the_means_are_better() {
    let findings = examine(100, awkward::large_stranger);
    let means = pooled(&findings.trials, Trial::misses_of_means);
    findings
        .within(0.6, "the means have", means)
        .in_every_draw("no warning speaks of means", |trial, part| {
            !trial.warnings(part).contains("mean")
        })
        .assert();
}

/// `change` is given a seed and the column's deviation, and returns a factor and a shift.
fn assert_other_columns_keep_their_fills(change: impl Fn(u64, f64) -> [f64; 2]) {
    let mut faults = Vec::new();
    for seed in 0..DRAWS {
        let [rows, cols] = [[12, 4], [40, 6], [200, 10], [15, 30], [25, 8]][seed as usize % 5];
        let (table, column) = (unlike_units(seed, rows + NEW, cols), Draw::new(seed).below(cols));
        let [factor, shift] = change(seed, table.deviations()[column]);
        let [plain, changed] = [&table, &table.with_column(column, |x| x * factor + shift)]
            .map(|table| Trial::new(table, rows, &solver!()));
        for (part, name) in PARTS.iter().enumerate() {
            let pairs = plain.gaps[part].iter().zip(&changed.gaps[part]);
            let others = pairs.filter(|(gap, _)| gap.col != column);
            let moved = greatest(others.map(|(was, is)| (is.fill - was.fill) / was.deviation));
            if moved > ROUNDING || moved.is_nan() {
                faults.push(format!(
                    "{rows}x{cols}, seed {seed}, times {factor:.0e} plus {shift:.1e}, {name}: a fill moves by {moved:.1e}"
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn rescaling_a_column_changes_no_other_columns_fills() {
    let factors = [1e30, 1e-30, 3e12, 7e-9, 40.0, 0.3];
    assert_other_columns_keep_their_fills(|seed, _| [factors[seed as usize % 6], 0.0]);
}

#[test]
fn shifting_a_column_changes_no_other_columns_fills() {
    let shifts = [1e6, -1e6, 3e4, -700.0, 20.0, -3.0];
    assert_other_columns_keep_their_fills(|seed, unit| [1.0, shifts[seed as usize % 6] * unit]);
}
