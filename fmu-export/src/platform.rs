//! The names of the folders under an FMU's `binaries/`. The build script reads this file too.
//!
//! FMI 2.0.5, section 2.3, keeps `linux64`, `win64` and `darwin64` for x86-64, and gives other processors the
//! tuples of FMI 3, such as `aarch64-linux`. FMPy and other importers look in the old folders on any processor.

/// Where a library for this machine may be, with the standard's folder first. `os` and `architecture` are Rust's.
pub fn folders(os: &str, architecture: &str, bits: u32) -> Vec<String> {
    let (old, new) = match os {
        "windows" => ("win", "windows"),
        "macos" => ("darwin", "darwin"),
        _ => ("linux", "linux"),
    };
    let tuple = (!architecture.starts_with("x86")).then(|| format!("{architecture}-{new}"));
    tuple.into_iter().chain([format!("{old}{bits}")]).collect()
}
