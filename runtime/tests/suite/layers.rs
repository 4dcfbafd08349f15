//! The scheduler's layers import one way.

use std::fs;
use std::path::Path;

const LAYERS: [&str; 5] = ["policy", "tree", "work", "pool", "constructs"];

/// The paths after `crate::` in the code of a folder, each with its file.
fn paths_in(folder: &Path) -> Vec<(String, String)> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let in_entry = |path: std::path::PathBuf| {
        if path.is_dir() {
            return paths_in(&path);
        }
        let text = fs::read_to_string(&path).unwrap();
        let code = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        let used = code.flat_map(|line| line.split("crate::").skip(1));
        used.map(|used| (used.into(), path.display().to_string()))
            .collect()
    };
    entries.flat_map(in_entry).collect()
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let scheduler = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/scheduler");
    for (index, layer) in LAYERS.iter().enumerate() {
        let below = LAYERS[..=index].iter().map(|it| format!("scheduler::{it}"));
        let others = ["base::", "observe::hooks", "scheduler)"].map(String::from);
        let allowed: Vec<String> = below.chain(others).collect();
        let paths = paths_in(&scheduler.join(layer));
        assert!(!paths.is_empty());
        for (path, file) in paths {
            assert!(
                allowed.iter().any(|it| path.starts_with(it)),
                "{file} uses {path}"
            );
        }
    }
}
