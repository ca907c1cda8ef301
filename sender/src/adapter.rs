//! Chooses (l, n) for each sample, by what the answers have shown of the channel.

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::Menu;
use aoilab_proto::role::Feedback;

/// The chance at each answer that the channel has changed to any of the menu's.
const CHANGE: f64 = 2e-4;

pub(crate) struct Adapter {
    menu: Arc<Menu>,
    posterior: [f64; Menu::CHANNELS],
    pub choice: usize,
    /// Only the first answer to a message says whether its first word decoded.
    last_answered: Option<u64>,
}

impl Adapter {
    pub fn new(menu: &Arc<Menu>) -> Adapter {
        let posterior = [1.0 / Menu::CHANNELS as f64; Menu::CHANNELS];
        Adapter { menu: menu.clone(), posterior, choice: 0, last_answered: None }
    }

    pub fn chosen(&self) -> &Setup {
        &self.menu.choices[self.choice]
    }

    pub fn learn(&mut self, message: u64, feedback: &Feedback) {
        if Some(message) <= self.last_answered {
            return;
        }
        self.last_answered = Some(message);
        let (menu, used) = (&self.menu, self.menu.choice_of(message));
        let decoded = feedback.ack && feedback.through <= menu.choices[used].scenario.word_bits();
        for (mass, success) in self.posterior.iter_mut().zip(menu.successes[used]) {
            *mass *= if decoded { success } else { 1.0 - success };
        }
        let kept = (1.0 - CHANGE) / self.posterior.iter().sum::<f64>();
        self.posterior = self.posterior.map(|mass| mass * kept + CHANGE / Menu::CHANNELS as f64);
        let expected = |regrets: &[f64; Menu::CHANNELS]| -> f64 {
            regrets.iter().zip(self.posterior).map(|(regret, mass)| regret * mass).sum()
        };
        let best = menu.regrets.iter().map(expected).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        self.choice = best.map_or(0, |(choice, _)| choice);
    }
}
