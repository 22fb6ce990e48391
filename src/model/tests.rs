use super::frame::{Frame, Freedom, Input};
use super::noise::{Noise, kurtosis};
use super::testing::{entries, model, multiplied_out, normal, random_fit};
use super::{Apparatus, Constraint, Fit, Model};
use crate::input::Values;
use crate::linalg::context::Context;
use crate::operator::Operator;
use crate::scalar::Field;
use nalgebra::DMatrix;
use num_complex::Complex64;

/// Whatever the frame does, a fit has the same objective inside it as outside.
#[test]
fn the_frame_makes_a_round_trip() {
    let cx = Context::new(1, 0);
    let tiny: Vec<Complex64> = normal::<Complex64>(&cx, 20 * 9).iter().map(|a| a * 1e-30).collect();
    let mask: Vec<bool> = (0..24).map(|cell| cell % 5 != 0).collect();
    let operators = [
        (entries(7, 5), true),
        (entries(5, 7), true),
        (Operator::fourier(2, 2, 6, &mask).unwrap(), false),
        (Operator::dense(5, 4, 9, &tiny).unwrap(), false),
    ];
    for (op, centre) in operators {
        let b: Vec<Complex64> =
            normal::<Complex64>(&cx, op.count()).iter().map(|b| 1e9 * (b + 30.0)).collect();
        let weights: Vec<f64> = (0..b.len()).map(|k| 1e-5 * (k % 4) as f64).collect();
        let linear = op.bind::<Complex64>(&cx.team).unwrap();
        let apparatus = Apparatus::new(&cx, linear, Constraint::None).unwrap();
        let pattern = linear.entries().map(|entries| &entries.pattern);
        let input =
            Input { sampling: op.sampling(), pattern, b: Values::of(&b), weights: Some(&weights) };
        let freedom = Freedom { normalize: true, centre, pool: true, ..Freedom::default() };
        let (frame, data) = Frame::enter(&cx, &input, &apparatus.survey, freedom).unwrap();
        let model = Model::new(apparatus, frame, data, Constraint::None).unwrap();
        let model = model.with_offsets(centre).unwrap();
        assert!((1e-3..1e3).contains(&(model.scales.energy / model.used)), "{op:?}");
        assert!((1e-3..1e3).contains(&model.gain), "{op:?}");

        let fit = random_fit(&model, 2);
        let mut x = fit.x.duplicate().unwrap();
        let s = frame.leave_factors(&cx, &mut x, [false; 2]).unwrap();
        x.left.scale_columns(&cx, &s);
        let offsets = fit.offsets.as_ref().map(|offsets| frame.leave_offsets(offsets).unwrap());
        let mut outside = Fit { x, offsets };
        let measured = op.apply(&multiplied_out(&outside)).unwrap();
        let expected: f64 = (0..b.len()).map(|k| weights[k] * (measured[k] - b[k]).abs2()).sum();
        let found = frame.leave_objective(model.objective(&fit).unwrap());
        assert!((found / expected - 1.0).abs() < 1e-12, "{op:?}");

        outside.x.left.scale_columns(&cx, &[frame.unit.recip(); 2]);
        frame.enter_factors(&mut outside.x).unwrap();
        let [before, after] = [fit.x, outside.x].map(|x| multiplied_out(&Fit::plain(x)));
        assert!(before.iter().zip(after).all(|(a, b)| (a - b).norm() < 1e-12), "{op:?}");
    }
}

/// The degrees of freedom are the rank of the map from the unknowns to X.
#[test]
fn unknowns_are_counted_as_the_jacobian_counts_them() {
    let (cx, op) = (Context::new(1, 0), entries(6, 6));
    for (constraint, offsets) in
        [(Constraint::None, false), (Constraint::None, true), (Constraint::Psd(None), false)]
    {
        let model = model::<f64>(&cx, &op, constraint).with_offsets(offsets).unwrap();
        for rank in 1..=6 {
            let (at, mut tangents) = (random_fit(&model, rank), Vec::new());
            for _ in 0..60 {
                let along = random_fit(&model, rank);
                let (l, dl) = (&at.x.left, &along.x.left);
                let (r, dr) =
                    if constraint.is_psd() { (l, dl) } else { (&at.x.right, &along.x.right) };
                let mut tangent = along.with_low_rank(model.zeros(2 * rank).unwrap()).unwrap();
                tangent.offsets.iter_mut().for_each(|offsets| offsets.global = 0.0);
                [(0, dl), (rank, l)].iter().for_each(|(first, x)| tangent.x.left.paste(*first, x));
                [(0, r), (rank, dr)].iter().for_each(|(first, x)| tangent.x.right.paste(*first, x));
                tangents.extend(multiplied_out(&tangent));
            }
            let jacobian = DMatrix::from_vec(36, 60, tangents);
            let values = (&jacobian * jacobian.transpose()).symmetric_eigenvalues();
            let found = values.iter().filter(|&&value| value > 1e-9).count();
            assert_eq!(model.dof(rank), found as f64, "{constraint:?}, {offsets}, rank {rank}");
        }
    }
}

#[test]
fn repeats_and_mirror_images_count_once() {
    let cx = Context::new(1, 0);
    let op = Operator::entries(3, 3, &[0, 1, 0, 2, 0, 2], &[1, 0, 1, 2, 2, 2]).unwrap();
    let plain = model::<Complex64>(&cx, &op, Constraint::None);
    assert_eq!((plain.used, plain.count), (6.0, 4.0));
    assert_eq!(plain.census.as_ref().unwrap().rows.counts, [2.0, 1.0, 1.0]);
    assert_eq!(model::<Complex64>(&cx, &op, Constraint::Symmetric).count, 3.0);
    // In the working order the first two entries are the repeats of (0, 1).
    assert_eq!(plain.with_weights(|k| f64::from(k != 0)).unwrap().count, 4.0);
    assert_eq!(plain.with_weights(|k| f64::from(k > 1)).unwrap().count, 3.0);
}

#[test]
fn no_few_large_terms_are_detail() {
    let (cx, op) = (Context::new(1, 0), entries(60, 50));
    let plain = model::<f64>(&cx, &op, Constraint::None).with_weights(|_| 1.0).unwrap();
    assert!(plain.scales.detail > 0.8 * plain.scales.energy && !plain.is_uneven());
    let heavy = plain.with_weights(|k| if k < 5 { 1e12 } else { 1.0 }).unwrap();
    assert!(heavy.scales.detail < 10.0 * plain.scales.energy && heavy.is_uneven());
    assert!(!heavy.equilibrated().unwrap().is_uneven());
    let shifted: Vec<f64> = plain.data.b.iter().map(|b| b + 1e7).collect();
    let shifted = plain.with_data(super::Data::new(shifted, None)).unwrap();
    assert!((shifted.scales.detail / plain.scales.detail - 1.0).abs() < 0.2);
}

#[test]
fn noise_is_the_residual_over_the_spare_measurements() {
    let (cx, op) = (Context::new(1, 0), entries(60, 50));
    let model = model::<f64>(&cx, &op, Constraint::None);
    let noise = Noise::estimate(&model, 7.0, &[3.0, 2.0], &[]);
    assert!((noise.variance * (model.count - 216.0) / 7.0 - 1.0).abs() < 1e-4);
    assert!(Noise::estimate(&model, 7.0, &[3.0, 2.0], &[9.0, 9.0]).dof < noise.dof);
    let errors: Vec<f64> = normal(&cx, op.count());
    let image: Vec<f64> = errors.iter().zip(&*model.data.b).map(|(error, b)| b + error).collect();
    assert!((kurtosis(&model, [&image, &model.data.b], |z| z).unwrap() - 3.0).abs() < 0.4);
}
