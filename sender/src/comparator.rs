//! The feedback quantizer: one bit says whether a sample lies above a threshold that follows from
//! the receiver's latest forecast.

use aoilab_model::estimator::Forecast;
use aoilab_model::signal::Process;
use aoilab_model::time::{Scheduled, Time};

/// One that is older than its header can say is of no use.
const MAX_PENDING: usize = Forecast::NONE as usize;

pub(crate) struct Comparator {
    process: Process,
    offsets: Vec<f64>,
    latest: Option<Forecast>,
    /// Those still on their way through the channel's delay, each with the time of its arrival.
    pending: Vec<(Time, Forecast)>,
}

impl Comparator {
    pub fn new(process: Process, offsets: &[f64]) -> Comparator {
        Comparator { process, offsets: offsets.to_vec(), latest: None, pending: Vec::new() }
    }

    pub fn expect(&mut self, at: Time, forecast: Forecast) {
        if self.pending.len() < MAX_PENDING {
            self.pending.push((at, forecast));
        }
    }

    /// The header, which depends on the timing of the feedback alone, and the bit.
    pub fn compare(&mut self, value: f64, sample: u64, now: Time, due: Scheduled) -> (u64, u32) {
        for (_, forecast) in self.pending.extract_if(.., |(at, _)| *at <= due.on_time()) {
            if self.latest.is_none_or(|latest| latest.sample < forecast.sample) {
                self.latest = Some(forecast);
            }
        }
        let named = self.latest.and_then(|latest| {
            let ago = sample.checked_sub(latest.sample).filter(|&ago| ago < Forecast::NONE)?;
            Some((ago, latest))
        });
        let (header, forecast) = named.unwrap_or((Forecast::NONE, Forecast::prior(&self.process)));
        (header, (value > forecast.threshold(&self.process, &self.offsets, sample, now)).into())
    }
}
