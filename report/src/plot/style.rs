//! Colours, strokes, markers and sizes.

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
}

impl Size {
    /// For one column of a paper, or half of a screen.
    pub const COLUMN: Size = Size { width: 520.0, plot_height: 260.0, font: 14.0 };
    /// For both columns.
    pub const PAGE: Size = Size { width: 1060.0, plot_height: 240.0, font: 14.0 };
    pub const PHONE: Size = Size { width: 360.0, plot_height: 200.0, font: 12.0 };

    /// A generous guess, since the viewer chooses the font.
    pub(super) fn width_of(&self, text: &str) -> f64 {
        let ems = |letter| match letter {
            ' ' | '.' | ',' | ':' | '(' | ')' | '\'' | 'i' | 'l' | 't' | 'f' | 'r' | 'I' => 0.36,
            'A'..='Z' | 'm' | 'w' | '%' => 0.8,
            '\u{2e80}'.. => 1.0,
            _ => 0.6,
        };
        self.font * text.chars().map(ems).sum::<f64>()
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
