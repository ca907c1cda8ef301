//! The options of `report` and `paper` that save one plot as a figure for a paper.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use aoilab_report::Page;
use aoilab_report::plot::{AxisEdits, Edits, PrintWidth, Size};

use super::common::tell;
use crate::error::bad_input;
use crate::results::store::write_whole;

const MAX_LABEL_CHARS: usize = 200;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "One plot, for a paper")]
pub(super) struct FigureArgs {
    /// Save this plot, named as in plots/, with the options below
    #[arg(long, value_name = "NAME")]
    plot: Option<String>,
    /// Into this .pdf, .svg or .csv file [default: NAME.pdf]
    #[arg(long, value_name = "FILE", requires = "plot")]
    to: Option<PathBuf>,
    /// The PDF's width: column (3.5in), page (7.16in), or such as 85mm [default: column]
    #[arg(long, requires = "plot")]
    width: Option<PrintWidth>,
    /// A title above the plot
    #[arg(long, value_name = "TEXT", requires = "plot", value_parser = label)]
    title: Option<String>,
    /// The label of the horizontal axis
    #[arg(long, value_name = "TEXT", requires = "plot", value_parser = label)]
    x_label: Option<String>,
    /// The label of the vertical axis
    #[arg(long, value_name = "TEXT", requires = "plot", value_parser = label)]
    y_label: Option<String>,
    /// The scale of the horizontal axis
    #[arg(long, value_name = "SCALE", requires = "plot")]
    x_scale: Option<Scale>,
    /// The scale of the vertical axis
    #[arg(long, value_name = "SCALE", requires = "plot")]
    y_scale: Option<Scale>,
    /// The ends of the horizontal axis
    #[arg(long, value_name = "LOW:HIGH", requires = "plot", allow_hyphen_values = true)]
    #[arg(value_parser = range)]
    x_range: Option<Range<f64>>,
    /// The ends of the vertical axis
    #[arg(long, value_name = "LOW:HIGH", requires = "plot", allow_hyphen_values = true)]
    #[arg(value_parser = range)]
    y_range: Option<Range<f64>>,
    /// Rename an entry of the legend, or hide it with an empty name; may be repeated
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], requires = "plot")]
    #[arg(value_parser = label)]
    rename: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Scale {
    Linear,
    Log,
}

enum Format {
    Pdf,
    Svg,
    Csv,
}

/// A plot that is wanted, and a file that is free for it.
pub(super) struct Request {
    name: String,
    file: PathBuf,
    format: Format,
    width: PrintWidth,
    edits: Edits,
}

fn label(text: &str) -> Result<String, String> {
    let fits = text.chars().count() <= MAX_LABEL_CHARS;
    fits.then(|| text.to_owned()).ok_or(format!("use at most {MAX_LABEL_CHARS} characters"))
}

fn range(text: &str) -> Result<Range<f64>, &'static str> {
    let number = |text: &str| text.trim().parse().ok().filter(|end: &f64| end.abs() <= 1e100);
    let ends = text.split_once(':').and_then(|(low, high)| Some(number(low)?..number(high)?));
    let apart = |ends: &Range<f64>| ends.end - ends.start > (1e-9 * ends.end.abs()).max(1e-100);
    ends.filter(apart).ok_or("write two different numbers, the lower first, such as 0:1.5")
}

impl FigureArgs {
    /// Checks what can be checked before any work is done.
    pub fn request(self, force: bool) -> Result<Option<Request>> {
        let Some(name) = self.plot else { return Ok(None) };
        let file = self.to.unwrap_or_else(|| format!("{name}.pdf").into());
        let refuse = |problem: &str| bad_input(format!("--to {}: {problem}", file.display()));
        let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
        let format = match extension.to_str() {
            Some("pdf") => Format::Pdf,
            Some("svg") => Format::Svg,
            Some("csv") => Format::Csv,
            _ => return Err(refuse("end the name with .pdf, .svg or .csv")),
        };
        if self.width.is_some() && !matches!(format, Format::Pdf) {
            return Err(refuse("only a PDF has a --width; leave that out, or name a .pdf file"));
        }
        if file.exists() && !force {
            return Err(refuse("already exists; name another file, or pass --force"));
        }
        let axis = |label, scale: Option<Scale>, range| {
            let mut edits = AxisEdits::default();
            (edits.label, edits.log, edits.range) = (label, scale.map(|s| s == Scale::Log), range);
            edits
        };
        let mut edits = Edits::default();
        edits.title = self.title;
        edits.x = axis(self.x_label, self.x_scale, self.x_range);
        edits.y = axis(self.y_label, self.y_scale, self.y_range);
        edits.renamed =
            self.rename.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect();
        let width = self.width.unwrap_or(PrintWidth::COLUMN);
        Ok(Some(Request { name, file, format, width, edits }))
    }
}

impl Request {
    /// Returns the file that was written.
    pub fn save_from(self, page: &Page) -> Result<PathBuf> {
        let Request { name, file, format, width, edits } = self;
        let Some(mut chart) = page.chart(&name).cloned() else {
            let names = page.plot_names().collect::<Vec<_>>().join(", ");
            return Err(bad_input(format!(
                "--plot {name}: there is no such plot; choose from {names}"
            )));
        };
        let mut warnings =
            chart.edit(&edits).map_err(|problem| bad_input(format!("--plot {name}: {problem}")))?;
        let contents = match format {
            Format::Pdf => {
                let lacking = Some(chart.letters_beyond_font()).filter(|text| !text.is_empty());
                warnings.extend(lacking.map(|letters| {
                    format!(
                        "the PDF's font lacks `{letters}`; change those labels, or save an .svg"
                    )
                }));
                chart.pdf(width)?
            }
            Format::Svg => chart.svg(Size::COLUMN)?.into(),
            Format::Csv => chart.csv()?.into(),
        };
        write_whole(&file, contents).map_err(|error| {
            bad_input(format!("--to: {error:#}; name a file in a folder that can be written"))
        })?;
        warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        Ok(file)
    }
}
