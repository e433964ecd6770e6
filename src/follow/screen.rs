//! The output that all inputs share.
//!
//! Without `--merge` each input prints for itself, and the screen only knows whose header is showing.
//! With it, the inputs' records meet here, and go through one pipeline together.

use std::ffi::OsStr;
use std::time::Instant;

use super::task::InputKey;
use crate::error::Result;
use crate::merge::LiveMerge;
use crate::output::{Console, Printer, quote};
use crate::select::Pipeline;

pub(super) struct Screen<'p, 'c, 'o> {
    pub(super) console: &'c mut Console<'o>,
    has_headers: bool,
    has_color: bool,
    /// The input that the latest header was for.
    showing: Option<InputKey>,
    /// The input whose records were printed last.
    pub(super) last_printed: Option<InputKey>,
    pub(super) merged: Option<Box<Merged<'p>>>,
}

pub(super) struct Merged<'p> {
    pub(super) merge: LiveMerge<'p>,
    pub(super) pipeline: Pipeline<'p>,
    pub(super) printer: Printer<'p>,
}

impl<'p, 'c, 'o> Screen<'p, 'c, 'o> {
    pub(super) fn new(console: &'c mut Console<'o>, has_headers: bool, has_color: bool) -> Self {
        Self { console, has_headers, has_color, showing: None, last_printed: None, merged: None }
    }

    /// Says that what follows is from this input, unless the latest header says so already.
    pub(super) fn switch_to(&mut self, key: InputKey, name: &OsStr) -> Result<()> {
        if !self.has_headers || self.showing.replace(key) == Some(key) {
            return Ok(());
        }
        self.console.out.write_header(&quote::header_name(name), self.has_color)
    }

    pub(super) fn start_merging(
        &mut self,
        merge: LiveMerge<'p>,
        pipeline: Pipeline<'p>,
        printer: Printer<'p>,
    ) {
        self.merged = Some(Box::new(Merged { merge, pipeline, printer }));
    }

    /// When the next merged record will have waited long enough.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.merged.as_ref()?.merge.deadline()
    }

    /// Prints the merged records that need not wait beyond `now`, or without a time, all of them.
    /// The inputs that are `behind` have more to be read at once.
    pub(super) fn release(&mut self, now: Option<Instant>, behind: &[usize]) -> Result<()> {
        let Some(Merged { merge, pipeline, printer }) = self.merged.as_deref_mut() else {
            return Ok(());
        };
        merge.release(now, behind, &mut |run| {
            pipeline.push(run, &mut |run| printer.print(run, &mut self.console.out))
        })
    }

    /// Prints all that the merge still holds.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.release(None, &[])?;
        let Some(Merged { pipeline, printer, .. }) = self.merged.as_deref_mut() else {
            return Ok(());
        };
        pipeline.finish(Ok(()), &mut |run| printer.print(run, &mut self.console.out))
    }
}
