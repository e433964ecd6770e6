//! The decompressors behind one small interface.

#[cfg(feature = "xz")]
use liblzma::stream::Stream;
#[cfg(feature = "zstd")]
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::lz4::Lz4;
use crate::error::{Error, ErrorKind, Result};

const WINDOW_LIMIT_LOG: u32 = 30;
/// liblzma counts its own state on top of the window.
const LZMA_LIMIT: u64 = (1 << WINDOW_LIMIT_LOG) + (1 << 20);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    Lzma,
    /// The bare stream inside a zip.
    Deflate,
}

impl Compression {
    pub(super) fn damaged(self, cause: &str) -> Error {
        let name = match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Lzma => "lzma",
            Self::Deflate => "zip",
        };
        Error::new(ErrorKind::Damaged, format!("damaged {name} data: {cause}"))
    }
}

/// What one call to a decompressor did. Bytes may be written even by a call that fails.
pub(super) struct Advance {
    pub(super) read: usize,
    pub(super) written: usize,
    pub(super) member_ended: Result<bool>,
    /// It failed because the bytes do not start as bzip2 does.
    pub(super) is_not_bzip2: bool,
}

/// The decompressor for one member of a stream.
pub(super) enum Codec {
    Deflate(flate2::Decompress, Compression),
    Lz4(Box<Lz4>),
    #[cfg(feature = "zstd")]
    Zstd {
        context: DCtx<'static>,
        wanted: usize,
    },
    #[cfg(feature = "xz")]
    Lzma(Stream, Compression),
    Bzip2(bzip2::Decompress),
}

impl Codec {
    pub(super) fn new(compression: Compression) -> Result<Self> {
        let codec = match compression {
            Compression::Gzip => Some(Self::Deflate(flate2::Decompress::new_gzip(15), compression)),
            Compression::Deflate => {
                Some(Self::Deflate(flate2::Decompress::new(false), compression))
            }
            Compression::Lz4 => Some(Self::Lz4(Box::new(Lz4::new()))),
            Compression::Bzip2 => Some(Self::Bzip2(bzip2::Decompress::new(false))),
            #[cfg(not(feature = "zstd"))]
            Compression::Zstd => return Err(missing_feature("zstd")),
            #[cfg(not(feature = "xz"))]
            Compression::Xz | Compression::Lzma => return Err(missing_feature("xz")),
            #[cfg(feature = "zstd")]
            Compression::Zstd => DCtx::try_create().and_then(|mut context| {
                context.set_parameter(DParameter::WindowLogMax(WINDOW_LIMIT_LOG)).ok()?;
                Some(Self::Zstd { context, wanted: 1 })
            }),
            #[cfg(feature = "xz")]
            Compression::Xz => {
                Stream::new_stream_decoder(LZMA_LIMIT, 0).ok().map(|it| Self::Lzma(it, compression))
            }
            #[cfg(feature = "xz")]
            Compression::Lzma => {
                Stream::new_lzma_decoder(LZMA_LIMIT).ok().map(|it| Self::Lzma(it, compression))
            }
        };
        codec.ok_or_else(Error::out_of_memory)
    }

    pub(super) fn advance(&mut self, input: &[u8], output: &mut [u8]) -> Advance {
        let (before, mut is_not_bzip2) = (self.totals(), false);
        let member_ended = match self {
            #[cfg(feature = "zstd")]
            Self::Zstd { context, wanted } => return advance_zstd(context, wanted, input, output),
            Self::Lz4(lz4) => return advance_lz4(lz4, input, output),
            Self::Deflate(deflate, compression) => {
                match deflate.decompress(input, output, flate2::FlushDecompress::None) {
                    Ok(status) => Ok(status == flate2::Status::StreamEnd),
                    Err(error) => {
                        Err(compression.damaged(error.message().unwrap_or("invalid data")))
                    }
                }
            }
            #[cfg(feature = "xz")]
            Self::Lzma(lzma, compression) => {
                match lzma.process(input, output, liblzma::stream::Action::Run) {
                    Ok(status) => Ok(status == liblzma::stream::Status::StreamEnd),
                    Err(liblzma::stream::Error::MemLimit) => Err(window_too_large()),
                    Err(liblzma::stream::Error::Mem) => Err(Error::out_of_memory()),
                    Err(error) => Err(compression.damaged(&error.to_string())),
                }
            }
            Self::Bzip2(bzip2) => match bzip2.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(Error::out_of_memory()),
                Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                Err(error) => {
                    is_not_bzip2 = error == bzip2::Error::DataMagic;
                    Err(Compression::Bzip2.damaged(error.to_string().trim_start_matches("bzip2: ")))
                }
            },
        };
        let after = self.totals();
        let (read, written) = ((after.0 - before.0) as usize, (after.1 - before.1) as usize);
        Advance { read, written, member_ended, is_not_bzip2 }
    }

    /// Returns true if the input may end here, in a format whose members have no end mark.
    pub(super) fn may_end(&self) -> bool {
        matches!(self, Self::Lz4(lz4) if lz4.may_end())
    }

    fn totals(&self) -> (u64, u64) {
        match self {
            Self::Deflate(it, _) => (it.total_in(), it.total_out()),
            #[cfg(feature = "xz")]
            Self::Lzma(it, _) => (it.total_in(), it.total_out()),
            Self::Bzip2(it) => (it.total_in(), it.total_out()),
            #[cfg(feature = "zstd")]
            Self::Zstd { .. } => (0, 0),
            Self::Lz4(_) => (0, 0),
        }
    }
}

fn advance_lz4(lz4: &mut Lz4, input: &[u8], output: &mut [u8]) -> Advance {
    let advanced = lz4.advance(input, output);
    let (read, written) = advanced.as_ref().copied().unwrap_or_default();
    let member_ended =
        advanced.map(|_| lz4.has_ended()).map_err(|it| Compression::Lz4.damaged(&it.to_string()));
    Advance { read, written, member_ended, is_not_bzip2: false }
}

#[cfg(feature = "zstd")]
fn advance_zstd(
    context: &mut DCtx<'_>,
    wanted: &mut usize,
    input: &[u8],
    output: &mut [u8],
) -> Advance {
    // A failing call does not say what it wrote, so each is given only the next block.
    let mut input = InBuffer::around(&input[..input.len().min(*wanted)]);
    let mut output = OutBuffer::around(output);
    let member_ended = match context.decompress_stream(&mut output, &mut input) {
        Ok(hint) => {
            *wanted = hint;
            Ok(hint == 0)
        }
        Err(code) => Err(match zstd_safe::get_error_name(code) {
            cause if cause.contains("too much memory") => window_too_large(),
            cause if cause.contains("not enough memory") => Error::out_of_memory(),
            cause => Compression::Zstd.damaged(&cause.to_lowercase()),
        }),
    };
    Advance { read: input.pos(), written: output.pos(), member_ended, is_not_bzip2: false }
}

#[cfg(not(all(feature = "xz", feature = "zstd")))]
fn missing_feature(feature: &str) -> Error {
    let cause =
        format!("unpacking it needs the feature {feature:?}, which this build of rtail lacks");
    Error::new(ErrorKind::Damaged, cause)
}

fn window_too_large() -> Error {
    Error::new(ErrorKind::Limit, "the compressed stream asks for a window over the 1 GiB limit")
}
