//! What a trim takes each file system to be able to do.

use predicates::str::contains;

use super::writers::{can_collapse, consecutive, holder};
use crate::support::{Sandbox, numbers};

/// The output of `script`, run on a fresh file system with a log of 300,000 lines open to append.
fn on_file_system(mkfs: &str, script: &str) -> Option<String> {
    let it = Sandbox::new();
    let mounted =
        |script| format!("unshare -m bash -c 'mount -o loop image m && cd m && {script}'");
    let make = format!("mkdir m; truncate -s 320M image; {mkfs} -q image && {}", mounted("true"));
    let script = format!("seq 300000 >log; exec 3>>log; {script}; ls -A | grep rtail; cat log");
    it.has(&format!("root and {mkfs}"), &make).then(|| it.output(&mounted(&script)))
}

#[test]
fn a_collapse_removes_the_blocks_or_clusters_that_the_file_system_has() {
    for (mkfs, unit) in [
        ("mkfs.ext4 -b 1024", 1 << 10),
        ("mkfs.ext4 -b 4096 -O bigalloc -C 65536", 64 << 10),
        ("mkfs.xfs", 4 << 10),
    ] {
        // qemu does not pass on the request that tells about a file on XFS.
        if mkfs == "mkfs.xfs" && !crate::support::runs_natively() {
            continue;
        }
        if let Some(log) = on_file_system(mkfs, "rtail --trim -n 10 log 3>&-") {
            assert!(matches!(consecutive(&log), (..=299_991, 300_000)));
            assert_eq!((numbers(1..=300_000).len() - log.len()) % unit, 0, "{mkfs}");
            assert!(log.len() < unit + 100, "{mkfs} left {} bytes", log.len());
        }
    }
}

#[test]
fn a_file_without_extents_is_refused_under_an_appender() {
    if let Some(output) = on_file_system("mkfs.ext3", "rtail --trim -n 10 log 3>&- 2>&1") {
        let (message, log) = output.split_once('\n').unwrap();
        assert!(message.contains("cannot remove the front") && log == numbers(1..=300_000));
    }
}

#[test]
fn a_dry_run_and_a_refusal_try_nothing_on_the_file() {
    let it = Sandbox::with_log(numbers(1..=100_000));
    if !(can_collapse(&it) && it.can_trace()) {
        return;
    }
    let times = "stat -c '%y %z' log";
    let before = it.output(&format!("touch -d @1577836800 log; {times}"));
    let trim = "strace -o trace -e fallocate,pwrite64,ftruncate rtail --trim -n 10";
    let _appender = holder(&it, ">>");
    it.run(&format!("{trim} --dry-run log")).success().stdout(contains("would remove"));
    assert_eq!(it.text("trace"), "+++ exited with 0 +++\n");
    let _writer = holder(&it, "<>");
    it.run(&format!("{trim} log")).failure();
    assert_eq!(it.text("trace"), "+++ exited with 1 +++\n");
    assert_eq!(it.output(times), before);
}
