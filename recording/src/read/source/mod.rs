//! The file itself: its kind, its packing, its size and its encoding.

mod serial_date;
mod workbook;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

pub use workbook::MAX_WORKBOOK_BYTES;

use crate::error::{Outcome, Problem, setting};
use crate::options::Options;

/// For a compressed file, both before and after it is unpacked.
pub const MAX_FILE_BYTES: u64 = 2 << 30;
/// Keeps the readings and the room to sort them under 1 GB.
pub const MAX_LINES: u64 = 20_000_000;

const HEAD_BYTES: u64 = 1 << 16;
const ZIP: &[u8] = b"PK\x03\x04";
const GZIP: &[u8] = b"\x1f\x8b";
const EMPTY: &str = "is empty; a recording needs a column of times and a column of values";
const EXPORT: &str = "save the readings as CSV";
const UNPACK: &str = "unpack it first";

/// How files that are not tables of text begin, what they are, and what to do with them.
const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (ZIP, "a workbook or a zip archive, compressed again", UNPACK),
    (b"\xd0\xcf\x11\xe0", "an old (xls) or encrypted Excel workbook", "save it as xlsx or CSV"),
    (GZIP, "compressed twice with gzip", UNPACK),
    (b"BZh9", "compressed with bzip2", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"PAR1\x15", "a Parquet file", EXPORT),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"\x93NUMPY", "a NumPy array", EXPORT),
    (b"MATLAB 5", "a MATLAB file", EXPORT),
    (b"SQLite format", "an SQLite database", EXPORT),
    (b"%PDF", "a PDF document", EXPORT),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
    (b"<?xml", "XML", EXPORT),
    (b"<!DOCTYPE", "a web page", EXPORT),
    (b"<html", "a web page", EXPORT),
    (b"{", "JSON", EXPORT),
    (b"[{", "JSON", EXPORT),
    (b"[[", "JSON", EXPORT),
    (b"[\n", "JSON", EXPORT),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
];

/// Where the text comes from.
enum Content {
    /// With its size at the start, so that every pass sees the same rows of a growing log.
    Plain(PathBuf, u64),
    Gzip(PathBuf),
    Sheet(Rc<[u8]>),
}

impl Content {
    fn of(path: &Path, options: &Options) -> Outcome<Content> {
        let plain = Content::Plain(path.to_owned(), size_of_regular_file(path)?);
        let head = plain.head()?;
        if head.starts_with(ZIP) {
            let csv = workbook::to_csv(path, options.sheet.as_deref())?;
            return Ok(Content::Sheet(csv.into()));
        }
        if options.sheet.is_some() {
            let fix = setting("sheet", &["NAME"]);
            return Err(Problem::new(format!("is not an xlsx workbook; leave out {fix}")));
        }
        Ok(if head.starts_with(GZIP) { Content::Gzip(path.to_owned()) } else { plain })
    }

    fn bytes(&self) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Content::Plain(path, size) => Box::new(File::open(path)?.take(*size)),
            Content::Gzip(path) => {
                Box::new(Unpacked { decoder: MultiGzDecoder::new(File::open(path)?), bytes: 0 })
            }
            Content::Sheet(csv) => Box::new(Cursor::new(csv.clone())),
        })
    }

    fn head(&self) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.bytes()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head)
    }
}

/// A gzip file's content, up to the limit of a plain file.
struct Unpacked {
    decoder: MultiGzDecoder<File>,
    bytes: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(buffer).map_err(|error| {
            io::Error::other(format!(
                "the gzip data is damaged or cut short ({error}); copy it again"
            ))
        })?;
        self.bytes += length as u64;
        if self.bytes > MAX_FILE_BYTES {
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {} GiB; split it or drop the other columns",
                MAX_FILE_BYTES >> 30
            )));
        }
        Ok(length)
    }
}

/// A file of text that can be read more than once.
pub(super) struct Source {
    content: Content,
    encoding: &'static Encoding,
    /// False where each cell is tried as UTF-8 and then as Windows-1252, which also copes with a
    /// file whose first odd byte comes late.
    transcode: bool,
}

impl Source {
    pub fn open(path: &Path, options: &Options) -> Outcome<Source> {
        let content = Content::of(path, options)?;
        let given = options.encoding.filter(|_| !matches!(content, Content::Sheet(_)));
        let head = content.head()?;
        if head.is_empty() {
            return Err(Problem::new(EMPTY));
        }
        if head.get(257..262) == Some(b"ustar") {
            return Err(Problem::new(format!("is a tar archive, not a table of text; {UNPACK}")));
        }
        if let Some((_, what, fix)) = SIGNATURES.iter().find(|(start, ..)| head.starts_with(start))
        {
            return Err(Problem::new(format!("is {what}, not a table of text; {fix}")));
        }
        let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        let encoding = marked.or(given).unwrap_or_else(|| guess_encoding(&head));
        let wide = encoding == UTF_16LE || encoding == UTF_16BE;
        let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=26)).count();
        if !wide && (controls > 4 + head.len() / 50 || head.iter().all(|&byte| byte == 0)) {
            let fix = setting("encoding", &["NAME"]);
            return Err(Problem::new(format!(
                "holds binary data; {EXPORT}, or if it is text give {fix}"
            )));
        }
        let transcode = wide || (given.is_some() && marked.is_none());
        let source = Source { content, encoding, transcode };
        source.check_lines()?;
        Ok(source)
    }

    pub fn is_workbook(&self) -> bool {
        matches!(self.content, Content::Sheet(_))
    }

    pub fn encoding_name(&self) -> &'static str {
        self.encoding.name()
    }

    /// The text from its start, without a byte-order mark.
    pub fn text(&self) -> io::Result<Lines> {
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(self.transcode.then_some(self.encoding))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(self.content.bytes()?);
        Ok(Lines { inner: Box::new(decoder), last: b'\n', unclaimed: 0 })
    }

    /// Counting lines is far quicker than reading them, so that a refusal comes at once.
    fn check_lines(&self) -> Outcome<()> {
        if matches!(self.content, Content::Plain(_, ..=MAX_LINES) | Content::Sheet(_)) {
            return Ok(());
        }
        let (mut text, mut buffer, mut lines) = (self.text()?, vec![0; 1 << 16], 0);
        while let length @ 1.. = text.read(&mut buffer)? {
            text.claim();
            lines += memchr::memchr_iter(b'\n', &buffer[..length]).count() as u64;
            if lines > MAX_LINES {
                return Err(Problem::new(format!(
                    "has more than the limit of {} million lines; split it or thin it out",
                    MAX_LINES / 1_000_000
                )));
            }
        }
        Ok(())
    }
}

/// Asks before opening, since opening a pipe waits for a writer.
fn size_of_regular_file(path: &Path) -> Outcome<u64> {
    let metadata = path.metadata().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Problem::new("no such file; check the path"),
        _ => error.into(),
    })?;
    let problem = match metadata.len() {
        _ if metadata.is_dir() => "is a directory; name a CSV file in it".to_owned(),
        _ if !metadata.is_file() => "is a pipe or a device, and a recording is read more than \
                                     once; save it to a file first"
            .to_owned(),
        0 => EMPTY.to_owned(),
        bytes @ ..=MAX_FILE_BYTES => return Ok(bytes),
        bytes => format!(
            "is {:.1} GiB, past the limit of {} GiB; split it or drop the other columns",
            bytes as f64 / f64::from(1 << 30),
            MAX_FILE_BYTES >> 30
        ),
    };
    Err(Problem::new(problem))
}

fn guess_encoding(head: &[u8]) -> &'static Encoding {
    let wide = |pair: fn(&[u8]) -> bool| head.chunks_exact(2).filter(|c| pair(c)).count();
    if wide(|pair| pair[0] != 0 && pair[1] == 0) > head.len() / 4 {
        UTF_16LE
    } else if wide(|pair| pair[0] == 0 && pair[1] != 0) > head.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(head).is_err_and(|error| error.error_len().is_some()) {
        WINDOWS_1252
    } else {
        UTF_8
    }
}

/// Text in which every line ends with one line feed, so that the CSV reader counts lines truly.
pub(super) struct Lines {
    inner: Box<dyn Read>,
    last: u8,
    /// Bytes handed out since the last whole row.
    unclaimed: usize,
}

impl Lines {
    pub const MAX_ROW_BYTES: usize = 1 << 20;

    pub fn claim(&mut self) {
        self.unclaimed = 0;
    }

    pub fn overran(&self) -> bool {
        self.unclaimed > Self::MAX_ROW_BYTES
    }

    fn unify_line_ends(&mut self, bytes: &mut [u8]) -> usize {
        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(byte != b'\n' || self.last != b'\r');
            self.last = byte;
        }
        kept
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.overran() {
            return Err(io::ErrorKind::InvalidData.into());
        }
        loop {
            let mut length = self.inner.read(buffer)?;
            if length == 0 {
                if matches!(self.last, b'\n' | b'\r') || buffer.is_empty() {
                    return Ok(0);
                }
                (buffer[0], length) = (b'\n', 1);
            }
            if self.last == b'\r' || memchr::memchr(b'\r', &buffer[..length]).is_some() {
                length = self.unify_line_ends(&mut buffer[..length]);
            } else {
                self.last = buffer[length - 1];
            }
            if length > 0 {
                self.unclaimed += length;
                return Ok(length);
            }
        }
    }
}
