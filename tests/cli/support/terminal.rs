//! A real pseudo-terminal, and what is shown on it.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use super::{Running, Sandbox, eventually};

pub(crate) struct Terminal {
    screen: File,
    /// Keeps the terminal from hanging up between commands.
    _line: File,
    path: String,
    shown: Vec<u8>,
}

impl Terminal {
    pub(crate) fn new() -> Self {
        let screen =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
        rustix::io::ioctl_fionbio(&screen, true).unwrap();
        let path = OsStr::from_bytes(ptsname(&screen, Vec::new()).unwrap().as_bytes())
            .display()
            .to_string();
        let line = File::options().read(true).custom_flags(libc::O_NOCTTY).open(&path).unwrap();
        Self { screen: screen.into(), _line: line, path, shown: Vec::new() }
    }

    /// Starts a command in which `$T` is this terminal.
    pub(crate) fn start(&self, it: &Sandbox, command: &str) -> Running {
        Running::start(it.shell(&format!("exec env {command}")).env("T", &self.path))
    }

    pub(crate) fn shown(&mut self) -> String {
        let _would_block = self.screen.read_to_end(&mut self.shown);
        String::from_utf8_lossy(&self.shown).replace("\r\n", "\n")
    }

    pub(crate) fn after(it: &Sandbox, command: &str) -> String {
        let mut terminal = Self::new();
        terminal.start(it, command).finish();
        terminal.finished()
    }

    /// Everything that has been written to it.
    pub(crate) fn finished(&mut self) -> String {
        std::fs::write(&self.path, "§").unwrap();
        assert!(eventually(|| self.shown().ends_with('§')));
        self.shown().replace('§', "")
    }

    /// What has been written to it since the last call.
    pub(crate) fn take(&mut self) -> String {
        let shown = self.finished();
        self.shown.clear();
        shown
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }
}
