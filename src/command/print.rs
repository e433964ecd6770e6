//! Printing the selection from each operand once.

use std::io::{self, IsTerminal};

use crate::error::Result;
use crate::log::{self, Log};
use crate::output::{Console, quote};
use crate::select::{self, Job, Notice, Notices, Plan};

/// Returns whether anything was selected.
pub(super) fn print(
    plan: &Plan,
    logs: &[Log],
    names_inputs: bool,
    console: &mut Console,
) -> Result<bool> {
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
        let outcome = select::Opened::new(plan, log, index, &notices).and_then(|opened| {
            if let Some(label) = label.as_ref().filter(|_| !style.count) {
                out.write_header(label, style.color)?;
            }
            let outcome = opened.print(Job { plan, printer: &mut printer, out, notices: &notices });
            printer.finish(outcome, label.as_deref(), out)
        });
        selected_any |= printer.selected_any();
        if outcome.is_ok() && should_hint_at_predecessors(plan, log, printer.selected_any()) {
            notices.add([Notice::HasPredecessors]);
        }
        notices.show(log.name(), console)?;
        outcome.or_else(|error| console.report(log.name(), error))?;
    }
    Ok(selected_any)
}

/// Finding nothing is normal under cron, so this hint is only for a terminal.
fn should_hint_at_predecessors(plan: &Plan, log: &Log, selected_any: bool) -> bool {
    let query = &plan.query;
    let looks_back = query.grep.is_some() || query.anchor.is_some() || query.period.is_some();
    let has_predecessors = |path| log::predecessors(path).is_ok_and(|all| !all.is_empty());
    looks_back
        && !(log.is_rotated() || query.has_cursor || plan.sniffer.is_raw())
        && io::stderr().is_terminal()
        && log.path().filter(|path| path.is_file()).is_some_and(has_predecessors)
        && select::ran_into_start(plan, log, selected_any)
}

/// Says which files each rotated log has, oldest first. What is wrong with them is said later.
pub(super) fn list_files(plan: &Plan, logs: &[Log], console: &mut Console) -> Result<()> {
    for log in logs
        .iter()
        .filter(|log| log.is_rotated() && log.path().is_none_or(|it| it.is_file() || !it.exists()))
    {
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
