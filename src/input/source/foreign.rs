//! Files that are not read. Each is named, with a way to a file that is.

use super::archive::UNPACK;
use crate::{Error, Result};

/// What a web page starts with. Many programs save a table as one, and call it `.xls`.
const WEB_TAGS: [&str; 10] =
    ["!doctype html", "html", "head", "meta", "body", "table", "div", "style", "script", "link"];

const EXPORT: &str = "export its data as CSV";
const FROM_ARRAY: &str = "in Python, profitmax.Network(numpy.load(FILE)) takes an array of edges, and \
    numpy.savetxt(\"graph.txt\", numpy.load(FILE)) saves any array as text";
const FROM_ARRAYS: &str = "in Python, profitmax.Network(scipy.sparse.load_npz(FILE)) takes a sparse matrix, and \
    profitmax.Network(numpy.load(FILE)[NAME]) an array of edges";
const FROM_MATLAB: &str =
    "in Python, profitmax.Network(scipy.sparse.csr_array(scipy.io.loadmat(FILE)[NAME])) takes its matrix NAME";
const FROM_PICKLE: &str = "in Python, if you trust the file, profitmax.Network(pickle.load(open(FILE, \"rb\"))) takes a graph or a data frame";
const FROM_TORCH: &str =
    "in Python, if you trust the file, load it with torch.load and pass edge_index.T to profitmax.Network";

fn refusal(kind: &str, cure: &str) -> Result<()> {
    Err(Error::input(format!("the file is {kind}, which is not read"), cure))
}

/// Refuses a file by its first bytes. The old forms of two formats have no mark, so the ending of `name` helps.
pub(super) fn check_head(head: &[u8], name: &str) -> Result<()> {
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    let (kind, cure) = match head {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("a NumPy array", FROM_ARRAY),
        _ if head.starts_with(b"MATLAB 7.3 MAT-file") => {
            ("a MATLAB 7.3 file", "save it again with -v7 and convert it in Python with scipy.io, or use writematrix")
        }
        _ if head.starts_with(b"MATLAB 5.0 MAT-file") => ("a MATLAB file", FROM_MATLAB),
        [_, _, 0, 0, ..] | [0, 0, ..] if ending == "mat" => ("a MATLAB file", FROM_MATLAB),
        [0x80, 2..=5, ..] => ("a Python pickle", FROM_PICKLE),
        [b'(' | b'c' | b']' | b'}', ..] if ending == "pkl" || ending.ends_with("pickle") => {
            ("a Python pickle", FROM_PICKLE)
        }
        [0x89, b'H', b'D', b'F', ..] => ("an HDF5 file", EXPORT),
        _ if head.starts_with(b"ARROW1\0") => ("an Arrow or Feather table", "save it as Parquet or CSV"),
        _ if head.starts_with(b"SQLite format 3\0") => ("an SQLite database", EXPORT),
        [b'X', b'\n', 0, 0, 0, ..] | [b'R', b'D', b'X', _, b'\n', b'X', b'\n', ..] => ("an R data file", EXPORT),
        [b'%', b'P', b'D', b'F', b'-', ..] => ("a PDF document", EXPORT),
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', 0x1a, ..] => ("a 7z or RAR archive", UNPACK),
        _ if is_web_page(head) => ("a web page", "if it shows the table, open it in a spreadsheet and save it as CSV"),
        _ => return Ok(()),
    };
    refusal(kind, cure)
}

fn is_web_page(head: &[u8]) -> bool {
    // Without its other bytes, UTF-16 and a byte-order mark leave the same letters.
    let letters: String =
        head.iter().filter(|&&byte| byte > 0 && byte.is_ascii()).map(|&byte| char::from(byte)).collect();
    let start = letters.trim_start().to_lowercase();
    let opens = |tag: &&str| start.strip_prefix('<')?.strip_prefix(tag)?.strip_prefix(['>', ' ', '\r', '\n']);
    // In a graph of tags, `<div> <body>` is an edge.
    let is_page = |rest: &str| rest.contains(['=', '/', '!']) || rest.contains("<t") || start.contains("html");
    WEB_TAGS.iter().filter_map(opens).any(is_page) || start.starts_with("mime-version:")
}

/// Refuses a zip archive by the names of its members.
pub(super) fn check_members(names: &[String]) -> Result<()> {
    if !names.is_empty() && names.iter().all(|name| name.ends_with(".npy")) {
        refusal("an archive of NumPy arrays", FROM_ARRAYS)
    } else if names.iter().any(|name| name.ends_with("/data.pkl")) {
        refusal("a PyTorch pickle", FROM_TORCH)
    } else {
        Ok(())
    }
}
