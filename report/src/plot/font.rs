//! The font that every PDF carries with it, as publishers require.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub(super) const FILE: &[u8] = include_bytes!("../../font/DejaVuSansCondensed-subset.ttf");
/// Six capitals and a plus sign mark a subset.
pub(super) const NAME: &[u8] = b"AOILAB+DejaVuSansCondensed";

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(FILE, 0).expect("the bundled font is valid"));

/// Glyph 0, an empty box, for a letter that the font lacks.
pub(super) fn glyph(letter: char) -> u16 {
    FACE.glyph_index(letter).map_or(0, |glyph| glyph.0)
}

/// A length of the font's own as a share of its size.
pub(super) fn ems(length: impl Into<f64>) -> f64 {
    length.into() / f64::from(FACE.units_per_em())
}

/// As a share of the font's size.
pub(super) fn advance(letter: char) -> f64 {
    ems(FACE.glyph_hor_advance(GlyphId(glyph(letter))).unwrap_or_default())
}
