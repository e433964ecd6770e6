//! A block of finished output, which one thread can fill while another sends the one before.

use crate::error::{Result, try_reserve};
use crate::sys::Pages;

#[derive(Default)]
pub(crate) struct OutputBlock {
    reused: Vec<u8>,
    pages: Option<Pages>,
    len: usize,
}

impl OutputBlock {
    /// The largest block that can be handed to a pipe without a copy.
    pub(crate) const PAGES_LEN: usize = Pages::LEN;

    /// Lets `fill` write up to `capacity` bytes; it returns how many it wrote.
    pub(crate) fn fill(
        &mut self,
        capacity: usize,
        for_pipe: bool,
        fill: impl FnOnce(&mut [u8]) -> Result<usize>,
    ) -> Result<()> {
        let fits_pages = for_pipe && (Pages::LEN / 2..=Pages::LEN).contains(&capacity);
        self.pages = fits_pages.then(Pages::new).flatten();
        if self.pages.is_none()
            && let Some(more) = capacity.checked_sub(self.reused.len())
        {
            try_reserve(&mut self.reused, more)?;
            self.reused.resize(capacity, 0);
        }
        let room = self.pages.as_mut().map_or(&mut self.reused[..], Pages::bytes);
        self.len = fill(&mut room[..capacity])?;
        Ok(())
    }

    pub(super) fn take_pages(&mut self) -> Option<(Pages, usize)> {
        self.pages.take().map(|pages| (pages, self.len))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.reused[..self.len]
    }
}
