//! Scenarios: a [`Draft`] is parsed and overridden, then resolved into a valid [`Scenario`].

mod conditions;
mod draft;
mod error;
mod extras;
mod keys;
mod network;
mod reader;
mod resolve;
mod sensors;
mod settings;
mod timing;
mod trace_options;

pub use conditions::{Change, Conditions, Event, KNOBS};
pub use draft::{Draft, EXAMPLE, MAX_FILE_BYTES, Override, Resolved};
pub use error::ScenarioError;
pub use extras::{
    Access, Clock, Extras, LinkLog, OnError, Pace, Processing, Queue, Sampling, Sharing,
};
pub use keys::all_keys;
pub use network::NetworkMode;
pub use reader::Range;
pub use resolve::{MAX_DURATION, MAX_FLOWS, MAX_LENGTH, MAX_SPEED};
pub use sensors::{MAX_SENSOR_ENTRIES, Sensors, Whole};
pub use settings::*;
pub use trace_options::TraceOptions;
