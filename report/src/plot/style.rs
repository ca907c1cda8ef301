//! Colours, strokes, markers and sizes.

use std::str::FromStr;

use super::font;

pub type Colour = plotters::style::RGBColor;

/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
pub mod colour {
    use plotters::style::RGBColor;

    pub const BLUE: RGBColor = RGBColor(0, 114, 178);
    pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
    pub const GREEN: RGBColor = RGBColor(0, 158, 115);
    pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
    pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
    pub const SKY: RGBColor = RGBColor(86, 180, 233);
    pub const BLACK: RGBColor = RGBColor(0, 0, 0);
    pub const GREY: RGBColor = RGBColor(119, 119, 119);

    pub const ALL: [RGBColor; 8] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY];

    pub fn nth(index: usize) -> RGBColor {
        ALL[index % ALL.len()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stroke {
    Solid,
    /// For a jagged path.
    Thin,
    Dashed,
    Dotted,
}

impl Stroke {
    pub fn nth(index: usize) -> Stroke {
        [Stroke::Solid, Stroke::Dashed, Stroke::Dotted][index % 3]
    }
}

/// Shapes tell series apart where colour cannot, as in print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    Circle,
    Square,
    Triangle,
    Diamond,
    Cross,
    /// Wide enough to go around another marker.
    Ring,
}

impl Marker {
    pub fn nth(index: usize) -> Marker {
        use Marker::*;
        [Circle, Square, Triangle, Diamond, Cross][index % 5]
    }
}

/// In CSS pixels. The legend adds to the height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Size {
    pub(super) width: f64,
    pub(super) plot_height: f64,
    pub(super) font: f64,
    /// Whether the font is the bundled one, whose widths are known.
    embeds_font: bool,
}

impl Size {
    /// For one column of a paper, or half of a screen.
    pub const COLUMN: Size =
        Size { width: 520.0, plot_height: 260.0, font: 14.0, embeds_font: false };
    /// For both columns.
    pub const PAGE: Size =
        Size { width: 1060.0, plot_height: 240.0, font: 14.0, embeds_font: false };
    pub const PHONE: Size =
        Size { width: 360.0, plot_height: 200.0, font: 12.0, embeds_font: false };

    /// A generous guess where the viewer chooses the font.
    pub(super) fn width_of(&self, text: &str) -> f64 {
        let ems = |letter| match letter {
            _ if self.embeds_font => font::advance(letter),
            ' ' | '.' | ',' | ':' | '(' | ')' | '\'' | 'i' | 'l' | 't' | 'f' | 'r' | 'I' => 0.36,
            'A'..='Z' | 'm' | 'w' | '%' => 0.8,
            '\u{2e80}'.. => 1.0,
            _ => 0.6,
        };
        self.font * text.chars().map(ems).sum::<f64>()
    }

    /// A text on one line if it fits, and else on two that are as even as they can be.
    pub(super) fn wrap(&self, text: &str, room: f64) -> Vec<String> {
        if self.width_of(text) <= room {
            return Vec::from_iter((!text.is_empty()).then(|| text.to_owned()));
        }
        let split = |at: usize| [&text[..at], &text[at + 1..]];
        let longer = |lines: &[&str; 2]| self.width_of(lines[0]).max(self.width_of(lines[1]));
        // A unit in brackets is best on a line of its own.
        let at_unit = text.rfind(" (").map(split).filter(|lines| longer(lines) <= room);
        let splits = text.match_indices(' ').take(100).map(|(at, _)| split(at));
        let lines = at_unit.or_else(|| splits.min_by(|a, b| longer(a).total_cmp(&longer(b))));
        lines
            .map_or(vec![text], Vec::from)
            .into_iter()
            .map(|line| self.shorten(line, room))
            .collect()
    }

    /// Cuts the middle out of a text that is wider than `room`.
    pub(super) fn shorten(&self, text: &str, room: f64) -> String {
        if self.width_of(text) <= room {
            return text.to_owned();
        }
        let letters: Vec<char> = text.chars().collect();
        let ends = |kept: usize| {
            let (head, tail) = (&letters[..kept], &letters[letters.len() - kept..]);
            head.iter().chain(&['…']).chain(tail).collect::<String>()
        };
        let shorter = (1..=letters.len() / 2).map(ends);
        shorter.take_while(|text| self.width_of(text) <= room).last().unwrap_or_default()
    }
}

/// How wide a figure is on paper.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrintWidth {
    inches: f64,
}

impl PrintWidth {
    /// One column of an IEEE journal.
    pub const COLUMN: PrintWidth = PrintWidth { inches: 3.5 };
    /// Both columns.
    pub const PAGE: PrintWidth = PrintWidth { inches: 7.16 };
    /// This makes a font of 12 pixels one of 8 points.
    const PIXELS_PER_POINT: f64 = 1.5;

    pub(super) fn points(self) -> f64 {
        72.0 * self.inches
    }

    pub(super) fn size(self) -> Size {
        let width = self.points() * Self::PIXELS_PER_POINT;
        Size { width, plot_height: (0.53 * width).min(240.0), font: 12.0, embeds_font: true }
    }
}

/// Reads `column`, `page`, or a length such as `85mm`.
impl FromStr for PrintWidth {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<PrintWidth, Self::Err> {
        const PER_INCH: [(&str, f64); 4] = [("in", 1.0), ("cm", 2.54), ("mm", 25.4), ("pt", 72.0)];
        let length = |&(unit, per_inch): &(&str, f64)| {
            let inches = text.strip_suffix(unit)?.trim().parse::<f64>().ok()? / per_inch;
            (2.0..=20.0).contains(&inches).then_some(PrintWidth { inches })
        };
        match text {
            "column" => Ok(PrintWidth::COLUMN),
            "page" => Ok(PrintWidth::PAGE),
            _ => PER_INCH.iter().find_map(length).ok_or(
                "write column, page, or a length from 2in to 20in, in in, cm, mm or pt, such as 85mm",
            ),
        }
    }
}
