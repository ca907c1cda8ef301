//! What the nodes are told about a run before it starts.

use anyhow::Result;
use aoilab_engine::prepared::Prepared;
use aoilab_model::code::Bits;
use aoilab_model::design::Setup;
use aoilab_model::fleet::Briefing;
use aoilab_model::scenario::{AckRule, Transport};
use aoilab_model::signal::Reading;
use aoilab_proto::v1;
use aoilab_runtime::VERSION;

/// About 64 kB, so that even a slow link delivers one before it is taken for silent.
const READINGS_PER_COMMAND: usize = 1 << 12;

/// For the node that is sender number `sender` of `senders`, or with 0 for any other. It has no key
/// and no role yet.
pub(super) fn configure(prepared: &Prepared, sender: u32, senders: u32) -> Result<v1::Configure> {
    let (mut briefing, series) = Briefing::of(&prepared.fleet, prepared.whole.is_plain());
    (briefing.sender, briefing.further_senders) = (sender, senders - 1);
    let mut settings = prepared.fleet.settings_for_nodes(&prepared.settings);
    briefing.add_to(&mut settings)?;
    Ok(v1::Configure {
        version: VERSION.to_owned(),
        scenario: toml::to_string(&settings)?,
        threshold: prepared.setup.threshold.ticks(),
        readings: series.iter().map(|series| series.len() as u64).sum(),
        link: Some(link(&prepared.setup)),
        ..v1::Configure::default()
    })
}

pub(super) fn fresh_key() -> Result<u64> {
    // Never zero, which is what a packet with no key has.
    Ok(getrandom::u64().map_err(anyhow::Error::msg)? | 1)
}

pub(super) fn readings(series: &[Reading]) -> impl Iterator<Item = v1::Readings> {
    series.chunks(READINGS_PER_COMMAND).map(|part| {
        let (times, values) =
            part.iter().map(|reading| (reading.time.ticks(), reading.value)).unzip();
        v1::Readings { times, values }
    })
}

fn link(Setup { scenario, design, .. }: &Setup) -> v1::Link {
    let word = |index| design.code.encode(design.crc.protect(index), 0..Bits::MAX_COUNT).packed;
    let levels = design.quantizer.levels();
    v1::Link {
        flows: scenario.flows,
        duration: scenario.duration.ticks(),
        bit_time: scenario.channel.bit_time.ticks(),
        word_bits: scenario.word_bits(),
        boundaries: levels.map(|levels| levels.boundaries().to_vec()).unwrap_or_default(),
        words: (0..1 << scenario.quantizer.bits).map(word).collect(),
        genie: scenario.receiver.ack == AckRule::Genie,
        feedback: scenario.uses_feedback(),
        tcp: scenario.live.transport == Transport::Tcp,
    }
}
