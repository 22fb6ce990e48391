//! Files that other tools wrote, against scipy's reading of them. They are not in the repository.

use crate::folder::data_folder;
use crate::support::assert_names;
use rcadmm::io::Matrix;
use rcadmm::{Complex64, Error};
use std::fs;

/// What the message must name, for a file that has no right reading.
fn refusal(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "fmm_matrix_coordinate_pattern_general.mtx" | "ss_can___24.mtx" => &["line 1", "pattern"],
        "fmm_matrix_coordinate_complex_hermitian.mtx" => &["line 6", "real diagonal"],
        "fmm_matrix_coordinate_real_skew-symmetric.mtx" => &["line 6", "zeros on its diagonal"],
        "ss_comments_west0067.mtx" => &["line 6", "row 1, column 1", "NaN"],
        "julia_test.mtx.gz" => &["gzip"],
        _ => return None,
    })
}

/// The right reading, where scipy's is wrong or counts a missing cell.
fn correction(name: &str) -> Option<&'static str> {
    Some(match name {
        "fortran_D.mtx" => "(2, 2) stored=2 sum=149.975",
        "fmm_windows_newlines.mtx" => "(3, 3) stored=3 sum=3",
        "scipy_array_nan.mtx" => "(2, 3) stored=5 sum=10",
        _ => return None,
    })
}

#[test]
fn every_form_gives_the_recorded_reading_or_names_its_fault() {
    let Some(folder) = data_folder("mtx-forms") else { return };
    let folder = folder.join("mtx-forms");
    let origin = fs::read_to_string(folder.join("ORIGIN.tsv")).unwrap();
    let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name());
    let names: Vec<_> =
        names.filter_map(|name| name.into_string().ok().filter(|n| n.contains(".mtx"))).collect();
    assert_eq!(names.len(), origin.lines().skip(1).count());
    for name in names {
        let outcome = Matrix::read(folder.join(&name));
        if let Some(causes) = refusal(&name) {
            let Err(Error::Format(message)) = outcome else { panic!("{name}: {outcome:?}") };
            assert_names(&message, causes);
            continue;
        }
        let record = origin.lines().find(|line| line.starts_with(&format!("{name}\t"))).unwrap();
        let reading = correction(&name).or(record.rsplit('\t').next()).unwrap();
        let (sizes, expected) = reading.split_once(" sum=").unwrap();
        let matrix = outcome.unwrap();
        let found = format!("({}, {}) stored={}", matrix.rows(), matrix.cols(), matrix.count());
        assert_eq!(found, sizes, "{name}");
        assert_eq!(matrix.is_complex(), expected.ends_with('j'), "{name}");
        let expected: Complex64 = expected.parse().unwrap();
        let sum: Complex64 = matrix.values::<Complex64>().unwrap().iter().sum();
        for (part, expected) in [(sum.re, expected.re), (sum.im, expected.im)] {
            assert!((part - expected).abs() <= 1e-9 * expected.abs(), "{name}: {sum}");
        }
    }
}

#[test]
fn real_tables_have_their_published_sizes() {
    let Some(folder) = data_folder("tables") else { return };
    let folder = folder.join("tables");
    for (name, sizes) in [
        ("seattle_temps.mtx", (365, 24, 8_759)),
        ("ca_airports_sqchord.mtx", (205, 205, 205 * 205)),
    ] {
        let matrix = Matrix::read(folder.join(name)).unwrap();
        assert_eq!((matrix.rows(), matrix.cols(), matrix.count()), sizes, "{name}");
    }
}
