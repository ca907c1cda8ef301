//! The true signal: a function of seed, flow and time, whoever asks and in whatever order.

mod ou_path;
mod recording;

use std::sync::Arc;

pub use ou_path::{Bridges, OuPath};
pub use recording::{Reading, Recording, Stretch};

use crate::random::Stream;
use crate::time::{Span, Time};

/// The Ornstein-Uhlenbeck law dX = theta (mean - X) dt + sigma dW. It says nothing of any path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Process {
    pub theta: f64,
    pub sigma: f64,
    pub mean: f64,
}

impl Process {
    /// The steady-state variance.
    #[inline]
    pub fn variance(&self) -> f64 {
        self.sigma * self.sigma / (2.0 * self.theta)
    }

    /// The expected value `later` after the process stood at `value`.
    #[inline]
    pub fn predict(&self, value: f64, later: Span) -> f64 {
        self.decayed(value, self.decay(later))
    }

    /// The share of its distance from the mean that the process is expected to keep over `span`.
    #[inline]
    pub fn decay(&self, span: Span) -> f64 {
        libm::exp(-self.theta * span.units())
    }

    /// `value` with only the share `decay` of its distance from the mean.
    #[inline]
    pub fn decayed(&self, value: f64, decay: f64) -> f64 {
        self.mean + (value - self.mean) * decay
    }

    /// The variance that the process gains over `span`.
    pub fn spread(&self, span: Span) -> f64 {
        -self.variance() * libm::expm1(-2.0 * self.theta * span.units())
    }
}

/// The signals of all flows of a run. Only the sender and the scorer hold one.
#[derive(Clone, Debug)]
pub enum Truth {
    Synthetic(Arc<Bridges>, Stream),
    Recorded(Arc<Recording>),
}

impl Truth {
    pub fn synthetic(process: Process, seed: u64) -> Truth {
        Truth::Synthetic(Arc::new(Bridges::new(process)), Stream::new(seed, "signal"))
    }

    pub fn signal(&self, flow: u32) -> Signal {
        match self {
            Truth::Synthetic(bridges, stream) => {
                Signal::Synthetic(OuPath::new(bridges.clone(), stream.at(flow.into())))
            }
            Truth::Recorded(recording) => Signal::Recorded(recording.clone()),
        }
    }
}

/// One flow's signal.
#[derive(Clone, Debug)]
pub enum Signal {
    Synthetic(OuPath),
    Recorded(Arc<Recording>),
}

impl Signal {
    /// `&mut` only for a cache: the value does not depend on earlier calls.
    #[inline(always)]
    pub fn at(&mut self, time: Time) -> f64 {
        match self {
            Signal::Synthetic(path) => path.at(time),
            Signal::Recorded(recording) => recording.stretch(time).value,
        }
    }
}
