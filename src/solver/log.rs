//! The `verbose` table.

use super::options::Key;
use super::plan::Plan;
use crate::keys::text;
use crate::model::Model;
use crate::scalar::Field;
use crate::solution::report::Report;
use std::io::Write;

/// A line is due after this long, even if its iteration is not a round number.
const PAUSE: f64 = 1.0;

pub(super) struct Log<'a> {
    on: bool,
    sink: Option<&'a dyn Fn(&str)>,
    /// The phase, rank and time of the last line.
    last: (&'static str, usize, f64),
}

impl<'a> Log<'a> {
    pub(super) fn new(on: bool, sink: Option<&'a dyn Fn(&str)>) -> Self {
        Self { on, sink, last: ("", 0, 0.0) }
    }

    fn line(&self, line: std::fmt::Arguments<'_>) {
        match self.sink {
            _ if !self.on => {}
            Some(sink) => sink(&line.to_string()),
            // A closed stderr is no reason to fail a solve.
            None => drop(writeln!(std::io::stderr(), "{line}")),
        }
    }

    pub(super) fn header<T: Field>(&self, model: &Model<'_, T>, plan: &Plan<'_>) {
        let shape = model.frame.oriented([model.rows, model.cols]);
        self.begin::<T>(shape, model.used, plan.options.text(Key::Method));
    }

    pub(super) fn begin<T: Field>(&self, [rows, cols]: [usize; 2], count: f64, method: &str) {
        let kind = if T::COMPLEX { "complex" } else { "real" };
        self.line(format_args!(
            "rcadmm {}: {rows} x {cols} {kind}, {count} measurements, method {method}",
            env!("CARGO_PKG_VERSION"),
        ));
        self.line(format_args!(
            "{:>6} {:>7} {:>5} {:>11} {:>9} {:>10} {:>9} {:>9} {:>8}",
            "iter", "phase", "rank", "objective", "change", "multiplier", "mu", "ridge", "seconds"
        ));
    }

    pub(super) fn iteration(&mut self, report: &Report, rank: usize) {
        let (phase, iterations, seconds) =
            (text(report.phase_name()), report.iterations, report.seconds);
        let every = if report.tuning || iterations > 200 { 100 } else { 10 };
        if (phase, rank) != (self.last.0, self.last.1)
            || iterations.is_multiple_of(every)
            || seconds > self.last.2 + PAUSE
        {
            self.last = (phase, rank, seconds);
            self.row(report, rank);
        }
    }

    fn row(&self, report: &Report, rank: usize) {
        let Report {
            iterations,
            objective,
            relative_change,
            multiplier_norm,
            mu,
            ridge,
            seconds,
            ..
        } = report;
        let phase = text(report.phase_name());
        self.line(format_args!("{iterations:>6} {phase:>7} {rank:>5} {objective:>11.4e} {relative_change:>9.2e} {multiplier_norm:>10.2e} {mu:>9.2e} {ridge:>9.2e} {seconds:>8.3}"));
    }

    pub(super) fn footer(&self, report: &Report, rank: usize) {
        self.row(report, rank);
        let verdict = if report.converged { "converged" } else { "not converged" };
        self.line(format_args!(
            "stopped by {}: {verdict}{}",
            text(report.stop_name()),
            if report.certified { ", a certified global minimum" } else { "" }
        ));
        text(&report.warnings)
            .lines()
            .for_each(|warning| self.line(format_args!("warning: {warning}")));
    }
}
