use std::fmt::{self, Display, Formatter};
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, anyhow};
use aoilab_model::scenario::{MAX_DURATION, Range, ScenarioError, TraceFile, TraceOptions};
use aoilab_model::time::Span;
use aoilab_recording::{Account, Fit, Interval, in_words, significant};
use serde::Serialize;

use super::common::{print, tell};
use crate::error::bad_input;
use crate::results::text::table;
use crate::results::{FORMAT, Status};
use crate::trace::Trace;
use crate::trace::starter::Starter;

const READING: &str = "Reading the file (detected unless given)";

/// Fit a signal model (Ornstein-Uhlenbeck) to a sensor log, and write a scenario that replays it
#[derive(clap::Args)]
pub(super) struct Args {
    /// A table of times and values, in a CSV, text, .gz or .xlsx file
    file: PathBuf,
    /// Write a scenario that replays the recording over a link that suits it
    #[arg(long, value_name = "OUT")]
    scenario: Option<PathBuf>,
    /// Replace that scenario if it exists
    #[arg(long, requires = "scenario")]
    force: bool,
    /// In that scenario, leave gaps between readings unscored only if they are longer than this
    #[arg(long, value_name = "SECONDS", requires = "scenario", allow_negative_numbers = true)]
    max_gap: Option<f64>,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
    /// Take only the rows with this value in this column, such as one sensor's; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", help_heading = READING)]
    conditions: Vec<String>,
    /// A workbook's sheet, by name or by number from 1
    #[arg(long, value_name = "S", help_heading = READING)]
    sheet: Option<String>,
    /// The column of times, by name or by number from 1
    #[arg(long, value_name = "C", help_heading = READING)]
    time_column: Option<String>,
    /// The column of values, by name or by number from 1
    #[arg(long, value_name = "C", help_heading = READING)]
    value_column: Option<String>,
    /// How to read 03/04/05: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = READING)]
    date_order: Option<String>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", help_heading = READING)]
    decimal: Option<String>,
    /// What numeric times count: s, ms, us, ns, min, h, days, years, or a number of seconds
    #[arg(long, value_name = "UNIT", help_heading = READING)]
    time_unit: Option<String>,
    /// The time between rows, where no column tells it: seconds, or such as 20us or 50Hz
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = READING)]
    step: Option<String>,
    /// The number that stands for no reading, or `none` to keep every number
    #[arg(long, value_name = "NUMBER", allow_hyphen_values = true, help_heading = READING)]
    missing: Option<String>,
    /// Multiply every time by this whole number, for a very fast capture
    #[arg(long, value_name = "FACTOR", help_heading = READING)]
    slowdown: Option<u32>,
    /// The text encoding, such as utf-8, utf-16le or shift_jis
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,
}

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    rows: u64,
    span: Span,
    other_rows: u64,
    average: f64,
    standard_deviation: f64,
    #[serde(flatten)]
    fit: &'a Fit,
    read: &'a Account,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let checked = self.max_gap.map(|gap| Range::closed(1e-9, MAX_DURATION).check(gap));
        checked.transpose().map_err(|problem| bad_input(format!("--max-gap: {problem}")))?;
        let trace = Trace::read_with(&self.file, &self.options())?;
        trace.check_one_sensor()?;
        let (fit, read) = (trace.fit()?, trace.account());
        let write = |out| write_scenario(out, &self, &trace);
        let written = self.scenario.as_deref().map(write).transpose()?;
        let document = Document {
            format: FORMAT,
            rows: read.rows,
            span: read.span,
            other_rows: trace.other_rows(),
            average: trace.average(),
            standard_deviation: trace.spread(),
            fit,
            read,
        };
        print(self.json, &document, &document)?;
        let misfits = fit.warnings.iter().map(|warning| &warning.message);
        read.warnings.iter().chain(misfits).for_each(|text| tell(format_args!("warning: {text}")));
        written.into_iter().for_each(tell);
        Ok(Status::Complete)
    }

    /// With no path.
    fn options(&self) -> TraceOptions {
        let mut options = TraceOptions::from(TraceFile {
            path: String::new(),
            time_column: self.time_column.clone(),
            value_column: self.value_column.clone(),
            date_order: self.date_order.clone(),
            decimal: self.decimal.clone(),
            time_unit: self.time_unit.clone(),
            encoding: self.encoding.clone(),
        });
        options.conditions.clone_from(&self.conditions);
        options.sheet.clone_from(&self.sheet);
        options.step.clone_from(&self.step);
        options.missing.clone_from(&self.missing);
        options.slowdown = self.slowdown;
        options
    }
}

/// Returns what to tell the user.
fn write_scenario(out: &Path, args: &Args, trace: &Trace) -> Result<String> {
    let (recording, mut options) = (args.file.as_path(), args.options());
    let name = out.display().to_string();
    let refuse = |problem: &str| bad_input(format!("--scenario {name}: {problem}"));
    let unwritable = |error| refuse(&format!("{error}; name a file that can be written"));
    if trace.is_at(out) {
        return Err(refuse("is the recording itself; name another file"));
    }
    if out.is_file() && !args.force {
        return Err(refuse("already exists; name another file, or pass --force"));
    }
    std::fs::create_dir_all(folder_of(out)).map_err(unwritable)?;
    let path = path_from(folder_of(out), recording).map_err(unwritable)?.into_os_string();
    options.file.path = path.into_string().map_err(|_| {
        refuse("a scenario cannot hold the recording's path, which is not UTF-8; rename it")
    })?;
    let unsuited = |error: anyhow::Error| {
        // The error's place is a line of a file that is not written.
        let problem = error.downcast().map_or_else(|e| e.to_string(), |e: ScenarioError| e.problem);
        bad_input(format!("{}: no scenario suits this recording: {problem}", recording.display()))
    };
    let max_gap = args.max_gap.map(Span::from_units);
    let factor = Starter::slowdown_for(trace, max_gap)?;
    let mut slowed = None;
    if factor > 1 {
        let total = options.slowdown.unwrap_or(1).saturating_mul(factor);
        options.slowdown = Some(total.min(TraceOptions::MAX_SLOWDOWN));
        let too_fast = |error| anyhow!("it is too fast to replay as it is, and {error}");
        slowed = Some(Trace::read_with(recording, &options).map_err(too_fast).map_err(unsuited)?);
    }
    let stretch = |gap: Span| Span::from_units((gap.units() * f64::from(factor)).min(MAX_DURATION));
    let starter =
        Starter::with_options(slowed.as_ref().unwrap_or(trace), options, max_gap.map(stretch))
            .map_err(unsuited)?;
    std::fs::write(out, starter.to_string()).map_err(unwritable)?;
    let notes: String = starter.notes().iter().map(|note| format!("{note}\n")).collect();
    Ok(format!(
        "Wrote {name}: {}.\n{notes}Put your own link under [channel], or try it as it is: aoilab \
         simulate {name}",
        starter.outline()
    ))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The way from `folder` to `file`: relative, so that the two can move together, unless they share
/// nothing but the root.
fn path_from(folder: &Path, file: &Path) -> std::io::Result<PathBuf> {
    let folder = folder.canonicalize()?;
    let file = folder_of(file).canonicalize()?.join(file.file_name().unwrap_or_default());
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let below_root = folder.components().take(shared).any(|c| matches!(c, Component::Normal(_)));
    Ok(if below_root { up.chain(file.components().skip(shared)).collect() } else { file })
}

impl Display for Document<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let fit = self.fit;
        let spread = fit.process().variance().sqrt();
        let memory = in_words(Span::from_units(1.0 / fit.theta));
        let level = format!(
            "standard deviation {} in the fit, {} in the readings",
            significant(spread, 4),
            significant(self.standard_deviation, 4)
        );
        let rows = [
            ["", "estimate", "95% interval"].map(str::to_owned).to_vec(),
            row("mean", fit.mean, fit.mean_ci95, level),
            row("theta", fit.theta, fit.theta_ci95, format!("per second; 1 / theta is {memory}")),
            row("sigma", fit.sigma, fit.sigma_ci95, "per root second".to_owned()),
        ];
        writeln!(f, "{}", self.read)?;
        if self.other_rows > 0 {
            writeln!(f, "left out {} of the rows, which do not meet --where", self.other_rows)?;
        }
        write!(f, "\n{}", table(&rows))
    }
}

/// Shows four digits, or more where it takes more to tell the interval's ends apart.
fn row(name: &str, value: f64, interval: Interval, meaning: String) -> Vec<String> {
    let width = interval[0].zip(interval[1]).map_or(f64::INFINITY, |(low, high)| high - low);
    let digits = ((value.abs() / width).log10() + 3.0).clamp(4.0, 15.0) as usize;
    let [low, high] =
        interval.map(|end| end.map_or("unbounded".to_owned(), |end| significant(end, digits)));
    vec![name.to_owned(), significant(value, digits), format!("[{low}, {high}]"), meaning]
}
