//! The names that real rotators give, and the order that they stand for.

use predicates::str::contains;

use crate::support::{Sandbox, numbers};

/// Gives each of `names` one line and a later mtime than the last, and checks that they are read so.
/// With `stamped`, the lines have timestamps and the mtimes say nothing.
#[track_caller]
fn assert_order(names: &str, stamped: bool) {
    let (it, mut expected) = (Sandbox::new(), String::new());
    for (index, name) in names.split(' ').enumerate() {
        let line = if stamped {
            format!("2026-03-01 10:{index:02}:00 {name}")
        } else {
            format!("line {index}")
        };
        let pack = if name.ends_with(".gz") { "gzip" } else { "cat" };
        let age = if stamped { 0 } else { index };
        it.output(&format!(
            "echo '{line}' | {pack} >{name}; touch -d @{} {name}",
            1_772_400_000 + age
        ));
        expected += &format!("{line}\n");
    }
    it.output(
        "touch app-error.log app-2.log app2.log app.log.lock app.log.1.tmp; mkdir app.log.77",
    );
    let log = names.rsplit(' ').next().unwrap();
    assert_eq!(it.output(&format!("rtail -R -n +1 {log}")), expected, "{names}");
}

#[test]
fn each_rotator_is_read_in_its_own_order() {
    for names in [
        // logrotate, Python's RotatingFileHandler and docker count down.
        "app.log.11.gz app.log.10.gz app.log.9.gz app.log.8 app.log.7 app.log.6 app.log.5 app.log.4 app.log.3 app.log.2 app.log.1 app.log",
        "app.2.log.gz app.1.log app.log",
        "c0ffee-json.log.2.gz c0ffee-json.log.1 c0ffee-json.log",
        // log4j2 and logback count up.
        "app.log.8 app.log.9.gz app.log.10 app.log",
        "app-2026-02-28-1.log.gz app-2026-02-28-2.log.gz app-2026-03-01-1.log.gz app.log",
        "app-12-31-2025-1.log.gz app-01-01-2026-1.log.gz app-01-01-2026-2.log.gz app.log",
        "app-2026-03-01.0.log app-2026-03-01.1.log app-2026-03-02.0.log app.log",
        // Python's TimedRotatingFileHandler, the kubelet and lumberjack use dates alone.
        "app.log.2026-02-28_23 app.log.2026-03-01_00 app.log.2026-03-01_09 app.log",
        "0.log.20260228-235959.gz 0.log.20260301-140000 0.log",
        "app-2026-03-01T09-00-00.000.log.gz app-2026-03-01T14-00-00.000.log app.log",
        "app-28-02-2026.log app-01-03-2026.log app.log",
        "app-02-03-2026.log app-01-04-2026.log app.log",
        // The JVM's ring, log4j2's archives, svlogd, pm2, winston, weeks, and a file a day.
        "gc.log.2 gc.log.3 gc.log.0 gc.log.1 gc.log",
        "app-1.log.gz app-2.log.gz app-3.log.gz app.log",
        "@4000000069a3f1a00c3b2f44.s @4000000069a3f1a10000000a.u current",
        "app__2026-03-01_00-00-00.log app__2026-03-02_00-00-00.log app.log",
        "app-2026-03-01.log.gz app-2026-03-01.log.1.gz app-2026-03-02.log app.log",
        "app.log-2025-52 app.log-2026-13 app.log",
        "app.log.old app.log",
        "a-2026-02-28.log.gz a-2026-03-01.log a-2026-03-02.log",
    ] {
        assert_order(names, true);
        assert_order(names, false);
    }
}

#[test]
fn a_change_to_or_from_dates_is_ordered_by_the_mtimes() {
    assert_order("app.log.2 app.log.1 app.log-20260301 app.log-20260302 app.log", false);
    assert_order("app.log-20260301 app.log-20260302 app.log.2 app.log.1 app.log", false);
}

#[test]
fn without_timestamps_the_mtimes_decide_if_the_live_file_has_the_latest() {
    let it = Sandbox::new();
    it.output("echo c >log; echo b >log.1; echo a >log.2");
    it.output("touch -d @1000 log; touch -d @2000 log.1; touch -d @3000 log.2");
    it.run("rtail -R log").success().stdout("a\nb\nc\n").stderr(contains("mtimes contradict"));
    assert_eq!(it.output("touch log; rtail -R log"), "b\na\nc\n");
    assert_eq!(it.output("gzip log.2; rtail -R log"), "b\na\nc\n");
    // This mtime is only that of the compression.
    assert_eq!(it.output("touch log.2.gz log; rtail -R log"), "a\nb\nc\n");
}

#[test]
fn names_that_the_mtimes_confirm_outrank_the_timestamps() {
    let it = Sandbox::new();
    // Summer time ends between the second file and the third.
    for (age, time) in ["02:40", "02:10", "02:50", "02:05"].iter().enumerate() {
        let name = if age == 0 { "log".into() } else { format!("log.{age}") };
        it.write(&name, format!("2025-10-26 {time}:00 {age}\n"));
        it.set_modified(&name, 1_761_442_800 - 1200 * age as u64);
    }
    assert_eq!(it.output("TZ=Europe/Berlin rtail -R log | cut -c21"), "3\n2\n1\n0\n");
}

#[test]
fn predecessors_are_sought_beside_the_target_of_a_link_too() {
    let it = Sandbox::new();
    it.output(
        "mkdir pod; echo 1 >pod/0.log.20260314-150000; echo 2 >pod/0.log; ln -s pod/0.log web.log",
    );
    assert_eq!(it.output("rtail -R -H web.log"), "pod/0.log.20260314-150000:1\nweb.log:2\n");
    assert_eq!(it.output("rm pod/0.log; rtail -R web.log"), "1\n");
}

#[test]
fn a_pattern_names_the_predecessors_instead() {
    let it = Sandbox::new();
    it.output(
        "mkdir -p d/old; cd d; echo 1 >old/a[1].log.2; echo 2 >old/a[1].log.1; echo x >a[1].log.1",
    );
    it.output("cd d; echo 3 >a[1].log; echo 0 >old/a[1]-first");
    assert_eq!(it.output("rtail --rotated='old/{}.*' d/a*.log"), "1\n2\n3\n");
    assert_eq!(it.output("rtail --rotated='old/{.}-*' d/a*.log"), "0\n3\n");
    assert_eq!(it.output("rtail --rotated='old/{}.*' d/old/*.? d/a*.log"), "1\n2\n3\n");
    it.run("rtail --rotated='[' d/a.log").code(1).stderr(contains("invalid --rotated"));
}

#[test]
fn a_backup_is_left_out_with_a_note_and_a_short_file_is_not() {
    for backup in ["cp log log.20260314", "gzip <log >log.20260314.gz"] {
        let it = Sandbox::with_log(numbers(1..=1000));
        it.output(&format!("{backup}; echo 1001 >>log"));
        let note = contains("note: it is left out, as a copy of the start of log");
        it.run("rtail -R -n +1 log").success().stdout(numbers(1..=1001)).stderr(note);
    }
    let it = Sandbox::new();
    it.output("(seq 100; echo a) >log.2; seq 100 >log.1; (seq 100; echo b) >log");
    assert_eq!(it.output("rtail -R --count log"), "302\n");
}

#[test]
fn a_file_that_is_being_compressed_or_has_two_names_is_read_once() {
    let it = Sandbox::new();
    it.output("echo a >app-20260301.log; echo a | gzip | head -c 12 >app-20260301.log.gz");
    it.output("echo b >app-20260302.log; ln -s app-20260302.log app.log");
    assert_eq!(it.output("rtail -R app.log"), "a\nb\n");
}

#[test]
fn an_archive_from_before_a_change_of_compressor_hides_no_later_one() {
    let it = Sandbox::new();
    if it.has_program("xz") {
        it.output("echo a | gzip >log.1.gz; echo b | xz >log.1.xz; echo c >log");
        it.output("touch -d @1772300000 log.1.gz; touch -d @1772400000 log.1.xz");
        assert_eq!(it.output("rtail -R log"), "a\nb\nc\n");
    }
}

#[test]
fn files_with_the_same_content_are_all_read() {
    let it = Sandbox::new();
    assert_eq!(it.output("echo banner | tee log log.1 >log.2; rtail -R --count log"), "3\n");
}

#[test]
fn debug_lists_the_files_in_order() {
    let it = Sandbox::new();
    it.run("touch log.2.gz log.1 log; touch -d @1 log; rtail -R --debug log").success().stderr(
        "rtail: file 1 of 3: log.2.gz\nrtail: file 2 of 3: log.1\nrtail: file 3 of 3: log\n",
    );
}
