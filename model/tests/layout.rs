//! The layout that docs/architecture.md describes, checked against the sources.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use toml::Table;

/// From the top down. A crate may use only those in later rows.
const LAYERS: &[&[&str]] = &[
    &["python"],
    &["orchestrator"],
    &["report"],
    &["studies", "age"],
    &["engine"],
    &["runtime"],
    &["sender", "channel-proxy", "receiver"],
    &["recording"],
    &["proto"],
    &["model"],
];
/// The only crates that may open sockets. `proto` has the gRPC stubs behind a feature.
const NETWORKED: [&str; 2] = ["orchestrator", "runtime"];
const LARGEST_SHARE: f64 = 0.3;

/// A path from the crate's root, such as `["results", "store", "Store"]`.
type Item = Vec<String>;
/// For each module directly below a crate's root, the others that it uses.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn crates() -> impl Iterator<Item = &'static str> {
    LAYERS.iter().flat_map(|layer| layer.iter().copied())
}

fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn manifest(folder: &str) -> Table {
    fs::read_to_string(in_workspace(folder).join("Cargo.toml")).unwrap().parse().unwrap()
}

/// Those that every build has, on any platform.
fn dependencies(name: &str) -> Table {
    let manifest = manifest(name);
    let targets = manifest.get("target").and_then(|targets| targets.as_table());
    let sections = targets.into_iter().flat_map(Table::values).filter_map(|t| t.as_table());
    let tables = sections.chain([&manifest]).filter_map(|section| section.get("dependencies"));
    let all = tables.flat_map(|table| table.as_table().unwrap().clone());
    all.filter(|(_, dependency)| dependency.get("optional").is_none()).collect()
}

/// Each source file's module path and text.
fn sources(folder: &Path, module: &[String]) -> Vec<(Item, String)> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let is_root = ["lib", "main", "mod"].contains(&name.as_str());
        let inner = [module, Vec::from_iter((!is_root).then_some(name)).as_slice()].concat();
        if path.is_dir() {
            found.extend(sources(&path, &inner));
        } else if path.extension().is_some_and(|kind| kind == "rs") {
            found.push((inner, fs::read_to_string(path).unwrap()));
        }
    }
    found
}

fn sources_of(name: &str) -> Vec<(Item, String)> {
    sources(&in_workspace(name).join("src"), &[])
}

/// Words and single marks, without comments and unit tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<_> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let spaced =
        |c: char| if c.is_alphanumeric() || c == '_' { c.into() } else { format!(" {c} ") };
    let code: String = code.join(" ").replace("::", "/").chars().map(spaced).collect();
    code.split_whitespace().map(str::to_owned).collect()
}

/// Reads a path or a tree of paths from `module`. Each comes with the name that it is imported as.
fn read_tree(tokens: &mut &[String], module: &[String]) -> Vec<(Item, String)> {
    let mut path = module.to_vec();
    while let Some(token) = tokens.split_off_first() {
        match token.as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            "{" => {
                let mut paths = Vec::new();
                while tokens[0] != "}" {
                    paths.extend(read_tree(tokens, &path));
                    *tokens = &tokens[usize::from(tokens[0] == ",")..];
                }
                *tokens = &tokens[1..];
                return paths;
            }
            _ => path.push(token.clone()),
        }
        match *tokens {
            [next, rest @ ..] if next == "/" => *tokens = rest,
            [next, name, rest @ ..] if next == "as" => {
                *tokens = rest;
                return vec![(path, name.clone())];
            }
            _ => break,
        }
    }
    let name = path.last().cloned().unwrap_or_default();
    vec![(path, name)]
}

/// A re-export is not a use: whoever names it uses the module that defines the item.
fn graph(sources: &[(Item, String)]) -> Graph {
    let (mut uses, mut exports) = (Vec::new(), BTreeMap::new());
    for (module, source) in sources.iter().filter(|(m, _)| m.iter().all(|name| name != "tests")) {
        let tokens = tokens(source);
        for at in 1..tokens.len().saturating_sub(1) {
            let is_export = tokens[at.saturating_sub(2)..at] == ["pub", "use"];
            let is_path = ["crate", "super"].contains(&tokens[at].as_str())
                && tokens[at + 1] == "/"
                && tokens[at - 1] != "/";
            if !is_export && !is_path {
                continue;
            }
            for (path, name) in read_tree(&mut &tokens[at..], module) {
                if is_export && module.len() < 2 {
                    exports.insert([module.as_slice(), &[name]].concat(), path);
                } else {
                    uses.extend(module.first().map(|user| (user.clone(), path)));
                }
            }
        }
    }
    let mut graph = Graph::new();
    for (user, mut path) in uses {
        for length in [1, 2] {
            path = path.get(..length).and_then(|start| exports.get(start)).unwrap_or(&path).clone();
        }
        graph
            .entry(user.clone())
            .or_default()
            .extend(path.first().filter(|&m| *m != user).cloned());
    }
    graph
}

/// The modules that lie on a circle or between two.
fn tangled(mut graph: Graph) -> Graph {
    loop {
        let before = graph.clone();
        graph.values_mut().for_each(|used| used.retain(|name| before.contains_key(name)));
        graph.retain(|name, used| !used.is_empty() && before.values().any(|u| u.contains(name)));
        if graph == before {
            return graph;
        }
    }
}

#[test]
fn no_modules_use_each_other_in_a_circle() {
    for name in crates() {
        let circles = tangled(graph(&sources_of(name)));
        assert!(circles.is_empty(), "in {name}: {circles:?}");
    }
}

#[test]
fn a_circle_is_found_through_braces_parents_and_re_exports() {
    let file = |path: &str, text: &str| {
        (path.split_terminator('/').map(str::to_owned).collect(), text.to_owned())
    };
    let mut files = vec![
        file("", "pub use c::Thing as Other;"),
        file("a", "fn f() { super::b::g() }"),
        file("b/inner", "use crate::{d::{self, E}, Other};"),
        file("d", "pub use crate::a::F;"),
        file("c", "use std::fs; // not crate"),
    ];
    assert!(tangled(graph(&files)).is_empty());
    files[4].1 = "use std::fs; use crate::d::F;".to_owned();
    assert_eq!(Vec::from_iter(tangled(graph(&files)).into_keys()), ["a", "b", "c"]);
}

#[test]
fn crates_use_only_those_below_them() {
    let members = manifest(".")["workspace"]["members"].as_array().unwrap().clone();
    let members: BTreeSet<_> = members.iter().filter_map(|member| member.as_str()).collect();
    assert_eq!(members, crates().collect(), "give each crate its place in LAYERS");
    let layer = |name: &str| LAYERS.iter().position(|layer| layer.contains(&name)).unwrap();
    for name in crates() {
        for used in dependencies(name).keys().filter_map(|key| key.strip_prefix("aoilab-")) {
            assert!(layer(used) > layer(name), "{name} uses {used}");
        }
    }
}

#[test]
fn only_the_hosts_of_live_runs_use_tokio_or_tonic() {
    for name in crates().filter(|name| !NETWORKED.contains(name)) {
        for (used, how) in dependencies(name) {
            let networked =
                ["tokio", "tonic", "aoilab-runtime"].iter().any(|n| used.starts_with(n));
            assert!(!networked && !how.to_string().contains("transport"), "{name} uses {used}");
        }
    }
}

#[test]
fn no_crate_holds_more_than_three_tenths_of_the_source() {
    let lines = |name| sources_of(name).iter().map(|(_, text)| text.lines().count()).sum::<usize>();
    let all: usize = crates().map(lines).sum();
    for name in crates() {
        let share = lines(name) as f64 / all as f64;
        assert!(share <= LARGEST_SHARE, "{name} holds {share:.2}");
    }
}
