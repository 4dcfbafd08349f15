//! Telling the program's stack frames from workspan's, and naming the latter as a user would.

use std::ffi::OsStr;
use std::path::Path;
use std::rc::Rc;

use backtrace::BacktraceSymbol;

/// The folders of workspan's crates: in a checkout, and the start of their names in a registry.
const CRATES: [(&str, &str); 3] = [
    ("runtime", "workspan-"),
    ("dataflow", "workspan-dataflow-"),
    ("places", "workspan-places-"),
];

#[derive(Clone)]
pub(super) enum Frame {
    /// With the operation's name.
    Workspan(Rc<str>),
    /// With the source line.
    Program(Rc<str>),
    Library,
}

/// The last name of a path such as `a::B<C>::run::{{closure}}` or `run<C>`.
fn function_name(symbol: &str) -> &str {
    let (mut depth, mut start, mut name) = (0_u32, 0, "");
    for (index, letter) in symbol.char_indices().chain([(symbol.len(), ':')]) {
        if depth == 0 && matches!(letter, '<' | ':') {
            let word = &symbol[start..index];
            if word.starts_with(|it: char| it.is_alphabetic() || it == '_') {
                name = word;
            }
        }
        match letter {
            '<' => depth += 1,
            '>' if symbol[..index].ends_with('-') => {}
            '>' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if matches!(letter, '>' | ':') {
            start = index + 1;
        }
    }
    name
}

/// The folders and the file's stem below `src`, for a source file of workspan's.
fn modules_of(file: &Path) -> Option<Vec<&str>> {
    let ours = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut parts = file
        .strip_prefix(ours.parent()?)
        .ok()?
        .iter()
        .filter_map(OsStr::to_str);
    let (folder, source) = (parts.next()?, parts.next()?);
    let is_crate =
        |&(local, packaged): &(&str, &str)| folder == local || folder.starts_with(packaged);
    let modules = parts.map(|part| part.trim_end_matches(".rs"));
    (source == "src" && CRATES.iter().any(is_crate))
        .then(|| modules.filter(|&module| module != "mod").collect())
}

/// What a user calls a function, who sees none of the private modules.
fn operation_name(modules: &[&str], function: &str) -> String {
    let function = match function {
        // The body of a future has no name, but its file has.
        "" | "poll" => modules.last().copied().unwrap_or(function),
        _ => function.trim_end_matches("_slowly"),
    };
    match *modules {
        _ if function == "drop" => function.into(),
        ["channel", "select", ..] => "select".into(),
        [] | ["scheduler" | "task" | "parallel" | "wait" | "base", ..] => function.into(),
        ["sync", module, ..] | [module, ..] => format!("{module}::{function}"),
    }
}

pub(super) fn classify(symbol: &BacktraceSymbol) -> Frame {
    let name = symbol
        .name()
        .map(|name| format!("{name:#}"))
        .unwrap_or_default();
    let function = function_name(&name);
    let Some(file) = symbol.filename() else {
        // Without debug information only the names are left.
        let path = name.trim_start_matches('<');
        return match path.split("::").next().unwrap_or_default() {
            "workspan" | "workspan_dataflow" | "workspan_places" | "lock_api" => {
                Frame::Workspan(function.into())
            }
            "std" | "core" | "alloc" | "backtrace" => Frame::Library,
            _ if !path.contains("::") => Frame::Library,
            _ => Frame::Program(name.as_str().into()),
        };
    };
    let text = file.to_string_lossy().replace('\\', "/");
    match modules_of(file) {
        Some(modules) => Frame::Workspan(operation_name(&modules, function).into()),
        None if text.contains("/lock_api-") => Frame::Workspan(
            if function.starts_with("drop") {
                "unlock"
            } else {
                function
            }
            .into(),
        ),
        None if ["/rustc/", "/rustlib/", "/registry/src/"]
            .iter()
            .any(|it| text.contains(it)) =>
        {
            Frame::Library
        }
        None if file.extension().is_none_or(|it| it != "rs") => Frame::Library,
        None => {
            let here = std::env::current_dir().unwrap_or_default();
            let file = file.strip_prefix(here).unwrap_or(file).display();
            // Code that the compiler has merged from several lines has none.
            let line = symbol.lineno().filter(|&line| line > 0);
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            Frame::Program(format!("{file}{line}").into())
        }
    }
}
