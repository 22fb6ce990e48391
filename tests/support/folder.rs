//! Where the real data is.

use std::io::Write;
use std::path::{Path, PathBuf};

/// The folder of the real data, which is not part of the project. Says so if it is absent.
pub fn data_folder(name: &str) -> Option<PathBuf> {
    let mut above = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    let root = above.find(|folder| folder.join("Cargo.lock").exists()).unwrap();
    let folder =
        std::env::var_os("RCADMM_DATA").map_or_else(|| root.join("../shared/data"), PathBuf::from);
    if !folder.is_dir() {
        // Straight to stderr, past the test harness's capture.
        let notice = format!("SKIPPED {name}: there is no folder {}\n", folder.display());
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        return None;
    }
    Some(folder)
}
