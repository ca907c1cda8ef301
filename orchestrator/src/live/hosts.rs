//! What the nodes' hosts lacked, said in a run's result with the remedy.

use std::time::Duration;

use aoilab_model::scenario::{Scenario, Transport};
use aoilab_proto::role::{Count, RoleName};
use aoilab_runtime::host::{DEFAULT_RECEIVE_BUFFER, Host, RECEIVE_BUFFER_VARIABLE, ReceiveBuffer};
use aoilab_runtime::liveness::SILENCE_LIMIT;

use crate::results::Summary;

/// The key in a result's `counts`.
const PORTABLE_NODES: &str = "portable_nodes";
/// About how much of a receive buffer a frame takes in a full packet, and in a packet of its own.
const PACKED_FRAME_BYTES: f64 = 64.0;
const LONE_FRAME_BYTES: f64 = 512.0;
/// Hypervisors and CPU quotas commonly stop a process for this long.
const COMMON_STALL: Duration = Duration::from_millis(100);

/// By role.
#[derive(Clone, Copy, Default)]
pub(super) struct Hosts(pub [Host; 3]);

impl Hosts {
    pub fn annotate(&self, scenario: &Scenario, summary: &mut Summary) {
        let portable = self.roles(|host| host.portable);
        summary.counts.insert(PORTABLE_NODES.to_owned(), portable.len() as u64);
        if !portable.is_empty() {
            let note = cost_of_portable(&portable, summary);
            match summary.timing.as_mut().and_then(|timing| timing.explanation.as_mut()) {
                Some(explanation) => *explanation += &format!(" {note}"),
                None => summary.warnings.push(note),
            }
        }
        if scenario.live.transport == Transport::Udp {
            let seconds = scenario.live.speed.to_wall(summary.reached.elapsed()).as_secs_f64();
            let frame_rate = summary.count(Count::Frames.key()) as f64 / seconds;
            let missing = summary.count(Count::MissingPackets.key());
            summary.warnings.extend(self.small_buffers(frame_rate, missing));
        }
    }

    fn roles(&self, test: impl Fn(&Host) -> bool) -> Vec<RoleName> {
        RoleName::ALL.into_iter().filter(|&role| test(&self.0[role as usize])).collect()
    }

    /// Speaks up if a common stall would overflow a buffer, or if any stall can have done so and
    /// packets are missing.
    fn small_buffers(&self, frames_per_second: f64, missing: u64) -> Option<String> {
        let small =
            |host: &Host| host.receive_buffer.filter(|b| b.granted < DEFAULT_RECEIVE_BUFFER);
        let ReceiveBuffer { asked, granted } =
            self.0.iter().filter_map(small).min_by_key(|buffer| buffer.granted)?;
        let fills_within = |stall: Duration, frame_bytes: f64| {
            frames_per_second * frame_bytes * stall.as_secs_f64() > granted as f64
        };
        let effect = if missing > 0 && fills_within(SILENCE_LIMIT, LONE_FRAME_BYTES) {
            format!("which may be why {missing} packets went missing")
        } else if fills_within(COMMON_STALL, PACKED_FRAME_BYTES) {
            format!("which this run would overflow in a stall of {COMMON_STALL:?}")
        } else {
            return None;
        };
        let remedy = if granted < asked {
            format!(
                "Raise the host's limit (on Linux, `sysctl -w net.core.rmem_max={}`)",
                asked.max(DEFAULT_RECEIVE_BUFFER)
            )
        } else {
            format!("Unset {RECEIVE_BUFFER_VARIABLE}")
        };
        Some(format!(
            "The {} had a UDP receive buffer of only {} KiB, {effect}. {remedy}, or set \
             live.transport = \"tcp\".",
            in_words(&self.roles(|host| small(host).is_some())),
            granted / 1024
        ))
    }
}

/// What was measured of the worst of these roles.
fn cost_of_portable(roles: &[RoleName], summary: &Summary) -> String {
    let names = || roles.iter().map(|role| role.as_str());
    let lateness = names().filter_map(|role| summary.timing.as_ref()?.role_lateness_us.get(role));
    let lateness = lateness.max_by(|a, b| a.p50.total_cmp(&b.p50)).filter(|late| late.max > 0.0);
    let timers = lateness.map_or(String::new(), |late| {
        format!(
            " Timers were late by {:.0} us at the median and {:.0} us at 99%.",
            late.p50, late.p99
        )
    });
    let clocks = names().filter_map(|role| summary.clocks.as_ref()?.roles.get(role));
    let error = clocks.filter(|clock| !clock.shared).map(|clock| clock.uncertainty_us);
    let clocks = error.reduce(f64::max).map_or(String::new(), |micros| {
        format!(" The clocks had to be compared, to within {micros:.0} us.")
    });
    format!(
        "The {} ran on the portable back end, which has coarser timers than Linux's, keeps no CPU \
         awake, and counts a packet's wait for its host as transit.{timers}{clocks} `aoilab \
         calibrate` finds the speeds at which it is faithful.",
        in_words(roles)
    )
}

fn in_words(roles: &[RoleName]) -> String {
    match roles {
        [first, second, third] => format!("{first}, {second} and {third}"),
        _ => roles.iter().map(|role| role.as_str()).collect::<Vec<_>>().join(" and "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capped_buffer_is_named_only_when_it_matters() {
        let host = |granted| Host {
            receive_buffer: Some(ReceiveBuffer { asked: DEFAULT_RECEIVE_BUFFER, granted }),
            ..Host::default()
        };
        let (ample, capped) = (host(DEFAULT_RECEIVE_BUFFER), host(212_992));
        let hosts = Hosts([Host::default(), capped, ample]);
        assert_eq!(hosts.small_buffers(1000.0, 0), None);
        assert_eq!(hosts.small_buffers(20.0, 5), None);
        assert_eq!(Hosts([ample; 3]).small_buffers(1e6, 5), None);
        assert!(hosts.small_buffers(1000.0, 5).unwrap().contains("5 packets went missing"));
        let warning = hosts.small_buffers(200_000.0, 0).unwrap();
        assert!(warning.starts_with("The proxy had a UDP receive buffer of only 208 KiB"));
        assert!(warning.contains("net.core.rmem_max=4194304"), "{warning}");
    }
}
