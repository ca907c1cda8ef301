//! A relay's metrics. Setting one is an atomic store, so the timed thread can afford it.

use aoilab_channel_proxy::relay::{Books, Direction, Packets};
use metrics::{
    Counter, Gauge, Histogram, counter, describe_counter, describe_gauge, describe_histogram,
    gauge, histogram,
};

use crate::exporter;

const PACKETS: &str = "aoilab_relay_packets_total";
const HELD: &str = "aoilab_relay_held_packets";
const LATENESS: &str = "aoilab_relay_lateness_seconds";
const SUMS: [(&str, &str); 3] = [
    ("aoilab_relay_trials", "The packets, bits or seconds that an effect could act on."),
    ("aoilab_relay_requested", "The sum over those trials of what was asked for."),
    ("aoilab_relay_achieved", "The sum over those trials of what happened."),
];

pub(super) struct Meters {
    pub lateness: Histogram,
    clients: Gauge,
    refused_clients: Counter,
    packets: Vec<((Direction, Packets), Counter)>,
    held: [Gauge; 2],
    effects: Vec<[Gauge; 3]>,
}

impl Meters {
    pub fn new() -> Meters {
        describe_counter!(PACKETS, "Packets that entered the relay, and what became of them.");
        describe_gauge!(HELD, "Packets in the queue, on the air or being delayed.");
        describe_histogram!(LATENESS, "How long after it was due each packet left.");
        for (name, help) in SUMS {
            describe_gauge!(name, help);
        }
        let kinds = Direction::BOTH
            .into_iter()
            .flat_map(|direction| Packets::ALL.map(|kind| (direction, kind)));
        let counted = |(direction, kind): (Direction, Packets)| {
            (
                (direction, kind),
                counter!(PACKETS, "direction" => direction.key(), "fate" => kind.key()),
            )
        };
        let sums = |(effect, _)| SUMS.map(|(name, _)| gauge!(name, "effect" => effect));
        Meters {
            lateness: histogram!(LATENESS),
            clients: exporter::gauge("aoilab_relay_clients", "Clients that have a place."),
            refused_clients: exporter::counter(
                "aoilab_relay_refusals_total",
                "Times that a new client was turned away.",
            ),
            packets: kinds.map(counted).collect(),
            held: Direction::BOTH.map(|direction| gauge!(HELD, "direction" => direction.key())),
            effects: Books::default().effects().map(sums).collect(),
        }
    }

    pub fn publish(&self, books: &Books, clients: usize, refusals: u64) {
        self.clients.set(clients as f64);
        self.refused_clients.absolute(refusals);
        self.packets.iter().for_each(|(kind, counter)| counter.absolute(books[*kind]));
        for (gauge, direction) in self.held.iter().zip(Direction::BOTH) {
            gauge.set(books.held(direction) as f64);
        }
        for ([trials, requested, achieved], (_, share)) in self.effects.iter().zip(books.effects())
        {
            trials.set(share.trials);
            requested.set(share.requested);
            achieved.set(share.achieved);
        }
    }
}
