//! The state files in `version-1/` were written by the release that had that version, in `/var/log/app`.

use crate::support::{Sandbox, numbers};

/// Gives each file the mtime that it had when the state was saved.
const SET_MTIMES: &str = "for name in app.log*; do n=${name//[^0-9]}; touch -d @$((1772366400 - 3600 * ${n:-0})) $name; done";
const SHIFT: &str = "for n in {30..1}; do for z in '' .gz; do
    [ ! -e app.log.$n$z ] || mv app.log.$n$z app.log.$((n + 1))$z; done; done";

/// Checks that a run prints the `unread` text and what has come since, whatever else has happened.
#[track_caller]
fn assert_goes_on(state: &str, files: &str, unread: &str) {
    let renaming = format!("{SHIFT}; mv app.log app.log.1");
    let packing = format!("{renaming}; gzip app.log.1");
    let copying = format!("{SHIFT}; gzip <app.log >app.log.1.gz; : >app.log");
    let twice = format!("{packing}; touch app.log; {renaming}");
    for rotation in [":", &renaming, &packing, &copying, &twice] {
        for is_in_place in [true, false] {
            let it = Sandbox::new();
            it.write("pos", if is_in_place { moved_to(state, &it) } else { state.into() });
            it.output(&format!("{files}; {SET_MTIMES}"));
            it.output(&format!("echo before >>app.log; {rotation}; echo after >>app.log"));
            let output = it.output("rtail --cursor pos app.log");
            assert_eq!(output, format!("{unread}before\nafter\n"), "{rotation}");
            assert!(it.text("pos").starts_with("rtail-cursor 2\n"));
            assert_eq!(it.output("echo last >>app.log; rtail -R --cursor pos app.log"), "last\n");
        }
    }
}

/// The state as it would have been written in the sandbox.
fn moved_to(state: &str, it: &Sandbox) -> String {
    let directory = it.path("").canonicalize().unwrap();
    let body = state[..state.rfind("end ").unwrap()]
        .replace("/var/log/app/", &format!("{}/", directory.display()));
    format!("{body}end {:016x}\n", xxhash_rust::xxh64::xxh64(body.as_bytes(), 0))
}

#[test]
fn a_file_of_which_some_was_read() {
    let files = "seq 30 >app.log";
    assert_goes_on(include_str!("version-1/half-read.txt"), files, &numbers(11..=30));
}

#[test]
fn an_empty_log_after_a_rotation() {
    let files = "seq 5 | gzip -n >app.log.2.gz; seq 6 9 >app.log.1; : >app.log";
    assert_goes_on(include_str!("version-1/empty.txt"), files, "");
}

#[test]
fn a_place_in_an_archive_with_newer_files_unread() {
    let files = "seq 5 | gzip -n >app.log.3.gz; seq 6 2000 | gzip -n >app.log.2.gz; seq 2001 2005 >app.log.1; echo 2006 >app.log";
    assert_goes_on(include_str!("version-1/behind.txt"), files, &numbers(1501..=2006));
}

#[test]
fn files_that_have_only_the_same_banner() {
    let files = "for name in app.log.{3,2,1} app.log; do yes '# banner' | head -200 >$name; done; echo 1 >>app.log.3";
    assert_goes_on(include_str!("version-1/banners.txt"), files, "");
}

#[test]
fn more_files_than_it_has_lines_for() {
    let files =
        "for n in {1..20}; do echo $((21 - n)) | gzip -n >app.log.$n.gz; done; echo 21 >app.log";
    assert_goes_on(include_str!("version-1/many.txt"), files, "");
}
