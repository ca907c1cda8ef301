//! What a receiver sends back on the feedback link, and the thresholds that both ends derive from it.

use crate::signal::Process;
use crate::time::Time;

/// The posterior of the signal at a sampling time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The number of the newest sample that it takes in.
    pub sample: u64,
    pub sampled_at: Time,
    /// From the process's mean.
    pub mean: f32,
    /// The standard deviation.
    pub spread: f32,
}

impl Forecast {
    /// The size of `mean` and `spread`.
    pub const BITS: u64 = 64;
    /// In a header, this says that the bit builds on no forecast. Any less is how many samples
    /// ago its forecast was made.
    pub const NONE: u64 = (1 << Forecast::HEADER_BITS) - 1;
    pub const HEADER_BITS: u32 = 12;

    pub fn new(sample: u64, sampled_at: Time, mean: f32, spread: f32) -> Forecast {
        Forecast { sample, sampled_at, mean, spread }
    }

    /// What is known of the signal before any bit.
    pub fn prior(process: &Process) -> Forecast {
        Forecast::new(0, Time::ZERO, 0.0, process.variance().sqrt() as f32)
    }

    /// What the sample with this number is compared with, if it is taken `now`.
    pub fn threshold(&self, process: &Process, offsets: &[f64], sample: u64, now: Time) -> f64 {
        let gap = (now - self.sampled_at).or_zero();
        let [mean, spread] = [self.mean, self.spread].map(|it| f64::from(it) * process.decay(gap));
        let offset = offsets[(sample % offsets.len() as u64) as usize];
        process.mean + mean + offset * (spread * spread + process.spread(gap)).sqrt()
    }
}
