//! Links the static library that `echocancel sdk --rust` has put beside this file.

use std::env;
use std::path::Path;

fn main() {
    let variable = |name: &str| env::var(name).expect("Cargo sets this variable.");
    let platform = format!(
        "{}-{}",
        variable("CARGO_CFG_TARGET_OS"),
        variable("CARGO_CFG_TARGET_ARCH")
    );
    let folder = Path::new(&variable("CARGO_MANIFEST_DIR"))
        .join("lib")
        .join(&platform);
    if !folder.is_dir() {
        eprintln!(
            "This crate has no library for {platform}. Run `echocancel sdk --rust` on such a \
             system, and copy the folder rust/lib/{platform} that it writes to {}.",
            folder.display()
        );
        std::process::exit(1);
    }
    println!("cargo:rerun-if-changed={}", folder.display());
    println!("cargo:rustc-link-search=native={}", folder.display());
    println!("cargo:rustc-link-lib=static=echocancel");
}
