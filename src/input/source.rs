//! The bytes of a file or of standard input, unpacked if their content is gzip or zip.

use super::text::{quote, read_error};
use crate::{Error, Result};
use flate2::CrcReader;
use flate2::read::{DeflateDecoder, MultiGzDecoder};
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use zip::{CompressionMethod, ZipArchive};

/// Enough first bytes to tell every archive: tar has its mark at 257.
const HEAD_BYTES: u64 = 262;
/// Archives may hold one another this deep. Some hold themselves.
const MAX_LAYERS: usize = 3;
const UNPACK: &str = "unpack it and pass the file itself";

type Bytes = Box<dyn Read + Send>;

/// A stream of unpacked bytes. Pass its errors to [`read_error`].
pub(crate) struct Source {
    bytes: Bytes,
    /// The outermost packing: `gzip` or `zip`.
    pub(crate) compression: Option<&'static str>,
    /// The name of the innermost file, in lower case and without `.gz`.
    pub(crate) name: String,
    /// A line for the user, when the file was picked from several in an archive.
    pub(crate) notice: Option<String>,
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

/// How messages call the input at `path`.
pub(crate) fn label(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Opens a file, or standard input for `-`. The caller adds the file's name to errors.
pub(crate) fn open(path: &Path) -> Result<Source> {
    let file = if is_standard_input(path) { None } else { Some(open_file(path)?) };
    let mut seekable = file.as_ref().filter(|_| path.is_file()).and_then(|file| file.try_clone().ok());
    let bytes: Bytes = match file {
        Some(file) => Box::new(file),
        None => Box::new(io::stdin()),
    };
    let name = base_name(&path.to_string_lossy());
    let mut source = Source { bytes, compression: None, name, notice: None };
    for _ in 0..=MAX_LAYERS {
        let mut head = Vec::new();
        source.bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(read_error)?;
        let whole = Cursor::new(head.clone()).chain(source.bytes);
        if head.starts_with(&[0x1f, 0x8b]) {
            source.bytes = Box::new(Unpacked { bytes: MultiGzDecoder::new(whole), kind: "gzip" });
            source.compression.get_or_insert("gzip");
            source.name = source.name.trim_end_matches(".gz").into();
        } else if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
            let file = seekable.take().map_or_else(|| spool(whole).map_err(read_error), Ok)?;
            source = Source { compression: source.compression.or(Some("zip")), ..open_zip(file)? };
        } else if head.get(257..) == Some(b"ustar") && head.contains(&0) {
            return Err(Error::input("the file is a tar archive", UNPACK));
        } else {
            return Ok(Source { bytes: Box::new(whole), ..source });
        }
        seekable = None;
    }
    Err(Error::input(format!("the archives are nested past the limit of {MAX_LAYERS}"), UNPACK))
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

fn damaged(kind: &str, detail: impl std::fmt::Display) -> Error {
    Error::input(format!("the {kind} archive is cut off or damaged ({detail})"), "download or pack it again")
}

fn open_zip(file: File) -> Result<Source> {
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
    Ok(Source {
        bytes: Box::new(Unpacked { bytes: Checked { bytes: CrcReader::new(bytes), crc }, kind: "zip" }),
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
struct Unpacked<R> {
    bytes: R,
    kind: &'static str,
}

impl<R: Read> Read for Unpacked<R> {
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
    bytes: CrcReader<Bytes>,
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
