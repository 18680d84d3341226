//! Zip and tar archives, and the one file that is read from each.

use super::compression::damaged;
use super::{Bytes, Origin};
use crate::error::read_error;
use crate::input::words::{quote, some_of};
use crate::{Error, Result};
use self_cell::{MutBorrow, self_cell};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use zip::ZipArchive;
use zip::result::ZipError;

pub(super) const UNPACK: &str = "unpack it and pass the file itself";

/// Endings that only graph files have.
const GRAPH_ENDINGS: [&str; 8] = ["mtx", "gml", "graphml", "gexf", "net", "graph", "metis", "adjlist"];

/// Where a tar archive has its five-letter mark.
pub(super) const TAR_MARK_AT: usize = 257;

/// The last part of a path, in lower case.
pub(super) fn base_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or(path).to_lowercase()
}

/// A zip archive whose directory is read.
pub(super) struct Zip {
    pub(super) archive: ZipArchive<File>,
    pub(super) names: Vec<String>,
}

impl Zip {
    pub(super) fn open(file: File) -> Result<Self> {
        let archive = ZipArchive::new(file).map_err(|error| damaged("zip", error))?;
        let names: Vec<_> = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned()).collect();
        super::foreign::check_members(&names).map(|()| Self { archive, names })
    }

    pub(super) fn is_workbook(&self) -> bool {
        self.names.iter().any(|name| ["xl/workbook.bin", "[Content_Types].xml", "mimetype"].contains(&&**name))
    }

    pub(super) fn into_member(self, origin: &mut Origin) -> Result<Bytes<'static>> {
        let index = pick_member("zip", &self.names, origin)?;
        match Member::try_new(MutBorrow::new(self.archive), |archive| archive.borrow_mut().by_index(index)) {
            Ok(member) => Ok(Box::new(member)),
            Err(error @ (ZipError::Io(_) | ZipError::InvalidArchive(_))) => Err(damaged("zip", error)),
            Err(_) => {
                Err(Error::input("the zip archive is encrypted, or packed by a method other than deflate", UNPACK))
            }
        }
    }
}

type ZipFile<'a> = zip::read::ZipFile<'a, File>;
self_cell!(
    struct Member {
        owner: MutBorrow<ZipArchive<File>>,
        #[not_covariant]
        dependent: ZipFile,
    }
);

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with_dependent_mut(|_, file| file.read(buffer))
    }
}

pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(TAR_MARK_AT..).is_some_and(|mark| mark.starts_with(b"ustar")) && head.contains(&0)
}

pub(super) fn tar_member(mut file: File, origin: &mut Origin) -> Result<Bytes<'static>> {
    let broken = |error| damaged("tar", error);
    let length = file.seek(SeekFrom::End(0)).and_then(|length| file.rewind().map(|()| length)).map_err(read_error)?;
    let (mut names, mut spans) = (vec![], vec![]);
    for entry in tar::Archive::new(&file).entries_with_seek().map_err(broken)? {
        let entry = entry.map_err(broken)?;
        if entry.raw_file_position().saturating_add(entry.size()) > length {
            return Err(damaged("tar", "a member is not whole"));
        }
        if entry.header().entry_type().is_file() {
            names.push(String::from_utf8_lossy(&entry.path_bytes()).into_owned());
            spans.push((entry.raw_file_position(), entry.size()));
        }
    }
    let (start, length) = spans[pick_member("tar", &names, origin)?];
    file.seek(SeekFrom::Start(start)).map_err(read_error)?;
    Ok(Box::new(file.take(length)))
}

/// The member to read.
fn pick_member(kind: &'static str, names: &[String], origin: &mut Origin) -> Result<usize> {
    let merits: Vec<_> = names.iter().map(|name| merit(name)).collect();
    let Some(best) = merits.iter().copied().max().filter(|&best| best > 0) else {
        let cause = format!("the {kind} archive holds no data file");
        return Err(Error::input(cause, "check that it is the right archive"));
    };
    let best: Vec<_> = (0..names.len()).filter(|&index| merits[index] == best).collect();
    if let [index] = best[..] {
        let (name, has_rivals) = (&names[index], merits.iter().filter(|&&merit| merit > 0).count() > 1);
        origin.notices.extend(has_rivals.then(|| format!("of the files in the archive, {} was read", quote(name))));
        (origin.name, origin.had_rivals) = (base_name(name), origin.had_rivals || has_rivals);
        origin.packings.push(kind);
        return Ok(index);
    }
    let listed = some_of(best.iter().map(|&index| &names[index]));
    let cause = format!("the {kind} archive holds {} files that could be meant: {listed}", best.len());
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
        let is_graph = GRAPH_ENDINGS.contains(&extension);
        1 + u8::from(is_graph || name.contains("edge") || name.starts_with("out."))
    }
}
