//! Cutting a file down, in place, to what would have been printed.
//!
//! This is the only part of rtail that destroys data. `docs/trim.md` lists every step with what
//! the file holds if the process dies there; change the two together.

mod access;
mod backup;
mod collapse;
mod content;
mod cut;
mod failure;
mod journal;
mod remove;
mod state;
mod target;

use crate::error::Result;
use crate::log::{Log, LogFile};
use crate::output::{Console, quote};
use crate::query::TrimOptions;
use crate::select::Plan;
use content::as_text;
use cut::Cut;
use failure::{Attempt, Failure};
use journal::Journal;
use remove::{Remover, counts_from_start};
use target::Target;

enum TrimOutcome {
    Trimmed {
        removed: u64,
        of: u64,
    },
    NotLarger,
    NothingSelected,
    /// An earlier trim was interrupted, and finishing it is all that this one is to do.
    Resumed,
}

/// Trims each operand, and returns whether any had something selected or was left for its size.
pub(crate) fn trim_all(
    plan: &Plan,
    logs: &[Log],
    options: TrimOptions,
    console: &mut Console,
) -> Result<bool> {
    let mut selected_any = false;
    for log in logs {
        let operand = log.path().map_or("-".as_ref(), |path| path.as_os_str());
        console.progress.begin(operand);
        let name = quote::name_if_needed(operand);
        let mut warnings = Vec::new();
        let outcome = trim(plan, log, options, &mut warnings);
        warnings.iter().try_for_each(|warning| console.note(format!("{name}: {warning}")))?;
        selected_any |= !matches!(outcome, Ok(TrimOutcome::NothingSelected));
        let report = match (outcome, options.dry_run) {
            (Err(Failure(reason)), _) => {
                console.fail(format!("cannot trim {}: {reason}", quote::name(operand)))?;
                continue;
            }
            (Ok(TrimOutcome::NothingSelected), _) => {
                console.note(format!("{name}: nothing is selected, so it is left alone"))?;
                continue;
            }
            (Ok(TrimOutcome::Trimmed { removed, of }), false) => {
                format!("removed {removed} of {of} bytes")
            }
            (Ok(TrimOutcome::Trimmed { removed, of }), true) => {
                format!("would remove {removed} of {of} bytes")
            }
            (Ok(TrimOutcome::NotLarger), _) => "not larger than --if-larger, left alone".to_owned(),
            (Ok(TrimOutcome::Resumed), false) => "finished an interrupted trim".to_owned(),
            (Ok(TrimOutcome::Resumed), true) => "would finish an interrupted trim".to_owned(),
        };
        if options.verbose || options.dry_run {
            console.out.write(format!("{name}: {report}\n").as_bytes())?;
            console.out.flush()?;
        }
    }
    Ok(selected_any)
}

fn trim(
    plan: &Plan,
    log: &Log,
    options: TrimOptions,
    warnings: &mut Vec<String>,
) -> Attempt<TrimOutcome> {
    let path = log.path().ok_or("standard input is not a file that can be trimmed; name one")?;
    let target = Target::find(path.as_os_str())?;
    let has_turn = target::lock(&target.directory, "its directory")?;
    let mut journal = Journal::find(&target, warnings)?;
    if journal.state().is_some() {
        if !has_turn {
            return Err("another user is trimming it".into());
        }
        if options.dry_run {
            return Ok(TrimOutcome::Resumed);
        }
        let (file, access) = access::open(&target, has_turn, options.force)?;
        // Counting from the start a second time would cut into what the first time kept.
        if Remover::new(plan, &file, access, &mut journal).resume()? && counts_from_start(plan) {
            return Ok(TrimOutcome::Resumed);
        }
    }
    let size = target.len()?;
    if options.if_larger.is_some_and(|limit| size <= limit) {
        return Ok(TrimOutcome::NotLarger);
    }

    // Other openers are held off only later: finding the cut can take long.
    let (cut, witness) = {
        let file = LogFile::new(target.open_for_reading()?)?;
        let Some(cut) = Cut::find(plan, &file, log.name(), options.force)? else {
            return Ok(TrimOutcome::NothingSelected);
        };
        let witness = cut.surroundings(&file.file)?;
        (cut, witness)
    };
    if cut.hole.is_empty() && cut.padding.is_empty() {
        return Ok(TrimOutcome::Trimmed { removed: 0, of: cut.padding.end });
    }
    let (file, access) = access::open(&target, has_turn, options.force)?;
    if witness.contains(&None) || cut.surroundings(&file)? != witness {
        return Err("another process rewrote it during the trim".into());
    }
    let mut remover = Remover::new(plan, &file, access, &mut journal);
    let (removed, first_kept) = remover.preview(&cut)?;
    if !options.force {
        content::check_remainder(
            plan,
            &as_text(plan, &file, cut.padding.end)?,
            cut.hole.start..first_kept,
        )?;
    }
    if !options.dry_run {
        remover.carry_out(&cut)?;
        target.restore_mode(&file)?;
    }
    Ok(TrimOutcome::Trimmed { removed, of: cut.padding.end })
}
