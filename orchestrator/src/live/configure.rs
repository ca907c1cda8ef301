//! What the nodes are told about a run before it starts.

use anyhow::Result;
use aoilab_model::code::Bits;
use aoilab_model::design::Setup;
use aoilab_model::scenario::{AckRule, Transport};
use aoilab_model::signal::{Reading, Truth};
use aoilab_proto::v1;
use aoilab_runtime::VERSION;

use crate::experiment::Experiment;

/// About 64 kB, so that even a slow link delivers one before it is taken for silent.
const READINGS_PER_COMMAND: usize = 1 << 12;

/// With a fresh key, and no role yet.
pub(super) fn configure(experiment: &Experiment) -> Result<v1::Configure> {
    Ok(v1::Configure {
        version: VERSION.to_owned(),
        role: v1::Role::Unspecified.into(),
        // Never zero, which is what a packet with no key has.
        key: getrandom::u64().map_err(anyhow::Error::msg)? | 1,
        scenario: toml::to_string(&experiment.setup.settings_for_nodes(&experiment.settings))?,
        threshold: experiment.setup.threshold.ticks(),
        readings: recorded(&experiment.setup).len() as u64,
        link: Some(link(&experiment.setup)),
    })
}

pub(super) fn readings(setup: &Setup) -> impl Iterator<Item = v1::Readings> {
    recorded(setup).chunks(READINGS_PER_COMMAND).map(|part| {
        let (times, values) =
            part.iter().map(|reading| (reading.time.ticks(), reading.value)).unzip();
        v1::Readings { times, values }
    })
}

fn recorded(setup: &Setup) -> &[Reading] {
    match &setup.truth {
        Truth::Recorded(recording) => recording.readings(),
        Truth::Synthetic(..) => &[],
    }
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
