//! Tests of the whole product, most of them through its command line.

mod processes;
mod support;

mod access;
mod ages;
mod disorder;
mod figures;
mod fitting;
mod hosts;
mod impairments;
mod library;
mod live;
mod measured_network;
mod networks;
mod nodes;
mod optimize;
mod parts;
mod real_links;
mod recordings;
mod relays;
mod reports;
mod scenarios;
mod search_by_simulation;
mod stored_format;
mod stored_sweep;
mod sweep_parts;
mod sweeps;
mod thresholds;
mod timelines;
mod trust;
mod virtual_time;
mod warnings;
