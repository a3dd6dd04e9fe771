//! Checks docs/development/architecture.md: which folder may import which, and
//! that no files import each other in a circle. Test code may import anything.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// Each folder of `src`, and the folders that it may import.
const ALLOWED_IMPORTS: &[(&str, &str)] = &[
    ("sync", ""),
    ("wire", ""),
    ("protocol", "wire"),
    ("decode", "wire protocol"),
    ("compose", "wire protocol decode"),
    ("filter", "wire protocol decode"),
    ("stats", "wire protocol decode"),
    ("doctor", "wire protocol decode stats"),
    ("capture", "wire"),
    ("learn", "wire protocol decode"),
    ("port", "sync wire"),
    ("sim", "wire protocol doctor"),
    ("drive", "wire protocol decode filter doctor capture sim"),
    ("report", "wire protocol decode stats doctor capture"),
    ("pipeline", "sync wire protocol decode filter capture port report"),
    ("tui", "sync wire protocol decode compose filter stats doctor learn port report"),
    (
        "cli",
        "sync wire protocol decode filter stats compose doctor capture learn port sim drive report pipeline tui",
    ),
];

/// Crates that only one folder may use.
const CRATE_OWNERS: &[(&str, &str)] =
    &[("clap", "cli"), ("ratatui", "tui"), ("serialport", "port")];

/// Folders and files that are not part of the program.
const TEST_CODE: &[&str] = &["fuzzing", "trials", "tests", "testing"];

/// The paths that each module names, such as `super::Frame`, by the module's own path.
struct Modules(BTreeMap<String, Vec<String>>);

impl Modules {
    fn read() -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.read_folder(Path::new("src"), "crate");
        modules
    }

    fn read_folder(&mut self, folder: &Path, parent: &str) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module = if name == "mod" { parent.into() } else { format!("{parent}::{name}") };
            if TEST_CODE.contains(&name) || ["crate::lib", "crate::main"].contains(&&*module) {
                continue;
            } else if path.is_dir() {
                self.read_folder(&path, &module);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.0.insert(module, paths_in(&fs::read_to_string(&path).unwrap()));
            }
        }
    }

    /// The module that defines the item which `from` calls `path`, following re-exports.
    fn definer(&self, from: &str, path: &str) -> String {
        let (name, rest) = path.split_once("::").unwrap_or((path, ""));
        let child = format!("{from}::{name}");
        let has_children = self.0.keys().any(|it| it.starts_with(&format!("{from}::")));
        let is_import = |import: &&String| {
            has_children && import.ends_with(&format!("::{name}")) && **import != child
        };
        match name {
            "crate" => self.definer("crate", rest),
            "super" => self.definer(from.rsplit_once("::").unwrap().0, rest),
            _ if self.0.contains_key(&child) => self.definer(&child, rest),
            _ => match self.0.get(from).into_iter().flatten().find(is_import) {
                Some(import) if self.is_local(from, import) => {
                    self.definer(from, &format!("{import}::{rest}"))
                }
                _ => from.into(),
            },
        }
    }

    fn is_local(&self, from: &str, path: &str) -> bool {
        let first = path.split("::").next().unwrap();
        ["crate", "super"].contains(&first) || self.0.contains_key(&format!("{from}::{first}"))
    }

    fn imports(&self, module: &str) -> BTreeSet<String> {
        let paths = self.0.get(module).into_iter().flatten();
        let local = paths.filter(|path| self.is_local(module, path));
        local.map(|path| self.definer(module, path)).filter(|it| it != module).collect()
    }
}

/// Every `a::b` in the code before its unit tests. `a::{b, c}` gives `a::b` and `a::c`.
fn paths_in(source: &str) -> Vec<String> {
    static PATTERNS: std::sync::LazyLock<[Regex; 3]> = std::sync::LazyLock::new(|| {
        let ignored =
            r"//.*|pub\(in .*?\)|#\[cfg\(test\)\]\s*(mod tests \{(?s:.*)|[^;{]*(\{[^;]*\})?;)";
        [ignored, r"((?:\w+::)+)\{([^{}]*)\}", r"\w+(::\w+)+"].map(|it| Regex::new(it).unwrap())
    });
    let [ignored, group, path] = &*PATTERNS;
    let mut code = ignored.replace_all(source, "").into_owned();
    while let Some(found) = group.captures(&code) {
        let items = found[2]
            .trim()
            .split_terminator(',')
            .map(|item| format!("{}{}", &found[1], item.trim()));
        let items = items.collect::<Vec<_>>().join(",").replace("::self", "");
        code.replace_range(found.get(0).unwrap().range(), &items);
    }
    path.find_iter(&code).map(|found| found.as_str().into()).collect()
}

fn folder_of(module: &str) -> &str {
    module.split("::").nth(1).unwrap_or(module)
}

#[test]
fn each_folder_imports_only_what_the_table_allows() {
    let (modules, mut problems) = (Modules::read(), BTreeSet::new());
    for (module, paths) in &modules.0 {
        let folder = folder_of(module);
        let (_, allowed) = ALLOWED_IMPORTS.iter().find(|row| row.0 == folder).expect(folder);
        for import in modules.imports(module) {
            if !allowed.split(' ').chain([folder]).any(|it| it == folder_of(&import)) {
                problems.insert(format!("{module} imports {import}"));
            }
        }
        for (name, owner) in CRATE_OWNERS {
            if folder != *owner && paths.iter().any(|path| path.starts_with(name)) {
                problems.insert(format!("{module} uses {name}"));
            }
        }
    }
    assert!(problems.is_empty(), "{problems:#?}");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let modules = Modules::read();
    let graph: BTreeMap<_, _> = modules.0.keys().map(|it| (it, modules.imports(it))).collect();
    assert!(graph[&String::from("crate::decode::record")].contains("crate::wire::time"));
    let reaches = |from, to| {
        let (mut seen, mut unvisited) = (BTreeSet::new(), vec![from]);
        while let Some(module) = unvisited.pop() {
            unvisited.extend(graph.get(module).into_iter().flatten().filter(|&it| seen.insert(it)));
        }
        seen.contains(to)
    };
    let mut circular = BTreeMap::<_, Vec<_>>::new();
    for (&module, imports) in &graph {
        for import in imports.iter().filter(|&import| reaches(import, module)) {
            circular.entry(module).or_default().push(import);
        }
    }
    assert!(circular.is_empty(), "these imports are part of a circle: {circular:#?}");
}
