//! Printing the selection from each operand once.

use std::io::{self, IsTerminal};

use crate::cursor::{Cursor, Ledger};
use crate::error::Result;
use crate::log::{self, Log};
use crate::output::{Console, quote};
use crate::select::{self, Job, Notice, Notices, Opened, Plan, Route};

/// Returns whether anything was selected.
pub(super) fn print(
    plan: &Plan,
    logs: &[Log],
    names_inputs: bool,
    mut cursor: Option<&mut Cursor>,
    console: &mut Console,
) -> anyhow::Result<bool> {
    let (style, mut selected_any) = (plan.query.print, false);
    for (index, log) in logs.iter().enumerate() {
        let label = names_inputs.then(|| quote::header_name(log.name()));
        let (mut printer, notices) = (plan.printer(), Notices::default());
        printer.name(log.name(), index);
        if style.file_names && selected_any {
            printer.follow_other_output();
        }
        console.progress.begin(log.name());
        let out = &mut console.out;
        let outcome =
            Reading::open(plan, log, index, cursor.as_deref(), &notices).and_then(|reading| {
                if let Some(label) = label.as_ref().filter(|_| !style.count) {
                    out.write_header(label, style.color)?;
                }
                let outcome =
                    reading.print(Job { plan, printer: &mut printer, out, notices: &notices });
                let ledger = printer.finish(outcome, label.as_deref(), out)?;
                cursor
                    .as_mut()
                    .zip(ledger)
                    .map_or(Ok(()), |(it, mut ledger)| it.record(plan, log, &mut ledger, || true))
            });
        selected_any |= printer.selected_any();
        if outcome.is_ok() && should_hint_at_predecessors(plan, log, printer.selected_any()) {
            notices.add([Notice::HasPredecessors]);
        }
        if outcome.is_ok() && !printer.selected_any() && may_hint_at_period(plan, log) {
            notices.add(select::empty_period(plan, log));
        }
        notices.show(log.name(), console)?;
        outcome.or_else(|error| console.report(log.name(), error))?;
    }
    cursor.map_or(Ok(()), |cursor| cursor.save(&mut console.out))?;
    Ok(selected_any)
}

/// What is to be read of one log.
enum Reading<'p> {
    All(Opened<'p>),
    New(Box<(Option<Route<'p>>, Route<'p>, Ledger)>),
}

impl<'p> Reading<'p> {
    fn open(
        plan: &'p Plan,
        log: &Log,
        index: usize,
        cursor: Option<&Cursor>,
        notices: &Notices,
    ) -> Result<Self> {
        let Some(cursor) = cursor else {
            return Opened::new(plan, log, index, notices).map(Self::All);
        };
        Ok(Self::New(Box::new(
            cursor.window(plan, log, index, notices)?.into_routes(plan, log, index, notices)?,
        )))
    }

    /// Under a cursor, it returns how far it got.
    fn print(self, mut job: Job<'_, 'p, '_>) -> Result<Option<Ledger>> {
        match self {
            Self::All(opened) => opened.print(job).map(|()| None),
            Self::New(new) => {
                let (header, route, ledger) = *new;
                header
                    .into_iter()
                    .chain([route])
                    .try_for_each(|route| route.run(&mut job.printing()))?;
                Ok(Some(ledger))
            }
        }
    }
}

/// Finding nothing is normal under cron, so this hint is only for a terminal.
fn should_hint_at_predecessors(plan: &Plan, log: &Log, selected_any: bool) -> bool {
    let query = &plan.query;
    let looks_back = query.grep.is_some() || query.anchor.is_some() || query.period.is_some();
    let has_predecessors = |path| log::predecessors(path).is_ok_and(|all| !all.is_empty());
    looks_back
        && !(log.is_rotated() || query.keeps_place || plan.sniffer.is_raw())
        && io::stderr().is_terminal()
        && log.path().filter(|path| path.is_file()).is_some_and(has_predecessors)
        && select::ran_into_start(plan, log, selected_any)
}

/// The engines give this hint for a single file, but they see only part of a rotated log.
fn may_hint_at_period(plan: &Plan, log: &Log) -> bool {
    let query = &plan.query;
    query.period.is_some()
        && log.is_rotated()
        && !(query.keeps_place || plan.sniffer.is_raw())
        && !log.names_a_special_file()
        && io::stderr().is_terminal()
}

/// Says which files each rotated log has, oldest first. What is wrong with them is said later.
pub(super) fn list_files(plan: &Plan, logs: &[Log], console: &mut Console) -> Result<()> {
    for log in logs.iter().filter(|log| log.is_rotated() && !log.names_a_special_file()) {
        let names = select::explore(plan, log, true, &Notices::default(), |set| {
            (0..)
                .map_while(|age| set.get(age).transpose())
                .map(|file| Ok(file?.name.clone()))
                .collect::<Result<Vec<_>>>()
        });
        let names = names.unwrap_or_default();
        for (index, name) in names.iter().rev().enumerate() {
            console.note(format!(
                "file {} of {}: {}",
                index + 1,
                names.len(),
                quote::name_if_needed(name)
            ))?;
        }
    }
    Ok(())
}
