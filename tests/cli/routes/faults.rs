//! What one route once did otherwise than the rest, and random cases do not reach.

use predicates::str::contains;

use crate::support::{Sandbox, numbers};

#[test]
fn a_file_is_not_dropped_for_its_first_timestamps_if_it_is_small_or_alone() {
    let line = |second: u32| format!("2026-03-14 12:{:02}:{:02} x\n", second / 60, second % 60);
    let reset = "2026-03-14 09:00:00 reset\n";
    for lines in [50, 60_000] {
        let half = |from: u32| (from..from + lines / 2).map(|n| line(n / 20)).collect::<String>();
        let it = Sandbox::with_log(half(0) + reset + &half(lines / 2 + 1));
        for route in ["", "-R", "--merge -q"] {
            assert_eq!(it.output(&format!("rtail {route} --until 2026-03-14T10:00 log")), reset);
        }
        if lines == 50 {
            it.write("log.1", line(0));
            assert_eq!(it.output("rtail -R --until 2026-03-14T10:00 log"), reset);
        }
    }
}

#[test]
fn a_link_and_its_target_are_one_match() {
    let it = Sandbox::new();
    it.output("echo 2026-03-14 10:00:00 one >a-1.log; ln -s a-1.log now.log");
    for route in ["", "--merge", "-F --idle-timeout 0.05", "-F --merge --idle-timeout 0.05"] {
        let output = it.output(&format!("rtail -q {route} --glob '*.log'"));
        assert_eq!(output, "2026-03-14 10:00:00 one\n", "{route}");
    }
}

#[test]
fn a_gap_is_warned_of_though_the_files_around_it_have_no_match() {
    let it = Sandbox::new();
    it.output("echo ERR >log.4; echo x >log.3; echo y >log.1; echo z >log");
    it.run("rtail -R -g ERR --last log").stdout("ERR\n").stderr(contains("number 2 is missing"));
}

#[test]
fn a_format_is_learnt_from_the_records_that_the_skips_drop_too() {
    let it = Sandbox::with_log("banner\n2026-03-14 10:00:00 a\n  trace\n");
    it.prints("--skip-tail 2 --until 2026-03-15", "banner\n");
    it.prints("--skip-head 2 --since 2026-03-14", "  trace\n");
    Sandbox::with_log("time,value\n").prints("--skip-head 1 --since 2026-03-14", "");
}

#[test]
fn the_end_of_an_archive_of_blocks_needs_only_those_by_every_route() {
    let line =
        |n: u32| format!("2026-03-14T{:02}:{:02}:{:02}Z {n}\n", n / 3600, n / 60 % 60, n % 60);
    let mut rng = fastrand::Rng::with_seed(1);
    let text: String =
        (0..80_000).map(|n| line(n).replace('Z', &format!("Z {}", rng.u64(..)))).collect();
    for packer in ["bzip2 -1", "xz -0 -T2 --block-size=100k"] {
        let it = Sandbox::with_log(&text);
        let end = it.output("tail -n 3 log") + &line(80_000);
        // Damage in the middle shows that the middle was not unpacked.
        it.output(&format!("{packer} <log >log.1; printf XXXX | dd of=log.1 bs=1 seek=300000 conv=notrunc status=none"));
        it.write("log", line(80_000));
        for route in ["-R log", "-R --merge log", "--merge log log.1", "-Rf --pid 2147483647 log"] {
            assert_eq!(it.output(&format!("rtail -q -n 4 {route}")), end, "{packer}: {route}");
        }
    }
}

#[test]
fn an_archive_inside_an_archive_gets_a_hint() {
    let it = Sandbox::with_log(numbers(1..=5000));
    it.output("gzip <log | gzip >twice; mv twice log");
    it.every_way("-g ^5000", |run| {
        run.code(1).stderr(contains("a gzip archive inside an archive"))
    });
}
