//! The directory entries that decide which file a name means.
//!
//! `logs/current` can come to mean another file if `current` is replaced, if it is a link whose target
//! is, or if `logs` is moved. So the name is resolved by hand, and every lookup on the way is watched.

use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::sys::Interest;

/// The kernel gives up on a name after as many.
const MOST_LINKS: usize = 40;

/// One lookup on the way to a file.
#[derive(PartialEq)]
pub(super) struct Hop {
    pub(super) directory: PathBuf,
    pub(super) entry: OsString,
    pub(super) interest: Interest,
    /// No other entry is looked up below this one.
    pub(super) is_last: bool,
}

/// The lookups that resolving `name` takes now, through symbolic links, as far as they succeed.
pub(super) fn trace(name: &Path) -> Vec<Hop> {
    let (mut hops, mut links) = (Vec::new(), 0);
    let (mut directory, mut rest) = (PathBuf::from("."), name.to_owned());
    loop {
        let mut components = rest.components();
        let Some(component) = components.next() else { return hops };
        let (path, mut beyond) = (directory.join(component), components.as_path().to_owned());
        if let Component::Normal(entry) = component {
            let file_type = fs::symlink_metadata(&path).map(|metadata| metadata.file_type()).ok();
            let is_last = beyond.as_os_str().is_empty();
            // A directory on the way reports its own move, so its busy parent need not wake us.
            let leads_on = file_type.is_some_and(|it| it.is_dir()) && !is_last;
            let interest = if leads_on { Interest::Existence } else { Interest::Entries };
            hops.push(Hop {
                directory: directory.clone(),
                entry: entry.to_owned(),
                interest,
                is_last,
            });
            if let Some(target) = fs::read_link(&path).ok().filter(|_| links < MOST_LINKS) {
                beyond = if is_last { target } else { target.join(beyond) };
                (rest, links) = (beyond, links + 1);
                continue;
            }
            if file_type.is_none() || !(leads_on || is_last) {
                // A deleted directory says nothing while a deleted file in it is still open.
                hops.iter_mut().for_each(|hop| hop.interest = Interest::Entries);
                return hops;
            }
        }
        (directory, rest) = (path, beyond);
    }
}
