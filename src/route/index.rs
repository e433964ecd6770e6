//! What is known about one file: how it can be read, and where its times are.
//!
//! Every route asks the same [`Index`], so a file costs the same alone, in a rotated set and in a
//! merge, and nothing is found out twice.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use crate::carrier::{CarrierSniffer, Sniffed};
use crate::error::Result;
use crate::input::{BlockArchive, Data, Encoding, FileView, LONGEST_SIGNATURE};
use crate::log::Snapshot;
use crate::record::LevelTally;
use crate::select::seek::Probe;
use crate::select::traits::TextTraits;
use crate::select::{Plan, seekable};
use crate::time::{Nanos, Profile};

/// Logs commonly shrink to a sixteenth.
const COMPRESSION_RATIO: u64 = 16;

pub(crate) struct Index {
    pub(super) file: Rc<Snapshot>,
    pub(super) access: Access,
    pub(super) is_compressed: bool,
    /// The file's times. Each is worked out when `times` first needs it.
    pub(super) profile: OnceCell<Option<Rc<Profile>>>,
    pub(super) first_times: OnceCell<Option<FirstTimes>>,
    pub(super) probes: OnceCell<Vec<Probe>>,
    /// What the stream engine noticed when it last read the file from its start.
    pub(super) traits: Rc<RefCell<TextTraits>>,
    /// Under `--level`, how many of the records that either engine has read had a level.
    pub(super) levels: Option<Arc<LevelTally>>,
}

pub(super) enum Access {
    /// Any range can be read. The view has no data, and only says where the text is.
    Seekable(FileView<'static>),
    /// An archive whose blocks stand alone, so that its end can be unpacked without the rest.
    Blocks,
    /// It can be read again and again, but only from its start, as most archives can.
    Archive,
    /// A pipe or a device, which can be read once.
    Opaque,
}

/// When a file starts.
#[derive(Clone, Copy)]
pub(crate) struct FirstTimes {
    /// No record of this file is over five minutes earlier than this.
    pub(crate) earliest: Nanos,
    /// No record of an older file is over five minutes later than this.
    pub(crate) start: Nanos,
    pub(crate) opens_without_time: bool,
    /// Whether it starts in the hour that autumn repeats. The times here are those of the first pass.
    pub(crate) is_in_repeated_hour: bool,
}

impl Index {
    pub(super) fn new(plan: &Plan, file: Rc<Snapshot>) -> Result<Self> {
        let access = access_to(plan, &file)?;
        let is_compressed = match (&access, &file.extent) {
            (Access::Blocks, _) => true,
            (Access::Archive, Some(extent)) => {
                let mut head = [0; LONGEST_SIGNATURE];
                let head = file.data().read_at_least(extent.start, head.len(), &mut head);
                head.is_ok_and(|head| plan.sniffer.is_compressed(head))
            }
            _ => false,
        };
        let levels = match &access {
            Access::Seekable(view) => view.levels.clone(),
            _ => plan.query.tests_levels().then(Arc::default),
        };
        Ok(Self {
            file,
            levels,
            access,
            is_compressed,
            profile: OnceCell::new(),
            first_times: OnceCell::new(),
            probes: OnceCell::new(),
            traits: Rc::default(),
        })
    }

    /// How long its text is, or for an archive, how long that probably is.
    pub(super) fn text_len(&self) -> u64 {
        self.file.len().saturating_mul(if self.is_compressed { COMPRESSION_RATIO } else { 1 })
    }

    pub(super) fn blocks(&self, plan: &Plan) -> Option<BlockArchive<'_>> {
        if !matches!(self.access, Access::Blocks) {
            return None;
        }
        BlockArchive::new(self.file.data(), self.file.extent.as_ref()?, plan.sniffer)
    }

    /// What the start of an archive shows of its carrier.
    pub(super) fn sniff_carrier(&self, plan: &Plan) -> Sniffed {
        const HEAD_LEN: u64 = 64 << 10;
        let Some(gathering) = &plan.gathering else { return Sniffed::NoCarrier };
        let contents = self.file.contents();
        let Ok(head) = contents.read(0..HEAD_LEN) else { return Sniffed::NotYet };
        let is_all = (head.len() as u64) < HEAD_LEN;
        match CarrierSniffer::sniff(&head, is_all, gathering).0 {
            Sniffed::NotYet if is_all => Sniffed::NoCarrier,
            sniffed => sniffed,
        }
    }

    /// Returns true if the unpacked bytes are the text, so that it can be read from anywhere.
    pub(super) fn has_plain_text(&self, plan: &Plan) -> bool {
        let contents = self.file.contents();
        let head = &contents.head()[..contents.head().len().min(LONGEST_SIGNATURE)];
        let encoding = plan.sniffer.encoding(head, true);
        !head.is_empty()
            && self.sniff_carrier(plan) == Sniffed::NoCarrier
            && !head.contains(&0)
            && encoding.is_some_and(|(it, _)| it == Encoding::Untouched)
    }
}

fn access_to(plan: &Plan, file: &Snapshot) -> Result<Access> {
    let Some(extent) = file.extent.clone() else { return Ok(Access::Opaque) };
    if !plan.tuning.seeks {
        return Ok(Access::Archive);
    }
    let len = extent.end - extent.start;
    if let Some(view) = seekable(plan, file.data(), extent.clone())? {
        // A file that has only just been started, or holds only padding, has yet to show its encoding.
        let is_undecided = len < LONGEST_SIGNATURE as u64 || view.range.end == extent.start;
        if is_undecided && file.is_current && plan.stays_open() {
            return Ok(Access::Archive);
        }
        return Ok(Access::Seekable(view.with_data(Data::Slice(&[]))));
    }
    let has_blocks = len > plan.tuning.blocks_above
        && BlockArchive::new(file.data(), &extent, plan.sniffer).is_some();
    Ok(if has_blocks { Access::Blocks } else { Access::Archive })
}
