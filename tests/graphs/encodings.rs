//! Bytes as text.

use crate::{describe, has_notice, is_refused, reads_as};
use profitmax::{Encoding, Input, ReadOptions};

#[test]
fn every_encoding_and_line_end_gives_the_clean_graph_wherever_reads_end() {
    // Reads take a power of two of bytes, so these shifts put each byte of a row at the end of one.
    for (shift, line_end) in (0..12).zip(["\r\n", "\r\n", "\r\n", "\r", "\n"].iter().cycle()) {
        let clean = format!("# {}\nfrom,to\n{}", "x".repeat(shift), "Zoë,€5\n".repeat(45_000));
        let saved = clean.replace('\n', line_end);
        let marked = format!("\u{feff}{saved}");
        let western = saved.chars().map(|letter| u8::try_from(letter).unwrap_or(0x80)).collect();
        let (bytes, name): (Vec<u8>, _) = match shift % 4 {
            0 => (western, "Windows-1252"),
            1 => (marked.encode_utf16().flat_map(u16::to_le_bytes).collect(), "UTF-16"),
            2 => (marked.encode_utf16().flat_map(u16::to_be_bytes).collect(), "UTF-16"),
            _ => (saved.into(), "UTF-8"),
        };
        let reading = reads_as(&bytes, "", "Zoë>€5");
        assert_eq!((reading.rows, &*reading.encoding), (45_000, name));
    }
}

#[test]
fn another_code_page_is_guessed_with_a_notice_or_named() {
    // From `iconv -t cp1251`.
    let russian = b"from,to\n\xc8\xe2\xe0\xed\xee\xe2,\xcf\xe5\xf2\xf0\xee\xe2\xe0\n";
    has_notice(&reads_as(russian, "", "Иванов>Петрова"), "Windows-1251");
    let bare = Vec::from_iter("from,to\né,b\n".encode_utf16().flat_map(u16::to_le_bytes));
    is_refused(&bare, "", &["line 1", "UTF-16", "`encoding = utf-16le`"]);
    for (bytes, name, expected) in [
        (&bare[..], "utf-16-le", "é>b"),
        (b"from,to\n\x93\x63\x92\x86,b\n", "shift_jis", "田中>b"),
        (b"from,to\n\xa3,b\n", "ISO-8859-2", "Ł>b"),
        ("from,to\né,b\n".as_bytes(), "windows-1251", "é>b"),
    ] {
        let input = Input::stream("data", bytes).with_encoding(Some(name.parse().unwrap()));
        let (graph, reading) = input.read_graph(&ReadOptions::default()).unwrap();
        assert_eq!(describe(&graph), expected);
        assert!(!reading.notices.iter().any(|notice| notice.contains("read as")));
    }
    assert!("klingon".parse::<Encoding>().unwrap_err().to_string().contains("windows-1252"));
}

#[test]
fn what_is_not_text_is_refused_with_its_line() {
    is_refused(b"\xff\xfea\0\n\0b", "", &["line 2", "not UTF-16"]);
    is_refused("1 2\n".repeat(100_000) + "\0", "", &["line 100001", "zero byte"]);
    let mixed = ["é b\n".as_bytes(), "a b\n".repeat(100_000).as_bytes(), b"\xe9 b\n"].concat();
    is_refused(mixed, "", &["line 100002", "not UTF-8"]);
}
