//! Matrix Market files, through the Rust and the C interface.

mod c_interface;
#[path = "../support/folder.rs"]
mod folder;
mod real_tools;
mod refused;
mod saved_forms;
mod support;
#[cfg(unix)]
mod targets;
mod values;
mod writing;
