//! However an editor or a program saved a file, it gives the clean file's result.

use crate::support::{Scratch, assert_refused, entries, file};
use rcadmm::io::Matrix;

const CLEAN: &str = "%%MatrixMarket matrix coordinate real general\n% température 🌡\n\
                     2 3 3\n1 1 1.5\n2 3 -2e-3\n1 2 40\n";

#[track_caller]
fn assert_reads_as_clean(bytes: impl AsRef<[u8]>) {
    let matrix = Matrix::parse(bytes.as_ref()).unwrap();
    assert_eq!((matrix.rows(), matrix.cols()), (2, 3));
    assert_eq!(entries(&matrix), [(0, 0, 1.5), (1, 2, -2e-3), (0, 1, 40.0)]);
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn utf32(text: &str, bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    text.chars().map(u32::from).flat_map(bytes).collect()
}

#[test]
fn every_encoding_with_every_line_break() {
    for mark in ["", "\u{feff}"] {
        for line_break in ["\n", "\r\n", "\r", "\r\r\n"] {
            let text = format!("{mark}{}", CLEAN.replace('\n', line_break));
            assert_reads_as_clean(&text);
            assert_reads_as_clean(utf16(&text, u16::to_le_bytes));
            assert_reads_as_clean(utf16(&text, u16::to_be_bytes));
            assert_reads_as_clean(utf32(&text, u32::to_le_bytes));
            assert_reads_as_clean(utf32(&text, u32::to_be_bytes));
        }
    }
}

#[test]
fn comments_in_any_script() {
    assert_reads_as_clean(CLEAN.chars().filter_map(|c| c.try_into().ok()).collect::<Vec<u8>>());
    // In UTF-16 these two hold the bytes of LF and CR.
    assert_reads_as_clean(utf16(&CLEAN.replace('é', "\u{4e0a}\u{4e0d}"), u16::to_le_bytes));
}

#[test]
fn half_a_utf16_character_is_a_cut_off_file() {
    let bytes = utf16(CLEAN, u16::to_le_bytes);
    assert_refused(&bytes[..bytes.len() - 3], &["cut off"]);
}

#[test]
fn any_spacing_and_letter_case() {
    assert_reads_as_clean(CLEAN.replace(' ', "\t"));
    assert_reads_as_clean(format!("\n\n  {}", CLEAN.replace('\n', " \t\n\n \n  ")));
    assert_reads_as_clean(CLEAN.trim_end());
    assert_reads_as_clean(format!("{CLEAN}\x1a"));
    assert_reads_as_clean(CLEAN.to_uppercase());
    assert_reads_as_clean(CLEAN.to_lowercase());
    assert_reads_as_clean(CLEAN.replace("%%", "%"));
    assert_reads_as_clean(CLEAN.replace("%%", "%% "));
}

#[test]
fn comments_anywhere_and_of_any_length() {
    assert_reads_as_clean(format!("% before\n{CLEAN}% after"));
    assert_reads_as_clean(CLEAN.replace("1.5\n", "1.5 % a, b\n# between\n"));
    assert_reads_as_clean(CLEAN.replace('é', &"x".repeat(300_000)));
}

#[test]
fn numbers_as_fortran_and_numpy_print_them() {
    let rest = "2.0 3.0 3.0\n1.000000000000000000e+00 1e0 +.15D+01\n+2 003 -2.d-3\n1 2 40.\n";
    assert_reads_as_clean(file("coordinate double general", rest));
}

#[test]
fn lines_are_counted_across_blocks_wherever_they_split() {
    for line_break in ["\n", "\r\n", "\r"] {
        for padding in 0..5 {
            let rest = format!("100001 1{}\n{}x\n", " ".repeat(padding), "1.5\n".repeat(100_000));
            let text = file("array real general", &rest).replace('\n', line_break);
            assert_refused(text, &["line 100003:", "\"x\""]);
        }
    }
}

#[test]
fn a_path_with_spaces_and_accents() {
    let scratch = Scratch::new();
    let path = scratch.file("données d'été.mtx", CLEAN);
    assert_eq!(Matrix::read(path).unwrap(), Matrix::parse(CLEAN.as_bytes()).unwrap());
}
