//! The orchestrator's metrics by sensor, with a bounded number of labels.

use aoilab_engine::prepared::Prepared;
use aoilab_model::fleet::Fleet;
use aoilab_runtime::exporter::gauge;
use metrics::Gauge;

use crate::results::FlowTally;

/// The flows from this one on share the label "others".
const LABELLED: usize = 20;
const BY_SENSOR: [(&str, &str); 3] = [
    ("aoilab_sensor_age", "A sensor's age now; for \"others\", their mean."),
    ("aoilab_sensor_squared_error", "A sensor's squared error now; for \"others\", their mean."),
    ("aoilab_sensor_airtime", "The model time for which a sensor has sent in this run."),
];

/// Its gauges go to NaN when it is dropped, so that no sensor outlives its run.
pub(super) struct SensorMeters {
    sensors: Vec<[Gauge; 3]>,
    weighted: [Gauge; 2],
    crossover: Gauge,
}

impl SensorMeters {
    pub fn start(prepared: &Prepared) -> SensorMeters {
        BY_SENSOR.into_iter().for_each(|(name, help)| metrics::describe_gauge!(name, help));
        let labels = (0..prepared.scenario().flows as usize).take(LABELLED + 1);
        let labels =
            labels.map(|flow| if flow < LABELLED { flow.to_string() } else { "others".into() });
        let gauges = |label: String| {
            BY_SENSOR.map(|(name, _)| metrics::gauge!(name, "flow" => label.clone()))
        };
        let meters = SensorMeters {
            sensors: labels.map(gauges).collect(),
            weighted: [
                gauge("aoilab_weighted_age", "The age now, with each sensor's weight."),
                gauge("aoilab_weighted_squared_error", "The squared error now, likewise."),
            ],
            crossover: gauge(
                "aoilab_learnt_crossover",
                "What the first receiver has learnt, or NaN.",
            ),
        };
        meters.show_crossover(f64::NAN);
        meters
    }

    pub fn show_crossover(&self, value: f64) {
        self.crossover.set(value);
    }

    pub fn show(&self, fleet: &Fleet, flows: &[FlowTally]) {
        let (mut sums, mut weighted) = (vec![[0.0; 3]; self.sensors.len()], [0.0; 2]);
        for (flow, tally) in flows.iter().enumerate() {
            let point = tally.standing().0;
            let (age, error) = (point.age.units(), (point.signal - point.estimate).powi(2));
            let share = fleet.share_of(flow as u32);
            weighted = [weighted[0] + share * age, weighted[1] + share * error];
            let alike = if flow < LABELLED { 1.0 } else { (flows.len() - LABELLED) as f64 };
            let values = [age / alike, error / alike, tally.airtime().units()];
            sums[flow.min(LABELLED)].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        let values = sums.into_iter().flatten().chain(weighted);
        self.gauges().zip(values).for_each(|(gauge, value)| gauge.set(value));
    }

    fn gauges(&self) -> impl Iterator<Item = &Gauge> {
        self.sensors.iter().flatten().chain(&self.weighted)
    }
}

impl Drop for SensorMeters {
    fn drop(&mut self) {
        self.gauges().chain([&self.crossover]).for_each(|gauge| gauge.set(f64::NAN));
    }
}
