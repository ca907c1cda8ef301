//! The means over all flows in successive stretches of a run.

use anyhow::Result;
use aoilab_engine::results::store::files;

use super::{Run, rows};
use crate::plot::Point;

/// Those stretches in which something was scored, in order.
pub struct History(Vec<Stretch>);

pub struct Stretch {
    start: f64,
    end: f64,
    scored_time: f64,
    age: f64,
    mse: f64,
}

impl Stretch {
    pub fn age(&self) -> f64 {
        self.age
    }

    pub fn mse(&self) -> f64 {
        self.mse
    }
}

impl History {
    pub fn read(run: &Run) -> Result<History> {
        let reached = run.first_flow_reached().units();
        let columns = ["start", "end", "scored_time", "age", "mse"];
        let mut stretches = rows::collect(&run.folder.join(files::HISTORY), columns, |row| {
            let [start, end, scored_time, age, mse] = row.numbers()?;
            Some(Stretch { start, end: end.min(reached), scored_time, age, mse })
        })?;
        stretches.retain(|stretch| stretch.scored_time > 0.0);
        Ok(History(stretches))
    }

    /// The mean in each of up to `most` equal parts of the scored span, at the middle of its time.
    pub fn means(&self, most: usize, of: fn(&Stretch) -> f64) -> Vec<Point> {
        let Some((first, last)) = self.0.first().zip(self.0.last()) else { return Vec::new() };
        let part = |s: &Stretch| {
            (most as f64 * (s.start - first.start) / (last.end - first.start)) as usize
        };
        let point = |stretches: &[Stretch]| {
            let time: f64 = stretches.iter().map(|stretch| stretch.scored_time).sum();
            let mean = |of: &dyn Fn(&Stretch) -> f64| {
                stretches.iter().map(|stretch| of(stretch) * stretch.scored_time).sum::<f64>()
                    / time
            };
            (mean(&|stretch| (stretch.start + stretch.end) / 2.0), mean(&of))
        };
        self.0.chunk_by(|a, b| part(a) == part(b)).map(point).collect()
    }

    /// The mean of all that was scored so far, against the time since `warmup`.
    pub fn running_means(&self, warmup: f64, of: fn(&Stretch) -> f64) -> Vec<Point> {
        let (mut sum, mut time) = (0.0, 0.0);
        let point = |stretch: &Stretch| {
            (sum, time) = (sum + of(stretch) * stretch.scored_time, time + stretch.scored_time);
            (stretch.end - warmup, sum / time)
        };
        self.0.iter().map(point).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_count_by_the_time_that_was_scored_in_them() {
        let stretch = |(start, scored_time, age)| Stretch {
            start,
            end: start + 4.0,
            scored_time,
            age,
            mse: 0.0,
        };
        let history =
            History([(2.0, 1.0, 9.0), (6.0, 3.0, 1.0), (14.0, 4.0, 5.0)].map(stretch).into());
        assert_eq!(history.means(2, Stretch::age), [(7.0, 3.0), (16.0, 5.0)]);
        assert_eq!(history.running_means(2.0, Stretch::age), [(4.0, 9.0), (8.0, 3.0), (16.0, 4.0)]);
    }
}
