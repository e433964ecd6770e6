//! Input that arrives slowly, or never ends.

use assert_cmd::assert::OutputAssertExt;

use crate::support::{Running, Sandbox};

fn filter(it: &Sandbox, flags: &str) -> Running {
    Running::with_input(&mut it.shell(&format!("exec rtail {flags}")))
}

#[test]
fn output_is_flushed_when_the_input_would_block() {
    let it = Sandbox::new();
    let mut rtail = filter(&it, "-g ERROR -A1");
    rtail.send("a\nERROR\n");
    rtail.prints("ERROR\n");
    rtail.send("b\nc\n");
    rtail.prints("b\n");

    let mut rtail = filter(&it, "--skip-tail 1");
    rtail.send("1\n2\n");
    rtail.prints("1\n");

    let mut rtail = filter(&it, "-n +2");
    rtail.send("1\nhalf");
    rtail.prints("half");
}

#[test]
fn head_does_not_wait_for_more_than_its_answer() {
    let it = Sandbox::new();
    for (flags, input, expected) in [
        ("--head 1", "a\n", "a\n"),
        ("-g b -A1 --head 1", "a\nb\nc\n", "b\nc\n"),
        ("--paragraph --head 1", "a\n\nb\n", "a\n\n"),
        ("--separator-regex '<[0-9]>' --head 1", "a<1>", "a<1>"),
        ("--separator-regex ';+' --head 1", "a;;b", "a;;"),
    ] {
        let mut rtail = filter(&it, flags);
        rtail.send(input);
        rtail.finish().assert().success().stdout(expected);
    }
    assert_eq!(it.output("yes | rtail -n +1000000 --head 1"), "y\n");
}

#[test]
fn sniffing_waits_only_while_a_signature_is_possible() {
    let it = Sandbox::new();
    for start in ["ab", "\n", "BZh ", "(x", "é"] {
        let mut rtail = filter(&it, "-n +1");
        rtail.send(start);
        rtail.prints(start);
    }
}

#[test]
fn a_byte_at_a_time_changes_nothing() {
    let it = Sandbox::with_log(crate::support::utf16("\u{FEFF}a🗺\r\n\r\nb上\r\nc"));
    for packer in ["cat", "gzip"] {
        let script = format!("{packer} <log | dd bs=1 status=none | rtail --paragraph -r -N");
        assert_eq!(it.output(&script), "3:b上\r\n4:c\n\n1:a🗺\r\n2:\r\n");
    }
}
