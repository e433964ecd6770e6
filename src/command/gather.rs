//! Finding the logs that a command line asks for.

use crate::cli::{Invocation, Mode};
use crate::cursor::Cursor;
use crate::error::Result;
use crate::log::{self, Log};
use crate::output::{Console, quote};
use crate::sys;

/// The operands, and then the matches of each glob in the order of their names.
pub(super) fn gather(
    invocation: &Invocation,
    cursor: Option<&Cursor>,
    console: &mut Console,
) -> Result<Vec<Log>> {
    let (query, follows) = (&invocation.query, matches!(invocation.mode, Mode::Follow(_)));
    let mut matches = Vec::new();
    for (pattern, globs) in &invocation.globs {
        let (mut found, mut errors) = (Vec::new(), Vec::new());
        for glob in globs {
            glob.walk(&mut found, &mut errors);
        }
        found.retain(|(path, _)| cursor.is_none_or(|cursor| !cursor.owns(path)));
        // A follower keeps looking, and says for itself what is in its way.
        if !follows {
            for error in errors {
                console.report(pattern, error)?;
            }
            if found.is_empty() {
                console.fail(format!("no file matches {}", quote::name(pattern)))?;
            }
        }
        found.sort_by(|(a, _), (b, _)| a.as_os_str().cmp(b.as_os_str()));
        matches.append(&mut found);
    }
    let logs = log::gather(invocation.operands.clone(), matches, query);
    let follows_many = follows && (logs.len() > 1 || !invocation.globs.is_empty());
    if query.rotated || query.keeps_place || query.merges || follows_many {
        sys::raise_descriptor_limit();
    }
    Ok(logs)
}
