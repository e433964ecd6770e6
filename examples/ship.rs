//! `ship STATE FILE` prints each line of FILE once, and carries on after a restart.
//!
//! If it is killed, the lines since its last commit are printed again. None is ever skipped.

use std::io::{self, Write};
use std::ops::ControlFlow;

use anyhow::{Result, bail};
use rtail::{Event, Inputs, Query};

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [state, file] = &arguments[..] else { bail!("usage: ship STATE FILE") };
    let query = Query::builder().build()?;
    let mut out = io::stdout().lock();
    query.read(Inputs::new().file(file).cursor(state).follow(true), |event| {
        match event {
            Event::Record(record) => out.write_all(&[record.text(), b"\n"].concat())?,
            Event::Checkpoint(checkpoint) => {
                out.flush()?;
                checkpoint.commit()?;
            }
            Event::Warning(warning) => eprintln!("ship: {warning}"),
            Event::Error(error) => eprintln!("ship: {error}"),
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })
}
