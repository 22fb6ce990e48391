//! Writes that fail half-way, and targets that are not plain files.

use crate::support::{Scratch, assert_names, file};
use rcadmm::io::{Matrix, write_dense};
use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, thread};

const CHILD_TARGET: &str = "RCADMM_TEST_TARGET";

/// Limits, users and descriptors belong to a whole process, so such a test reruns itself in one.
fn rerun_in_child(target: &Path, shell_setup: &str, stderr: impl Into<Stdio>) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{shell_setup}\nexec \"$0\" --exact \"$1\"")]);
    shell.arg(env::current_exe().unwrap()).arg(thread::current().name().unwrap());
    let output = shell.env(CHILD_TARGET, target).stderr(stderr).output().unwrap();
    assert_names(&String::from_utf8_lossy(&output.stdout), &["ok. 1 passed"]);
}

fn target_in_child() -> Option<PathBuf> {
    env::var_os(CHILD_TARGET).map(PathBuf::from)
}

fn write_seven(path: impl AsRef<Path>) -> rcadmm::Result<()> {
    write_dense(path, 1, 1, &[7.0])
}

fn seven() -> String {
    file("array real general", "1 1\n7\n")
}

#[test]
fn a_write_that_runs_out_of_room_leaves_the_earlier_file_whole() {
    if let Some(target) = target_in_child() {
        // The smaller one fails only at the final flush.
        for rows in [1_000, 100_000] {
            let error = write_dense(&target, rows, 1, &vec![0.5; rows]).unwrap_err();
            assert_names(&error.to_string(), &["cannot write", "x.mtx", "too large"]);
        }
        return;
    }
    let scratch = Scratch::new();
    rerun_in_child(&scratch.file("x.mtx", "earlier"), "trap '' XFSZ; ulimit -f 1", Stdio::null());
    assert_eq!((scratch.text("x.mtx").as_str(), scratch.file_count()), ("earlier", 1));
}

#[test]
fn a_read_only_file_is_not_replaced() {
    if let Some(target) = target_in_child() {
        const NOBODY: libc::uid_t = 65534;
        // SAFETY: takes no pointer. Root may write anything; for other users this does nothing.
        unsafe { libc::seteuid(NOBODY) };
        return assert_names(&write_seven(target).unwrap_err().to_string(), &["denied"]);
    }
    let scratch = Scratch::new();
    let path = scratch.file("x.mtx", "earlier");
    fs::set_permissions(&scratch.0, Permissions::from_mode(0o777)).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o444)).unwrap();
    rerun_in_child(&path, "", Stdio::null());
    assert_eq!(scratch.text("x.mtx"), "earlier");
}

#[test]
fn a_standard_stream_that_goes_to_a_file_is_written_in_sequence() {
    if let Some(target) = target_in_child() {
        std::io::stderr().write_all(b"before\n").unwrap();
        write_seven(target).unwrap();
        return std::io::stderr().write_all(b"after\n").unwrap();
    }
    let scratch = Scratch::new();
    rerun_in_child(Path::new("/dev/stderr"), "", File::create(scratch.path("log")).unwrap());
    assert_eq!(scratch.text("log"), format!("before\n{}after\n", seven()));
}

#[test]
fn permissions_survive() {
    let scratch = Scratch::new();
    let path = scratch.file("x.mtx", "earlier");
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    write_seven(&path).unwrap();
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn links_survive_whether_or_not_their_file_exists() {
    let scratch = Scratch::new();
    symlink("inner", scratch.path("outer")).unwrap();
    symlink("x.mtx", scratch.path("inner")).unwrap();
    for _ in ["dangling", "existing"] {
        write_seven(scratch.path("outer")).unwrap();
        assert_eq!(scratch.text("x.mtx"), seven());
        assert!(scratch.path("outer").is_symlink() && scratch.path("inner").is_symlink());
        scratch.file("x.mtx", "earlier");
    }
    symlink("loop", scratch.path("loop")).unwrap();
    assert_names(&write_seven(scratch.path("loop")).unwrap_err().to_string(), &["symbolic links"]);
}

#[test]
fn a_pipe_is_written_and_read_in_place() {
    let scratch = Scratch::new();
    let pipe = scratch.path("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let values: Vec<_> = (0..30_000).map(f64::from).collect();
    let source = pipe.clone();
    let reader = thread::spawn(|| Matrix::read(source));
    write_dense(&pipe, 300, 100, &values).unwrap();
    assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
    assert!(reader.join().unwrap().unwrap().values() == Ok(values));
}
