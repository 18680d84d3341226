//! The bytes of a file or a stream, unpacked if their content is gzip or zip.

use super::words::quote;
use crate::{Error, InputError, Result};
use flate2::CrcReader;
use flate2::read::{DeflateDecoder, MultiGzDecoder};
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use zip::{CompressionMethod, ZipArchive};

/// Where a tar archive has its five-letter mark, which is later than any other format has.
const TAR_MARK_AT: usize = 257;
const HEAD_BYTES: u64 = TAR_MARK_AT as u64 + 5;
/// Archives may hold one another this deep. Some hold themselves.
const MAX_LAYERS: usize = 3;
const UNPACK: &str = "unpack it and pass the file itself";

type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// Something to read a graph, a campaign, triggering sets or a plan from: a file, or any stream of bytes.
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
    pub(super) interrupt: Option<Arc<AtomicBool>>,
}

impl<'a> Input<'a> {
    /// The file at `path`, or standard input if that is `-`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), stream: None, interrupt: None }
    }

    /// The bytes of a reader, packed or not. They are read as a file at the path `name` would be: errors give that
    /// name, and a campaign's node table is looked for beside it.
    pub fn stream(name: impl Into<PathBuf>, bytes: impl Read + Send + 'a) -> Self {
        Self { path: name.into(), stream: Some(Box::new(bytes)), interrupt: None }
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
    pub(super) fn unpack(self) -> Result<Unpacked<'a>> {
        let mut seekable = None;
        let bytes: Bytes = match self.stream {
            Some(stream) => stream,
            None if self.is_standard_input() => Box::new(io::stdin()),
            None => {
                let file = open_file(&self.path)?;
                seekable = file.try_clone().ok().filter(|_| self.path.is_file());
                Box::new(file)
            }
        };
        let name = base_name(&self.path.to_string_lossy());
        let mut source = Unpacked { bytes, compression: None, name, notice: None };
        for _ in 0..=MAX_LAYERS {
            let mut bytes = Interruptible { bytes: source.bytes, interrupt: self.interrupt.clone() };
            let mut head = Vec::new();
            bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(read_error)?;
            let whole = Cursor::new(head.clone()).chain(bytes);
            if head.starts_with(&[0x1f, 0x8b]) {
                source.bytes = Box::new(Decoded { bytes: MultiGzDecoder::new(whole), kind: "gzip" });
                source.compression.get_or_insert("gzip");
                source.name = source.name.trim_end_matches(".gz").into();
            } else if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
                let file = seekable.take().map_or_else(|| spool(whole).map_err(read_error), Ok)?;
                source = Unpacked { compression: source.compression.or(Some("zip")), ..open_zip(file)? };
            } else if head.get(TAR_MARK_AT..) == Some(b"ustar") && head.contains(&0) {
                return Err(Error::input("the file is a tar archive", UNPACK));
            } else {
                return Ok(Unpacked { bytes: Box::new(whole), ..source });
            }
            seekable = None;
        }
        Err(Error::input(format!("the archives are nested past the limit of {MAX_LAYERS}"), UNPACK))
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
    /// The outermost packing: `gzip` or `zip`.
    pub(crate) compression: Option<&'static str>,
    /// The name of the innermost file, in lower case and without `.gz`.
    pub(crate) name: String,
    /// A line for the user, when the file was picked from several in an archive.
    pub(crate) notice: Option<String>,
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

/// The input error behind a failed read.
pub(crate) fn read_error(error: io::Error) -> Error {
    match error.downcast::<Error>().or_else(|error| error.downcast::<InputError>().map(Error::from)) {
        Ok(error) => error,
        Err(error) => Error::input(format!("the file cannot be read: {error}"), "check that it is whole and readable"),
    }
}

fn open_file(path: &Path) -> Result<File> {
    if path.is_dir() {
        return Err(Error::input("this is a folder", "pass a file inside it"));
    }
    File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Error::input("there is no such file", "check the path"),
        _ => Error::input(format!("the file cannot be opened: {error}"), "check the path and its permissions"),
    })
}

fn base_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or(path).to_lowercase()
}

/// A zip archive has its directory at its end, so a stream must be stored first.
fn spool(mut bytes: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut bytes, &mut file)?;
    Ok(file)
}

fn damaged(kind: &str, detail: impl fmt::Display) -> Error {
    Error::input(format!("the {kind} archive is cut off or damaged ({detail})"), "download or pack it again")
}

fn open_zip(file: File) -> Result<Unpacked<'static>> {
    let broken = |error| damaged("zip", error);
    let mut archive = ZipArchive::new(file).map_err(broken)?;
    let names: Vec<_> = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned()).collect();
    let (index, rivals) = pick_member(&names)?;
    let member = archive.by_index_raw(index).map_err(broken)?;
    let (method, packed_size, crc) = (member.compression(), member.compressed_size(), member.crc32());
    if member.encrypted() || ![CompressionMethod::Stored, CompressionMethod::Deflated].contains(&method) {
        return Err(Error::input("the zip archive is encrypted, or packed by a method other than deflate", UNPACK));
    }
    let start = member.data_start().ok_or_else(|| damaged("zip", "a member has no data"))?;
    drop(member);

    // The archive's own reader borrows the archive, so it could not be returned.
    let mut file = archive.into_inner();
    file.seek(SeekFrom::Start(start)).map_err(read_error)?;
    let packed = file.take(packed_size);
    let bytes: Bytes =
        if method == CompressionMethod::Stored { Box::new(packed) } else { Box::new(DeflateDecoder::new(packed)) };
    Ok(Unpacked {
        bytes: Box::new(Decoded { bytes: Checked { bytes: CrcReader::new(bytes), crc }, kind: "zip" }),
        compression: Some("zip"),
        name: base_name(&names[index]),
        notice: rivals.then(|| format!("of the files in the archive, {} was read", quote(&names[index]))),
    })
}

/// The member to read, and whether another could have been meant.
fn pick_member(names: &[String]) -> Result<(usize, bool)> {
    if names.iter().any(|name| name == "[Content_Types].xml" || name == "mimetype") {
        return Err(Error::input("the file is a workbook, not text", "save the sheet as CSV"));
    }
    let merits: Vec<_> = names.iter().map(|name| merit(name)).collect();
    let Some(best) = merits.iter().copied().max().filter(|&best| best > 0) else {
        return Err(Error::input("the zip archive holds no data file", "check that it is the right archive"));
    };
    let best: Vec<_> = (0..names.len()).filter(|&index| merits[index] == best).collect();
    if let [index] = best[..] {
        return Ok((index, merits.iter().filter(|&&merit| merit > 0).count() > 1));
    }
    let listed: Vec<_> = best.iter().take(5).map(|&index| quote(&names[index])).collect();
    let cause = format!("the zip archive holds {} files that could be meant: {}", best.len(), listed.join(", "));
    Err(Error::input(cause, "unpack it and pass one of them"))
}

/// 0 for a member that is no data, 2 for one that is named like a graph, else 1.
fn merit(path: &str) -> u8 {
    let name = base_name(path);
    let extension = name.trim_end_matches(".gz").rsplit('.').next().unwrap_or("");
    let is_aside = ["readme", "license", "licence", "."].iter().any(|start| name.starts_with(start));
    if name.is_empty() || is_aside || path.starts_with("__MACOSX") {
        0
    } else {
        let is_graph = ["mtx", "gml", "graphml", "net", "graph", "metis"].contains(&extension);
        1 + u8::from(is_graph || name.contains("edge") || name.starts_with("out."))
    }
}

/// Words the errors of a decompressor for the user.
struct Decoded<R> {
    bytes: R,
    kind: &'static str,
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        self.bytes.read(buffer).map_err(|error| match error.kind() {
            InvalidData | InvalidInput | UnexpectedEof => io::Error::other(damaged(self.kind, error)),
            _ => error,
        })
    }
}

/// Fails at its end unless the bytes have this checksum.
struct Checked {
    bytes: CrcReader<Bytes<'static>>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if count == 0 && !buffer.is_empty() && self.bytes.crc().sum() != self.crc {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "wrong checksum"));
        }
        Ok(count)
    }
}
