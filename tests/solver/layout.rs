//! The files and folders that stand side by side use one another in one direction only.
//!
//! A folder uses whatever its files use. Its `mod.rs` is the folder itself, so it may use its files
//! and be used by them; but what it only passes on counts as the file's that defines it.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the crate's root.
type Name = Vec<String>;

/// Unit tests may use anything, and nothing else uses them.
const TESTS: [&str; 2] = ["tests", "testing"];

/// For each module, the paths that it mentions, as they are written.
#[derive(Default)]
struct Crate(BTreeMap<Name, Vec<Name>>);

fn child(module: &[String], name: &str) -> Name {
    [module, &[name.into()]].concat()
}

impl Crate {
    fn read(&mut self, path: &Path, module: Name) {
        if path.is_file() {
            return self.add(&std::fs::read_to_string(path).unwrap(), &module);
        }
        for entry in path.read_dir().unwrap() {
            let path = entry.unwrap().path();
            match path.file_stem().unwrap().to_str().unwrap() {
                _ if path.is_file() && path.extension().is_none_or(|ending| ending != "rs") => {}
                "lib" | "main" | "mod" => self.read(&path, module.clone()),
                name => self.read(&path, child(&module, name)),
            }
        }
    }

    fn add(&mut self, source: &str, module: &Name) {
        self.scan(source.parse().unwrap(), module, &[]);
    }

    /// Each path in `code` goes on from `prefix`, as in the braces of a `use`.
    fn scan(&mut self, code: TokenStream, module: &Name, prefix: &[String]) {
        if module.iter().any(|name| TESTS.contains(&name.as_str())) {
            return;
        }
        let (mut paths, mut colons, mut words) = (Vec::<Name>::new(), 0, Vec::<String>::new());
        for token in code {
            let goes_on = colons == 2 && !paths.is_empty();
            colons = if token.to_string() == ":" { colons + 1 } else { 0 };
            match (&token, &words[..]) {
                (TokenTree::Ident(word), _) if goes_on => {
                    paths.last_mut().unwrap().push(word.to_string());
                }
                (TokenTree::Ident(word), _) => paths.push(child(prefix, &word.to_string())),
                (TokenTree::Group(list), _) if goes_on && list.delimiter() == Delimiter::Brace => {
                    self.scan(list.stream(), module, &paths.pop().unwrap());
                }
                (TokenTree::Group(body), [.., keyword, name]) if keyword == "mod" => {
                    self.scan(body.stream(), &child(module, name), &[]);
                }
                (TokenTree::Group(group), _) => self.scan(group.stream(), module, &[]),
                _ => {}
            }
            words.push(if let TokenTree::Ident(word) = token {
                word.to_string()
            } else {
                "".into()
            });
        }
        paths.retain(|path| path.len() > 1);
        self.0.entry(module.clone()).or_default().extend(paths);
    }

    /// The module that defines what `path` names, unless that is another crate's.
    fn resolve(&self, module: &Name, path: &[String]) -> Option<Name> {
        let mut at = module.clone();
        for (place, word) in path.iter().enumerate() {
            match word.as_str() {
                "crate" => at.clear(),
                "super" => _ = at.pop(),
                "self" => {}
                _ if self.0.contains_key(&child(&at, word)) => at.push(word.clone()),
                _ if place == 0 => return None,
                _ => return Some(self.origin(&at, word).unwrap_or(at)),
            }
        }
        Some(at)
    }

    /// Where `module` has `item` from, if that is one of its own files.
    fn origin(&self, module: &Name, item: &String) -> Option<Name> {
        let is_inside = |path: &Name| self.0.contains_key(&child(module, &path[0]));
        let mut imports = self.0.get(module)?.iter().filter(|path| is_inside(path));
        self.resolve(module, imports.find(|path| path.last() == Some(item))?)
    }

    /// Pairs of files or folders of one folder, of which the first uses the second.
    fn uses(&self) -> BTreeSet<[Name; 2]> {
        let all =
            self.0.iter().flat_map(|(user, paths)| paths.iter().map(move |path| (user, path)));
        let side_by_side = |(user, path): (&Name, &Name)| {
            let used = self.resolve(user, path)?;
            let fork = user.iter().zip(&used).position(|(a, b)| a != b)?;
            Some([user[..=fork].to_vec(), used[..=fork].to_vec()])
        };
        all.filter_map(side_by_side).collect()
    }

    /// The uses that lie on a circle.
    fn circles(&self) -> Vec<String> {
        let uses = self.uses();
        let leads_back = |[user, used]: &&[Name; 2]| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![used]);
            while let Some(at) = pending.pop() {
                let next = uses.iter().filter(|[from, _]| from == at).map(|[_, to]| to);
                pending.extend(next.filter(|&to| reached.insert(to)));
            }
            reached.contains(user)
        };
        let name = |[user, used]: &[Name; 2]| format!("{} uses {}", user.join("/"), used.join("/"));
        uses.iter().filter(leads_back).map(name).collect()
    }
}

fn assert_has_no_circles(folder: &str) {
    let mut source = Crate::default();
    source.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder), Name::new());
    assert!(!source.uses().is_empty(), "no imports were found in {folder}");
    let circles = source.circles();
    assert!(circles.is_empty(), "in {folder}:\n{}", circles.join("\n"));
}

#[test]
fn the_library_has_no_circle_of_imports() {
    assert_has_no_circles("src");
}

#[test]
fn the_command_has_no_circle_of_imports() {
    assert_has_no_circles("cli/src");
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circles = |in_b: &str| {
        let mut source = Crate::default();
        source.add("pub use a::x::X;", &Name::new());
        for (module, code) in [("a", ""), ("a/x", "use crate::b::y::Y;"), ("b", ""), ("b/y", in_b)]
        {
            source.add(code, &module.split('/').map(String::from).collect());
        }
        source.circles()
    };
    for code in [
        "use crate::a::x::X;",
        "use crate::{b, a::{x::X}};",
        "use super::super::a::*;",
        "use crate::X;",
        "fn f(x: crate::a::x::X) {}",
        "fn f() { g(|| crate::a::h::<u8>()) }",
        "mod inner { use super::super::super::a; }",
    ] {
        assert_eq!(circles(code), ["a uses b", "b uses a"], "{code}");
    }
    for code in [
        "/// [`crate::a`]\nconst S: &str = \"crate::a\"; // crate::a",
        "#[cfg(test)] mod tests { use crate::a; }",
        "mod inner { use super::super::a; }",
        "use other::a::X;",
    ] {
        assert_eq!(circles(code), [""; 0], "{code}");
    }
}
