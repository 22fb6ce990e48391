//! A bad or ambiguous file gets the line and the cause.

use crate::support::{Scratch, assert_names, assert_refused, file};
use rcadmm::Error;
use rcadmm::io::Matrix;

fn coordinate(rest: &str) -> String {
    file("coordinate real general", rest)
}

#[test]
fn bad_entries() {
    let cases: [(&str, &[&str]); _] = [
        ("1 2 1,5", &["\"1,5\"", "decimal comma"]),
        ("1,2,1.5", &["CSV"]),
        ("1;2;1,5", &["CSV"]),
        ("0 2 1", &["row index is 0", "0-based"]),
        ("1 0 1", &["column index is 0", "0-based"]),
        ("3 1 1", &["row index is 3", "2 rows"]),
        ("1 4 1", &["column index is 4", "3 columns"]),
        ("-1 1 1", &["negative"]),
        ("1.5 1 1", &["not a whole number"]),
        ("18446744073709551617 1 1", &["too large"]),
        ("1 2", &["row column value"]),
        ("1 2 3 4", &["row column value"]),
        ("1 2 5%", &["not a number"]),
        ("1 2 \u{2212}5", &["typographic minus"]),
        ("1 2 5\0\0", &["zero bytes"]),
    ];
    for (entry, causes) in cases {
        let text = coordinate(&format!("2 3 2\n1 1 1\n{entry}\n"));
        assert_refused(text, &[&["line 4:"], causes].concat());
    }
}

#[test]
fn values_that_the_kind_of_file_cannot_hold() {
    for (kind, rest, cause) in [
        ("coordinate real general", "2 2 1\n\n2 1 nan\n", "NaN"),
        ("coordinate real general", "2 2 1\n\n2 1 -Inf\n", "infinite"),
        ("coordinate complex general", "2 2 1\n\n2 1 0 1e999\n", "too large"),
        ("coordinate integer general", "2 2 1\n\n2 1 1.5\n", "not an integer"),
        ("array real general", "2 1\n1\ninf\n", "infinite"),
        ("array complex general", "2 1\n1 1\nnan inf\n", "infinite"),
        ("coordinate real symmetric", "2 2 2\n1 2 5\n2 1 5\n", "one triangle"),
    ] {
        assert_refused(file(kind, rest), &["line 4:", "row 2, column 1", cause]);
    }
}

#[test]
fn a_broken_symmetry() {
    assert_refused(file("array real symmetric", "2 3\n"), &["line 2:", "not square"]);
    assert_refused(file("array complex hermitian", "1 1\n1 1\n"), &["line 3:", "real diagonal"]);
    let skew = file("coordinate real skew-symmetric", "1 1 1\n1 1 1\n");
    assert_refused(skew, &["line 3:", "zeros on its diagonal"]);
}

#[test]
fn a_wrong_count() {
    assert_refused(coordinate("2 2 3\n1 1 1\n2 2 1\n"), &["line 4:", "2 of the 3", "count"]);
    assert_refused(coordinate("2 2 1\n1 1 1\n2 2 1\n"), &["line 4:", "line 2 declares", "count"]);
}

#[test]
fn a_file_cut_anywhere_between_its_banner_and_its_last_value() {
    let text = coordinate("12 12 2\n1 1 -1.5e-3\n12 11 7");
    for len in text.find('\n').unwrap()..text.len() {
        assert_refused(&text[..len], &["cut off"]);
    }
}

#[test]
fn an_array_laid_out_as_a_table() {
    assert_refused(file("array real general", "2 2\n1 2\n3 4\n"), &["line 3:", "one value"]);
}

#[test]
fn bad_headers() {
    assert_refused(file("coordinate pattern general", "1 1 1\n1 1\n"), &["line 1:", "no values"]);
    assert_refused(file("sparse real general", ""), &["\"sparse\"", "coordinate or array"]);
    assert_refused(file("array real", ""), &["no symmetry"]);
    assert_refused(file("array real general 1 1", "1\n"), &["line 1:", "goes on"]);
    assert_refused("%%MatrixMarket vector array real general\n", &["\"vector\""]);
    assert_refused(coordinate("2 2\n"), &["line 2:", "rows columns entries"]);
    assert_refused(coordinate("2 -2 0\n"), &["line 2:", "columns", "negative"]);
    assert_refused(coordinate("9223372036854775808 1 0\n"), &["rows", "too large"]);
}

#[test]
fn a_file_that_went_through_a_web_page_or_a_spreadsheet() {
    let pasted = coordinate("1 1 0\n").replace(' ', "\u{a0}");
    let utf16: Vec<_> = pasted.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(pasted, &["line 1:", "no-break spaces"]);
    assert_refused(utf16, &["line 1:", "no-break spaces"]);
    assert_refused(coordinate("1 1 1\n1\u{a0}1\u{a0}1\n"), &["line 3:", "no-break spaces"]);
    assert_refused(coordinate("1 1 0\n").replace('\n', ",,\n"), &["line 1:", "CSV"]);
    assert_refused("\"%%MatrixMarket matrix array real general\"\n", &["line 1:", "CSV"]);
}

#[test]
fn other_formats() {
    assert_refused("", &["empty"]);
    assert_refused(b"\x1f\x8b\x08\0\0\0\0\0", &["gzip", "gunzip"]);
    assert_refused(b"PK\x03\x04", &["zip"]);
    assert_refused("user,item,rating\n1,2,3.5\n", &["line 1:", "CSV"]);
    assert_refused("<!DOCTYPE html>\n", &["web page"]);
    assert_refused("2 2 1\n1 1 1\n", &["banner is missing"]);
}

#[test]
fn a_header_that_claims_more_than_memory_is_refused_before_the_data() {
    for text in [
        coordinate("9 9 1000000000000000\nnot read\n"),
        file("array real general", "4294967296 4294967296\nnot read\n"),
    ] {
        let Err(Error::OutOfMemory(message)) = Matrix::parse(text.as_bytes()) else { panic!() };
        assert_names(&message, &["line 2:", "entries"]);
    }
}

#[test]
fn a_message_quotes_only_a_piece_of_a_line() {
    let text = coordinate(&format!("1 1 1\n1 1 {}\n", "\x07é".repeat(100_000)));
    let message = Matrix::parse(text.as_bytes()).unwrap_err().to_string();
    assert!(message.len() < 500 && !message.contains(char::is_control), "{message}");
    assert_refused(vec![b'1'; 17 << 20], &["line 1:", "no line break"]);
}

#[test]
fn every_failure_to_read_names_the_path() {
    let scratch = Scratch::new();
    for path in [scratch.path("absent.mtx"), scratch.0.clone()] {
        let Err(Error::Io(message)) = Matrix::read(&path) else { panic!("{path:?}") };
        assert_names(&message, &[path.to_str().unwrap()]);
    }
    let error = Matrix::read(scratch.file("bad.mtx", &coordinate("x\n"))).unwrap_err();
    assert_names(&error.to_string(), &["bad.mtx", "line 2:"]);
}
