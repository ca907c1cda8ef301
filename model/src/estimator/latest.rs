//! The paper's estimator: the latest accepted sample.

use std::sync::Arc;

use super::{Belief, Estimator, Factory};
use crate::design::Design;
use crate::quantizer::MAX_BITS;
use crate::time::Time;

struct Latest {
    design: Arc<Design>,
    news: Option<Belief>,
}

pub(super) fn factory(design: &Arc<Design>) -> Factory {
    let design = design.clone();
    Box::new(move |_| Box::new(Latest { design: design.clone(), news: None }))
}

impl Estimator for Latest {
    fn accept(&mut self, sampled_at: Time, index: u32) {
        let value = self.design.quantizer.levels().and_then(|q| q.levels().get(index as usize));
        self.news = value.map(|&value| Belief { sampled_at, value });
    }

    fn revise(&mut self) -> Option<Belief> {
        self.news.take()
    }
}

/// An index together with the choice of quantizer that it belongs to.
#[inline]
pub fn index_in_choice(index: u32, choice: usize) -> u32 {
    index | (choice as u32) << MAX_BITS
}

/// The same estimator for a link that adapts, whose indices are those of [`index_in_choice`].
struct OfChoices {
    choices: Vec<Latest>,
    newest: usize,
}

pub(crate) fn of_choices(designs: impl Iterator<Item = Arc<Design>>) -> Factory {
    let designs: Vec<_> = designs.collect();
    Box::new(move |_| {
        let choices = designs.iter().map(|design| Latest { design: design.clone(), news: None });
        Box::new(OfChoices { choices: choices.collect(), newest: 0 })
    })
}

impl Estimator for OfChoices {
    fn accept(&mut self, sampled_at: Time, index: u32) {
        self.newest = ((index >> MAX_BITS) as usize).min(self.choices.len() - 1);
        self.choices[self.newest].accept(sampled_at, index % (1 << MAX_BITS));
    }

    fn revise(&mut self) -> Option<Belief> {
        self.choices[self.newest].revise()
    }
}
