//! Collecting small writes into large ones.

use std::io::{self, Write};

use super::event::{Event, Listener};
use super::json;
use super::kind::Kind;
use super::record::Record;
use super::stdout::Stdout;
use super::write::DIRECT_LEN;
use crate::error::{Error, Result};

const BUFFER_LEN: usize = 128 << 10;

const HEADER: anstyle::Style = anstyle::AnsiColor::Magenta.on_default().bold();

/// Where output goes.
pub(crate) enum Destination<'a> {
    Stdout(Stdout),
    Writer(&'a mut dyn Write),
    /// It takes records and messages, and no bytes.
    Listener(&'a mut Listener<'a>),
}

impl Destination<'_> {
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stdout(stdout) => stdout.write_all(bytes),
            Self::Writer(writer) => writer.write_all(bytes),
            Self::Listener(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

/// A buffered destination. Nothing is flushed on drop, where an error would go unseen.
pub(crate) struct Output<'a> {
    destination: Destination<'a>,
    buffer: Vec<u8>,
    wrote_header: bool,
}

impl<'a> Output<'a> {
    pub(crate) fn new(destination: Destination<'a>) -> Self {
        Self { destination, buffer: Vec::new(), wrote_header: false }
    }

    pub(crate) fn stdout(&self) -> Option<&Stdout> {
        match &self.destination {
            Destination::Stdout(stdout) => Some(stdout),
            Destination::Writer(_) | Destination::Listener(_) => None,
        }
    }

    #[inline]
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes).map_err(Error::write)
    }

    #[inline]
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() >= DIRECT_LEN || self.buffer.len() + bytes.len() > BUFFER_LEN {
            self.empty_buffer()?;
            if bytes.len() >= DIRECT_LEN {
                return self.destination.write_all(bytes);
            }
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Writes `bytes`, in `style` if there is one.
    #[inline]
    pub(crate) fn write_styled(
        &mut self,
        bytes: &[u8],
        style: Option<anstyle::Style>,
    ) -> Result<()> {
        let Some(style) = style else { return self.write(bytes) };
        write!(self.buffer, "{style}").map_err(Error::write)?;
        self.write(bytes)?;
        write!(self.buffer, "{style:#}").map_err(Error::write)
    }

    pub(super) fn listener(&mut self) -> Option<&mut Listener<'a>> {
        match &mut self.destination {
            Destination::Listener(listener) => Some(*listener),
            Destination::Stdout(_) | Destination::Writer(_) => None,
        }
    }

    pub(super) fn write_record(&mut self, record: Record<'_>) -> Result<()> {
        match self.listener() {
            Some(listener) => listener(Event::Record(record)),
            None => json::write(&record, &mut Buffering(self)).map_err(Error::write),
        }
    }

    pub(super) fn write_kind(&mut self, kind: Kind) -> Result<()> {
        match self.listener() {
            Some(listener) => listener(Event::Kind(kind)),
            None => json::write_kind(&kind, &mut Buffering(self)).map_err(Error::write),
        }
    }

    /// Writes `==> name <==`, after a blank line unless it is the first.
    pub(crate) fn write_header(&mut self, name: &[u8], color: bool) -> Result<()> {
        if std::mem::replace(&mut self.wrote_header, true) {
            self.write(b"\n")?;
        }
        self.write_styled(&[b"==> ", name, b" <=="].concat(), color.then_some(HEADER))?;
        self.write(b"\n")
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        self.empty_buffer().map_err(Error::write)
    }

    /// Runs `print`, while a second thread may write its output. That has been written when this
    /// returns, so `print` itself must not show a message or save a cursor.
    pub(crate) fn writing_behind(
        &mut self,
        print: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if let Destination::Stdout(stdout) = &mut self.destination {
            stdout.allow_writing_behind();
        }
        let printed = print(self);
        if let Destination::Stdout(stdout) = &mut self.destination {
            stdout.finish_writing_behind().map_err(Error::write)?;
        }
        printed
    }

    fn empty_buffer(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let written = self.destination.write_all(&self.buffer);
        self.buffer.clear();
        written
    }
}

/// An output, as the trait that other crates write to.
struct Buffering<'a, 'o>(&'a mut Output<'o>);

impl Write for Buffering<'_, '_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.append(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.append(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.empty_buffer()
    }
}
