//! The core's folders are layers: each imports only those listed before it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 17] = [
    "error",
    "sys",
    "source",
    "codec",
    "messaging",
    "runtime",
    "flux::isa",
    "flux::machine",
    "flux::engine",
    "flux::agents",
    "flux::debug_info",
    "flux::asm",
    "flux::program",
    "flux::snapshot",
    "flux::vm",
    "constraint",
    "fleet",
];

fn layer_of(path: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| format!("{path}::").starts_with(&format!("{layer}::")))
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|it| it == "rs")).collect()
}

/// Without comments, and without the unit tests at the end, which may use any layer.
fn code_of(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n")
}

/// The paths that follow each `prefix`. One with braces counts once for each name in them.
fn paths_after(prefix: &str, code: &str) -> Vec<String> {
    let expand = |rest: &str| {
        let end = rest.find(|it: char| !it.is_alphanumeric() && !"_:".contains(it));
        let (path, rest) = rest.split_at(end.unwrap_or(rest.len()));
        match rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
            Some((names, _)) => {
                let names = names.split(',').map(str::trim).filter(|name| !name.is_empty());
                names.map(|name| format!("{path}{name}")).collect()
            }
            None => vec![path.to_owned()],
        }
    };
    code.split(prefix).skip(1).flat_map(expand).collect()
}

#[test]
fn no_layer_imports_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let exports = paths_after("pub use ", &code_of(&root.join("lib.rs")));
    let exports: BTreeMap<_, _> =
        exports.iter().map(|path| (path.rsplit("::").next().unwrap(), path)).collect();
    let (mut count, mut upward) = (0, Vec::new());
    for file in files_in(&root) {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let mut module = Vec::from_iter(name.iter().map(|part| part.to_str().unwrap()));
        module.pop_if(|last| *last == "mod");
        if matches!(module[..], ["lib" | "flux"]) {
            continue;
        }
        let own = layer_of(&module.join("::")).unwrap_or_else(|| panic!("{name:?} has no layer"));
        let code = code_of(&file);
        let relative = paths_after("use super::", &code).into_iter().map(|path| {
            let parents = 1 + path.matches("super::").count();
            let base = module[..module.len() - parents].iter().copied();
            Vec::from_iter(base.chain([path.trim_start_matches("super::")])).join("::")
        });
        for path in paths_after("crate::", &code).into_iter().chain(relative) {
            let export = exports.get(path.split("::").next().unwrap());
            let layer = layer_of(export.map_or(&path, |path| path));
            if layer.unwrap_or_else(|| panic!("{path} in {name:?} has no layer")) > own {
                upward.push(format!("{} imports {path}", name.display()));
            }
            count += 1;
        }
    }
    assert!(count > 0 && upward.is_empty(), "{upward:#?}");
}
