//! A ledger of the delays that the host adds to those of the model.

use std::ops::{Add, AddAssign, Index, IndexMut, Sub};

use aoilab_model::time::Span;

use crate::v1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    SenderTimer,
    ProxyTimer,
    /// The two hops from the sender to the receiver.
    Transit,
    ReceiverTimer,
    /// The two hops back.
    Feedback,
}

impl Cause {
    pub const ALL: [Cause; 5] = [
        Cause::SenderTimer,
        Cause::ProxyTimer,
        Cause::Transit,
        Cause::ReceiverTimer,
        Cause::Feedback,
    ];
}

/// A delay split by cause. It is zero in virtual time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lag(pub [Span; 5]);

impl Lag {
    pub const ZERO: Lag = Lag([Span::ZERO; 5]);

    #[inline]
    pub fn of(cause: Cause, span: Span) -> Lag {
        let mut lag = Lag::ZERO;
        lag[cause] = span;
        lag
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.0.iter().fold(0, |any, part| any | part.ticks()) == 0
    }

    #[inline]
    pub fn total(&self) -> Span {
        self.0.iter().fold(Span::ZERO, |total, &part| total + part)
    }

    /// The same proportions with another total.
    #[must_use]
    pub fn scaled_to(self, total: Span) -> Lag {
        match self.total() {
            Span::ZERO => Lag::ZERO,
            own => Lag(self.0.map(|part| part.scaled(total.ratio(own)))),
        }
    }
}

impl Index<Cause> for Lag {
    type Output = Span;
    #[inline]
    fn index(&self, cause: Cause) -> &Span {
        &self.0[cause as usize]
    }
}

impl IndexMut<Cause> for Lag {
    #[inline]
    fn index_mut(&mut self, cause: Cause) -> &mut Span {
        &mut self.0[cause as usize]
    }
}

impl Add for Lag {
    type Output = Lag;
    #[inline]
    fn add(self, other: Lag) -> Lag {
        let ([a, b, c, d, e], [f, g, h, i, j]) = (self.0, other.0);
        Lag([a + f, b + g, c + h, d + i, e + j])
    }
}

impl AddAssign for Lag {
    #[inline]
    fn add_assign(&mut self, other: Lag) {
        *self = *self + other;
    }
}

impl Sub for Lag {
    type Output = Lag;
    #[inline]
    fn sub(self, other: Lag) -> Lag {
        Lag(std::array::from_fn(|part| self.0[part] - other.0[part]))
    }
}

impl From<Lag> for Option<v1::Lag> {
    #[inline]
    fn from(lag: Lag) -> Option<v1::Lag> {
        let [sender_timer, proxy_timer, transit, receiver_timer, feedback] = lag.0.map(Span::ticks);
        let sent = v1::Lag { sender_timer, proxy_timer, transit, receiver_timer, feedback };
        (!lag.is_zero()).then_some(sent)
    }
}

impl From<Option<v1::Lag>> for Lag {
    #[inline]
    fn from(lag: Option<v1::Lag>) -> Lag {
        let v1::Lag { sender_timer, proxy_timer, transit, receiver_timer, feedback } =
            lag.unwrap_or_default();
        Lag([sender_timer, proxy_timer, transit, receiver_timer, feedback].map(Span::from_ticks))
    }
}
