mod late;
mod repeatable;

use super::*;
use crate::design::Setup;
use crate::random::Stream;
use crate::scenario::{Draft, Override};
use crate::time::Span;

const CODED: &str = "code.kind=linear protocol.scheme=fr receiver.ack=always \
    receiver.estimator=bayes";
const WRAPPED: &str = "quantizer.kind=wrapped quantizer.bits=1 code.length=1";

/// A sender and a noisy channel, wired straight to an estimator.
struct Link {
    setup: Setup,
    estimator: Box<dyn Estimator>,
    message: u64,
    now: Time,
}

impl Link {
    fn new(settings: &str) -> Link {
        let set = |setting: &str| setting.parse::<Override>().unwrap();
        let overrides: Vec<_> = CODED.split(' ').chain(settings.split(' ')).map(set).collect();
        let scenario = Draft::example().with(&overrides).resolve().unwrap().scenario;
        let setup = Setup::new(scenario, None, Span::ZERO);
        Link { estimator: factory(&setup.design)(0), setup, message: 0, now: Time::ZERO }
    }

    fn noisy_word(&self, value: f64) -> Bits {
        let Design { quantizer, code, crc, crossover, .. } = &*self.setup.design;
        let index = quantizer.quantize(value, 0, self.message);
        let mut word = code.encode(crc.protect(index), 0..self.setup.scenario.word_bits());
        let noise = Stream::new(1, "test").at(self.message);
        for bit in 0..word.count {
            word.packed ^= u64::from(noise.at(bit.into()).chance(*crossover)) << bit;
        }
        word
    }

    /// The error of the estimate after one more message, in pieces of at most `piece` bits.
    fn send_in_pieces(&mut self, value: f64, piece: u32) -> f64 {
        let mut word = self.noisy_word(value);
        let mut belief = None;
        while word.count > 0 {
            let bits = word.split_off_front(piece.min(word.count));
            self.estimator.hear(self.message, self.now, bits);
            belief = self.estimator.revise();
        }
        assert_eq!(self.estimator.revise(), None);
        assert_eq!(belief.unwrap().sampled_at, self.now);
        self.message += 1;
        self.now += self.setup.scenario.word_time();
        belief.unwrap().value - value
    }

    /// The error after sending one value many times.
    fn hold(&mut self, value: f64, messages: u32) -> f64 {
        (0..messages).fold(0.0, |_, _| self.send_in_pieces(value, 64))
    }

    /// The mean square error at the sampling times of the scenario's own signal.
    fn track(&mut self, messages: u32) -> f64 {
        let mut signal = self.setup.truth.signal(0);
        let squares = (0..messages).map(|_| self.send_in_pieces(signal.at(self.now), 64).powi(2));
        squares.sum::<f64>() / f64::from(messages)
    }
}

#[test]
fn one_clean_word_gives_the_centroid_of_its_cell() {
    for bits in [1, 5, 12] {
        let mut link =
            Link::new(&format!("channel.crossover=0 quantizer.bits={bits} code.length=12"));
        let levels = link.setup.design.quantizer.levels().unwrap().levels();
        let error = link.hold(levels[levels.len() * 2 / 3], 1);
        assert!(error.abs() < 0.02 / f64::from(bits), "{bits} bits: {error}");
    }
}

#[test]
fn a_word_counts_the_same_however_it_is_cut() {
    let settings = "quantizer.bits=10 code.length=14 receiver.ack=crc";
    let (mut whole, mut cut) = (Link::new(settings), Link::new(settings));
    for value in [1.0, 1.4, 0.7, -0.2] {
        assert_eq!(whole.send_in_pieces(value, 64), cut.send_in_pieces(value, 3));
    }
}

#[test]
fn a_much_finer_grid_gains_under_two_percent() {
    for settings in
        [WRAPPED, "quantizer.bits=5", "quantizer.bits=8 code.length=12 source.theta=0.5"]
    {
        let (mut usual, mut fine) = (Link::new(settings), Link::new(settings));
        let design = &fine.setup.design;
        let (width, deviation) = (Grid::for_design(design).width, design.process.variance().sqrt());
        fine.estimator =
            on_grid(design, Grid::new(design.process, width / 4.0, 6.0 * deviation))(0);
        let (usual, fine) = (usual.track(10_000), fine.track(10_000));
        assert!((usual / fine - 1.0).abs() < 0.02, "{settings}: {usual} against {fine}");
    }
}

#[test]
fn it_recovers_from_a_wrong_lock_at_any_distance() {
    for settings in [WRAPPED, "quantizer.bits=5"] {
        let mut link = Link::new(settings);
        let messages = 600 / link.setup.scenario.word_bits();
        for distance in 1..=36 {
            link.hold(-18.0, messages);
            let error = link.hold(f64::from(distance) - 18.0, messages);
            assert!(error.abs() < 2.0, "{settings}: {error} after a jump of {distance}");
        }
    }
}

#[test]
fn it_recovers_from_an_outage_of_any_length() {
    for outage in [1.0, 30.0, 500.0, 3e9] {
        let mut link = Link::new(WRAPPED);
        link.track(500);
        link.now += Span::from_units(outage);
        link.message += (outage * 20.0) as u64;
        link.track(300);
        let error = link.track(2000);
        assert!(error < 0.4, "{error} after {outage} units");
    }
}

#[test]
fn the_scale_of_the_signal_does_not_matter() {
    let once_locked = |settings: &str| {
        let mut link = Link::new(settings);
        link.track(1000);
        link.track(20_000)
    };
    let usual = once_locked(WRAPPED);
    for (sigma, mean) in [(1e-30, 0.0), (1e30, -1e30), (1.0, 7e9)] {
        let settings = format!("{WRAPPED} source.sigma={sigma:e} source.mean={mean:e}");
        let error = once_locked(&settings) / (sigma * sigma);
        assert!((error / usual - 1.0).abs() < 0.2, "{settings}: {error} against {usual}");
    }
}

#[test]
fn impossible_jumps_and_extreme_settings_leave_it_finite() {
    let periods = format!("{WRAPPED} quantizer.periods=[1e-30,1e30]");
    for link in [WRAPPED, &periods, "quantizer.bits=12 code.length=12", "quantizer.bits=1"] {
        for (theta, crossover) in [(1e-15, 0.0), (1e-15, 0.499), (0.01, 0.0), (1e6, 0.0)] {
            let settings = format!("{link} source.theta={theta:e} channel.crossover={crossover}");
            let mut link = Link::new(&settings);
            let deviation = link.setup.design.process.variance().sqrt();
            for value in [0.0, 3.0, -3.0, 1e6, 0.5] {
                assert!(link.hold(value * deviation, 20).is_finite(), "{settings}");
            }
        }
    }
}

#[test]
fn on_a_clean_channel_it_follows_an_impossible_jump_at_once() {
    let mut link = Link::new("channel.crossover=0");
    link.hold(-10.0, 50);
    assert!(link.hold(10.0, 1).abs() < 1.0);
}
