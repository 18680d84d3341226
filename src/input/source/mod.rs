//! The bytes of a file or a stream, without their packing. Workbooks, Parquet tables and frames come out as text.

mod archive;
mod cells;
mod compression;
#[cfg(any(feature = "parquet", feature = "workbooks"))]
mod decoder;
mod foreign;
mod frame;
#[cfg(feature = "workbooks")]
mod ods;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parquet_cells;
#[cfg(feature = "parquet")]
mod parts;
#[cfg(feature = "workbooks")]
mod sheet;
#[cfg(feature = "workbooks")]
mod workbook;

pub use frame::{Column, Frame};
pub(crate) use frame::{ColumnView, FrameSource, Value};

use super::words::quote;
use crate::error::read_error;
use crate::{Error, Result};
use archive::{Member, UNPACK, Zip, base_name};
use compression::Compression;
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// What parts the cells in the text that is made from a binary table.
pub(crate) const DELIMITER: u8 = b'\t';

/// Archives may hold one another this deep. Some hold themselves.
const MAX_LAYERS: usize = 3;

/// Enough first bytes to tell every format. A tar archive has its mark later than any other.
const HEAD_BYTES: u64 = archive::TAR_MARK_AT as u64 + 5;

type Bytes<'a> = Box<dyn Read + Send + 'a>;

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
    /// What `stream` is the text of, if it is a frame's.
    frame: Option<Arc<dyn Frame>>,
    pub(super) interrupt: Option<Arc<AtomicBool>>,
    /// The sheet to read, if this is a workbook and the caller has named one.
    pub(super) sheet: Option<String>,
}

impl<'a> Input<'a> {
    /// The file at `path`, or standard input if that is `-`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), stream: None, frame: None, interrupt: None, sheet: None }
    }

    /// The bytes of a reader, packed or not. They are read as a file at the path `name` would be: errors give that
    /// name, and a campaign's node table is looked for beside it.
    pub fn stream(name: impl Into<PathBuf>, bytes: impl Read + Send + 'a) -> Self {
        Self { stream: Some(Box::new(bytes)), ..Self::file(name) }
    }

    /// A table in memory. Messages give the line that a row would have in its file.
    #[doc(hidden)]
    pub fn frame(name: impl Into<PathBuf>, frame: impl Frame + 'static) -> Self {
        let frame: Arc<dyn Frame> = Arc::new(frame);
        Self { frame: Some(frame.clone()), ..Self::stream(name, frame::FrameText::new(frame)) }
    }

    /// Lets reading end with [`Error::Interrupted`] soon after `flag` is set.
    pub fn with_interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// How messages call this input.
    pub(super) fn label(&self) -> String {
        if self.is_standard_input() { "standard input".into() } else { self.path.display().to_string() }
    }

    /// The path that will be opened, unless this is a stream.
    pub(super) fn file_path(&self) -> Option<&Path> {
        self.stream.is_none().then_some(&self.path)
    }

    fn is_standard_input(&self) -> bool {
        self.stream.is_none() && self.path.as_os_str() == "-"
    }

    /// Hands this input to `read`, and names it in the errors.
    pub(super) fn named<T>(self, read: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        let label = self.label();
        read(self).map_err(|error| error.in_file(label))
    }

    /// Opens the input and takes off its packing.
    pub(super) fn unpack(mut self, search: &SheetSearch) -> Result<Unpacked<'a>> {
        let is_folder = self.file_path().is_some_and(Path::is_dir) && !self.is_standard_input();
        let (bytes, mut seekable) = if is_folder { (Box::new(io::empty()) as Bytes, None) } else { self.open()? };
        let name = base_name(&self.path.to_string_lossy());
        let table =
            self.frame.take().map(|frame| BinaryTable::Frame(FrameSource { frame, interrupt: self.interrupt.clone() }));
        let mut source = Unpacked { bytes, name, compression: None, table, had_rivals: false, notices: vec![] };
        if is_folder {
            source.bytes = read_parts(&self.path, &mut source.notices)?;
            source.table = Some(BinaryTable::Parquet);
        }
        for _ in 0..=MAX_LAYERS {
            let mut bytes = Interruptible { bytes: source.bytes, interrupt: self.interrupt.clone() };
            let mut head = Vec::new();
            if source.table.is_none() {
                bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(read_error)?;
                foreign::check_head(&head, &source.name)?;
            }
            let (whole, file) = (Cursor::new(head.clone()).chain(bytes), seekable.take());
            let stored = |whole| file.map_or_else(|| spool(whole), Ok);
            source.bytes = Box::new(io::empty());
            if let Some(compression) = Compression::of(&head) {
                let (kind, ending) = compression.names();
                source.compression.get_or_insert(kind);
                source.name = source.name.trim_end_matches(ending).into();
                source.bytes = compression.decode(whole)?;
                continue;
            }
            source.bytes = match head[..] {
                _ if archive::is_tar(&head) => source.enter("tar", archive::tar_member(stored(whole)?)?),
                [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                    let zip = Zip::open(stored(whole)?)?;
                    foreign::check_members(&zip.names)?;
                    if let Some(kind) = WorkbookKind::of(&zip.names) {
                        source.table = Some(BinaryTable::Workbook);
                        self.read_workbook(zip.into_file(), kind, search, &mut source.notices)?
                    } else {
                        source.enter("zip", zip.into_member()?)
                    }
                }
                [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                    let file = stored(whole)?;
                    let size = file.metadata().map_err(read_error)?.len();
                    source.table = Some(BinaryTable::Workbook);
                    self.read_workbook((file, size), WorkbookKind::Xls, search, &mut source.notices)?
                }
                [b'P', b'A', b'R', b'1', 0x15, ..] => {
                    source.table = Some(BinaryTable::Parquet);
                    read_parquet(stored(whole)?, &mut source.notices)?
                }
                _ if self.sheet.is_some() && !matches!(source.table, Some(BinaryTable::Workbook)) => {
                    return Err(Error::input("a sheet is named, but the file is no workbook", "name no sheet"));
                }
                _ => return Ok(Unpacked { bytes: Box::new(whole), ..source }),
            };
        }
        Err(Error::input(format!("the archives are nested past the limit of {MAX_LAYERS}"), UNPACK))
    }

    /// The bytes, and their file if it can be read in any order.
    fn open(&mut self) -> Result<(Bytes<'a>, Option<File>)> {
        if self.is_standard_input() {
            return Ok((Box::new(io::stdin()), None));
        }
        if let Some(stream) = self.stream.take() {
            return Ok((stream, None));
        }
        let file = open_file(&self.path)?;
        let seekable = file.try_clone().ok().filter(|_| self.path.is_file());
        Ok((Box::new(file), seekable))
    }

    #[cfg(feature = "workbooks")]
    fn read_workbook(
        &self,
        (file, size): (File, u64),
        kind: WorkbookKind,
        search: &SheetSearch,
        notices: &mut Vec<String>,
    ) -> Result<Bytes<'a>> {
        let choice =
            workbook::SheetChoice { name: self.sheet.as_deref(), search, interrupt: self.interrupt.as_deref() };
        Ok(Box::new(Cursor::new(workbook::read(file, size, kind, &choice, notices)?)))
    }

    #[cfg(not(feature = "workbooks"))]
    fn read_workbook(
        &self,
        _: (File, u64),
        _: WorkbookKind,
        _: &SheetSearch,
        _: &mut Vec<String>,
    ) -> Result<Bytes<'a>> {
        Err(Error::input("the file is a workbook", "save the sheet as CSV, or build with the feature \"workbooks\""))
    }
}

#[cfg(feature = "parquet")]
fn read_parquet(file: File, notices: &mut Vec<String>) -> Result<Bytes<'static>> {
    Ok(Box::new(parquet::ParquetText::open(file, notices)?))
}

#[cfg(feature = "parquet")]
fn read_parts(folder: &Path, notices: &mut Vec<String>) -> Result<Bytes<'static>> {
    Ok(Box::new(parts::PartsText::open(folder, notices)?))
}

#[cfg(not(feature = "parquet"))]
fn read_parquet(_: File, _: &mut Vec<String>) -> Result<Bytes<'static>> {
    Err(Error::input("the file is a Parquet table", "export it as CSV, or build with the feature \"parquet\""))
}

#[cfg(not(feature = "parquet"))]
fn read_parts(_: &Path, _: &mut Vec<String>) -> Result<Bytes<'static>> {
    Err(Error::input("this is a folder", "pass a file inside it"))
}

/// How to find the right sheet in a workbook of several, if the caller has named none.
#[cfg_attr(not(feature = "workbooks"), allow(dead_code))]
pub(crate) struct SheetSearch<'a> {
    /// How much a row looks like the header that is wanted.
    pub(crate) merit: &'a dyn Fn(&[String]) -> usize,
    /// What to do if no sheet is better than all others.
    pub(crate) cure: &'a str,
}

/// A table that is not stored as text.
#[derive(Clone)]
pub(crate) enum BinaryTable {
    Workbook,
    Parquet,
    Frame(FrameSource),
}

impl BinaryTable {
    /// Whether the first line names the columns, if the table says.
    pub(crate) fn has_header(&self) -> Option<bool> {
        match self {
            Self::Workbook => None,
            Self::Parquet => Some(true),
            Self::Frame(source) => Some(source.frame.header().is_some()),
        }
    }

    pub(crate) fn frame(&self) -> Option<&FrameSource> {
        if let Self::Frame(source) = self { Some(source) } else { None }
    }
}

#[derive(Clone, Copy)]
enum WorkbookKind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl WorkbookKind {
    /// The kind of workbook that a zip archive with these members is, if any.
    fn of(members: &[String]) -> Option<Self> {
        let marks = [("xl/workbook.bin", Self::Xlsb), ("[Content_Types].xml", Self::Xlsx), ("mimetype", Self::Ods)];
        marks.into_iter().find(|(mark, _)| members.iter().any(|name| name == mark)).map(|(_, kind)| kind)
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.label()).finish()
    }
}

/// A stream of unpacked bytes. Pass its errors to [`read_error`].
pub(crate) struct Unpacked<'a> {
    bytes: Bytes<'a>,
    /// The outermost packing, such as `gzip` or `zip`.
    pub(crate) compression: Option<&'static str>,
    /// The name of the innermost file, in lower case and without the ending of its compression.
    pub(crate) name: String,
    /// What the bytes were made from, if they are the text of a binary table.
    pub(crate) table: Option<BinaryTable>,
    /// Whether the file was picked from several in an archive.
    pub(crate) had_rivals: bool,
    pub(crate) notices: Vec<String>,
}

impl<'a> Unpacked<'a> {
    /// Goes on with this member of an archive, and returns its bytes.
    fn enter(&mut self, kind: &'static str, member: Member) -> Bytes<'a> {
        let picked = format!("of the files in the archive, {} was read", quote(&member.name));
        self.notices.extend(member.has_rivals.then_some(picked));
        self.had_rivals |= member.has_rivals;
        self.compression.get_or_insert(kind);
        self.name = base_name(&member.name);
        member.bytes
    }
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

/// Fails once the caller's flag is set. A read that a signal merely broke off is tried again.
struct Interruptible<'a> {
    bytes: Bytes<'a>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Read for Interruptible<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            Error::if_interrupted(self.interrupt.as_deref()).map_err(io::Error::other)?;
            match self.bytes.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}

fn open_file(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Error::input("there is no such file", "check the path"),
        _ => Error::input(format!("the file cannot be opened: {error}"), "check the path and its permissions"),
    })
}

/// Archives and binary tables have their directory at their end, so a stream must be stored first.
fn spool(mut bytes: impl Read) -> Result<File> {
    let mut store = || {
        let mut file = tempfile::tempfile()?;
        io::copy(&mut bytes, &mut file)?;
        Ok(file)
    };
    store().map_err(read_error)
}
