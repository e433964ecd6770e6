//! Root trimming in a directory that a service user owns.

use predicates::str::contains;
use rustix::process::Signal;

use super::crashes::crc;
use crate::support::{Sandbox, eventually, numbers};

pub(super) const AS_USER: &str = "setpriv --reuid 61001 --regid 61001 --clear-groups";

/// The user's directory `d`, with their `log` of 100 lines and a file of root's called `private`.
fn service_directory() -> Option<Sandbox> {
    let it = Sandbox::new();
    let set_up = format!(
        "chmod 755 . && mkdir d && chown 61001 d && (umask 077; echo secret text >d/private) && \
         {AS_USER} sh -c 'seq 100 >d/log'"
    );
    it.has("root and setpriv", &set_up).then_some(it)
}

fn as_user(it: &Sandbox, script: &str) {
    it.output(&format!("{AS_USER} bash -c 'cd d; i=$(stat -c %i log); {script}'"));
}

#[test]
fn a_file_of_roots_is_not_taken_for_a_recovery_file() {
    for name in ["1.$i.move.0.1.13.CRC", "2.$i.move.0.1.13.CRC.0"] {
        let Some(it) = service_directory() else { return };
        let name = name.replace("CRC", &crc("\n"));
        as_user(&it, &format!("printf %s\\\\n 0 0123456789 >log; mv private .rtail-trim.{name}"));
        it.run("rtail --trim --last d/log").success().stderr(contains("does not fit it"));
        assert_eq!(it.output("cat d/log d/.rtail*"), "0123456789\nsecret text\n");
    }
}

#[test]
fn a_planted_recovery_file_is_never_written_to() {
    let Some(it) = service_directory() else { return };
    let check = crc(&numbers(2..=100));
    as_user(&it, &format!(": >mine; ln mine .rtail-trim.1.$i.hole.0.2.292.{check}"));
    it.output("rtail --trim -n 99 d/log");
    assert_eq!((it.text("d/log"), it.text("d/mine")), (numbers(2..=100), String::new()));
}

#[test]
fn strays_do_not_block_a_trim() {
    for stray in [
        ": >.rtail-trim.x.$i",
        ": >.rtail-trim.9.$i.new",
        "mv private .rtail-trim.x.$i",
        "mv private .rtail-trim.1.$i.nonsense",
        "seq 90 >.rtail-trim.1.$i.move.0.2.200.00000000",
        "mkfifo .rtail-trim.1.$i.move.0.2.292.00000000",
        "mkdir .rtail-trim.{1,2}.$i.new.0.0.0.00000000",
        "ln -s private .rtail-trim.1.$i.move.0.1.13.00000000",
    ] {
        let Some(it) = service_directory() else { return };
        as_user(&it, stray);
        it.output("rtail --trim -n 90 d/log");
        assert_eq!(it.text("d/log"), numbers(11..=100), "{stray}");
    }
}

#[test]
fn a_users_link_leads_only_to_their_own_files() {
    let Some(it) = service_directory() else { return };
    it.output("mkdir -m 700 roots; seq 100 >roots/log; ln -s d/theirs chain; ln -s roots own");
    as_user(&it, "ln -s ../roots theirs; ln -s . here; ln -s loop loop");
    for path in ["d/theirs/log", "chain/log", "d/here/../roots/log", "d/here/private"] {
        it.run(&format!("rtail --trim -n0 --force {path}"))
            .code(1)
            .stderr(contains("symbolic link"));
    }
    it.run("rtail --trim -n0 d/loop/log").code(1).stderr(contains("Too many levels"));
    it.run("ln roots/log d/hard; rtail --trim -n0 d/hard").code(1).stderr(contains("hard link"));
    assert_eq!(it.text("roots/log"), numbers(1..=100));
    assert_eq!(it.output("rtail --trim -n1 d/here/log own/log; cat d/log own/log"), "100\n100\n");
}

#[test]
fn a_fifo_that_is_swapped_in_causes_no_hang() {
    let Some(it) = service_directory().filter(Sandbox::can_trace) else { return };
    it.write("trace", "");
    let trim = it.start("strace -D -o trace -e inject=flock:signal=STOP rtail --trim -n1 d/log");
    assert!(eventually(|| it.text("trace").contains("stopped by SIGSTOP")));
    as_user(&it, "rm log; mkfifo log");
    trim.signal(Signal::CONT);
    assert!(String::from_utf8_lossy(&trim.finish().stderr).contains("replaced it"));
}

#[test]
fn a_users_lock_on_the_directory_does_not_stall_it() {
    let Some(it) = service_directory() else { return };
    let locker = it.start(&format!("{AS_USER} flock d sh -c 'echo ready >&2; exec sleep 1000'"));
    locker.says("ready");
    assert_eq!(it.output("rtail --trim -n1 d/log; cat d/log"), "100\n");
}

#[test]
fn root_finishes_its_own_and_the_users_interrupted_trim() {
    for who in ["", AS_USER] {
        let Some(it) = service_directory().filter(Sandbox::can_trace) else { return };
        let killed = "strace -o /dev/null -e inject=fdatasync:signal=KILL:when=2";
        it.run(&format!("cp $(command -v rtail) .; {killed} {who} ./rtail --trim -n +2 d/log; :"));
        assert!(it.output("ls -A d").contains(".move."));
        assert_eq!(it.output("rtail --trim -n +2 d/log; ls -A d"), "log\nprivate\n");
        assert_eq!(it.text("d/log"), numbers(2..=100));
    }
}
