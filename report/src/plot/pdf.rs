//! A drawing as a PDF of one page, cut to its size. Text stays text.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::LazyLock;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};

use super::drawing::{Drawing, Paint, Shape, Text};
use super::{Colour, Point, font};

const FONT: Name = Name(b"F");
const SHADE: Name = Name(b"S");
const GLYPH_NUMBERS: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

static PACKED_FONT: LazyLock<Vec<u8>> =
    LazyLock::new(|| deflate(font::FILE).expect("writing to memory cannot fail"));

fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.finish()
}

impl Drawing {
    /// `scale` is in points to the pixel.
    pub fn pdf(&self, scale: f64) -> io::Result<Vec<u8>> {
        let [catalog, pages, page, stream, shade, font] = [1, 2, 3, 4, 5, 6].map(Ref::new);
        let [width, height] = [self.width, self.height].map(|pixels| (pixels * scale) as f32);
        let mut content = Content::new();
        // From here on, positions are pixels from the top left.
        content.transform([scale as f32, 0.0, 0.0, -scale as f32, 0.0, height]);
        content.set_line_join(LineJoinStyle::RoundJoin);
        let mut letters = BTreeMap::new();
        for (shape, colour) in &self.shapes {
            content.save_state();
            draw(shape, *colour, &mut content);
            content.restore_state();
            if let Shape::Text(text) = shape {
                letters.extend(text.words.chars().map(|letter| (font::glyph(letter), letter)));
            }
        }

        let mut pdf = Pdf::new();
        pdf.set_version(1, 4);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        let mut only = pdf.page(page);
        only.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(stream);
        let mut resources = only.resources();
        resources.fonts().pair(FONT, font);
        resources.ext_g_states().pair(SHADE, shade);
        resources.finish();
        only.finish();
        pdf.stream(stream, &deflate(&content.finish())?).filter(Filter::FlateDecode);
        pdf.ext_graphics(shade).non_stroking_alpha(Paint::SHADE_OPACITY as f32);
        embed_font(&mut pdf, font, &letters);
        Ok(pdf.finish())
    }
}

/// A hundredth of a pixel is finer than any printer, and keeps the numbers short.
fn short((x, y): Point) -> (f32, f32) {
    ((x * 100.0).round() as f32 / 100.0, (y * 100.0).round() as f32 / 100.0)
}

fn draw(shape: &Shape, colour: Colour, content: &mut Content) {
    let [red, green, blue] = [colour.0, colour.1, colour.2].map(|part| f32::from(part) / 255.0);
    content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
    let paint = match shape {
        Shape::Text(text) => return write(text, content),
        Shape::Path(_, paint) | Shape::Circle { paint, .. } => *paint,
    };
    match paint {
        Paint::Line { width, dashes } => {
            let dashes = dashes.into_iter().flatten().map(|length| length as f32);
            content.set_line_width(width as f32).set_dash_pattern(dashes, 0.0);
        }
        Paint::Shade => drop(content.set_parameters(SHADE)),
        Paint::Fill => {}
    }
    match shape {
        Shape::Path(points, _) => {
            for (index, (x, y)) in points.iter().copied().map(short).enumerate() {
                if index == 0 {
                    content.move_to(x, y)
                } else {
                    content.line_to(x, y)
                };
            }
        }
        Shape::Circle { centre, radius, .. } => circle(*centre, *radius, content),
        Shape::Text(_) => {}
    }
    if matches!(paint, Paint::Line { .. }) {
        content.stroke()
    } else {
        content.fill_nonzero()
    };
}

/// PDF has no circles, and four cubic curves come within 0.03% of one.
fn circle((x, y): Point, radius: f64, content: &mut Content) {
    const HANDLE: f64 = 0.5523;
    let at = |(dx, dy): Point| short((x + radius * dx, y + radius * dy));
    let start = at((1.0, 0.0));
    content.move_to(start.0, start.1);
    let mut quarter = [(1.0, HANDLE), (HANDLE, 1.0), (0.0, 1.0)];
    for _ in 0..4 {
        let [a, b, end] = quarter.map(at);
        content.cubic_to(a.0, a.1, b.0, b.1, end.0, end.1);
        quarter = quarter.map(|(dx, dy)| (-dy, dx));
    }
    content.close_path();
}

fn write(Text { words, at: (x, y), anchor, pixels, upright }: &Text, content: &mut Content) {
    let width = pixels * words.chars().map(font::advance).sum::<f64>();
    let before = width * [0.0, 0.5, 1.0][*anchor as usize];
    let (x, y) = short(if *upright { (*x, y + before) } else { (x - before, *y) });
    let [a, b, c, d] = if *upright { [0.0, -1.0, -1.0, 0.0] } else { [1.0, 0.0, 0.0, -1.0] };
    let glyphs: Vec<u8> = words.chars().map(font::glyph).flat_map(u16::to_be_bytes).collect();
    content.begin_text().set_font(FONT, *pixels as f32).set_text_matrix([a, b, c, d, x, y]);
    content.show(Str(&glyphs)).end_text();
}

/// Takes the four references after `id` too. `letters` are the glyphs in use.
fn embed_font(pdf: &mut Pdf, id: Ref, letters: &BTreeMap<u16, char>) {
    let [glyphs, descriptor, file, unicode] = [1, 2, 3, 4].map(|next| Ref::new(id.get() + next));
    let (name, face) = (Name(font::NAME), &*font::FACE);
    let thousandths = |length: i16| (1000.0 * font::ems(length)) as f32;
    pdf.type0_font(id)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(unicode);

    let mut numbered = pdf.cid_font(glyphs);
    numbered
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(GLYPH_NUMBERS)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"));
    let mut widths = numbered.widths();
    let mut meanings = UnicodeCmap::new(Name(b"Letters"), GLYPH_NUMBERS);
    for (&glyph, &letter) in letters {
        widths.same(glyph, glyph, (1000.0 * font::advance(letter)) as f32);
        meanings.pair(glyph, if glyph == 0 { char::REPLACEMENT_CHARACTER } else { letter });
    }
    widths.finish();
    numbered.finish();
    pdf.cmap(unicode, &meanings.finish());

    let bounds = face.global_bounding_box();
    let [left, bottom, right, top] =
        [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(thousandths);
    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(thousandths(face.ascender()))
        .descent(thousandths(face.descender()))
        .cap_height(thousandths(face.capital_height().unwrap_or(face.ascender())))
        .stem_v(80.0)
        .font_file2(file);
    pdf.stream(file, &PACKED_FONT)
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), font::FILE.len() as i32);
}
