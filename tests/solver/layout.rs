//! The files of a folder use one another in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The name that each `super::` path in `source` begins with, and each name of a `super::{…}`.
fn siblings_used(source: &str) -> BTreeSet<String> {
    let name = |path: &str| {
        path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap().into()
    };
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(name).collect(),
        None => vec![name(rest)],
    };
    code.split("super::").skip(1).flat_map(names).collect()
}

fn circles_in(folder: &Path) -> Vec<String> {
    let (mut uses, mut circles) = (BTreeMap::new(), Vec::new());
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        if path.is_dir() {
            circles.extend(circles_in(&path));
        }
        let file = if path.is_dir() { path.join("mod.rs") } else { path };
        if name != "mod" {
            uses.insert(name, siblings_used(&std::fs::read_to_string(file).unwrap()));
        }
    }
    let is_free = |all: &BTreeMap<String, BTreeSet<String>>, name: &String| {
        !all[name].iter().any(|used| all.contains_key(used))
            || !all.values().any(|used| used.contains(name))
    };
    while let Some(free) = uses.keys().find(|name| is_free(&uses, name)).cloned() {
        uses.remove(&free);
    }
    circles.extend(uses.keys().map(|name| format!("{}/{name}", folder.display())));
    circles
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../src");
    assert!(siblings_used("use super::{a, b::C};\nuse super::d::E;").iter().eq(["a", "b", "d"]));
    assert_eq!(circles_in(&source), Vec::<String>::new());
}
