//! A line on the terminal that shows a long scan moving, and leaves no trace.

use std::cell::{Cell, RefCell};
use std::ffi::{OsStr, OsString};
use std::time::{Duration, Instant};

use rustix::stdio::stderr;
use rustix::termios;

use super::quote;
use super::write::write_all;
use crate::sys;

const FIRST_AFTER: Duration = Duration::from_secs(1);
const THEN_EVERY: Duration = Duration::from_millis(200);

/// The default one never shows.
#[derive(Debug, Default)]
pub(crate) struct ProgressLine {
    /// When to draw next; `None` for never again.
    due: Cell<Option<Instant>>,
    shown: Cell<bool>,
    name: RefCell<OsString>,
    read: Cell<u64>,
    total: Cell<Option<u64>>,
}

impl ProgressLine {
    /// One that shows after a second, if stderr turns out to be a terminal.
    pub(crate) fn on_terminal() -> Self {
        Self { due: Cell::new(Some(Instant::now() + FIRST_AFTER)), ..Self::default() }
    }

    pub(crate) fn begin(&self, name: &OsStr) {
        self.name.replace(name.to_owned());
        self.read.set(0);
        self.total.set(None);
    }

    /// Says how much will be read, where that is known.
    pub(crate) fn expect(&self, total: u64) {
        self.total.set(Some(self.read.get() + total));
    }

    pub(crate) fn advance(&self, bytes: u64) {
        self.read.set(self.read.get() + bytes);
        if self.due.get().is_some_and(|due| Instant::now() >= due) {
            self.due.set(Some(Instant::now() + THEN_EVERY));
            self.draw();
        }
    }

    /// Erases the line for good, because something else is about to use the terminal.
    pub(crate) fn stop(&self) {
        self.due.set(None);
        if self.shown.replace(false) {
            let _ = write_all(stderr(), b"\r\x1b[K");
            sys::erase_line_if_killed(false);
        }
    }

    fn draw(&self) {
        let in_background =
            termios::tcgetpgrp(stderr()).is_ok_and(|group| group != rustix::process::getpgrp());
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if !termios::isatty(stderr()) || in_background || is_dumb {
            return self.stop();
        }
        let read = self.read.get();
        let share = self.total.get().map_or(String::new(), |total| {
            format!(" ({}%)", (u128::from(read) * 100 / u128::from(total.max(1))).min(100))
        });
        let line = format!(
            "{} MiB read{share}: {}",
            read >> 20,
            quote::name_if_needed(&self.name.borrow())
        );
        // A line that wrapped could not be erased. Any character but ASCII may be two columns.
        let columns = termios::tcgetwinsize(stderr()).map_or(0, |size| usize::from(size.ws_col));
        let mut room = if columns == 0 { 79 } else { columns as isize - 1 };
        let fits = |c: &char| {
            room -= if c.is_ascii() { 1 } else { 2 };
            room >= 0
        };
        let line: String = line.chars().take_while(fits).collect();
        sys::erase_line_if_killed(true);
        self.shown.set(true);
        let _ = write_all(stderr(), format!("\r{line}\x1b[K").as_bytes());
    }
}
