//! Whole solutions as bytes and files, and bounds on what they predict.

use crate::cases::{M, complete};
use crate::manual::result_keys;
use crate::support::gaussian_sensing;
use crate::support::generated::{image, ratings, series, table};
use rcadmm::{Complex64, Error, Solution};
use std::ops::ControlFlow;
use std::path::Path;

/// All that a caller can read but `seconds`, with every digit.
fn everything(solution: &Solution) -> String {
    let keys: Vec<_> = result_keys().filter(|&key| key != "seconds").collect();
    assert!(keys.contains(&"rank") && keys.contains(&"warnings"));
    let result =
        |key| (solution.int(key), solution.real(key), solution.text(key), solution.array(key));
    let results: Vec<_> = keys.into_iter().map(result).collect();
    let cells = |own: Solution| (own.dense::<Complex64>(), own.standard_errors(&[0], &[0]));
    let folded = [
        solution.fold_in_rows(2, &[0, 0], &[0, 1], &[1.0, 2.0]).map(cells),
        solution.fold_in_cols(2, &[0, 0], &[0, 1], &[1.0, 2.0]).map(cells),
    ];
    let parts = (solution.svd::<Complex64>(), solution.offsets::<Complex64>());
    format!("{results:?} {parts:?} {folded:?} {:?}", cells(solution.clone()))
}

fn assert_comes_back(solution: &Solution) {
    let bytes = solution.to_bytes().unwrap();
    let back = Solution::from_bytes(&bytes).unwrap();
    assert!(everything(&back) == everything(solution), "{solution:?}");
    assert!(back.to_bytes().unwrap() == bytes && back.real("seconds").unwrap() == 0.0);
}

#[test]
fn every_kind_of_solution_comes_back_with_the_same_bits() {
    let (truth, op, b) = gaussian_sensing(0, 2.0, 1.0);
    let small = table::<f64>(0, 40, 6);
    let solutions = [
        small.solve(&solver!(lower = 0.03, upper = 3.0)),
        small.solve(&solver!(rank = 2, offsets = true, tune = true)),
        small.solve(&solver!(rank = 2, method = "niht", max_iter = 3)),
        table::<Complex64>(0, 30, 40).solve(&solver!()),
        series(0, 200).solve(&solver!()),
        image(0, 30, 40).solve(&solver!()),
        ratings(0, 100, 250).solve(&solver!()),
        solver!(rank = 3).solve(&op, &b).unwrap(),
        Solution::from_factors(&truth, &truth).unwrap(),
    ];
    for solution in solutions {
        assert_comes_back(&solution);
        assert_comes_back(&solution.fold_in_rows(3, &[0, 2], &[1, 1], &[1.0, 2.0]).unwrap());
    }
    let watch = |current: &Solution| {
        assert_comes_back(current);
        ControlFlow::Continue(())
    };
    let watched = solver!().solve_with(&small.operator(), &small.b, watch).unwrap();
    assert!(watched.to_bytes().unwrap() == small.solve(&solver!()).to_bytes().unwrap());
}

fn refusal(bytes: &[u8]) -> String {
    match Solution::from_bytes(bytes) {
        Err(Error::Format(why)) => why,
        other => panic!("{other:?}"),
    }
}

/// With its length and its CRC-32 made right, as docs/files.md defines them.
fn sealed(mut body: Vec<u8>) -> Vec<u8> {
    let len = body.len() as u64 + 4;
    body[16..24].copy_from_slice(&len.to_le_bytes());
    let shift = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    let crc = body.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    body.extend((!crc).to_le_bytes());
    body
}

const LEARNT: &[u8] = include_bytes!("stored/version-1-learnt.rcadmm");

#[test]
fn damaged_and_newer_bytes_are_refused() {
    for at in 0..LEARNT.len() {
        let mut flipped = LEARNT.to_vec();
        flipped[at] ^= 1 << (at % 8);
        assert!(refusal(&flipped).contains("checksum") || at < 24);
        assert!(refusal(&LEARNT[..at]).contains("cut short") || at == 0);
    }
    let body = &LEARNT[..LEARNT.len() - 4];
    assert!(sealed(body.to_vec()) == LEARNT);
    assert!(refusal(&[LEARNT, b"\n"].concat()).contains("past its end"));
    assert!(refusal(b"%%MatrixMarket matrix").contains("not a saved solution"));
    let newer = sealed([&body[..8], &[2], &body[9..]].concat());
    assert!(refusal(&newer).contains("version 2"));
    let extended = sealed([body, b"future", &[0; 26]].concat());
    assert!(refusal(&extended).contains("\"future\", which this library does not know"));
}

#[test]
fn no_contents_under_a_right_checksum_cause_a_panic() {
    let (body, mut refused) = (&LEARNT[..LEARNT.len() - 4], 0);
    for at in 24..body.len() {
        let mut changed = body.to_vec();
        changed[at] ^= [0x01, 0xFF, 0x40][at % 3];
        let Ok(solution) = Solution::from_bytes(&sealed(changed)) else {
            refused += 1;
            continue;
        };
        let last = [solution.rows() - 1, solution.cols() - 1];
        assert!(solution.standard_errors(&last[..1], &last[1..]).is_ok());
        let _ = solution.fold_in_rows(1, &[0], &last[1..], &[1.0]);
    }
    assert!(refused > body.len() / 4, "{refused}");
}

#[test]
fn files_of_version_1_still_open() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("solver/stored");
    // M times 1 + 2i, at rank 1.
    let plain = Solution::load(folder.join("version-1-complex.rcadmm")).unwrap();
    let corner = plain.predict::<Complex64>(&[2], &[2]).unwrap()[0];
    assert!((corner - Complex64::new(9.0, 18.0)).norm() < 1e-6 && plain.int("certified") == Ok(1));

    // Rows (x, 16 − x, x mod 3), for x up to 12, with `upper` 14.5 and `standardize`.
    let learnt = Solution::load(folder.join("version-1-learnt.rcadmm")).unwrap();
    let folded = learnt.fold_in_rows(1, &[0], &[0], &[4.5]).unwrap();
    assert_eq!(learnt.predict::<f64>(&[0], &[1]).unwrap(), [14.5]);
    assert!((folded.predict::<f64>(&[0], &[1]).unwrap()[0] - 11.5).abs() < 0.01);
    let errors = folded.standard_errors(&[0, 0], &[1, 2]).unwrap();
    assert!(errors[0] < 0.1 && errors[1] > 0.5, "{errors:?}");

    // Rows (100 + x, 30 − x, y), for unrelated x and y below 20, with no settings.
    let table = Solution::load(folder.join("version-1-table.rcadmm")).unwrap();
    let folded = table.fold_in_rows(1, &[0], &[0], &[104.5]).unwrap();
    assert!((table.predict::<f64>(&[3], &[1]).unwrap()[0] - 29.0).abs() < 1e-6);
    assert!((folded.predict::<f64>(&[0], &[1]).unwrap()[0] - 25.5).abs() < 1e-6);
    let errors = folded.standard_errors(&[0, 0], &[1, 2]).unwrap();
    assert!(errors[0] < 0.001 && errors[1] > 5.0, "{errors:?}");

    // cos(2πt/8), for t below 24 but 5, with `structure` "hankel".
    let signal = Solution::load(folder.join("version-1-signal.rcadmm")).unwrap();
    assert!((signal.predict::<f64>(&[5], &[0]).unwrap()[0] + 0.5f64.sqrt()).abs() < 1e-6);
    assert!((signal.array("frequencies").unwrap()[0].abs() - 0.125).abs() < 1e-6);
}

#[test]
fn a_file_holds_the_bytes_and_its_faults_name_it() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("saved.rcadmm");
    let (_, solution) = complete(&solver!(), 3, &M);
    solution.save(&path).unwrap();
    assert!(std::fs::read(&path).unwrap() == solution.to_bytes().unwrap());
    assert!(everything(&Solution::load(&path).unwrap()) == everything(&solution));
    std::fs::write(&path, &LEARNT[..100]).unwrap();
    let cut = Solution::load(&path);
    assert!(matches!(cut, Err(Error::Format(why)) if why.contains("saved.rcadmm\": the saved")));
    std::fs::remove_file(&path).unwrap();
    assert!(matches!(Solution::load(&path), Err(Error::Io(_))));
    assert!(matches!(solution.save(path.join("below")), Err(Error::Io(_))));
}

#[test]
fn bounds_hold_for_every_prediction_and_change_nothing_else() {
    let (x, solution) = complete(&solver!(rank = 1, lower = 1.5, upper = 5.0), 3, &M);
    let (_, free) = complete(&solver!(rank = 1, lower = f64::NEG_INFINITY), 3, &M);
    assert_eq!([x[(0, 0)], x[(1, 2)], x[(2, 2)]], [1.0, 6.0, 5.0]);
    assert_eq!([&solution, &free].map(|own| own.int("transformed").unwrap()), [1, 0]);
    assert_eq!(solution.svd::<f64>(), free.svd());
    assert_eq!(solution.dense(), free.dense::<f64>().map(|x| x.map(|x| x.clamp(1.5, 5.0))));
    assert_eq!(solution.predict::<f64>(&[0, 2], &[0, 2]).unwrap(), [1.5, 5.0]);
    let folded = solution.fold_in_rows(1, &[0], &[0], &[2.0]).unwrap().dense::<f64>().unwrap();
    assert!((folded[1] - 4.0).abs() < 1e-6 && folded[2] == 5.0);
}

#[test]
fn bounds_that_cannot_hold_are_refused() {
    let (real, complex) = (table::<f64>(0, 9, 4), table::<Complex64>(0, 9, 4));
    for solver in [solver!(lower = 2.0, upper = 1.0), solver!(lower = f64::INFINITY)] {
        let refusal = solver.solve(&real.operator(), &real.b);
        assert!(matches!(refusal, Err(Error::InvalidArgument(why)) if why.contains("no value")));
    }
    let bounded = solver!(lower = 0.0);
    assert!(matches!(bounded.solve(&complex.operator(), &complex.b), Err(Error::Unsupported(_))));
    let folded = real.solve(&bounded).fold_in_rows(1, &[0], &[0], &complex.b[..1]);
    assert!(
        matches!(folded, Err(Error::Unsupported(_))) && solver!().set("upper", f64::NAN).is_err()
    );
}
