//! Link flags of the shared library.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let major = var("CARGO_PKG_VERSION_MAJOR").unwrap_or_default();
    // Only `make` gives it a versioned name, since it also makes the link that the name needs.
    let versioned = var("CARGO_FEATURE_C_LIBRARY").is_ok();
    let link = |flags: &str| println!("cargo::rustc-link-arg-cdylib=-Wl,{flags}");
    match var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("linux" | "freebsd") => {
            // Thread-local destructors must outlive a host's dlclose.
            link("-z,nodelete");
            if versioned {
                link(&format!("-soname,librcadmm.so.{major}"));
            }
        }
        Ok("macos") if versioned => link(&format!("-install_name,@rpath/librcadmm.{major}.dylib")),
        _ => {}
    }
}
