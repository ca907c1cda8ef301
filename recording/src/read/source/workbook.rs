//! One sheet of an Excel workbook (xlsx), turned into CSV for the rest of the reader.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::serial_date::{DateStyle, Epoch};
use crate::error::{Outcome, Problem, setting};
use crate::words::{listed, shown};

/// For the XML that is unpacked, and again for the text made of it, which is held in memory.
pub const MAX_WORKBOOK_BYTES: u64 = 512 << 20;
/// Excel's own limits.
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;

/// The sheet that is `wanted`, or else the only one with anything in it.
pub(super) fn to_csv(path: &Path, wanted: Option<&str>) -> Outcome<Vec<u8>> {
    let mut package = Package::open(path)?;
    let (sheets, epoch) = package.sheets()?;
    let book = Book { strings: package.strings()?, styles: package.styles()?, epoch };
    let names = listed(sheets.iter().map(|sheet| format!("`{}`", shown(&sheet.name))));
    let fix = setting("sheet", &["NAME_OR_NUMBER"]);
    if let Some(wanted) = wanted {
        let numbered = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let named = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let Some(sheet) = named.or_else(numbered) else {
            let wanted = shown(wanted);
            let problem = format!("has no sheet `{wanted}`, only {names}; choose with {fix}");
            return Err(Problem::new(problem));
        };
        return book.csv_of(&mut package, sheet);
    }
    let mut only = Vec::new();
    for sheet in sheets.iter().filter(|sheet| !sheet.hidden) {
        let csv = book.csv_of(&mut package, sheet)?;
        if only.is_empty() {
            only = csv;
        } else if !csv.is_empty() {
            return Err(Problem::new(format!("has several sheets: {names}; choose with {fix}")));
        }
    }
    Ok(only)
}

fn damaged(cause: impl std::fmt::Display) -> Problem {
    let cause = shown(&cause.to_string());
    Problem::new(format!(
        "is a damaged xlsx workbook or zip archive ({cause}); save it again, or as CSV"
    ))
}

fn too_large() -> Problem {
    Problem::new(format!(
        "unpacks to more than the limit of {} MiB for a workbook; save the sheet as CSV",
        MAX_WORKBOOK_BYTES >> 20
    ))
}

/// What a walk through XML meets. Names are without their prefix.
enum Node<'a> {
    Open(&'a str, &'a BytesStart<'a>),
    Text(&'a str),
    Close(&'a str),
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let mut all = attributes.with_checks(false).map_while(Result::ok);
    let found = all.find(|attribute| attribute.key.local_name().as_ref() == name)?;
    unescape(&found.value).ok().map(Into::into)
}

struct Sheet {
    name: String,
    part: String,
    hidden: bool,
}

/// The zip archive, and how much more may be unpacked from it.
struct Package {
    archive: ZipArchive<BufReader<File>>,
    allowance: u64,
}

impl Package {
    fn open(path: &Path) -> Outcome<Package> {
        let archive = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(damaged)?;
        if archive.index_for_name("xl/workbook.xml").is_none() {
            let problem = "is a zip archive, or a spreadsheet that is not xlsx (ods, xlsb); \
                           unpack it, or save it as xlsx or CSV";
            return Err(Problem::new(problem));
        }
        Ok(Package { archive, allowance: MAX_WORKBOOK_BYTES })
    }

    /// A part that is absent counts as empty.
    fn walk(&mut self, part: &str, mut visit: impl FnMut(Node) -> Outcome<()>) -> Outcome<()> {
        if self.archive.index_for_name(part).is_none() {
            return Ok(());
        }
        let entry = self.archive.by_name(part).map_err(damaged)?;
        let size = entry.size();
        self.allowance = self.allowance.checked_sub(size).ok_or_else(too_large)?;
        // One byte more, so that the end is reached and the checksum compared.
        let mut xml = quick_xml::Reader::from_reader(BufReader::new(entry.take(size + 1)));
        xml.config_mut().expand_empty_elements = true;
        let (mut buffer, mut depth) = (Vec::new(), 0_i64);
        loop {
            buffer.clear();
            match xml.read_event_into(&mut buffer).map_err(damaged)? {
                Event::Start(tag) => {
                    depth += 1;
                    visit(Node::Open(tag.local_name().as_ref(), &tag))?;
                }
                Event::End(tag) => {
                    depth -= 1;
                    visit(Node::Close(tag.local_name().as_ref()))?;
                }
                Event::Text(text) => visit(Node::Text(&text))?,
                Event::CData(text) => visit(Node::Text(&text))?,
                Event::GeneralRef(name) => match name.resolve_char_ref().map_err(damaged)? {
                    Some(letter) => visit(Node::Text(&letter.to_string()))?,
                    None => visit(Node::Text(resolve_xml_entity(&name).unwrap_or("?")))?,
                },
                Event::Eof if depth == 0 => return Ok(()),
                Event::Eof => return Err(damaged(format!("{part} is cut short"))),
                _ => {}
            }
        }
    }

    fn sheets(&mut self) -> Outcome<(Vec<Sheet>, Epoch)> {
        let mut parts = std::collections::HashMap::new();
        self.walk("xl/_rels/workbook.xml.rels", |node| {
            if let Node::Open("Relationship", tag) = node {
                parts.extend(attribute(tag, "Id").zip(attribute(tag, "Target")));
            }
            Ok(())
        })?;
        let (mut sheets, mut epoch) = (Vec::new(), Epoch::Of1900);
        self.walk("xl/workbook.xml", |node| {
            match node {
                Node::Open("workbookPr", tag) => {
                    if matches!(attribute(tag, "date1904").as_deref(), Some("1" | "true")) {
                        epoch = Epoch::Of1904;
                    }
                }
                Node::Open("sheet", tag) => {
                    let target = attribute(tag, "id").and_then(|id| parts.get(&id));
                    let target = target.ok_or_else(|| damaged("a sheet is missing"))?;
                    sheets.push(Sheet {
                        name: attribute(tag, "name").unwrap_or_default(),
                        part: target.strip_prefix('/').map_or(format!("xl/{target}"), Into::into),
                        hidden: attribute(tag, "state").is_some_and(|state| state != "visible"),
                    });
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok((sheets, epoch))
    }

    fn strings(&mut self) -> Outcome<Vec<String>> {
        let (mut strings, mut text) = (Vec::new(), CellText::default());
        self.walk("xl/sharedStrings.xml", |node| {
            match node {
                Node::Close("si") => strings.push(text.take()),
                other => text.see(&other),
            }
            Ok(())
        })?;
        Ok(strings)
    }

    /// For each style of cell, whether it shows a number as a date or a time.
    fn styles(&mut self) -> Outcome<Vec<Option<DateStyle>>> {
        let (mut codes, mut styles) = (std::collections::HashMap::new(), Vec::new());
        let mut of_cells = false;
        self.walk("xl/styles.xml", |node| {
            let id = |tag| attribute(tag, "numFmtId").and_then(|id| id.parse::<u32>().ok());
            match node {
                Node::Open("numFmt", tag) => {
                    codes.extend(id(tag).zip(attribute(tag, "formatCode")))
                }
                Node::Open("cellXfs", _) => of_cells = true,
                Node::Close("cellXfs") => of_cells = false,
                Node::Open("xf", tag) if of_cells => {
                    styles.push(id(tag).and_then(|id| match codes.get(&id) {
                        Some(code) => DateStyle::of_code(code),
                        None => DateStyle::built_in(id),
                    }));
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(styles)
    }
}

/// Gathers a cell's value, without its formula or its guide to pronunciation.
#[derive(Default)]
struct CellText {
    text: String,
    inside: bool,
    phonetic: bool,
}

impl CellText {
    fn see(&mut self, node: &Node) {
        match *node {
            Node::Open("t" | "v", _) => self.inside = true,
            Node::Close("t" | "v") => self.inside = false,
            Node::Open("rPh", _) => self.phonetic = true,
            Node::Close("rPh") => self.phonetic = false,
            Node::Text(text) if self.inside && !self.phonetic => self.text.push_str(text),
            _ => {}
        }
    }

    fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }
}

/// What all sheets share.
struct Book {
    strings: Vec<String>,
    styles: Vec<Option<DateStyle>>,
    epoch: Epoch,
}

impl Book {
    /// Each row is on the line of its number, so that messages point at the right one.
    fn csv_of(&self, package: &mut Package, sheet: &Sheet) -> Outcome<Vec<u8>> {
        let (mut csv, mut text) = (Vec::new(), CellText::default());
        // Counted from 1: the cell being read, and the one that the text has reached.
        let (mut row, mut column, mut written) = (0, 0, (1, 1));
        let (mut kind, mut style) = (None, None);
        package.walk(&sheet.part, |node| {
            match node {
                Node::Open("row", tag) => {
                    let number = attribute(tag, "r").and_then(|number| number.parse().ok());
                    (row, column) = (number.unwrap_or(row + 1).min(MAX_ROWS + 1), 0);
                }
                Node::Open("c", tag) => {
                    column = attribute(tag, "r").map_or(column + 1, |name| column_of(&name));
                    kind = attribute(tag, "t");
                    style = attribute(tag, "s").and_then(|style| style.parse().ok());
                    text.take();
                }
                Node::Close("c") => {
                    let cell = self.cell(text.take(), kind.as_deref(), style)?;
                    if cell.is_empty() {
                        return Ok(());
                    }
                    let in_order =
                        (row, column) > written || (csv.is_empty() && (row, column) == written);
                    if !in_order || row > MAX_ROWS || !(1..=MAX_COLUMNS).contains(&column) {
                        return Err(damaged(format!("row {row} has a cell out of place")));
                    }
                    let from = if row > written.0 { 1 } else { written.1 };
                    csv.extend(std::iter::repeat_n(b'\n', row - written.0));
                    csv.extend(std::iter::repeat_n(b',', column - from));
                    let plain = cell.replace(char::is_control, " ").replace('"', "\"\"");
                    csv.extend(format!("\"{plain}\"").bytes());
                    written = (row, column);
                    if csv.len() as u64 > MAX_WORKBOOK_BYTES {
                        return Err(too_large());
                    }
                }
                other => text.see(&other),
            }
            Ok(())
        })?;
        Ok(csv)
    }

    fn cell(&self, text: String, kind: Option<&str>, style: Option<usize>) -> Outcome<String> {
        let date = || {
            let style = (*self.styles.get(style.unwrap_or(0))?)?;
            style.spell(text.trim().parse().ok()?, self.epoch)
        };
        match kind {
            Some("s") if !text.is_empty() => {
                let shared = text.trim().parse().ok().and_then(|at: usize| self.strings.get(at));
                shared.cloned().ok_or_else(|| damaged("a cell's text is missing"))
            }
            None | Some("n") => Ok(date().unwrap_or(text)),
            Some(_) => Ok(text),
        }
    }
}

/// 28 for `AB7`.
fn column_of(name: &str) -> usize {
    let letters = name.bytes().take_while(u8::is_ascii_uppercase).take(4);
    letters.fold(0, |number, letter| 26 * number + usize::from(letter - b'A') + 1)
}
