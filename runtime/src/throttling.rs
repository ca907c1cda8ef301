//! CPU time that a container's quota or a hypervisor withholds.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Throttling {
    /// The tightest quota on this process's control groups, if there is one.
    pub quota_cpus: Option<f64>,
    /// How often a quota stopped them during the calibration.
    pub throttled_periods: u64,
    /// The share of the host's CPU time that the hypervisor took meanwhile, if it tells.
    pub stolen_share: Option<f64>,
}

pub(crate) fn has_quota() -> bool {
    Counters::read().quota_cpus.is_some()
}

pub struct Counters {
    quota_cpus: Option<f64>,
    throttled_periods: u64,
    /// Stolen and all clock ticks.
    ticks: Option<(f64, f64)>,
}

impl Counters {
    pub fn read() -> Counters {
        Counters::read_under(Path::new("/"))
    }

    fn read_under(root: &Path) -> Counters {
        let groups = control_groups(root);
        let throttled = |group: &PathBuf| {
            let stat = text(&group.join("cpu.stat"));
            stat.lines().find_map(|line| line.strip_prefix("nr_throttled ")?.parse::<u64>().ok())
        };
        let ticks = numbers(text(&root.join("proc/stat")).lines().next().unwrap_or_default());
        Counters {
            quota_cpus: groups.iter().filter_map(|group| quota(group)).reduce(f64::min),
            throttled_periods: groups.iter().filter_map(throttled).sum(),
            ticks: ticks.get(..8).map(|kinds| (kinds[7], kinds.iter().sum())),
        }
    }

    pub fn since(&self, before: &Counters) -> Throttling {
        let share = |(now, then): ((f64, f64), (f64, f64))| (now.0 - then.0) / (now.1 - then.1);
        Throttling {
            quota_cpus: self.quota_cpus,
            throttled_periods: self.throttled_periods.saturating_sub(before.throttled_periods),
            stolen_share: self.ticks.zip(before.ticks).map(share).filter(|share| share.is_finite()),
        }
    }
}

/// This process's groups and those above them, in both versions of the hierarchy.
fn control_groups(root: &Path) -> Vec<PathBuf> {
    let mut groups = Vec::new();
    for line in text(&root.join("proc/self/cgroup")).lines() {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let mount = match controllers {
            "" => root.join("sys/fs/cgroup"),
            _ if controllers.split(',').any(|name| name == "cpu") => root.join("sys/fs/cgroup/cpu"),
            _ => continue,
        };
        groups.extend(Path::new(path.trim_start_matches('/')).ancestors().map(|up| mount.join(up)));
    }
    groups
}

fn quota(group: &Path) -> Option<f64> {
    let files = ["cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"];
    match numbers(&files.map(|name| text(&group.join(name))).join(" "))[..] {
        [quota, period] if quota > 0.0 => Some(quota / period),
        _ => None,
    }
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quota_on_a_parent_group_is_found_with_what_it_withheld() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, contents: &str| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents).unwrap();
        };
        write("proc/self/cgroup", "0::/pod/box\n");
        write("sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
        write("sys/fs/cgroup/pod/cpu.max", "50000 100000\n");
        write("proc/stat", "cpu  10 0 10 70 0 0 0 10 0 0\n");
        let before = Counters::read_under(root.path());
        write("sys/fs/cgroup/pod/cpu.stat", "nr_periods 9\nnr_throttled 4\n");
        write("proc/stat", "cpu  20 0 20 125 0 0 0 35 0 0\n");
        let found = Counters::read_under(root.path()).since(&before);
        let (quota_cpus, stolen_share) = (Some(0.5), Some(0.25));
        assert_eq!(found, Throttling { quota_cpus, throttled_periods: 4, stolen_share });
    }
}
