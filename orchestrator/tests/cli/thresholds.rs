//! The optimal threshold on links that the analysis does not cover.

use crate::support::{experiment, simulate};

const NOISY: &str = "channel.crossover=0.4 quantizer.bits=4 code.length=4";

#[test]
fn no_event_changes_the_threshold() {
    for link in ["", NOISY, "protocol.enhanced=false channel.loss=0.2", "code.kind=linear"] {
        let threshold = |event| experiment(&format!("{link} {event}")).setup.threshold;
        let event = "event.1.at=499 event.1.delay=20 event.1.crossover=0.01";
        assert_eq!(threshold(event), threshold(""), "{link}");
    }
}

#[test]
fn optimal_waiting_is_no_worse_than_none_under_outages_and_bursts() {
    for link in [
        "channel.outage_every=50 channel.outage_length=20",
        "channel.outage_every=50 channel.outage_length=20 protocol.enhanced=false",
        "channel.burst_enter=0.002 channel.burst_leave=0.005 code.kind=mds",
    ] {
        let age = |waiting| {
            let settings = format!("{link} protocol.penalty=age duration=20000 {waiting}");
            simulate(&settings).age.unwrap().mean
        };
        let (optimal, zero) = (age(""), age("protocol.waiting=zero"));
        assert!(optimal <= 1.01 * zero, "{link}: {optimal} against {zero}");
    }
}

#[test]
fn waiting_that_helps_is_kept_under_outages() {
    let link = format!(
        "{NOISY} protocol.penalty=age protocol.enhanced=false receiver.processing_time=0.01 \
         code.kind=mds channel.outage_every=200 channel.outage_length=2 duration=20000"
    );
    let age = |waiting| simulate(&format!("{link} {waiting}")).age.unwrap().mean;
    let (optimal, zero) = (age(""), age("protocol.waiting=zero"));
    assert!(optimal < 0.98 * zero, "{optimal} against {zero}");
}
