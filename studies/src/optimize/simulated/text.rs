//! The answer of a search by simulation, as a terminal shows it.

use std::fmt::{self, Display, Formatter};

use aoilab_engine::results::text::{interval, number, table};

use super::{Answer, Finalist};
use crate::optimize::Objective;

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = self.scenario.escape_debug();
        writeln!(f, "{name}: the best of {} links, by simulation\n", self.tried)?;
        let by_penalty = self.search.objective == Objective::Penalty;
        let objective = if by_penalty { "penalty [95%]" } else { "MSE [95%]" };
        let head = ["link", "(l, n)", objective, "age [95%]", "above the first [95%]"];
        let row = |link: &Finalist| {
            let score = if by_penalty { link.penalty } else { link.mse };
            let size = format!("({}, {})", link.bits, link.length);
            vec![link.name(), size, interval(score), interval(link.age), interval(link.excess)]
        };
        let mut rows = vec![head.map(str::to_owned).to_vec(), row(&self.best)];
        rows.extend(self.runners_up.iter().map(row));
        if let Some(floor) = self.floor.filter(|_| !by_penalty) {
            rows.push(vec!["floor with no genie".to_owned(), String::new(), number(floor)]);
        }
        writeln!(f, "{}", table(&rows))?;
        let seeds = self.fresh_seeds.len();
        writeln!(
            f,
            "The order is the search's. The figures come from {seeds} seeds that it never saw."
        )?;
        if self.is_recorded {
            writeln!(f, "Each seed draws fresh noise, but all replay the same recording.")?;
        }
        let mut excesses = self.runners_up.iter().filter_map(|other| other.excess);
        if excesses.any(|excess| excess.covers(0.0)) {
            writeln!(f, "They cannot tell the first link from every other in the table.")?;
        }
        let flags =
            self.best.settings.iter().map(|(key, value)| format!(" --set {key}={}", bare(value)));
        writeln!(f, "\nTo use the first:\n {}", flags.collect::<String>())
    }
}

impl Finalist {
    /// The scheme, and whichever of the receiver's settings the search chose.
    fn name(&self) -> String {
        const LABELS: [(&str, &str); 5] = [
            ("receiver.estimator", ", "),
            ("receiver.ack", ", ack "),
            ("receiver.crc_bits", " "),
            ("receiver.confidence", " "),
            ("quantizer.stretch", ", wrapped x"),
        ];
        let part = |(key, label)| Some(format!("{label}{}", bare(self.settings.get(key)?)));
        self.scheme.to_owned() + &LABELS.into_iter().filter_map(part).collect::<String>()
    }
}

fn bare(value: &toml::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
