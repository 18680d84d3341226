//! A file or a stream without its packing: text, or frames of typed columns below a line of their names.
#![cfg_attr(not(all(feature = "parquet", feature = "workbooks")), allow(dead_code, unused_variables))]

mod archive;
mod compression;
mod foreign;
mod frame;
#[cfg(feature = "workbooks")]
mod ods;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parts;
#[cfg(feature = "workbooks")]
mod sheet;
#[cfg(feature = "workbooks")]
mod workbook;

pub(crate) use frame::ColumnView;
pub use frame::{Column, Frame};

use super::text::{Encoding, Text};
use super::words::count_names;
use crate::error::read_error;
use crate::{Error, Result};
use archive::{UNPACK, base_name};
use compression::Compression;
use std::collections::VecDeque;
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
#[cfg(feature = "workbooks")]
use workbook::read_workbook;

/// Archives may hold one another this deep. Some hold themselves.
const MAX_LAYERS: usize = 3;

/// Enough first bytes to tell every format. A tar archive has its mark later than any other.
const HEAD_BYTES: u64 = archive::TAR_MARK_AT as u64 + 5;

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// Something to read a graph, a campaign, triggering sets, a plan or nodes from: a file, or any stream of bytes.
///
/// ```
/// use profitmax::{Input, ReadOptions};
///
/// let (graph, _) = Input::stream("friends", "from,to\nAnn,Bo\n".as_bytes()).read_graph(&ReadOptions::default())?;
/// assert_eq!(graph.name(0), "Ann");
/// # Ok::<(), profitmax::Error>(())
/// ```
pub struct Input<'a> {
    pub(super) path: PathBuf,
    /// `None` if `path` is to be opened.
    stream: Option<Bytes<'a>>,
    /// Whether a frame has names, which are then in `stream`, and the frame.
    frame: Option<(bool, Box<dyn Frame>)>,
    pub(super) interrupt: Option<Arc<AtomicBool>>,
    pub(super) encoding: Option<Encoding>,
    /// The sheet to read, if this is a workbook and the caller has named one.
    pub(super) sheet: Option<String>,
}

impl<'a> Input<'a> {
    /// The file at `path`, or standard input if that is `-`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), stream: None, frame: None, interrupt: None, encoding: None, sheet: None }
    }

    /// The bytes of a reader, packed or not. They are read as a file at the path `name` would be: errors give that
    /// name, and a campaign's node table is looked for beside it.
    pub fn stream(name: impl Into<PathBuf>, bytes: impl Read + Send + 'a) -> Self {
        Self { stream: Some(Box::new(bytes)), ..Self::file(name) }
    }

    /// A table in memory, with the names of its columns if it has any. Messages give a row's line in its file.
    #[doc(hidden)]
    pub fn frame(name: impl Into<PathBuf>, names: Option<&[String]>, frame: impl Frame + 'static) -> Self {
        let header = names.map_or_else(|| Box::new(io::empty()) as Bytes, header_line);
        Self { frame: Some((names.is_some(), Box::new(frame))), ..Self::stream(name, header) }
    }

    /// Lets reading end with [`Error::Interrupted`] soon after `flag` is set.
    pub fn with_interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Names the encoding of text that is not UTF-8 and has no byte-order mark. Without one, that is guessed.
    /// A campaign passes it on to its node table.
    pub fn with_encoding(self, encoding: Option<Encoding>) -> Self {
        Self { encoding, ..self }
    }

    /// How messages call this input.
    pub(super) fn label(&self) -> String {
        if self.file_path() == Some("-".as_ref()) { "standard input".into() } else { self.path.display().to_string() }
    }

    /// The path that will be opened, unless this is a stream.
    pub(super) fn file_path(&self) -> Option<&Path> {
        self.stream.is_none().then_some(&self.path)
    }

    /// Hands this input to `read`, and names it in the errors.
    pub(super) fn named<T>(self, read: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        let label = self.label();
        read(self).map_err(|error| error.in_file(label))
    }

    /// As [`Self::named`], and names it in the notices that `read` returns too.
    pub(super) fn labelled(self, read: impl FnOnce(Self) -> Result<Vec<String>>) -> Result<Vec<String>> {
        let label = self.label();
        Ok(self.named(read)?.into_iter().map(|notice| format!("{label}: {notice}")).collect())
    }

    /// Opens an input that is no graph. `known` holds names that its header is likely to have.
    pub(super) fn open(self, known: &[&str], sheet_cure: &str) -> Result<Source<'a>> {
        let source = self.unpack((&|row| count_names(known, row), sheet_cure))?;
        // Among several members the one that is named like a graph is picked, which is not the one meant here.
        let several = || Error::input("the archive holds several files", "unpack it and pass one of them");
        if source.origin.had_rivals { Err(several()) } else { Ok(source) }
    }

    pub(super) fn unpack(mut self, search: SheetSearch) -> Result<Source<'a>> {
        let mut origin = Origin { name: base_name(&self.path.to_string_lossy()), ..Origin::default() };
        let (mut bytes, file) = match self.stream.take() {
            Some(stream) => (stream, None),
            None if self.path.as_os_str() == "-" => (Box::new(io::stdin()) as Bytes, None),
            #[cfg(feature = "parquet")]
            None if self.path.is_dir() => (parts::read(&self.path, &mut origin)?, None),
            None => {
                let file = File::open(&self.path).map_err(cannot_open)?;
                (Box::new(file.try_clone().map_err(read_error)?) as Bytes, self.path.is_file().then_some(file))
            }
        };
        if let Some((has_header, frame)) = self.frame.take() {
            (origin.kind, origin.frames) = (Kind::Frame { has_header }, [frame].into());
        }
        if origin.kind == Kind::Text {
            bytes = self.take_off_packing(bytes, file, search, &mut origin)?;
        }
        if self.sheet.is_some() && origin.kind != Kind::Workbook {
            return Err(Error::input("a sheet is named, but the file is no workbook", "name no sheet"));
        }
        let text = Text::new(bytes, self.encoding)?;
        Ok(Source { text, origin, first_line: 1, needed: vec![], interrupt: self.interrupt })
    }

    /// `file` has the same bytes, if they can be read in any order.
    fn take_off_packing(
        &self,
        mut bytes: Bytes<'a>,
        mut file: Option<File>,
        search: SheetSearch,
        origin: &mut Origin,
    ) -> Result<Bytes<'a>> {
        for _ in 0..=MAX_LAYERS {
            let (mut rest, mut head) = (Layer(bytes, origin.packings.last().copied(), self.interrupt.clone()), vec![]);
            rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(read_error)?;
            foreign::check_head(&head, &origin.name)?;
            let (whole, file) = (Cursor::new(head.clone()).chain(rest), file.take());
            let stored = |whole| file.map_or_else(|| spool(whole), Ok).map_err(read_error);
            bytes = match (Compression::of(&head), &head[..]) {
                (Some(compression), _) => compression.decode(whole, origin)?,
                _ if archive::is_tar(&head) => archive::tar_member(stored(whole)?, origin)?,
                (_, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) => match archive::Zip::open(stored(whole)?)? {
                    zip if zip.is_workbook() => return read_workbook(Ok(zip), self, search, origin),
                    zip => zip.into_member(origin)?,
                },
                (_, [0xd0, 0xcf, 0x11, 0xe0, ..]) => return read_workbook(Err(stored(whole)?), self, search, origin),
                (_, [b'P', b'A', b'R', b'1', 0x15, ..]) => {
                    #[cfg(feature = "parquet")]
                    return parquet::read_file(stored(whole)?, origin);
                    #[cfg(not(feature = "parquet"))]
                    return Err(not_built("a Parquet table", "parquet"));
                }
                _ => return Ok(Box::new(whole)),
            };
        }
        Err(Error::input(format!("the archives are nested past the limit of {MAX_LAYERS}"), UNPACK))
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.label()).finish()
    }
}

/// How to find the right sheet in a workbook of several: how much a row looks like the header that is wanted, and what to
/// do if no sheet is better than all others.
pub(crate) type SheetSearch<'a> = (&'a dyn Fn(&[String]) -> usize, &'a str);

/// An input that is open. Its rows are those of its text, and then those of its frames.
pub(crate) struct Source<'a> {
    pub text: Text<'a>,
    pub origin: Origin,
    /// The rows above this line are skipped.
    pub first_line: u64,
    /// The only columns of its frames that will be read, if there are any, and whether as mere numbers.
    pub needed: Vec<(usize, bool)>,
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Source<'_> {
    pub fn skip_to(&mut self, line: u64) {
        self.text.skip_to(line);
        self.first_line = line;
    }

    pub fn need_texts(&mut self, columns: impl IntoIterator<Item = Option<usize>>) {
        self.needed.extend(columns.into_iter().flatten().map(|column| (column, false)));
    }

    /// One line for each choice or guess that went into what was read so far.
    pub fn notices(&self) -> Vec<String> {
        self.origin.notices.iter().cloned().chain(self.text.notice()).collect()
    }
}

/// What a text came from.
#[derive(Default)]
pub(crate) struct Origin {
    pub kind: Kind,
    pub frames: VecDeque<Box<dyn Frame>>,
    /// Such as `gzip` or `zip`, the outermost first.
    pub packings: Vec<&'static str>,
    /// The name of the innermost file, in lower case and without the ending of its compression.
    pub name: String,
    /// Whether the file was picked from several in an archive.
    had_rivals: bool,
    pub notices: Vec<String>,
}

/// The text of all but [`Self::Text`] has tabs between its cells.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Kind {
    #[default]
    Text,
    Workbook,
    Parquet,
    Frame {
        has_header: bool,
    },
}

fn header_line(names: &[String]) -> Bytes<'static> {
    Box::new(Cursor::new(Vec::from_iter(names.iter().map(|name| quoted(name))).join("\t") + "\n"))
}

/// A cell in quotes and on one line, so that the line in a message is the number of its row.
fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\"").replace(['\n', '\r', '\0'], " "))
}

/// The bytes in a kind of packing, whose errors it words for the user. It fails once the caller's flag is set.
struct Layer<'a>(Bytes<'a>, Option<&'static str>, Option<Arc<AtomicBool>>);

impl Read for Layer<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_ours = |error: &io::Error| error.get_ref().is_some_and(|inner| inner.is::<Error>());
        let check = || Error::if_interrupted(self.2.as_deref()).map_err(io::Error::other);
        // A read that a signal merely broke off is tried again.
        let mut tries = std::iter::repeat_with(|| check().and_then(|()| self.0.read(buffer)));
        let outcome = tries.find(|it| !it.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted));
        match (outcome.expect("there is no last try"), self.1) {
            (Err(error), Some(kind)) if !is_ours(&error) && error.raw_os_error().is_none() => {
                Err(io::Error::other(compression::damaged(kind, error)))
            }
            (outcome, _) => outcome,
        }
    }
}

#[cfg(not(all(feature = "parquet", feature = "workbooks", feature = "zstd")))]
fn not_built(kind: &str, feature: &str) -> Error {
    Error::input(format!("the file is {kind}"), format!("save it as plain CSV, or build with the feature {feature:?}"))
}

#[cfg(not(feature = "workbooks"))]
fn read_workbook(_: Result<archive::Zip, File>, _: &Input, _: SheetSearch, _: &mut Origin) -> Result<Bytes<'static>> {
    Err(not_built("a workbook", "workbooks"))
}

fn cannot_open(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::input("there is no such file", "check the path"),
        _ => Error::input(format!("the file cannot be opened: {error}"), "check the path and its permissions"),
    }
}

/// Archives and binary tables have their directory at their end, so a stream must be stored first.
fn spool(mut bytes: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut bytes, &mut file).map(|_| file)
}

fn unreadable(kind: &str, detail: impl fmt::Display) -> Error {
    let cause = format!("the {kind} cannot be read ({})", super::words::detail(detail));
    Error::input(cause, "if it is damaged, export it again; else save its table as CSV")
}

/// Runs another crate's decoder, which may panic on a damaged file.
fn guarded<T, E: fmt::Display>(kind: &str, decode: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    outcome.map_err(|_| unreadable(kind, "it is damaged"))?.map_err(|error| unreadable(kind, error))
}
