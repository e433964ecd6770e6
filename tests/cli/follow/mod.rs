//! Following. Most scenarios run once on notifications and once polling.

/// Makes two tests of each scenario, which gets the flags that select the mode.
macro_rules! in_both_modes {
    ($(fn $name:ident($mode:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn scenario($mode: &str) $body

            #[test]
            fn notified() {
                // With this interval, only a notification can wake it in time.
                if crate::support::has_linux_calls() {
                    scenario("-s 1000");
                }
            }

            #[test]
            fn polling() {
                scenario("---disable-inotify -s 0.01");
            }
        }
    )*};
}

mod filters;
mod growth;
mod mounts;
mod resources;
mod rotation;
mod stalls;
mod streams;

use crate::support::{Running, Sandbox};

/// What relies on a notification on Linux must work by polling elsewhere.
pub(crate) fn with_usable_interval(flags: &str) -> String {
    if cfg!(rtail_portable) { flags.replace("-s 1000", "-s 0.01") } else { flags.into() }
}

/// Starts following, and waits until the backlog is behind it.
pub(crate) fn follow(it: &Sandbox, mode: &str, arguments: &str) -> Running {
    let mode = with_usable_interval(mode);
    let rtail = it.start(&format!("rtail --debug {mode} {arguments}"));
    rtail.says(" mode\n");
    rtail
}

/// How many descriptors and how many watches it has.
pub(crate) fn holdings(rtail: &Running) -> (usize, usize) {
    let descriptors = std::fs::read_dir(format!("/proc/{}/fdinfo", rtail.pid())).unwrap();
    let infos: Vec<_> =
        descriptors.filter_map(|it| std::fs::read_to_string(it.ok()?.path()).ok()).collect();
    (infos.len(), infos.concat().matches("inotify wd:").count())
}
