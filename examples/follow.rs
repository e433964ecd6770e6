//! `follow FILE` prints each new line of FILE, across rotation.

use std::io::{self, Write};
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use rtail::{Event, Inputs, Query};

fn main() -> Result<()> {
    let file = std::env::args_os().nth(1).context("usage: follow FILE")?;
    // Knowing the rotated files lets it catch up if the log is rotated twice between two looks.
    let query = Query::builder().rotated(true).last(0).build()?;
    let mut out = io::stdout().lock();
    query.read(Inputs::new().file(file).follow(true), |event| {
        match event {
            Event::Record(record) => out.write_all(&[record.text(), b"\n"].concat())?,
            Event::Warning(warning) => eprintln!("follow: {warning}"),
            Event::Error(error) => eprintln!("follow: {error}"),
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })
}
