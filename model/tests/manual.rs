//! The reference page against the keys that exist. The page lies outside the crate, so this file is
//! left out of the package.

use aoilab_model::code::CODES;
use aoilab_model::estimator::ESTIMATORS;
use aoilab_model::part::Part;
use aoilab_model::policy::POLICIES;
use aoilab_model::scenario::{Draft, all_keys};

const PAGE: &str = include_str!("../../docs/scenarios.md");

fn keys_of<R>(table: &[Part<R>]) -> Vec<&'static str> {
    table.iter().flat_map(|part| part.parameters).map(|parameter| parameter.key).collect()
}

#[test]
fn the_page_has_a_row_for_every_key_and_for_no_other() {
    let first_cells = PAGE.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let quoted = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    let listed: Vec<&str> = quoted.filter(|name| !name.starts_with('"')).collect();
    let keys = all_keys();
    for name in &listed {
        assert!(keys.iter().any(|key| key == name), "the page lists {name}, which is no key");
    }
    // Trying out a new policy, code or estimator should not take a change to the manual.
    let of_parts = [keys_of(POLICIES), keys_of(CODES), keys_of(ESTIMATORS)].concat();
    for key in keys.iter().map(String::as_str).filter(|key| !of_parts.contains(key)) {
        assert!(listed.contains(&key), "docs/scenarios.md has no row for {key}");
    }
}

#[test]
fn the_examples_together_make_a_valid_scenario() {
    let blocks = PAGE.split("```toml").skip(1).filter_map(|rest| rest.split("```").next());
    let draft = Draft::parse("page", blocks.collect::<String>().as_bytes()).unwrap();
    assert_eq!(draft.resolve().unwrap().scenario.events.len(), 2);
}
