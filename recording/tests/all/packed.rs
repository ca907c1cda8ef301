//! Files compressed with gzip, and Excel workbooks.

use std::io::{Cursor, Write};

use aoilab_recording::{MAX_LINES, MAX_WORKBOOK_BYTES, Reason};
use flate2::Compression;
use flate2::write::GzEncoder;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{points, read, refusal};

const READINGS: [(f64, f64); 3] = [(0.0, 1.234), (21_600.0, -2.0), (64_800.0, 3.0)];
const SHEET: &str = r#"
    <row r="2"><c r="B2" t="s"><v>0</v></c><c r="D2" t="s"><v>1</v></c></row>
    <row r="3"><c r="B3" s="1"><v>45060.25</v></c><c r="D3"><v>1.234</v></c></row>
    <row r="4"><c r="B4" s="1"><v>45060.5</v></c><c r="D4"><f>1-3</f><v>-2</v></c></row>
    <row r="6"><c r="B6" s="1"><v>45060.75</v></c><c r="D6" t="e"><v>#DIV/0!</v></c></row>
    <row><c/><c s="1"><v>45061</v></c><c/><c t="inlineStr"><is><t>3</t></is></c></row>"#;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(parts: &[(String, String)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn workbook(sheets: &[&str]) -> Vec<u8> {
    let each = |text: fn(usize) -> String| (1..=sheets.len()).map(text).collect::<String>();
    let links = each(|k| format!(r#"<Relationship Id="r{k}" Target="worksheets/{k}.xml"/>"#));
    let names = each(|k| format!(r#"<sheet name="Tab{k}" r:id="r{k}"/>"#));
    let strings =
        "<sst><si><t>when</t></si><si><r><t>in &amp;</t></r><r><t> out</t></r></si></sst>";
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#;
    let shared = [
        ("xl/workbook.xml", format!("<workbook><sheets>{names}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        ("xl/sharedStrings.xml", strings.to_owned()),
        ("xl/styles.xml", styles.to_owned()),
    ];
    let mut parts = Vec::from(shared.map(|(name, text)| (name.to_owned(), text)));
    parts.extend((1..).zip(sheets).map(|(k, rows)| {
        (format!("xl/worksheets/{k}.xml"), format!("<worksheet>{rows}</worksheet>"))
    }));
    zip(&parts)
}

#[test]
fn gzip_is_read_through_all_its_members_and_never_in_part() {
    let packed = [gzip(b"h,x\n0,1.234\n6,-2\n"), gzip(b"18,3\n")].concat();
    assert_eq!(points(&read(&packed, "").unwrap()), READINGS);
    assert!(refusal(&packed[..packed.len() - 6], "").contains("cut short"));
    assert!(refusal(gzip(b"{\"t\": 1}"), "").contains("JSON"));
    assert!(refusal(gzip(b""), "").contains("is empty"));
}

#[test]
fn the_limits_hold_once_a_file_is_unpacked() {
    let lines = gzip(&vec![b'\n'; 1 << 20]).repeat(1 + (MAX_LINES >> 20) as usize);
    assert!(refusal(lines, "").contains("20 million lines"));

    // The last entry of the archive's directory states the sheet's size 24 bytes in.
    let mut book = workbook(&[SHEET]);
    let entry = book.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    book[entry + 24..entry + 28].copy_from_slice(&(MAX_WORKBOOK_BYTES as u32).to_le_bytes());
    assert!(refusal(&book, "").contains("limit of 512 MiB"));
    book[entry + 24..entry + 28].copy_from_slice(&300_u32.to_le_bytes());
    assert!(refusal(&book, "").contains("damaged"));
}

#[test]
fn a_workbook_gives_its_dates_values_and_row_numbers() {
    let log = read(workbook(&["", SHEET]), "").unwrap();
    assert_eq!((points(&log), log.account.warnings.len()), (READINGS.to_vec(), 0));
    assert_eq!(log.account.value_column.to_string(), "column 4 `in & out`");
    let missing = log.account.skipped.iter().find(|skip| skip.reason == Reason::MissingValue);
    assert_eq!(missing.unwrap().first_line, Some(6));
}

#[test]
fn one_of_several_sheets_must_be_chosen() {
    let book = workbook(&[SHEET, &SHEET.replace("1.234", "7")]);
    assert!(refusal(&book, "").contains("`Tab1`, `Tab2`; choose with `--sheet"));
    for choice in ["sheet=tab2", "sheet=2"] {
        assert_eq!(read(&book, choice).unwrap().readings[0].value, 7.0);
    }
    assert!(refusal(&book, "sheet=0").contains("no sheet `0`"));
    assert!(refusal("t,x\n0,1\n1,2\n", "sheet=1").contains("not an xlsx"));
}

#[test]
fn what_is_no_sound_workbook_is_refused() {
    assert!(refusal(zip(&[("a.csv".to_owned(), "1,2".to_owned())]), "").contains("unpack it"));
    assert!(refusal(workbook(&[""]), "").contains("is empty"));
    for (sound, damaged) in
        [("r=\"6\"", "r=\"1\""), ("D6", "ZZZZZ6"), ("D6", "6"), ("<v>1<", "<v>9<")]
    {
        assert!(refusal(workbook(&[&SHEET.replace(sound, damaged)]), "").contains("damaged"));
    }
}
