//! `include/rcadmm.h` is what cbindgen makes of `src/ffi`. `make header` rewrites it.

use std::fs;
use std::path::Path;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// In the order that a reader should meet them.
const FILES: [&str; 16] = [
    "status",
    "operator",
    "operator_callback",
    "solver",
    "equalities",
    "loss",
    "solve",
    "solution",
    "standard_errors",
    "outliers",
    "saving",
    "coordinates",
    "fold_in",
    "apply",
    "keys",
    "matrix",
];

/// `In<T>` and `Out<T>` are transparent wrappers of pointers, which cbindgen would give typedefs.
fn with_plain_pointers(mut source: String) -> String {
    for (wrapper, pointer) in [("In<", "*const "), ("Out<", "*mut ")] {
        while let Some(start) = source.rfind(wrapper) {
            let end = start + source[start..].find('>').unwrap();
            source.replace_range(
                start..=end,
                &format!("{pointer}{}", &source[start + wrapper.len()..end]),
            );
        }
    }
    source
}

fn generate(root: &Path) -> String {
    let read = |name| fs::read_to_string(root.join(format!("src/ffi/{name}.rs"))).unwrap();
    let modules =
        FILES.map(|name| format!("mod {name} {{\n{}}}\n", with_plain_pointers(read(name))));
    let source = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("ffi-{:?}.rs", std::thread::current().id()));
    fs::write(&source, modules.concat()).unwrap();
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(&source)
        .generate()
        .unwrap()
        .write(&mut header);
    fs::remove_file(source).unwrap();
    String::from_utf8(header).unwrap()
}

#[test]
fn the_header_is_up_to_date() {
    let root = Path::new(ROOT);
    let (path, generated) = (root.join("include/rcadmm.h"), generate(root));
    if std::env::var_os("RCADMM_REGENERATE").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == generated,
        "include/rcadmm.h is stale: run `make header`"
    );
}

#[test]
fn every_entry_point_is_declared_and_documented() {
    let root = Path::new(ROOT);
    let header = generate(root);
    let mut found = 0;
    for file in fs::read_dir(root.join("src/ffi")).unwrap() {
        let source = fs::read_to_string(file.unwrap().path()).unwrap();
        for rest in source.split("pub extern \"C\" fn ").skip(1) {
            let name = &rest[..=rest.find('(').unwrap()];
            let declares = |line: &&str| line.contains(name) && !line.starts_with(" *");
            let line = header
                .lines()
                .position(|line| declares(&line))
                .unwrap_or_else(|| panic!("{name} is not declared"));
            assert_eq!(header.lines().nth(line - 1), Some(" */"), "{name} has no documentation");
            found += 1;
        }
    }
    assert!(found > 50);
}
