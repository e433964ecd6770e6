//! How much rtail reads, and files that are not what they seem.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::support::{Sandbox, numbers, utf16};

/// The output of `command`, and how many bytes it read. A shell is charged for its children.
pub(crate) fn output_and_bytes_read(it: &Sandbox, command: &str) -> (String, u64) {
    let io = it.output(&format!("ulimit -t 20; {command} >out; cat /proc/$$/io"));
    let read = io.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap();
    (it.text("out"), read.parse().unwrap())
}

/// `start`, a hole of 100 GB, and `end`.
fn sparse(start: &[u8], end: &[u8]) -> Sandbox {
    let it = Sandbox::with_log(start);
    let file = File::options().write(true).open(it.path("log")).unwrap();
    file.write_all_at(end, 100_000_000_000).unwrap();
    it
}

#[track_caller]
fn answers_at_once(it: &Sandbox, flags: &str, expected: &str) {
    let (output, read) = output_and_bytes_read(it, &format!("rtail {flags}"));
    assert_eq!(output, expected, "{flags}");
    assert!(read < 256 << 10, "rtail {flags} read {read} bytes");
}

#[test]
fn a_huge_file_is_read_from_the_end_that_has_the_answer() {
    let it = sparse(b"first\nsecond\n", format!("\n{}", numbers(1..=1000)).as_bytes());
    answers_at_once(&it, "-n 1000 log", &numbers(1..=1000));
    answers_at_once(&it, "-n 2 <log", "999\n1000\n");
    answers_at_once(&it, "--skip-tail 2 -n 1 log", "998\n");
    answers_at_once(&it, "--reverse -n 2 log", "1000\n999\n");
    answers_at_once(&it, "--grep '^5$' -C1 --last log", "4\n5\n6\n");
    answers_at_once(&it, "--from-last '^999' log", "999\n1000\n");
    answers_at_once(&it, "--record-start '9$' --last log", "999\n1000\n");
    answers_at_once(&it, "--separator 99 --last log", "9\n1000\n");
    answers_at_once(&it, "--strip-ansi -g ^999 --last log", "999\n");
    answers_at_once(&it, "--chars 3 log", "00\n");
    answers_at_once(&it, "-c +100000003890 log", "1000\n");
    answers_at_once(&it, "--head 1 -n 1 log", "first\n1000\n");
    answers_at_once(&it, "-g sec --head 1 -N log", "2:second\n");
}

#[test]
fn reverse_prints_before_it_has_read_everything() {
    let it = sparse(b"x", numbers(1..=2_000_000).as_bytes());
    for flags in ["-r", "-r -g 0"] {
        let (output, read) = output_and_bytes_read(&it, &format!("rtail {flags} log | head -n 1"));
        assert_eq!(output, "2000000\n");
        assert!(read < 12 << 20, "{read}");
    }
}

#[test]
fn what_has_been_found_is_not_kept_waiting_for_the_rest_of_a_scan() {
    let it = sparse(b"x", b"\nfound\n");
    for flags in ["-r", "-r -g found"] {
        // The scan runs into the hole and fails, and by then the line must be out.
        let script = format!(
            "strace -f -o trace -e write,pread64 rtail {flags} log >out 2>&1; grep -n -m1 'write(1' trace"
        );
        if it.can_trace() {
            let calls_before: u32 = it.output(&script).split(':').next().unwrap().parse().unwrap();
            assert!(calls_before < 30, "{calls_before}");
        }
    }
}

#[test]
fn utf16_and_single_byte_encodings_are_read_from_the_end_too() {
    let it = sparse(&utf16("\u{FEFF}first\r\n"), &utf16("\r\nLogin failed 上\r\nok\r\n"));
    answers_at_once(&it, "-g 'Login failed' --last log", "Login failed 上\r\n");
    answers_at_once(&it, "-n 1 log", "ok\r\n");
    answers_at_once(&sparse(b"a\n", b"\ncaf\xe9\n"), "--encoding latin1 --last log", "café\n");
}

#[test]
fn counting_from_the_end_reads_no_byte_twice() {
    let it = Sandbox::with_log(numbers(1..=1_000_000));
    let (_, overhead) = output_and_bytes_read(&it, "rtail -n 1 log");
    let (output, read) = output_and_bytes_read(&it, "rtail --skip-tail 100000 -n 1 log");
    assert_eq!(output, "900000\n");
    assert!(read - overhead < 700_000 + (32 << 10), "{read}");
}

#[test]
fn a_portion_of_a_compressed_file_stops_the_reading() {
    let it = Sandbox::new();
    it.output("seq 3000000 | gzip -1 >log");
    let (output, read) =
        output_and_bytes_read(&it, "rtail --decode -c +1 --skip-head 18 --head 6 log");
    assert_eq!(output, "10\n11\n");
    assert!(read < 128 << 10, "{read}");
}

#[test]
fn standard_input_is_read_from_its_offset_and_left_at_its_end() {
    let it = Sandbox::with_log("a\nb\nc\n");
    assert_eq!(it.output("(read; rtail -N -r; cat) <log"), "2:c\n1:b\n");
}

#[test]
fn files_whose_size_lies_are_read_whole() {
    let it = Sandbox::new();
    for path in ["/proc/filesystems", "/sys/devices/system/cpu/online"] {
        if it.has(path, &format!("test -r {path}")) {
            for flags in ["-n 2", "-c 3", "-r", "--count"] {
                assert_eq!(
                    it.output(&format!("rtail {flags} {path}")),
                    it.output(&format!("cat {path} | rtail {flags}"))
                );
            }
        }
    }
}

#[test]
fn devices_and_fifos_work() {
    let it = Sandbox::new();
    assert_eq!(it.output("rtail -c 4096 /dev/zero"), "\0".repeat(4096));
    assert_eq!(it.output("rtail /dev/null"), "");
    assert_eq!(it.output("mkfifo fifo; seq 5 >fifo & rtail -n 1 fifo"), "5\n");
}

#[test]
fn output_appended_to_its_own_input_ends() {
    let content = numbers(1..=500_000);
    for flags in ["-n +1", "-g .", "-n +1 --separator-regex '\\n'"] {
        let it = Sandbox::with_log(&content);
        it.output(&format!("ulimit -f 20000; rtail {flags} log >>log"));
        assert!(it.text("log") == content.repeat(2), "{flags}");
    }
    Sandbox::with_log("a\n")
        .run("rtail -f log >>log")
        .code(1)
        .stderr(predicates::str::contains("input file is output file"));
}

#[test]
fn a_carriers_long_lines_are_not_read_again_for_the_blocks_beside_them() {
    let usual = "api-1 | 10:00:00 INFO up\ndb-1  | 10:00:01 WARN slow\n".repeat(20_000);
    let long = format!("api-1 | 10:00:02 ERROR {}\n", "x".repeat(5_000_000));
    let text = (usual + &long).repeat(4);
    let it = Sandbox::with_log(&text);
    for flags in ["-L error", "-L error -r"] {
        let (output, read) = output_and_bytes_read(&it, &format!("rtail {flags} log"));
        assert!(output == long.repeat(4), "{flags}");
        assert!(read < 3 * text.len() as u64, "rtail {flags} read {read} bytes");
    }
}
