//! What is written, and what is refused.

use crate::support::{Scratch, assert_names, file};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rcadmm::Complex64;
use rcadmm::io::{Matrix, write_dense, write_entries};

#[test]
fn the_text_is_plain_matrix_market() {
    let scratch = Scratch::new();
    write_dense(scratch.path("a"), 1, 4, &[0.1, f64::NAN, -3.0, 1e300]).unwrap();
    assert_eq!(scratch.text("a"), file("array real general", "1 4\n0.1\nNaN\n-3\n1e300\n"));
    write_entries(scratch.path("a"), 2, 3, &[1], &[2], &[Complex64::new(1.5, -2.0)]).unwrap();
    assert_eq!(scratch.text("a"), file("coordinate complex general", "2 3 1\n2 3 1.5 -2\n"));
    assert_eq!(scratch.file_count(), 1);
}

#[test]
fn every_bit_comes_back() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let random = std::iter::repeat_with(|| f64::from_bits(rng.next_u64()));
    let edges = [0.0, -0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::MIN, 1e-4, 1e15, 0.1 + 0.2];
    let values: Vec<_> =
        edges.into_iter().chain(random.filter(|x| x.is_finite())).take(20_000).collect();
    let bits: &[u64] = bytemuck::cast_slice(&values);
    let scratch = Scratch::new();
    let path = scratch.path("x.mtx");

    write_dense(&path, 100, 200, &values).unwrap();
    let read = Matrix::read(&path).unwrap().values::<f64>().unwrap();
    assert!(bytemuck::cast_slice::<_, u64>(&read) == bits);

    let (row, col): (Vec<_>, Vec<_>) = (0..10_000).map(|k| (k % 7, k % 11)).unzip();
    write_entries::<Complex64>(&path, 7, 11, &row, &col, bytemuck::cast_slice(&values)).unwrap();
    let matrix = Matrix::read(&path).unwrap();
    assert!(matrix.row_indices() == row && matrix.col_indices() == col);
    assert!(bytemuck::cast_slice::<_, u64>(&matrix.values::<Complex64>().unwrap()) == bits);
}

#[test]
fn what_could_not_be_read_back_is_refused_before_the_file_is_touched() {
    let scratch = Scratch::new();
    let path = &scratch.file("x.mtx", "earlier");
    for (outcome, cause) in [
        (write_dense(path, 2, 2, &[1.0]), "2 x 2"),
        (write_dense(path, 1, 2, &[1.0, f64::INFINITY]), "row 1, column 2"),
        (write_dense::<f64>(path, usize::MAX, 0, &[]), "2^63"),
        (write_entries(path, 2, 2, &[0], &[], &[1.0]), "`col` 0"),
        (write_entries(path, 2, 3, &[2], &[0], &[1.0]), "`row[0]` is 2"),
        (write_entries(path, 3, 2, &[0], &[2], &[1.0]), "`col[0]` is 2"),
        (write_entries(path, 2, 2, &[0], &[0], &[f64::NAN]), "`value[0]` is NaN"),
    ] {
        assert_names(&outcome.unwrap_err().to_string(), &[cause]);
    }
    assert_eq!(scratch.text("x.mtx"), "earlier");
}

#[test]
fn a_path_that_cannot_be_a_file_is_an_io_error_and_leaves_nothing() {
    let scratch = Scratch::new();
    for path in [scratch.path("absent/x.mtx"), scratch.path("absent/"), scratch.0.clone()] {
        let Err(rcadmm::Error::Io(message)) = write_dense(&path, 1, 1, &[1.0]) else { panic!() };
        assert_names(&message, &["cannot write", path.to_str().unwrap()]);
    }
    assert_eq!(scratch.file_count(), 0);
}
