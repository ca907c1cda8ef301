//! The state machines under any order, loss and repetition of frames, and any lateness.

use aoilab_channel_proxy::Proxy;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Count, Effects, Frame, Role, RoleName, Slack};
use aoilab_receiver::Receiver;
use aoilab_sender::Sender;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{SCHEMES, experiment};

const LINKS: [&str; 4] = [
    "code.kind=paper",
    "code.kind=mds code.length=70",
    "code.kind=linear receiver.ack=crc",
    "code.kind=linear receiver.ack=posterior receiver.confidence=0.5 receiver.estimator=bayes",
];

#[derive(Clone, Debug)]
enum Move {
    Deliver(usize),
    Repeat(usize),
    Lose(usize),
    /// Fires the next timer, this many hundredths of a unit late.
    Wait(i64),
}

struct Bench {
    sender: Sender,
    proxy: Proxy,
    receiver: Receiver,
    effects: Effects,
    now: Time,
}

impl Bench {
    fn deliver(&mut self, (to, frame): (RoleName, Frame)) {
        match to {
            RoleName::Sender => self.sender.on_frame(self.now, &frame, &mut self.effects),
            RoleName::Proxy => self.proxy.on_frame(self.now, &frame, &mut self.effects),
            RoleName::Receiver => self.receiver.on_frame(self.now, &frame, &mut self.effects),
        }
    }

    fn wait(&mut self, late: Span) {
        let next = self.sender.deadline().min(self.proxy.deadline()).min(self.receiver.deadline());
        assert_ne!(next, Time::MAX, "deadlock");
        self.now = self.now.max(next + late);
        if next == self.proxy.deadline() {
            self.proxy.on_deadline(self.now, &mut self.effects);
        } else if next == self.receiver.deadline() {
            self.receiver.on_deadline(self.now, &mut self.effects);
        } else {
            self.sender.on_deadline(self.now, &mut self.effects);
        }
    }

    fn play(&mut self, chosen: &Move) {
        let frames = &mut self.effects.frames;
        let count = frames.len();
        match *chosen {
            Move::Wait(late) => self.wait(Span::from_units(0.01) * late),
            _ if count == 0 => {}
            Move::Deliver(index) => {
                let frame = frames.remove(index % count);
                self.deliver(frame);
            }
            Move::Repeat(index) => frames.push(frames[index % count]),
            Move::Lose(index) => drop(frames.remove(index % count)),
        }
    }
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let chosen = prop_oneof![
        6 => (0..4_usize).prop_map(Move::Deliver),
        1 => any::<usize>().prop_map(Move::Repeat),
        1 => any::<usize>().prop_map(Move::Lose),
        4 => (0..3_i64).prop_map(Move::Wait),
        1 => (0..200_i64).prop_map(Move::Wait),
    ];
    prop::collection::vec(chosen, 0..400)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_link_stays_sound_and_recovers(scheme in 0..4_usize, link in 0..4_usize, moves in moves()) {
        let setup = experiment(&format!("{} {} protocol.waiting=zero", SCHEMES[scheme], LINKS[link])).setup;
        let slack = Slack::live(&setup.scenario);
        let mut bench = Bench {
            sender: Sender::factory(&setup, slack)(0),
            proxy: Proxy::factory(&setup, slack)(0),
            receiver: Receiver::factory(&setup, slack)(0),
            effects: Effects::default(),
            now: Time::ZERO,
        };
        moves.iter().for_each(|chosen| bench.play(chosen));
        let calm_from = bench.now;
        let recovered = (0..5000).any(|_| {
            let waiting = !bench.effects.frames.is_empty();
            bench.play(&if waiting { Move::Deliver(0) } else { Move::Wait(0) });
            bench.effects.updates.last().is_some_and(|update| update.sampled_at > calm_from)
        });
        prop_assert!(recovered);

        let (updates, levels) = (&bench.effects.updates, setup.design.quantizer.levels().unwrap());
        prop_assert!(updates.is_sorted_by_key(|update| update.sampled_at));
        for update in updates {
            prop_assert!(update.value.is_finite() && update.sampled_at < update.at);
            if link < 2 {
                let sent = levels.index(setup.truth.signal(0).at(update.sampled_at));
                prop_assert_eq!(update.index, Some(sent));
            }
        }
        let airtime = setup.design.bit_time * bench.effects.counts[Count::Bits] as i64;
        prop_assert!(airtime <= bench.now.elapsed(), "the wire carried more than it can");
    }
}
