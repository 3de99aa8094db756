//! The licences of the linked crates, which ask to travel with a binary. `cargo xtask dist` reads this file too.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// What an FMU says of its library. `crates` are the folders of other people's crates.
pub fn of_runtime(workspace: &Path, crates: &BTreeSet<PathBuf>) -> io::Result<String> {
    let preamble = "The library in this FMU is cphfmu, under the MIT licence or the Apache License 2.0, at your option.\n\
         It links the Rust standard library and the crates named below. The circuit belongs to its author.";
    list(preamble, workspace, crates)
}

/// Each text stands once, under the names of all crates that have it.
pub fn list(preamble: &str, workspace: &Path, crates: &BTreeSet<PathBuf>) -> io::Result<String> {
    let named =
        crates.iter().map(|folder| (folder.file_name().unwrap_or_default().to_string_lossy(), &**folder));
    let mut users = BTreeMap::<String, BTreeSet<String>>::new();
    for (name, folder) in named.chain([("cphfmu".into(), workspace)]) {
        for text in texts(folder)? {
            users.entry(text).or_default().insert(name.to_string());
        }
    }
    let mut all = format!("{preamble}\n\n{}", include_str!("standard-library.txt"));
    for (text, names) in users {
        all += &format!("\n{0}\n{1}\n{0}\n\n{text}\n", "=".repeat(79), Vec::from_iter(names).join("\n"));
    }
    Ok(all)
}

/// A crate that ships no licence file is given the lines of its manifest that state one.
fn texts(folder: &Path) -> io::Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if path.is_file() && ["LICEN", "COPYING", "NOTICE"].iter().any(|start| name.starts_with(start)) {
            texts.push(String::from_utf8_lossy(&fs::read(path)?).replace('\r', "").trim_end().to_owned());
        }
    }
    if texts.is_empty() {
        let manifest = fs::read_to_string(folder.join("Cargo.toml"))?;
        texts.push(manifest.lines().filter(|line| line.starts_with("license")).collect());
    }
    Ok(texts)
}
