//! The tables of `docs/options.md` are the library's own. `make header` rewrites them.

use std::ffi::{CStr, c_char};

type Info = unsafe extern "C" fn(i64, *mut *const c_char, *mut i32, *mut *const c_char) -> i32;

unsafe extern "C" {
    safe fn rcadmm_option_count() -> i64;
    safe fn rcadmm_result_count() -> i64;
    fn rcadmm_option_info(
        index: i64,
        key: *mut *const c_char,
        kind: *mut i32,
        text: *mut *const c_char,
    ) -> i32;
    fn rcadmm_result_info(
        index: i64,
        key: *mut *const c_char,
        kind: *mut i32,
        text: *mut *const c_char,
    ) -> i32;
}

/// Each key, its type and its meaning.
fn listed(count: i64, info: Info) -> impl Iterator<Item = [&'static str; 3]> {
    (0..count).map(move |index| {
        let (mut key, mut kind, mut text) = (std::ptr::null(), 0, std::ptr::null());
        // SAFETY: the outputs are valid, and on success the texts are static C strings.
        let [key, text] = unsafe {
            assert_eq!(info(index, &mut key, &mut kind, &mut text), 0);
            [key, text].map(|text| CStr::from_ptr(text).to_str().unwrap())
        };
        [key, ["int", "real", "text", "array"][kind as usize], text]
    })
}

pub fn result_keys() -> impl Iterator<Item = &'static str> {
    listed(rcadmm_result_count(), rcadmm_result_info).map(|[key, ..]| key)
}

fn table(count: i64, info: Info) -> String {
    let row = |[key, kind, text]: [&str; 3]| format!("| `{key}` | {kind} | {text} |\n");
    format!(
        "| Key | Type | Meaning |\n|---|---|---|\n{}",
        listed(count, info).map(row).collect::<String>()
    )
}

#[test]
fn the_manual_lists_every_option_and_result() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/options.md");
    let page = std::fs::read_to_string(path).unwrap();
    let mut tables = [
        table(rcadmm_option_count(), rcadmm_option_info),
        table(rcadmm_result_count(), rcadmm_result_info),
    ]
    .into_iter();
    let rewrite = |block: &str| {
        if block.starts_with("| Key |") {
            tables.next().unwrap().trim_end().into()
        } else {
            block.to_owned()
        }
    };
    let expected =
        page.trim_end().split("\n\n").map(rewrite).collect::<Vec<_>>().join("\n\n") + "\n";
    assert!(tables.next().is_none(), "a table is missing");
    if std::env::var_os("RCADMM_REGENERATE").is_some() {
        return std::fs::write(path, expected).unwrap();
    }
    assert!(page == expected, "docs/options.md is stale: run `make header`");
}
