//! The sensors of a run: their weighted means, a row for each kind, and who held the channel when.

use anyhow::Result;
use aoilab_engine::files;
use aoilab_engine::results::sensor_rows;
use aoilab_engine::results::text::{number, percent};

use super::{Run, rows};
use crate::page::{Figure, Page};
use crate::parts::{Tile, table};
use crate::plot::{Axis, Series, colour};

const MOST_LANES: usize = 12;
const TURNS_PER_LANE: usize = 12;

pub fn tiles(run: &Run) -> Vec<Tile> {
    let (result, mut tiles) = (&run.result, Vec::new());
    if let Some(theory) = result.weighted_theory {
        let analysis = |value: Option<f64>| value.map(|it| format!("analysis: {}", number(it)));
        let above = result.sharing.as_ref().and_then(|sharing| sharing.above_bound);
        let bound = theory.bound.zip(above);
        let bound = bound
            .map(|(bound, it)| format!("{} over the bound, {}", percent(it.mean), number(bound)));
        let mse = Tile::estimate("Weighted MSE", result.weighted.weighted_mse);
        let age = Tile::estimate("Weighted age", result.weighted.weighted_age);
        tiles.push(analysis(theory.weighted_mse).into_iter().fold(mse, Tile::detail));
        tiles.push(analysis(theory.weighted_age).into_iter().chain(bound).fold(age, Tile::detail));
    }
    if result.mean_peak_age.is_some() {
        let peak = Tile::estimate("Mean peak age", result.mean_peak_age);
        let highest = result.age_quantiles.get("p99");
        let highest =
            highest.map(|age| format!("under {} for 99% of the time", number(age.units())));
        tiles.push(highest.into_iter().fold(peak, Tile::detail));
    }
    let late = result.above_deadline;
    tiles.extend(late.map(|_| Tile::estimate("Share above the deadline", late)));
    tiles
}

pub fn show(run: &Run, page: &mut Page) -> Result<()> {
    let rows = sensor_rows(&run.result.sensors);
    if let [titles, rows @ ..] = &rows[..]
        && !rows.is_empty()
    {
        page.heading("Sensors");
        page.push(table(titles, rows.to_vec()));
        page.figures(turns(run)?)?;
    }
    Ok(())
}

/// Each flow has a lane if there is room, and else each kind.
fn turns(run: &Run) -> Result<Option<Figure>> {
    let columns = ["flow", "start", "end", "collided"];
    let mut turns = rows::collect(&run.folder.join(files::TURNS), columns, |row| row.numbers())?;
    let (kinds, flows) = (&run.result.sensors, run.summary.flows as usize);
    let kind_of = |flow: usize| kinds.partition_point(|kind| kind.first_flow as usize <= flow);
    let by_flow = flows <= MOST_LANES;
    let mut lanes: Vec<String> = match by_flow {
        true if flows == kinds.len() => (1..=flows).map(|it| format!("sensor {it}")).collect(),
        true => (0..flows).map(|flow| format!("flow {flow} (sensor {})", kind_of(flow))).collect(),
        false => (1..=kinds.len().min(MOST_LANES)).map(|it| format!("sensor {it}")).collect(),
    };
    if kinds.len() > MOST_LANES {
        lanes[MOST_LANES - 1] = "the others".to_owned();
    }
    turns.truncate(TURNS_PER_LANE * lanes.len().max(5));
    let (Some(first), Some(last), Some(sharing)) =
        (turns.first(), turns.last(), &run.result.sharing)
    else {
        return Ok(None);
    };
    let blocks = |label, colour, collided: f64| {
        let corners = |&[flow, start, end, _]: &[f64; 4]| {
            let lane = if by_flow { flow as usize } else { kind_of(flow as usize) - 1 };
            let lane = lane.min(lanes.len() - 1) as f64;
            [(start, lane - 0.3), (end, lane + 0.3)]
        };
        Series::new(label, colour).blocks(turns.iter().filter(|it| it[3] == collided).map(corners))
    };
    let series =
        [blocks("sending", colour::BLUE, 0.0), blocks("collision", colour::VERMILION, 1.0)];
    let chart = run.time_chart(&(first[1]..last[2]), Axis::rows(lanes.clone()), series);
    let caption = format!("The first turns after the warm-up, with access by {}.", sharing.access);
    Ok(Some(Figure::new("turns", "Who held the channel", chart).caption(caption).wide()))
}
