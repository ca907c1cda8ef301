//! What a live run makes of the real network between its roles.

use serde::{Deserialize, Serialize};
use toml::Table;

/// The key `live.network`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NetworkMode {
    /// A hop within the grace runs beside the airtime or the processing time that follows.
    #[default]
    Hide,
    /// The network is part of the experiment.
    Measure,
}

impl NetworkMode {
    pub(super) const NAMED: [(&str, NetworkMode); 2] =
        [("hide", NetworkMode::Hide), ("measure", NetworkMode::Measure)];

    /// The mode in the settings of a [resolved](super::Resolved) scenario.
    pub fn of(settings: &Table) -> NetworkMode {
        let set = settings.get("live").and_then(|live| live.get("network")?.as_str());
        let named = NetworkMode::NAMED.into_iter().find(|&(name, _)| Some(name) == set);
        named.map(|(_, mode)| mode).unwrap_or_default()
    }
}
