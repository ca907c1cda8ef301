use aoilab_studies::sweep::stored::{Method, Precision};

use super::error::Error;

/// The settings that a [sweep](crate::Scenario::sweep) varies, and how it answers each point.
///
/// The points are all combinations of the axes, the last axis changing fastest. By default each is
/// simulated once.
///
/// ```
/// use aoilab::{Grid, Method, Scenario};
///
/// let grid = Grid::new().vary("protocol.scheme", ["iir", "fr"]).axis("code.length=6:9");
/// let sweep = Scenario::example().sweep(&grid.by(Method::Theory))?;
/// assert_eq!(sweep.points().len(), 8);
/// # Ok::<(), aoilab::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Grid {
    method: Method,
    /// In the syntax of `--vary`, so that they get its checks.
    axes: Vec<String>,
    repetitions: u32,
    precision: Option<Precision>,
}

impl Default for Grid {
    fn default() -> Grid {
        Grid { method: Method::Simulate, axes: Vec::new(), repetitions: 1, precision: None }
    }
}

impl Grid {
    /// One point: the scenario as it is.
    pub fn new() -> Grid {
        Grid::default()
    }

    /// Adds an axis on which `key` takes each of `values`.
    pub fn vary(self, key: &str, values: impl IntoIterator<Item: Into<toml::Value>>) -> Grid {
        let values: Vec<_> = values.into_iter().map(|value| written(&value.into())).collect();
        self.axis(&format!("{key}={}", values.join(",")))
    }

    /// Adds an axis as `--vary` takes it, with ranges and with keys that move in step, such as
    /// `"quantizer.bits=1:8+code.length=3:10"`.
    pub fn axis(mut self, axis: &str) -> Grid {
        self.axes.push(axis.to_owned());
        self
    }

    /// Sets how each point is answered.
    pub fn by(self, method: Method) -> Grid {
        Grid { method, ..self }
    }

    /// Sets the runs of each point. Their seeds count up from the scenario's.
    pub fn repetitions(self, repetitions: u32) -> Grid {
        Grid { repetitions, ..self }
    }

    /// Repeats each point until its 95% intervals reach no further than this share of their means,
    /// such as 0.01, or until it has had `max_repetitions` runs.
    pub fn precision(self, half_width: f64, max_repetitions: u32) -> Grid {
        Grid { precision: Some(Precision { half_width, max_repetitions }), ..self }
    }

    pub(super) fn checked(&self) -> Result<aoilab_studies::sweep::Grid, Error> {
        let Grid { method, repetitions, precision, .. } = *self;
        let problem = match precision {
            _ if repetitions == 0 => Some("repetitions: use at least 1"),
            Some(goal) if !(goal.half_width > 0.0 && goal.half_width < 1.0) => {
                Some("precision: use a share above 0 and below 1, such as 0.01")
            }
            Some(goal) if goal.max_repetitions < repetitions => {
                Some("precision: max_repetitions is below repetitions; raise it")
            }
            _ => None,
        };
        problem.map_or(Ok(()), |problem| Err(Error::Input(problem.to_owned())))?;
        let parse = |text: &String| {
            text.parse().map_err(|problem| Error::Input(format!("vary {text:.80}: {problem}")))
        };
        let axes = self.axes.iter().map(parse).collect::<Result<_, _>>()?;
        Ok(aoilab_studies::sweep::Grid { method, axes, repetitions, precision })
    }
}

/// A word always goes in double quotes, within which a comma or a colon has no meaning.
fn written(value: &toml::Value) -> String {
    match value.as_str() {
        Some(word) => format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\u0022")),
        None => value.to_string(),
    }
}
