//! Holds the code to the map in `docs/architecture.md`: a module imports only those listed above it.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::tools;

const MAP: &str = "docs/architecture.md";

pub fn check(sh: &Shell) -> Result<()> {
    let map = sh.read_file(MAP)?;
    let mut faults = Vec::new();
    for root in ["fmu-core/src", "fmu-export/src"] {
        let layers = layers(&map, root);
        let height = |module: &str| layers.iter().position(|&layer| layer == module);
        for file in tools::files(sh, root, ".rs")? {
            let path = file.strip_prefix(root)?;
            let first = Path::new(path.iter().next().unwrap_or_default());
            let module = first.file_stem().unwrap_or_default().to_string_lossy();
            // A test may drive its module through later ones.
            if ["lib", "main"].contains(&&*module) || path.to_string_lossy().contains("tests") {
                continue;
            }
            let Some(own) = height(&module) else {
                faults.push(format!("{}: {module} is not in the map", file.display()));
                continue;
            };
            let source = sh.read_file(&file)?;
            let later = imports(&source).into_iter().filter(|import| height(import) > Some(own));
            faults.extend(later.map(|import| format!("{} imports {import}, a later stage", file.display())));
        }
    }
    ensure!(faults.is_empty(), "the code and {MAP} disagree:\n{}", faults.join("\n"));
    Ok(())
}

/// The modules in the first column of the table that is headed `root`.
fn layers<'a>(map: &'a str, root: &str) -> Vec<&'a str> {
    let heading = format!("| `{root}/`");
    let rows = map.lines().skip_while(|line| !line.starts_with(&heading)).skip(1);
    let cells = rows.map_while(|row| row.strip_prefix('|')?.split('|').next());
    let names = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect()
}

/// The first names of the paths that begin with `crate::`, outside comments and the tests at a file's end.
fn imports(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let name =
        |path: &str| path.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let Some(group) = path.strip_prefix('{') else {
            names.push(name(path));
            continue;
        };
        names.push(name(group));
        let mut depth = 0;
        for (at, c) in group.char_indices() {
            match c {
                '{' => depth += 1,
                '}' if depth == 0 => break,
                '}' => depth -= 1,
                ',' if depth == 0 => names.push(name(&group[at + 1..])),
                _ => {}
            }
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn imports_are_found_in_groups_and_expressions() {
        let source = "//! [crate::doc]\nuse crate::{a::{x, y}, b};\nfn f() { crate::c::g() }";
        assert_eq!(imports(source), ["a", "b", "c"]);
    }

    #[test]
    fn layers_come_from_one_table() {
        let map = "| `x/` | Job |\n|---|---|\n| `a/`, `b.rs` | Uses `c` |\n\n| `y/` | Job |\n| `d` | |";
        assert_eq!(layers(map, "x"), ["a", "b"]);
    }
}
