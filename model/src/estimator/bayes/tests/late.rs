//! Bits that come out of order.

use super::super::history::REMEMBERED;
use super::*;

const WORDS: &str = "quantizer.bits=5 code.length=9";
const WRAPPED_WORDS: &str = "quantizer.kind=wrapped quantizer.bits=6 code.length=6";

impl Link {
    /// What the channel gives for the scenario's own signal, in pieces of at most `piece` bits.
    fn fragments(&mut self, messages: usize, piece: u32) -> Vec<Heard> {
        let mut signal = self.setup.truth.signal(0);
        let mut fragments = Vec::new();
        for _ in 0..messages {
            let mut word = self.noisy_word(signal.at(self.now));
            while word.count > 0 {
                let bits = word.split_off_front(piece.min(word.count));
                fragments.push(Heard {
                    message: self.message,
                    sampled_at: self.now,
                    bits,
                    threshold: 0.0,
                });
            }
            self.message += 1;
            self.now += self.setup.scenario.word_time();
        }
        fragments
    }

    /// The belief of a new estimator that hears these fragments in the order of their samples.
    fn belief_in_order(&self, fragments: &[Heard]) -> Option<Belief> {
        let mut fragments = fragments.to_vec();
        fragments.sort_by_key(|heard| (heard.message, heard.bits.first));
        let mut estimator = factory(&self.setup.design)(0);
        for Heard { message, sampled_at, bits, .. } in fragments {
            estimator.hear(message, sampled_at, bits);
        }
        estimator.revise()
    }

    fn hear(&mut self, Heard { message, sampled_at, bits, .. }: Heard) {
        self.estimator.hear(message, sampled_at, bits);
    }

    fn hear_late(&mut self, Heard { message, sampled_at, bits, .. }: Heard) -> bool {
        self.estimator.hear_late(message, sampled_at, bits)
    }
}

/// Delays each fragment by up to `jitter` places.
fn jittered(fragments: Vec<Heard>, jitter: usize) -> Vec<Heard> {
    let draws = Stream::new(jitter as u64, "test");
    let arrival = |place: u64| place + draws.at(place).bits() % (jitter as u64 + 1);
    let mut numbered: Vec<(u64, Heard)> = (0..).zip(fragments).collect();
    numbered.sort_by_key(|&(place, _)| arrival(place));
    numbered.into_iter().map(|(_, heard)| heard).collect()
}

#[test]
fn any_order_of_arrival_gives_exactly_the_belief_of_the_right_order() {
    for (settings, messages, piece) in [(WRAPPED, 900, 1), (WRAPPED_WORDS, 300, 2), (WORDS, 300, 4)]
    {
        for (jitter, per_attempt) in [(2, 1), (20, 3), (REMEMBERED - 4, 7), (40, 700)] {
            let mut link = Link::new(settings);
            let arrivals = jittered(link.fragments(messages, piece), jitter);
            let (mut newest, mut arrived) = (0, 0);
            for (number, attempt) in arrivals.chunks(per_attempt).enumerate() {
                for &heard in attempt {
                    if heard.message < newest {
                        assert!(link.hear_late(heard), "{settings}: {heard:?}");
                    } else {
                        newest = heard.message;
                        link.hear(heard);
                    }
                }
                arrived += attempt.len();
                let belief = link.estimator.revise();
                if number % 23 == 0 || arrived == arrivals.len() {
                    let right = link.belief_in_order(&arrivals[..arrived]);
                    assert_eq!(belief, right, "{settings}, jitter {jitter}, after {arrived}");
                }
            }
        }
    }
}

#[test]
fn a_repeat_is_declined_however_old() {
    for settings in [WRAPPED, WORDS] {
        let mut link = Link::new(settings);
        let fragments = link.fragments(3 * REMEMBERED, 2);
        for heard in jittered(fragments.clone(), 20) {
            assert!(link.hear_late(heard));
            assert!(!link.hear_late(heard));
        }
        assert_eq!(link.estimator.revise(), link.belief_in_order(&fragments));
        assert!(fragments.iter().all(|&heard| !link.hear_late(heard)));
        assert_eq!(link.estimator.revise(), None);
    }
}

#[test]
fn of_a_partial_repeat_only_the_new_bits_count() {
    for settings in [WRAPPED_WORDS, WORDS] {
        let (mut link, mut cut) = (Link::new(settings), Link::new(settings));
        let (words, bits) = (link.fragments(3, 64), cut.fragments(3, 1));
        for &heard in &bits {
            if heard.message == 2 || [1, 2, 4].contains(&heard.bits.first) {
                link.hear(heard);
            }
        }
        assert_ne!(link.estimator.revise(), link.belief_in_order(&words));
        assert!(link.hear_late(words[1]) && link.hear_late(words[0]));
        assert_eq!(link.estimator.revise(), link.belief_in_order(&words));
        assert!(bits.iter().all(|&heard| !link.hear_late(heard)));
    }
}

#[test]
fn what_is_older_than_the_history_is_declined() {
    let mut link = Link::new(WRAPPED);
    let mut fragments = link.fragments(5 * REMEMBERED, 1);
    let recent = fragments.remove(4 * REMEMBERED);
    let old = fragments.remove(2 * REMEMBERED);
    fragments.iter().for_each(|&heard| link.hear(heard));
    link.estimator.revise();
    assert!(!link.hear_late(old));
    assert_eq!(link.estimator.revise(), None);
    assert!(link.hear_late(recent));
    fragments.push(recent);
    assert_eq!(link.estimator.revise(), link.belief_in_order(&fragments));
}

#[test]
fn a_word_longer_than_the_history_is_heard_whole() {
    let mut link = Link::new("quantizer.bits=5 channel.crossover=0.45");
    let Design { code, crc, .. } = &*link.setup.design;
    let noise = Stream::new(1, "test");
    let bit = |place: u32| {
        let mut bits = code.encode(crc.protect(20), place..place + 1);
        bits.packed ^= u64::from(noise.at(place.into()).chance(0.49));
        Heard { message: 0, sampled_at: Time::ZERO, bits, threshold: 0.0 }
    };
    let fragments: Vec<Heard> = (0..3 * REMEMBERED as u32).map(bit).collect();
    fragments.iter().rev().for_each(|&heard| link.hear(heard));
    assert_eq!(link.estimator.revise(), link.belief_in_order(&fragments));
}

#[test]
fn the_history_stays_small() {
    for (jitter, per_attempt, most_checkpoints) in
        [(0, 3, 4), (0, 5000, 6), (3, 1, 16), (200, 3, 16)]
    {
        let mut link = Link::new(WRAPPED);
        let design = link.setup.design.clone();
        let Quantizer::Wrapped(wrapped) = &design.quantizer else { panic!("not wrapped") };
        let grid = Grid::for_design(&design);
        let table = Arc::new(WaveTable::new(wrapped, &grid));
        let mut history = History::new(Filter::new(
            Arc::new(grid),
            Waves { table, flow: 0, crossover: Crossover::new(design.crossover, false) },
        ));
        for attempt in jittered(link.fragments(5000, 1), jitter).chunks(per_attempt) {
            for &heard in attempt {
                history.add(heard);
                let (fragments, checkpoints) = history.size();
                assert!(fragments <= 2 * REMEMBERED, "jitter {jitter}: {fragments}");
                assert!(checkpoints <= most_checkpoints, "jitter {jitter}: {checkpoints}");
            }
            history.catch_up();
        }
    }
}
