//! From the bytes of a file to text.
//!
//! Nothing is known by a file's name. A `Sniffer` looks at the first bytes, and says whether they
//! are compressed and which encoding they are in. What happens next depends on the engine:
//!
//! - The stream engine pushes bytes through an `Unpacker`, an `Unpadder` and a `TextDecoder`.
//! - The seekable engine asks a `FileView` for the text of any range. That needs a file that is not
//!   compressed, in an encoding that can be decoded from the middle.

mod archives;
pub(crate) mod binary;
mod blocks;
mod codecs;
mod data;
mod gathered;
mod lz4;
mod members;
mod padding;
mod sniff;
mod text;
mod unpack;
mod view;
mod whole;
mod zip;
mod zone;

pub(crate) use archives::{ARCHIVE_HEAD_LEN, JOURNAL, nested_archive, unreadable_archive};
pub(crate) use blocks::{BlockArchive, EndBlocks};
pub(crate) use data::{Block, Data, ReadAt, ReadBuffer, read_waiting};
pub(crate) use padding::{
    SHORTEST_PADDING, Unpadder, last_non_nul, near_text, skip_nuls, text_end, written_end,
};
pub(crate) use sniff::{Encoding, LONGEST_SIGNATURE, Sniffer};
pub(crate) use text::TextDecoder;
pub(crate) use unpack::Unpacker;
pub(crate) use view::FileView;
pub(crate) use whole::{is_compressed, read_unpacked, unpack_to_file, visit_unpacked};
pub(crate) use zone::local_zone;
