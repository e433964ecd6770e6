//! Where an engine sends the runs that it selects.

use crate::error::Result;
use crate::output::{Output, Printer};
use crate::record::{Pause, Run};

/// Where the selection goes.
pub(crate) trait Outlet {
    fn push(&mut self, run: Run<'_>) -> Result<()>;

    /// Called before a wait, so that what has been selected does not sit in a buffer meanwhile.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Called when an open pipe pauses.
    fn catch_up(&mut self, _pause: Pause) -> Result<()> {
        Ok(())
    }

    /// Returns true once further runs would make no difference, so reading can stop.
    fn is_done(&self) -> bool {
        false
    }

    /// Returns true while records are still being counted from the start of the input.
    fn awaits_head(&self) -> bool {
        false
    }
}

impl<F: FnMut(Run<'_>) -> Result<()>> Outlet for F {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self(run)
    }
}

/// The outlet that prints.
pub(crate) struct Printing<'a, 'p, 'o> {
    pub(crate) printer: &'a mut Printer<'p>,
    pub(crate) out: &'a mut Output<'o>,
}

impl Outlet for Printing<'_, '_, '_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self.printer.print(run, self.out)
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush()
    }
}
