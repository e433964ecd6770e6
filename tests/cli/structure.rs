//! The one rule about the source that the compiler does not check: imports point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// A module's path, without `crate`.
type ModulePath = Vec<String>;

fn read_modules(directory: &Path, parent: &[String], modules: &mut BTreeMap<ModulePath, String>) {
    for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        module.extend((!["mod", "lib"].contains(&name)).then(|| name.to_owned()));
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|it| it == "rs") {
            modules.insert(module, fs::read_to_string(&path).unwrap());
        }
    }
}

/// Spells out `a::{b, c::{d, e}}` as three paths.
fn expand(tree: &str) -> Vec<String> {
    let Some((prefix, list)) = tree.trim().split_once('{') else { return vec![tree.trim().into()] };
    let mut depth = 0;
    let items = list[..list.len() - 1].split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    items
        .filter(|it| !it.trim().is_empty())
        .flat_map(expand)
        .map(|item| format!("{prefix}{item}"))
        .collect()
}

/// The absolute paths that `module` imports. Those of other crates come out as its own items.
fn imports(module: &[String], source: &str, statement: &Regex) -> Vec<ModulePath> {
    let absolute = |path: String| {
        let mut absolute = module.to_vec();
        for segment in path.split("::").filter(|it| !["self", ""].contains(it)) {
            match segment {
                "crate" => absolute.clear(),
                "super" => _ = absolute.pop(),
                name => absolute.push(name.into()),
            }
        }
        absolute
    };
    statement.captures_iter(source).flat_map(|it| expand(&it[1])).map(absolute).collect()
}

/// The module that defines `item`, which may be reached through re-exports.
fn home(item: &[String], all: &BTreeMap<ModulePath, Vec<ModulePath>>) -> ModulePath {
    let len = (0..=item.len()).rfind(|len| all.contains_key(&item[..*len])).unwrap();
    let is_source = |it: &&ModulePath| it.last() == item.get(len) && it[..] != item[..];
    match all[&item[..len]].iter().find(is_source) {
        Some(source) if source.len() > len + 1 => home(source, all),
        _ => item[..len].to_vec(),
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    let statement = Regex::new(r"(?m)^(?:pub(?:\([^)]*\))? )?use ([^;]+);").unwrap();
    let all: BTreeMap<_, _> = modules
        .iter()
        .map(|(path, text)| (path.clone(), imports(path, text, &statement)))
        .collect();
    let mut edges: BTreeSet<_> = all
        .iter()
        .flat_map(|(from, items)| items.iter().map(|item| (from.clone(), home(item, &all))))
        .collect();
    assert!(edges.len() > 300, "only {} imports were found", edges.len());
    // A file that imports nothing, or that nothing imports, is on no circle. Only circles outlast this.
    edges.retain(|(from, to)| from != to);
    loop {
        let (count, (importers, imported)) =
            (edges.len(), edges.iter().cloned().unzip::<_, _, BTreeSet<_>, BTreeSet<_>>());
        edges.retain(|(from, to)| importers.contains(to) && imported.contains(from));
        if edges.len() == count {
            break;
        }
    }
    assert!(edges.is_empty(), "{edges:?}");
}
