//! The tests for structure, on series whose structure is known.

use super::structure::{is_ordered, popularity, season};
use crate::linalg::context::Context;
use crate::linalg::tall::{Side, Tall};
use crate::method::variational::prior::Classes;
use crate::method::variational::samples::Samples;
use crate::operator::entries::Entries;

const LINES: usize = 300;

/// How many of 50 draws pass `test`. Each is four autoregressions, plus a cycle of this period.
fn passing(rho: f64, period: usize, test: impl Fn(Samples<'_>, &Tall<f64>) -> bool) -> usize {
    let cx = Context::new(1, 0);
    let entries = Entries::new(&cx.team, LINES, 8, &mut [vec![0], vec![0]]).unwrap();
    let draw = |_: &usize| {
        let [mut series, mut cycle] =
            [(); 2].map(|()| Tall::<f64>::zeros(Side::Left, LINES, 4).unwrap());
        series.fill_normal(&cx);
        cycle.fill_normal(&cx);
        for (t, a) in (4..4 * LINES).map(|at| (at / 4, at % 4)) {
            series.row_mut(t)[a] += rho * series.row(t - 1)[a];
        }
        series
            .update_rows(&cx, 1, |t, row| (0..4).for_each(|a| row[a] += cycle.row(t % period)[a]));
        test(Samples { cx: &cx, entries: &entries, all_rows: LINES }, &series)
    };
    (0..50).filter(draw).count()
}

#[test]
fn order_is_found_where_it_is_and_only_there() {
    let ordered = |samples: Samples<'_>, series: &Tall<f64>| {
        is_ordered(samples, series, &[1.0; LINES]).unwrap()
    };
    assert_eq!([0.0, -0.6, 0.6].map(|rho| passing(rho, 1, ordered)), [0, 0, 50]);
}

#[test]
fn a_period_is_found_where_it_is_and_only_there() {
    for (rho, period) in [(0.0, 1), (1.0, 1), (0.9, 7), (1.0, 24)] {
        let expected = if period > 1 { Classes::Season(period) } else { Classes::One };
        let found =
            passing(rho, period, |samples, series| season(samples, series).unwrap() == expected);
        assert!(found >= 48, "{rho}, {period}: {found}");
    }
}

#[test]
fn only_skewed_counts_make_classes() {
    passing(0.0, 1, |samples, _| {
        let classes = |count: fn(usize) -> f64| {
            popularity(samples, Side::Left, &(0..LINES).map(count).collect::<Vec<_>>()).unwrap()
        };
        assert_eq!(classes(|line| 20.0 + (line % 9) as f64), Classes::One);
        assert_eq!(classes(|line| (1000 / (line + 1)) as f64), Classes::Popularity);
        true
    });
}
