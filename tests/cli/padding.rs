//! The NULs that `copytruncate` leaves before a log's text, and preallocation after it.

use crate::reading::output_and_bytes_read;
use crate::support::{Sandbox, utf16};

fn padded(before: usize, text: impl AsRef<[u8]>, after: usize) -> Vec<u8> {
    [&vec![0; before], text.as_ref(), &vec![0; after]].concat()
}

#[test]
fn padding_is_no_part_of_the_input() {
    for (before, after) in [(512, 0), (0, 512), (70_001, 300_000)] {
        let it = Sandbox::with_log(padded(before, "one\ntwo\n", after));
        it.prints("-n 1", "two\n");
        it.prints("-N -g ^one", "1:one\n");
        it.prints("--count", "2\n");
        assert_eq!(it.output("gzip log; rtail -r log.gz"), "two\none\n");
    }
    Sandbox::with_log([0; 512]).prints("--count", "0\n");
}

#[test]
fn fewer_nuls_and_those_inside_the_text_are_data() {
    let log = [padded(511, "a", 70_000), padded(0, "b\n", 511)].concat();
    Sandbox::with_log(&log).prints("-n 2", &log);
}

#[test]
fn a_character_keeps_its_own_nuls() {
    let big_endian: Vec<_> = "first\nlast\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    for text in [utf16("first\nlast\n"), utf16("\u{FEFF}first\nlast\n"), big_endian] {
        Sandbox::with_log(padded(1024, text, 1024)).prints("-r", "last\nfirst\n");
    }
}

#[test]
fn it_stays_where_bytes_are_being_copied() {
    let log = padded(600, "a\nb\n", 600);
    let it = Sandbox::with_log(&log);
    for flags in ["-n +1", "--skip-head 0", "--raw", "-c 9999", "--chars 9999", "-z -n 9999"] {
        it.prints(flags, &log);
    }
    it.prints("-n +2", padded(0, "b\n", 600));
    it.run("$TAIL log").stdout(log);
}

#[test]
fn holes_are_not_read() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::new();
    it.output("truncate -s 100G log; seq 3 >>log; truncate -s 200G log");
    for flags in ["-g .", "-N -n 5 -r", r"--separator-regex '\n' --head 3", "-f --pid 2147483647"] {
        let (output, read) = output_and_bytes_read(&it, &format!("rtail {flags} log"));
        assert!(output.lines().count() == 3 && read < 2 << 20, "{flags} read {read}: {output}");
    }
}
