//! Compressed streams: gzip, bzip2, xz and Zstandard.

use super::{Bytes, Origin};
use crate::{Error, Result, memory};
use flate2::bufread::GzDecoder;
use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

const BUFFER_BYTES: usize = 32 << 10;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstandard,
}

impl Compression {
    /// Tells it from a file's first bytes.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, b'r', b'E', ..] => {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            // The second is a frame to skip, which pzstd writes first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstandard),
            _ => None,
        }
    }

    /// The bytes of all streams that `packed` holds, one after another.
    pub(super) fn decode<'a>(self, packed: impl Read + Send + 'a, origin: &mut Origin) -> Result<Bytes<'a>> {
        let (kind, ending) = [("gzip", ".gz"), ("bzip2", ".bz2"), ("xz", ".xz"), ("Zstandard", ".zst")][self as usize];
        origin.packings.push(kind);
        origin.name = origin.name.trim_end_matches(ending).into();
        let packed = BufReader::with_capacity(BUFFER_BYTES, packed);
        Ok(match self {
            Self::Gzip => Box::new(Gzip(Some(GzDecoder::new(packed)))),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => {
                let most_kib = (memory::free() >> 11).try_into().unwrap_or(u32::MAX);
                Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, most_kib))
            }
            #[cfg(feature = "zstd")]
            Self::Zstandard => {
                // That is the window of `zstd --long=31`, of which only the part in use takes memory.
                let decoder = zstd::Decoder::with_buffer(packed).and_then(|mut it| it.window_log_max(31).map(|()| it));
                Box::new(decoder.map_err(crate::error::read_error)?)
            }
            #[cfg(not(feature = "zstd"))]
            Self::Zstandard => return Err(super::not_built("a Zstandard archive", "zstd")),
        })
    }
}

pub(super) fn damaged(kind: &str, detail: impl fmt::Display) -> Error {
    Error::input(format!("the {kind} archive is cut off or damaged ({detail})"), "download or pack it again")
}

/// The members of a gzip file, which tapes and some servers pad with zeros. `None` after the last.
struct Gzip<B>(Option<GzDecoder<B>>);

impl<B: BufRead> Read for Gzip<B> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
