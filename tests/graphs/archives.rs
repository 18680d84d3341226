//! Compressed files and archives.

use super::*;
use std::io::{Cursor, Write};
use zip::CompressionMethod::{Deflated, Stored};

pub(super) fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes.as_ref()).unwrap();
    packer.finish().unwrap()
}

pub(super) fn zip(method: zip::CompressionMethod, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn archives_are_told_by_content() {
    let members = [gzip("1 2\n2"), gzip(" 3\n")].concat();
    assert_eq!(reads_as(&members, "", "1>2 2>3").compression.unwrap(), "gzip");
    for method in [Stored, Deflated] {
        let archive = zip(method, &[("readme.html", b"x"), ("__MACOSX/a/._b", b"x"), ("a/b.gz", &members)]);
        assert_eq!(reads_as(&archive, "", "1>2 2>3").compression.unwrap(), "zip");
        reads_as(gzip(archive), "", "1>2 2>3");
    }
    is_refused(gzip(gzip(gzip(gzip("1 2\n")))), "", &["limit"]);
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(vec![]);
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn every_compression_is_read_whole_or_refused() {
    let text = b"1 2\n2 3\n";
    let mut bzip2 = bzip2::write::BzEncoder::new(vec![], bzip2::Compression::fast());
    bzip2.write_all(text).unwrap();
    let xz = b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x0c\x00\x00\x00\x8f\x98\x41\x9c\
        \x01\x00\x07\x31\x20\x32\x0a\x32\x20\x33\x0a\x00\xc4\xa4\x91\x6d\xde\x89\x43\x3e\x00\x01\x20\x08\
        \xbb\x19\xd9\xbb\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a";
    for (kind, packed) in [
        ("bzip2", bzip2.finish().unwrap()),
        ("xz", xz.to_vec()),
        #[cfg(feature = "zstd")]
        ("Zstandard", zstd::encode_all(&text[..], 1).unwrap()),
    ] {
        let reading = reads_as(packed.repeat(2), "", "1>2 2>3");
        assert_eq!((reading.compression.unwrap(), reading.rows), (kind.into(), 4));
        (8..packed.len()).for_each(|length| is_refused(&packed[..length], "", &[kind, "cut off"]));
    }
}

#[cfg(feature = "zstd")]
#[test]
fn zstandard_may_have_its_longest_window() {
    // A frame with a window of 2 GiB, as from `zstd --long=31`, and one raw block.
    reads_as(b"\x28\xb5\x2f\xfd\x00\xa8\x21\0\x001 2\n", "", "1>2");
}

#[test]
fn zeros_may_pad_a_gzip_file_but_nothing_else_may() {
    reads_as([gzip("1 2\n"), vec![0; 70_000], gzip("2 3\n"), vec![0; 5]].concat(), "", "1>2 2>3");
    is_refused([gzip("1 2\n"), b"\0\0more edges, lost".into()].concat(), "", &["damaged"]);
}

#[test]
fn a_tar_archive_gives_its_graph() {
    let long = format!("{}/out.ties", "folder".repeat(30));
    let archive = tar(&[("README", b"x"), ("meta.ties", b"x"), (&long, b"1 2\n")]);
    has_notice(&reads_as(gzip(&archive), "", "1>2"), "was read");
    is_refused(&archive[..archive.len() - 1534], "", &["tar archive is cut off"]);
    is_refused(tar(&[("a.txt", b"1 2"), ("b.txt", b"2 3")]), "", &["a.txt", "b.txt"]);
}

#[test]
fn a_zip_must_leave_no_doubt_about_its_graph() {
    has_notice(&reads_as(zip(Stored, &[("nodes.csv", b"1"), ("edges.csv", b"1,2")]), "", "1>2"), "edges.csv");
    is_refused(zip(Stored, &[("a.txt", b"1 2"), ("b.txt", b"2 3")]), "", &["a.txt", "b.txt"]);
    is_refused(zip(Stored, &[]), "", &["no data file"]);
    is_refused(zip(Stored, &[("[Content_Types].xml", b"")]), "", &["CSV"]);
}

#[test]
fn an_archive_that_is_cut_off_anywhere_is_refused() {
    let text = "1 2\n2 3\n3 4\n";
    for archive in [gzip(text), zip(Deflated, &[("a", text.as_bytes())])] {
        // The last two bytes of a zip only say that it has no comment.
        (4..archive.len() - 2).for_each(|length| is_refused(&archive[..length], "", &["cut off"]));
    }
    let long = format!("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n{}", "text\n".repeat(500_000));
    let archive = gzip(long);
    is_refused(&archive[..archive.len() - 1], "", &["cut off"]);
}

#[test]
fn a_changed_byte_in_a_zip_is_caught() {
    let mut archive = zip(Stored, &[("a", b"1 2\n")]);
    let place = archive.windows(4).position(|bytes| bytes == b"1 2\n").unwrap();
    archive[place] = b'3';
    is_refused(archive, "", &["damaged"]);
}

#[test]
fn a_missing_file_is_named() {
    let error = read_graph("no-such-graph.txt".as_ref(), &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().starts_with("no-such-graph.txt: there is no such file"));
}
