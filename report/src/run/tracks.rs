//! The first flow's signal, estimate and age, thinned while they are read.

use std::ops::{ControlFlow, Range};

use anyhow::Result;
use aoilab_engine::results::store::files;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Effects;

use super::{Run, rows};
use crate::delays::Delays;
use crate::plot::Envelope;
use crate::settings::has_papers_epochs;

const COLUMNS: usize = 4000;
const ROWS_PER_CHECK: u64 = 1 << 14;

/// A stretch of the run.
pub struct View {
    pub span: Range<f64>,
    pub signal: Envelope,
    pub estimate: Envelope,
    pub age: Envelope,
}

impl View {
    fn new(span: Range<Time>) -> View {
        let span = span.start.units()..span.end.units();
        let [signal, estimate, age] = [(); 3].map(|()| Envelope::new(span.clone(), COLUMNS));
        View { span, signal, estimate, age }
    }
}

pub struct Tracks {
    pub whole: View,
    pub close: View,
    /// Of all flows.
    pub delays: Delays,
    /// Whether some updates were left unread to save time.
    pub stopped_early: bool,
}

impl Tracks {
    /// The updates give every peak of the age and every jump of the estimate, including those
    /// that fall between two rows of the path.
    pub fn read(run: &Run, should_stop: &dyn Fn() -> bool) -> Result<Tracks> {
        let scenario = run.scenario();
        let end = run.first_flow_reached();
        let marked = Effects::marking(scenario).marked;
        let length = (marked.end - marked.start) / 2;
        let start = if marked.start < end { marked.start } else { (end - length).max(Time::ZERO) };
        let mut views = [Time::ZERO..end, start..end.min(start + length)].map(View::new);

        let columns = ["time", "signal", "estimate", "age"];
        rows::scan(&run.folder.join(files::PATH), columns, |row| {
            let [time, signal, estimate, age] = row.numbers()?;
            for view in &mut views {
                view.signal.add((time, signal));
                view.estimate.add((time, estimate));
                view.age.add((time, age));
            }
            Some(ControlFlow::Continue(()))
        })?;

        let mut delays = Delays::new(scenario, run.summary.threshold);
        let changed = run.summary.events.iter().any(|event| event.manual);
        let is_other_link = run.summary.has_own_policy() || !has_papers_epochs(&run.resolved);
        if changed || run.measures_network() || is_other_link {
            delays.drop_analysis();
        }
        let (mut stopped_early, mut seen) = (false, 0);
        let columns = ["flow", "time", "delay", "peak_age", "value"];
        rows::scan(&run.folder.join(files::UPDATES), columns, |row| {
            let [flow, time, delay, peak_age, value] = row.numbers()?;
            if time >= scenario.warmup.units() {
                delays.add(Span::from_units(delay), Span::from_units(peak_age));
            }
            if flow == 0.0 {
                let estimate = scenario.source.process.predict(value, Span::from_units(delay));
                for view in &mut views {
                    view.age.extend([(time, peak_age), (time, delay)]);
                    view.estimate.add((time, estimate));
                }
            }
            seen += 1;
            stopped_early = seen % ROWS_PER_CHECK == 0 && should_stop();
            Some(if stopped_early { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let [whole, close] = views;
        Ok(Tracks { whole, close, delays, stopped_early })
    }
}
