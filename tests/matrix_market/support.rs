//! What the tests share.

use rcadmm::io::Matrix;
use rcadmm::{Error, Scalar};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs, process};

/// A file of this kind, such as "array real general".
pub fn file(kind: &str, rest: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{rest}")
}

pub fn parse(kind: &str, rest: &str) -> Matrix {
    Matrix::parse(file(kind, rest).as_bytes()).unwrap()
}

pub fn entries<T: Scalar>(matrix: &Matrix) -> Vec<(usize, usize, T)> {
    let positions = matrix.row_indices().iter().zip(matrix.col_indices());
    positions.zip(matrix.values().unwrap()).map(|((&i, &j), value)| (i, j, value)).collect()
}

#[track_caller]
pub fn assert_names(message: &str, causes: &[&str]) {
    for cause in causes {
        assert!(message.contains(cause), "no {cause:?} in: {message}");
    }
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, causes: &[&str]) {
    match Matrix::parse(bytes.as_ref()) {
        Err(Error::Format(message)) => assert_names(&message, causes),
        other => panic!("expected a format error with {causes:?}, got {other:?}"),
    }
}

/// An empty folder, removed at the end of the test.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Self {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let folder = env::temp_dir().join(format!("rcadmm-test-{}-{serial}", process::id()));
        fs::create_dir(&folder).unwrap();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn file(&self, name: &str, contents: &str) -> PathBuf {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
