//! One self-contained HTML page, and the files of its plots.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use aoilab_engine::results::store::{files, write_whole};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::plot::{Chart, PrintWidth, Size};

/// What the plots may take of a page's 2 MB. Tables and lists have their own limits.
const INLINE_PLOT_BYTES: usize = 1_400_000;
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// A chart with what the page says of it.
pub struct Figure {
    /// The name of its file, without the extension.
    name: String,
    title: String,
    caption: String,
    chart: Chart,
    size: Size,
}

impl Figure {
    pub fn new(name: impl Into<String>, title: impl Into<String>, chart: Chart) -> Figure {
        let (name, title) = (name.into(), title.into());
        Figure { name, title, caption: String::new(), chart, size: Size::COLUMN }
    }

    #[must_use]
    pub fn caption(self, caption: impl Into<String>) -> Figure {
        Figure { caption: caption.into(), ..self }
    }

    /// The same kind of figure for other values, with a file of its own.
    #[must_use]
    pub(crate) fn variant(self, word: &str) -> Figure {
        Figure {
            name: format!("{word}-{}", self.name),
            title: format!("{}, {word}", self.title),
            ..self
        }
    }

    /// Across the whole page.
    #[must_use]
    pub fn wide(self) -> Figure {
        Figure { size: Size::PAGE, ..self }
    }
}

struct Plot {
    name: String,
    chart: Chart,
    svg: String,
}

pub struct Page {
    title: String,
    body: Vec<Markup>,
    plots: Vec<Plot>,
    inlined: usize,
}

impl Page {
    pub fn new(title: impl Into<String>, subtitle: &str) -> Page {
        let title = super::parts::clip(&title.into());
        let header = html! { header { h1 { (title) } p { (subtitle) } } };
        Page { title, body: vec![header], plots: Vec::new(), inlined: 0 }
    }

    pub fn push(&mut self, markup: Markup) {
        self.body.push(markup);
    }

    pub fn heading(&mut self, text: &str) {
        self.push(html! { h2 { (text) } });
    }

    /// Adds figures side by side, leaving out empty ones. Those of one quantity get one scale.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) -> Result<()> {
        self.figures_beside(figures, html! {})
    }

    pub fn figures_beside(
        &mut self,
        figures: impl IntoIterator<Item = Figure>,
        text: Markup,
    ) -> Result<()> {
        let figures = figures.into_iter().filter(|figure| !figure.chart.is_empty());
        let mut figures: Vec<Figure> = figures.collect();
        Chart::share_scales(&mut figures.iter_mut().map(|f| &mut f.chart).collect::<Vec<_>>());
        let drawn: Vec<Markup> =
            figures.into_iter().map(|figure| self.draw(figure)).collect::<Result<_>>()?;
        self.push(html! { div.grid { @for figure in drawn { (figure) } (text) } });
        Ok(())
    }

    /// Each chart is laid out twice, since one that shrinks to a phone's width cannot be read.
    fn draw(&mut self, Figure { name, title, caption, chart, size }: Figure) -> Result<Markup> {
        let (laptop, phone) = (chart.svg(size)?, chart.svg(Size::PHONE)?);
        let bytes = laptop.len() + phone.len();
        let fits = self.inlined + bytes <= INLINE_PLOT_BYTES;
        self.inlined += if fits { bytes } else { 0 };
        let markup = html! {
            figure.wide[size == Size::PAGE] id=(name) {
                @if fits {
                    div.laptop role="img" aria-label=(title) { (PreEscaped(&laptop)) }
                    div.phone role="img" aria-label=(title) { (PreEscaped(phone)) }
                } @else {
                    p.note { "This plot is only in its own file, to keep the page small." }
                }
                figcaption {
                    b { (title) "." } " " (caption)
                    @for kind in ["svg", "pdf", "csv"] {
                        " " a href={ (files::PLOTS) "/" (name) "." (kind) } { (kind.to_uppercase()) }
                    }
                }
            }
        };
        self.plots.push(Plot { name, chart, svg: laptop });
        Ok(markup)
    }

    pub fn plot_names(&self) -> impl Iterator<Item = &str> {
        self.plots.iter().map(|plot| plot.name.as_str())
    }

    pub fn chart(&self, name: &str) -> Option<&Chart> {
        self.plots.iter().find(|plot| plot.name == name).map(|plot| &plot.chart)
    }

    fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { (self.title) " - aoilab" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    @for part in &self.body { (part) "\n" }
                    footer { "Drawn by aoilab " (env!("CARGO_PKG_VERSION")) "." }
                }
            }
        };
        page.into_string()
    }

    /// Writes `report.html` and `plots/`, in place of any earlier drawing.
    pub fn save(&self, folder: &Path) -> Result<()> {
        write_whole(&folder.join(files::REPORT), self.html())?;
        let plots = folder.join(files::PLOTS);
        fs::create_dir_all(&plots).with_context(|| format!("cannot create {}", plots.display()))?;
        self.plots.iter().try_for_each(|Plot { name, chart, svg }| {
            write_whole(&plots.join(format!("{name}.svg")), svg)?;
            write_whole(&plots.join(format!("{name}.pdf")), chart.pdf(PrintWidth::COLUMN)?)?;
            write_whole(&plots.join(format!("{name}.csv")), chart.csv()?)
        })
    }
}
