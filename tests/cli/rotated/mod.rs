//! `--rotated`: a file and its predecessors as one input.

mod names;
mod reading;
mod rotators;

use predicates::str::contains;

use crate::support::{Sandbox, numbers, utf16};

/// The numbers from 1 to 40, ten to a file, as logrotate leaves them with `delaycompress`.
fn four_files() -> Sandbox {
    let it = Sandbox::new();
    it.output("seq 1 10 | xz >app.log.3.xz; seq 11 20 | gzip >app.log.2.gz");
    it.output("seq 21 30 >app.log.1; seq 31 40 >app.log");
    it
}

#[test]
fn every_step_works_across_the_files() {
    let it = four_files();
    for (flags, expected) in [
        ("-n 25", numbers(16..=40)),
        ("-n 100", numbers(1..=40)),
        ("-n +9 --head 3", numbers(9..=11)),
        ("--skip-head 12 --skip-tail 12", numbers(13..=28)),
        ("--keep-head 1 -n 1", "1\n40\n".into()),
        ("--head 1 -n 1", "1\n40\n".into()),
        ("--from-last '^19$' --to 22", numbers(19..=22)),
        ("-g '^2.$' --count", "10\n".into()),
        ("-g '^21$' -C1", numbers(20..=22)),
        ("-r -g 5", "35\n25\n15\n5\n".into()),
        ("-c 33", numbers(30..=40)),
    ] {
        assert_eq!(it.output(&format!("rtail -R {flags} app.log")), expected, "{flags}");
    }
}

#[test]
fn each_line_has_the_name_and_number_of_its_own_file() {
    let it = four_files();
    assert_eq!(
        it.output("rtail -R -HN -g '^20$' --last -A1 app.log"),
        "app.log.2.gz:10:20\napp.log.1-1-21\n"
    );
    assert_eq!(
        it.output("rtail -R -HN -g '0$' -r --skip-head 15 app.log | head -n 2"),
        "app.log:10:40\napp.log.1:10:30\n"
    );
}

#[test]
fn a_record_that_a_rotation_cut_in_two_is_one_record() {
    let it = Sandbox::new();
    it.output(r"printf 'E one\nE two\n  at a' | gzip >log.2.gz; echo '  at b' >log.1; printf '  at c\nE three\n' >log");
    assert_eq!(
        it.output("rtail -R -HN --record-start ^E -g 'at b' --last log"),
        "log.2.gz:2:E two\nlog.2.gz:3:  at a\nlog.1:1:  at b\nlog:1:  at c\n"
    );
    assert_eq!(it.output("rtail -R --record-start ^E --count log"), "3\n");
}

#[test]
fn each_file_is_decoded_on_its_own_and_ends_in_a_separator() {
    let it = Sandbox::with_log("three");
    it.write("log.2", utf16("\u{FEFF}été"));
    it.write("log.1", [&[0; 4096][..], b"two"].concat());
    assert_eq!(it.output("rtail -R log"), "été\ntwo\nthree");
    assert_eq!(it.output("rtail -R -n +1 log"), "été\ntwo\nthree");
}

#[test]
fn the_file_itself_may_be_missing_but_not_the_whole_set() {
    let it = four_files();
    assert_eq!(it.output("rm app.log; rtail -R -n 12 app.log"), numbers(19..=30));
    let missing = "rtail: cannot open 'other.log' for reading: No such file or directory\n";
    it.run("rtail -R other.log").code(1).stderr(missing);
    it.run("rtail -R nowhere/other.log").code(1).stderr(contains("No such file"));
}

#[test]
fn an_operand_that_belongs_to_another_is_read_once() {
    let it = four_files();
    assert_eq!(it.output("rtail -R -n +1 app.log*"), numbers(1..=40));
    assert_eq!(
        it.output("echo x >b.log; rtail -R -n1 ./app.log.1 app.log b.log"),
        "==> app.log <==\n40\n\n==> b.log <==\nx\n"
    );
}

#[test]
fn a_bad_archive_is_named_and_the_rest_is_printed() {
    let it = four_files();
    it.output("truncate -s -4 app.log.2.gz");
    for flags in ["-n +1", "-n 40", "-g ."] {
        it.run(&format!("rtail -R {flags} app.log"))
            .failure()
            .stdout(numbers(1..=40))
            .stderr("rtail: app.log.2.gz: damaged gzip data: unexpected end of file\n");
    }
    assert_eq!(it.output("rtail -R -n 20 app.log"), numbers(21..=40));
    let without = numbers(1..=10) + &numbers(21..=40);
    it.run(r"rm app.log.2.gz; printf '\x1f\x9d\x90ab' >app.log.2.Z; rtail -R -n 40 app.log")
        .code(1)
        .stdout(without.clone())
        .stderr("rtail: app.log.2.Z: it is a .Z archive, which rtail cannot unpack\n");
    it.run("rm app.log.2.Z; ln -s nowhere app.log.2; rtail -R -n 40 app.log")
        .code(1)
        .stdout(without)
        .stderr("rtail: cannot open 'app.log.2' for reading: No such file or directory\n");
}

#[test]
fn a_gap_in_the_numbers_is_a_warning_only_if_it_is_read_across() {
    let it = four_files();
    it.output("rm app.log.2.gz");
    assert_eq!(it.output("rtail -R -n 20 app.log"), numbers(21..=40));
    it.run("rtail -R -n 21 app.log").success().stdout(format!("10\n{}", numbers(21..=40))).stderr(
        "rtail: app.log: warning: number 2 is missing after app.log.3.xz, so some records may be missing too\n",
    );
}

#[test]
fn a_missing_year_comes_from_the_mtime_of_each_file() {
    let it = Sandbox::new();
    it.output("echo 'Feb  1 10:00:00 h a' | gzip >log.1.gz; touch -d 2024-02-02 log.1.gz");
    it.output("echo 'Jun  1 10:00:00 h b' >log; touch -d 2025-06-02 log");
    assert_eq!(it.output("rtail -R --until 2024-03-01 log"), "Feb  1 10:00:00 h a\n");
    assert_eq!(it.output("rtail -R --since 'Mar  1 00:00:00' log"), "Jun  1 10:00:00 h b\n");
}

#[test]
fn a_first_timestamp_from_before_the_clock_was_set_hides_no_older_file() {
    let it = Sandbox::with_log("1970-01-01 00:00:05 boot\n2026-03-02 10:00:00 b\n");
    it.write("log.1", "2026-03-01 10:00:00 a\n");
    assert_eq!(it.output("rtail -R --since 2026-03-01 --count log"), "2\n");
}

#[test]
fn what_has_no_predecessors_by_nature_is_refused() {
    let it = four_files();
    it.run("rtail -R <app.log").code(1).stderr(contains("needs the name of a file"));
    it.run("rtail -R --trim -n1 app.log").code(1).stderr(contains("leave out --rotated"));
    assert_eq!(it.text("app.log"), numbers(31..=40));
}

#[test]
fn more_files_than_descriptors_are_read() {
    let it = Sandbox::with_log("100\n");
    (1..100).for_each(|age| it.write(format!("log.{age}"), format!("{}\n", 100 - age)));
    assert_eq!(it.output("ulimit -n 24; rtail -R -n 1000 log"), numbers(1..=100));
}
