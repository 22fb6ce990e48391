use super::family::Family;
use super::loss::Loss;
use super::site::Site;
use crate::linalg::context::Context;
use crate::model::quantile::quantile;

/// A likelihood's name, whether it is on entries, and its scale.
type Named = (&'static str, bool, f64);

const LOSSES: [(Named, [f64; 3]); 7] = [
    (("huber", true, 0.7), [-2.0, 0.3, 9.0]),
    (("robust", true, 1.9), [-2.0, 0.3, 9.0]),
    (("squares", true, 0.0), [-2.0, 0.3, 9.0]),
    (("poisson", true, 0.0), [0.0, 1.0, 17.0]),
    (("poisson", false, 0.1), [0.0, 1.0, 17.0]),
    (("logistic", true, 0.0), [0.0, 0.25, 1.0]),
    (("amplitude", true, 0.1), [0.0, 1.0, 17.0]),
];

fn site((name, on_entries, scale): Named, z: f64, b: f64) -> Site {
    Loss { likelihood: Family::named(name).likelihood(on_entries), scale }.sites()(z, b, 1.0)
}

fn points() -> impl Iterator<Item = f64> {
    (-40..40).map(|step| 0.013 + f64::from(step) / 9.0)
}

#[test]
fn slopes_match_difference_quotients() {
    for (loss, values) in LOSSES {
        for (z, b) in points().flat_map(|z| values.map(|b| (z, b))) {
            let quotient = (site(loss, z + 1e-6, b).value - site(loss, z - 1e-6, b).value) / 2e-6;
            let slope = 2.0 * site(loss, z, b).slope;
            assert!((quotient - slope).abs() < 1e-5 * (1.0 + slope.abs()), "{loss:?} at {z}, {b}");
        }
    }
}

#[test]
fn a_loss_with_a_threshold_lies_below_its_parabola() {
    for &(loss, values) in &LOSSES[..2] {
        for (z, other) in points().flat_map(|z| points().map(move |other| (z, other))) {
            let (at, step) = (site(loss, z, values[1]), other - z);
            let parabola = at.value + 2.0 * at.slope * step + at.curvature * step * step;
            assert!(site(loss, other, values[1]).value <= parabola + 1e-12, "{loss:?} at {z}");
        }
    }
}

#[test]
fn deviances_have_their_textbook_values() {
    let cases = [
        (("poisson", true, 0.0), 2f64.ln(), 5.0, 2.0 * (5.0 * 2.5f64.ln() - 3.0)),
        (("poisson", false, 0.1), 2.0, 5.0, 2.0 * (5.0 * 2.5f64.ln() - 3.0)),
        (("logistic", true, 0.0), 3f64.ln(), 1.0, -2.0 * 0.75f64.ln()),
        (("logistic", true, 0.0), -800.0, 1.0, 1600.0),
        (("amplitude", true, 0.1), 9.0, 25.0, 4.0),
        (("huber", true, 1.0), 4.0, 1.0, 5.0),
        (("robust", true, 3.0), 1e300, 1.0, 3.0),
    ];
    for (loss, z, b, expected) in cases {
        assert!((site(loss, z, b).value - expected).abs() < 1e-12, "{loss:?}");
    }
}

#[test]
fn quantiles_are_those_of_the_sorted_values() {
    let (cx, values) = (Context::new(1, 0), [3.0, -1e300, 0.5, -2.0, 7.0, 1e-300, 0.0, 99.0]);
    let value = |k: usize| Some(values[k]).filter(|&value| value != 99.0);
    for (share, expected) in [(0.1, -1e300), (0.25, -2.0), (0.5, 1e-300), (0.8, 3.0), (1.0, 7.0)] {
        assert_eq!(quantile(&cx, share, values.len(), value), Ok(expected));
    }
}
