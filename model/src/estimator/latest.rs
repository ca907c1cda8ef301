//! The paper's estimator: the latest accepted sample.

use std::sync::Arc;

use super::{Belief, Estimator, Factory};
use crate::design::Design;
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
