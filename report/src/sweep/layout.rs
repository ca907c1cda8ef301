//! How the points of one or more sweeps fall into curves.

use std::collections::HashMap;

use aoilab_studies::sweep::stored::{self, Point, Sweep, label};

use crate::plot::Axis;

/// A sweep with the name of its folder, which is empty if it stands alone.
pub type Named<'a> = (&'a str, &'a Sweep);

pub struct Curve<'a> {
    pub label: String,
    /// In order of x.
    pub points: Vec<(f64, &'a Point)>,
}

pub struct Layout<'a> {
    /// The key along the bottom. With none, each point is a curve of its own.
    pub across: Option<&'a stored::Axis>,
    pub curves: Vec<Curve<'a>>,
}

impl<'a> Layout<'a> {
    /// Of the numeric keys that all sweeps vary, the one with the most values goes across.
    pub fn new(sweeps: &[Named<'a>], enhanced: &[bool]) -> Layout<'a> {
        let is_shared = |axis: &&stored::Axis| {
            let has = |other: &stored::Axis| other.key == axis.key && other.numbers().is_some();
            axis.values.len() > 1 && sweeps.iter().all(|(_, sweep)| sweep.axes.iter().any(has))
        };
        let shared = sweeps[0].1.axes.iter().filter(is_shared);
        let across = shared.rev().max_by_key(|axis| (axis.key != "seed", axis.values.len()));
        let mut curves = Vec::new();
        for (&(name, sweep), &enhanced) in sweeps.iter().zip(enhanced) {
            let others = sweep.axes.iter().filter(|axis| across.is_none_or(|x| x.key != axis.key));
            let keys: Vec<&str> = others.flat_map(stored::Axis::members).map(|a| &*a.key).collect();
            let mut places = HashMap::new();
            for point in &sweep.points {
                let label = curve_label(name, &keys, point, enhanced);
                let place = *places.entry(label.clone()).or_insert(curves.len());
                if place == curves.len() {
                    curves.push(Curve { label, points: Vec::new() });
                }
                let x = across.and_then(|axis| point.settings.get(&axis.key)?.as_f64());
                curves[place].points.push((x.unwrap_or(f64::NAN), point));
            }
        }
        for curve in &mut curves {
            curve.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        Layout { across, curves }
    }
}

fn curve_label(name: &str, keys: &[&str], point: &Point, enhanced: bool) -> String {
    let setting = |key: &&str| {
        let (value, leaf) = (point.settings.get(*key)?, key.rsplit('.').next()?);
        let is_ambiguous = keys.iter().any(|other| other != key && other.ends_with(leaf));
        Some(match (*key, value.as_bool()) {
            ("protocol.scheme", _) if enhanced && !keys.contains(&"protocol.enhanced") => {
                format!("enhanced {}", label(value).to_uppercase())
            }
            ("protocol.scheme", _) => label(value).to_uppercase(),
            ("protocol.enhanced", Some(on)) => if on { "enhanced" } else { "plain" }.to_owned(),
            _ => format!("{} {}", if is_ambiguous { key } else { leaf }, label(value)),
        })
    };
    let name = (!name.is_empty()).then(|| name.to_owned());
    name.into_iter().chain(keys.iter().filter_map(setting)).collect::<Vec<_>>().join(", ")
}

/// The axis for a scenario key: logarithmic if its values grow by factors.
pub fn axis_for(axis: &stored::Axis) -> Axis {
    let mut values = axis.numbers().unwrap_or_default();
    values.sort_by(f64::total_cmp);
    let mut title = crate::wording::axis_title(&axis.key);
    for linked in &axis.linked {
        title += &format!(", {} in step", linked.key);
    }
    let bunched = values.last().is_some_and(|last| values[(values.len() - 1) / 2] < last / 4.0);
    if bunched && values.len() > 2 && values[0] > 0.0 {
        Axis::log(title)
    } else if values.iter().all(|value| value.fract() == 0.0) {
        Axis::whole(title)
    } else {
        Axis::linear(title)
    }
}
