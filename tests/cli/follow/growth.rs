//! One file that grows, shrinks and is rewritten.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use assert_cmd::assert::OutputAssertExt;

use super::follow;
use crate::support::{Sandbox, eventually, numbers, utf16};

in_both_modes! {
    fn appended_bytes_appear_at_once(mode) {
        let it = Sandbox::with_log(numbers(1..=20) + "ha");
        let mut rtail = follow(&it, mode, "-f -n 2 log");
        rtail.prints("20\nha");
        it.append("log", "lf");
        rtail.prints("lf");
        it.append("log", numbers(1..=200_000));
        rtail.prints(numbers(1..=200_000));
    }

    fn a_start_beyond_the_end_applies_to_the_backlog_alone(mode) {
        let it = Sandbox::with_log(numbers(1..=20));
        let mut rtail = follow(&it, mode, "-f -n +100 log");
        it.append("log", "new\n");
        rtail.prints("new\n");
    }

    fn a_truncated_file_is_read_from_its_start(mode) {
        let it = Sandbox::with_log(numbers(1..=5));
        let mut rtail = follow(&it, mode, "-f log");
        rtail.prints(numbers(1..=5));
        it.write("log", "a\n");
        rtail.prints("a\n");
        rtail.says("rtail: log: file truncated\n");
    }

    fn a_file_that_regrew_between_two_looks_is_noticed(mode) {
        let it = Sandbox::with_log(numbers(1..=5));
        let mut rtail = follow(&it, mode, "-f log");
        rtail.prints(numbers(1..=5));
        rtail.while_stopped(|| it.write("log", numbers(101..=120)));
        rtail.prints(numbers(101..=120));
        rtail.says("file truncated");
        rtail.while_stopped(|| it.write("log", numbers(201..=220)));
        rtail.prints(numbers(201..=220));
    }

    fn a_rewrite_is_noticed_by_any_byte_of_the_last_kibibyte_but_a_trailers(mode) {
        for (len, changed) in [(700, 0), (1024, 0), (4100, 4100 - 1024), (4100, 4099 - 64), (200, 199)] {
            let (it, mut text) = (Sandbox::with_log(""), "x".repeat(len));
            let mut rtail = follow(&it, mode, "-f log");
            for piece in text.as_bytes().chunks(300) {
                it.append("log", piece);
                rtail.prints(str::from_utf8(piece).unwrap());
            }
            text.replace_range(changed..=changed, "y");
            text += "more\n";
            rtail.while_stopped(|| it.write("log", &text));
            rtail.prints(&text);
            rtail.says("rtail: log: file truncated\n");
        }
    }

    fn a_writer_that_overwrites_its_trailer_causes_no_replay(mode) {
        for (start, trailer, record) in [
            (numbers(1..=100_000), "]\n", "7,\n"),
            (numbers(1..=100_000), "total: 1\n", "one\n"),
            ("[\n".into(), "]\n", "{},\n"),
            ("<log>\n".into(), "</log>\n", "<record/>\n"),
        ] {
            let (it, new) = (Sandbox::with_log(start + trailer), format!("{record}{trailer}"));
            let mut rtail = follow(&it, mode, "-f -n0 log");
            let log = File::options().write(true).open(it.path("log")).unwrap();
            for truncates in [false, true, false] {
                let end = log.metadata().unwrap().len() - trailer.len() as u64;
                if truncates {
                    log.set_len(end).unwrap();
                }
                log.write_all_at(new.as_bytes(), end).unwrap();
                rtail.prints(&new);
            }
            assert!(!rtail.stderr().contains("truncated"));
        }
    }

    fn a_whole_line_that_is_overwritten_is_printed_again_whole(mode) {
        let it = Sandbox::with_log("[\n1\n]");
        let mut rtail = follow(&it, mode, "-f -n0 log");
        let log = File::options().write(true).open(it.path("log")).unwrap();
        log.write_all_at(b",\n2\n]", 3).unwrap();
        rtail.prints("1,\n2\n]");
        assert!(!rtail.stderr().contains("truncated"));
    }

    fn an_overwritten_trailer_is_no_part_of_the_next_line(mode) {
        let encodings: [fn(&str) -> Vec<u8>; 2] = [|text| text.into(), utf16];
        for encode in encodings {
            let it = Sandbox::with_log(encode("\u{FEFF}[\n1,\n]"));
            let mut rtail = follow(&it, mode, "-f -g . log");
            rtail.prints("[\n1,\n");
            let log = File::options().write(true).open(it.path("log")).unwrap();
            log.write_all_at(&encode("2,\n]"), encode("\u{FEFF}[\n1,\n").len() as u64).unwrap();
            rtail.prints("2,\n");
        }
    }

    fn padding_that_is_filled_is_printed_once(mode) {
        let encodings: [fn(&str) -> Vec<u8>; 2] = [|text| text.into(), utf16];
        for (start, encode) in [("", encodings[0]), ("zero\n", encodings[0]), ("zero\n", encodings[1])] {
            let (it, mut offset) = (Sandbox::with_log(encode(start)), encode(start).len() as u64);
            let log = File::options().write(true).open(it.path("log")).unwrap();
            log.set_len(1000).unwrap();
            let mut rtail = follow(&it, mode, "-F log");
            rtail.prints(start);
            for line in numbers(1000..=1300).split_inclusive('\n') {
                if offset > 990 {
                    log.set_len(64 << 10).unwrap();
                }
                log.write_all_at(&encode(line), offset).unwrap();
                offset += encode(line).len() as u64;
                rtail.prints(line);
            }
        }
    }

    fn the_hole_that_copytruncate_leaves_is_skipped(mode) {
        if !crate::support::has_linux_calls() {
            return;
        }
        let it = Sandbox::with_log("old\n");
        let mut rtail = follow(&it, mode, "-F -g ^[a-z] log");
        rtail.prints("old\n");
        let log = File::options().write(true).truncate(true).open(it.path("log")).unwrap();
        log.write_all_at(b"new\n", 100 << 30).unwrap();
        rtail.prints("new\n");
    }

    fn appends_of_any_size_and_with_nuls_are_not_taken_for_rewrites(mode) {
        let it = Sandbox::with_log("start\n");
        let mut rtail = follow(&it, mode, "-f log");
        rtail.prints("start\n");
        let digits = numbers(0..=100_000);
        for len in [1, 512, 513, 1023, 1024, 1025, 255 << 10, (255 << 10) + 1, 256 << 10, 510 << 10] {
            for text in [&digits[..len], "a\0\0b"] {
                rtail.while_stopped(|| it.append("log", text));
                rtail.prints(text);
            }
        }
        assert!(!rtail.stderr().contains("truncated"));
    }

    fn a_descriptor_is_followed_through_rename_and_deletion(mode) {
        let it = Sandbox::with_log("1\n");
        let (mut rtail, mut writer) = (follow(&it, mode, "-f log"), it.appender("log"));
        it.output("mv log old; echo other >log");
        writer.write_all(b"2\n").unwrap();
        rtail.prints("1\n2\n");
        it.output("rm old");
        writer.write_all(b"3\n").unwrap();
        rtail.prints("3\n");
    }

    fn a_descriptor_with_retry_waits_for_the_first_open_only(mode) {
        let it = Sandbox::new();
        let mut rtail = follow(&it, mode, "-f --retry log");
        it.write("log", numbers(1..=20));
        rtail.prints(numbers(1..=20));
        it.output("mv log old; echo other >log; echo 21 >>old");
        rtail.prints("21\n");
    }

    fn a_header_marks_each_change_of_file(mode) {
        let it = Sandbox::with_log("1\n");
        it.write("other", "a\n");
        let mut rtail = follow(&it, mode, "-f log other");
        rtail.prints("==> log <==\n1\n\n==> other <==\na\n");
        for (name, line, header) in [
            ("other", "b\n", ""),
            ("log", "2\n", "\n==> log <==\n"),
            ("log", "3\n", ""),
            ("other", "c\n", "\n==> other <==\n"),
        ] {
            it.append(name, line);
            rtail.prints(format!("{header}{line}"));
        }
    }

    fn it_ends_after_the_last_words_of_every_pid(mode) {
        let it = Sandbox::with_log("1\n");
        let (one, other) = (it.start("sleep 1000"), it.start("sleep 1000"));
        let mut rtail = follow(&it, mode, &format!("-f --pid {} --pid {} -g . log", one.pid(), other.pid()));
        drop(one);
        it.append("log", "2\n");
        rtail.prints("1\n2\n");
        rtail.while_stopped(|| {
            it.append("log", "3\nhalf");
            drop(other);
        });
        rtail.finish().assert().success().stdout("1\n2\n3\nhalf\n");
    }

    fn it_ends_when_its_reader_goes_even_while_idle(mode) {
        let it = Sandbox::with_log("1\n");
        assert_eq!(it.output(&format!("rtail -f {mode} log | head -n 1; echo $PIPESTATUS")), "1\n141\n");
    }

    fn a_compressed_file_is_printed_and_not_followed(mode) {
        let it = Sandbox::new();
        it.run(&format!("seq 20 | gzip >log; rtail -F {mode} -n 2 log"))
            .success()
            .stdout("19\n20\n")
            .stderr("rtail: log: a compressed file is printed, but not followed\n");
        it.run(&format!("seq 500000 | gzip >log; rtail -F {mode} --head 1 log")).success().stdout("1\n");
    }

    fn a_file_that_starts_empty_is_recognised_when_it_fills(mode) {
        let it = Sandbox::with_log("");
        let rtail = follow(&it, mode, "-F log");
        it.output("seq 100000 | gzip >packed; head -c 99999 packed >>log");
        assert!(eventually(|| rtail.stdout().starts_with("1\n2\n")));
        it.output("tail -c +100000 packed >>log");
        rtail.says("a compressed file is printed, but not followed");
        rtail.finish().assert().success().stdout(numbers(1..=100_000));

        it.write("log", "");
        let mut rtail = follow(&it, mode, "-F log");
        it.append("log", utf16("\u{FEFF}é\n"));
        rtail.prints("é\n");
    }

    fn nothing_is_lost_or_repeated_when_starting_under_a_busy_writer(mode) {
        let it = Sandbox::with_log("");
        let writer = it.start("bash -c 'for ((n = 1; ; n++)); do printf $n; echo; done >>log'");
        assert!(eventually(|| it.read("log").len() > 1000));
        let followers = ["", "-g ."].map(|filter| follow(&it, mode, &format!("-f {filter} log")));
        drop(writer);
        it.append("log", "\nend\n");
        for rtail in followers {
            assert!(eventually(|| rtail.stdout().ends_with("end\n")));
            let seen: Vec<u64> = rtail.stdout().lines().map_while(|line| line.parse().ok()).collect();
            assert!(seen.len() >= 10 && seen.windows(2).all(|pair| pair[1] == pair[0] + 1));
        }
    }
}

#[test]
fn debug_names_the_mode() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log("");
    for (arguments, mode) in [
        ("-f log", "notification"),
        ("-F log missing/log", "notification"),
        ("-f ---disable-inotify log", "polling"),
        ("-F /dev/null", "polling"),
        ("-f /proc/version", "polling"),
        ("-f /dev/null", "blocking"),
    ] {
        it.start(&format!("$TAIL --debug {arguments}")).says(&format!("tail: using {mode} mode\n"));
    }
}

#[test]
fn padding_that_is_filled_through_a_mapping_is_polled_for() {
    let it = Sandbox::with_log(["one\n", &"\0".repeat(5000)].concat());
    let source = "#include <fcntl.h>\n#include <string.h>\n#include <sys/mman.h>\n\
        int main() { memcpy(mmap(0, 8, PROT_WRITE, MAP_SHARED, open(\"log\", O_RDWR), 0) + 4, \"two\\n\", 4); }";
    it.write("main.c", source);
    if it.has("a C compiler", "cc main.c") {
        let mut rtail = follow(&it, "-s 0.01", "-f log");
        it.output("./a.out");
        rtail.prints("one\ntwo\n");
    }
}

#[test]
fn a_few_last_nuls_are_printed_when_following_ends() {
    Sandbox::with_log("a\0\0").run("rtail -f --pid 2147483647 log").success().stdout("a\0\0");
}
