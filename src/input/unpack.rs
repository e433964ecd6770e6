//! Decompressing a stream that arrives in pieces, if its first bytes say that it is compressed.

use std::fs::File;
use std::io::Write;
use std::ops::{ControlFlow, Range};

use super::codecs::Compression;
use super::data::{Block, Data};
use super::members::{Members, Receiver};
use super::sniff::{Packing, Sniffer};
use super::zip::{self, ZipEntry};
use crate::error::{CUT_SHORT, Error, Result};
use crate::record::Lookahead;

const REPLAY_LEN: u64 = 256 << 10;

pub(crate) struct Unpacker {
    state: UnpackState,
    /// What to call the input, if it is a zip that passes through as it is.
    unreadable_zip: Option<&'static str>,
}

enum UnpackState {
    Sniffing(Sniffer, Vec<u8>),
    Plain,
    Packed(Members),
    /// A zip from a pipe goes to a temporary file until its directory has arrived.
    Spooling(File, u64),
    Zip(Box<Unzipper>),
}

impl Unpacker {
    pub(crate) fn sniffing(sniffer: Sniffer) -> Self {
        Self { state: UnpackState::Sniffing(sniffer, Vec::new()), unreadable_zip: None }
    }

    pub(crate) fn plain() -> Self {
        Self { state: UnpackState::Plain, unreadable_zip: None }
    }

    /// Shows it the whole of what it is about to be fed, which spares a zip the temporary file.
    pub(crate) fn preview(&mut self, data: Data<'_>, range: Range<u64>) {
        let mut head = [0; 4];
        if let UnpackState::Sniffing(sniffer, _) = self.state
            && range.end - range.start >= head.len() as u64
            && data.read_exact(range.start, &mut head).is_ok()
            && sniffer.packing(&head, true) == Some(Some(Packing::Zip))
        {
            self.open_zip(data, range);
        }
    }

    fn open_zip(&mut self, data: Data<'_>, range: Range<u64>) {
        (self.state, self.unreadable_zip) = match zip::only_entry(data, range) {
            Ok(entry) => (UnpackState::Zip(Box::new(Unzipper::new(entry))), None),
            Err(name) => (UnpackState::Plain, Some(name)),
        };
    }

    pub(crate) fn unreadable_zip(&self) -> Option<&'static str> {
        self.unreadable_zip
    }

    pub(crate) fn is_transparent(&self) -> bool {
        matches!(self.state, UnpackState::Plain)
    }

    pub(crate) fn is_compressed(&self) -> bool {
        !matches!(self.state, UnpackState::Sniffing(..) | UnpackState::Plain)
    }

    /// Returns true if a compressed member has begun and not ended.
    pub(crate) fn is_mid_member(&self) -> bool {
        match &self.state {
            UnpackState::Packed(members) => members.is_mid_member(),
            UnpackState::Spooling(spool, len) => !zip::has_directory(Data::File(spool), 0..*len),
            _ => false,
        }
    }

    /// Returns true if bytes are being kept back because they could be the start of a signature.
    pub(crate) fn is_undecided(&self) -> bool {
        matches!(&self.state, UnpackState::Sniffing(_, start) if !start.is_empty())
    }

    /// Everything that decodes reaches `receiver` before any error is returned.
    pub(crate) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        receiver: &mut Receiver<'_>,
    ) -> Result<ControlFlow<()>> {
        let ended = ahead == Lookahead::Ended;
        match &mut self.state {
            UnpackState::Plain => receiver(bytes),
            UnpackState::Packed(members) => members.push(bytes, ended, receiver),
            UnpackState::Zip(unzipper) => unzipper.push(bytes, ended, receiver),
            UnpackState::Spooling(spool, len) => {
                spool.write_all(bytes).map_err(Error::spill)?;
                *len += bytes.len() as u64;
                if !ended {
                    return Ok(ControlFlow::Continue(()));
                }
                let (spool, len) = (spool.try_clone().map_err(Error::spill)?, *len);
                self.replay(Data::File(&spool), len, receiver)
            }
            UnpackState::Sniffing(sniffer, start) => {
                start.extend_from_slice(bytes);
                let Some(packing) = sniffer.packing(start, ahead.settles(start)) else {
                    return Ok(ControlFlow::Continue(()));
                };
                let start = std::mem::take(start);
                self.state = match packing {
                    None => UnpackState::Plain,
                    Some(Packing::Stream(compression)) => {
                        UnpackState::Packed(Members::new(compression))
                    }
                    Some(Packing::Zip) => {
                        UnpackState::Spooling(tempfile::tempfile().map_err(Error::spill)?, 0)
                    }
                };
                self.push(&start, ahead, receiver)
            }
        }
    }

    fn replay(
        &mut self,
        spool: Data<'_>,
        len: u64,
        receiver: &mut Receiver<'_>,
    ) -> Result<ControlFlow<()>> {
        self.open_zip(spool, 0..len);
        let mut block = Block::default();
        for start in (0..len).step_by(REPLAY_LEN as usize) {
            let bytes = block.read_raw(spool, start..len.min(start + REPLAY_LEN))?;
            if self.push(bytes, Lookahead::Open, receiver)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        self.push(&[], Lookahead::Ended, receiver)
    }
}

/// Picks one entry's bytes out of a whole zip archive, and unpacks and checks them.
struct Unzipper {
    entry: ZipEntry,
    members: Option<Members>,
    offset: u64,
    crc: flate2::Crc,
}

impl Unzipper {
    fn new(entry: ZipEntry) -> Self {
        Self {
            members: entry.compression.map(Members::new),
            entry,
            offset: 0,
            crc: flate2::Crc::new(),
        }
    }

    fn push(
        &mut self,
        bytes: &[u8],
        ended: bool,
        receiver: &mut Receiver<'_>,
    ) -> Result<ControlFlow<()>> {
        let index =
            |offset: u64| offset.saturating_sub(self.offset).min(bytes.len() as u64) as usize;
        let packed = &bytes[index(self.entry.range.start)..index(self.entry.range.end)];
        self.offset += bytes.len() as u64;
        let mut checked = |bytes: &[u8]| {
            self.crc.update(bytes);
            receiver(bytes)
        };
        let flow = match &mut self.members {
            Some(members) => members.push(packed, ended, &mut checked)?,
            None => checked(packed)?,
        };
        match self.entry.crc {
            _ if !ended || flow.is_break() => Ok(flow),
            Some(crc) if crc == self.crc.sum() => Ok(flow),
            Some(_) => Err(Compression::Deflate.damaged("incorrect data check")),
            None => Err(Compression::Deflate.damaged(CUT_SHORT)),
        }
    }
}
