//! Finding the logs that a command line asks for.

use std::path::Path;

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
        globs.iter().for_each(|glob| glob.walk(&mut found, &mut errors));
        found.retain(|path| cursor.is_none_or(|cursor| !cursor.owns(Path::new(path))));
        found.sort();
        // A follower keeps looking, and says for itself what is in its way.
        if !follows {
            errors.into_iter().try_for_each(|error| console.report(pattern, error))?;
            found
                .is_empty()
                .then(|| console.fail(format!("no file matches {}", quote::name(pattern))))
                .transpose()?;
        }
        matches.append(&mut found);
    }
    let reads_sets = query.rotated || query.keeps_place;
    let logs = log::gather(invocation.operands.clone(), matches, query.rotated, reads_sets);
    if reads_sets || query.merges || (follows && (logs.len() > 1 || !invocation.globs.is_empty())) {
        sys::raise_descriptor_limit();
    }
    Ok(logs)
}
