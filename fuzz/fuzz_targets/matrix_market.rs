//! Any bytes give a valid matrix or a short, printable message.
#![no_main]

use rcadmm::io::Matrix;
use rcadmm::{Complex64, Error};

const LAYOUTS: [&str; 2] = ["coordinate", "array"];
const VALUE_TYPES: [&str; 3] = ["real", "integer", "complex"];
const SYMMETRIES: [&str; 4] = ["general", "symmetric", "skew-symmetric", "hermitian"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);

    // Random bytes seldom spell a banner, so the first byte also picks one for the others.
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let choice = usize::from(choice);
    let kind = [LAYOUTS[choice % 2], VALUE_TYPES[choice / 2 % 3], SYMMETRIES[choice / 6 % 4]];
    let file = [format!("%%MatrixMarket matrix {}\n", kind.join(" ")).as_bytes(), rest].concat();
    let matrix = check(&file);

    if file.is_ascii() {
        let utf16: Vec<u8> = file.iter().flat_map(|&byte| [byte, 0]).collect();
        assert_eq!(check(&utf16), matrix);
    }
});

fn check(file: &[u8]) -> Option<Matrix> {
    match Matrix::parse(file) {
        Ok(matrix) => {
            let values = matrix.values::<Complex64>().unwrap();
            assert!(values.len() == matrix.count() && values.iter().all(|value| value.is_finite()));
            for (indices, extent) in
                [(matrix.row_indices(), matrix.rows()), (matrix.col_indices(), matrix.cols())]
            {
                assert!(indices.len() == matrix.count() && i64::try_from(extent).is_ok());
                assert!(indices.iter().all(|&index| index < extent));
            }
            Some(matrix)
        }
        Err(Error::Format(message) | Error::OutOfMemory(message)) => {
            assert!(message.len() < 1000 && !message.contains(char::is_control), "{message}");
            None
        }
        Err(other) => panic!("{other:?}"),
    }
}
