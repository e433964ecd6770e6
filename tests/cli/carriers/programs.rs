//! Real carriers, each with a program that crashes while another one writes.

use std::os::unix::net::UnixDatagram;

use crate::support::{Sandbox, eventually};

/// Each line has the number of its process before it.
const LINES: [(u32, &str); 7] = [
    (7, "INFO calm"),
    (8, "calm words"),
    (7, "ERROR no card"),
    (7, "Traceback (most recent call last):"),
    (8, "more calm words"),
    (7, "\tFile \"pay.py\", line 4, in pay"),
    (7, "KeyError: 'id'"),
];

#[track_caller]
fn assert_shows_only_the_crash(it: &Sandbox, script: &str) {
    let run = it.run(&format!("{script} | rtail -L error --json"));
    let json = String::from_utf8_lossy(&run.get_output().stdout);
    let record: serde_json::Value = serde_json::from_str(&json).expect(script);
    let text = record["text"].as_str().unwrap();
    assert!(text.lines().count() == 4 && !text.contains("calm"), "{script}: {text}");
    assert!(record["source"].as_str().is_some_and(|it| it.starts_with("shop")), "{json}");
}

#[test]
fn rsyslog_in_each_of_its_formats() {
    let it = Sandbox::new();
    if !it.has_program("rsyslogd") {
        return;
    }
    let (root, formats) =
        (it.path(""), ["FileFormat", "TraditionalFileFormat", "SyslogProtocol23Format"]);
    let root = root.display();
    let mut config = format!(
        "module(load=\"imuxsock\" SysSock.Use=\"off\")\ninput(type=\"imuxsock\" Socket=\"{root}/socket\")\n"
    );
    for format in formats {
        config += &format!(
            "user.* action(type=\"omfile\" file=\"{root}/{format}\" template=\"RSYSLOG_{format}\")\n"
        );
    }
    it.write("conf", config);
    let _daemon = it.start(&format!("rsyslogd -n -f {root}/conf -i {root}/pid"));
    let socket = UnixDatagram::unbound().unwrap();
    assert!(eventually(|| socket.connect(it.path("socket")).is_ok()));
    for (process, text) in LINES {
        socket.send(format!("<14>shop[{process}]: {text}").as_bytes()).unwrap();
    }
    for format in formats {
        assert!(eventually(|| it.path(format).exists() && it.text(format).contains("KeyError")));
        assert_shows_only_the_crash(&it, &format!("cat {format}"));
    }
}

#[test]
fn journalctl_in_each_of_its_formats() {
    const REMOTE: &str = "/lib/systemd/systemd-journal-remote";
    let it = Sandbox::new();
    if !it.has_program("journalctl") || !it.has_program(REMOTE) {
        return;
    }
    let mut export = String::new();
    for (micros, (process, text)) in (1_u64..).zip(LINES) {
        export += &format!(
            "__REALTIME_TIMESTAMP={}\n__MONOTONIC_TIMESTAMP={micros}\n_BOOT_ID={:032x}\n_HOSTNAME=web1\n\
             SYSLOG_IDENTIFIER=shop\n_PID={process}\nPRIORITY=6\nMESSAGE={text}\n\n",
            1_773_482_400_000_000 + micros,
            1
        );
    }
    it.write("export", export);
    it.run(&format!("{REMOTE} -o $PWD/a.journal export")).success();
    for format in [
        "short",
        "short --no-hostname",
        "short-precise",
        "short-iso",
        "short-iso-precise",
        "short-full",
        "short-unix",
    ] {
        assert_shows_only_the_crash(&it, &format!("journalctl --file a.journal -o {format}"));
    }
}

#[test]
fn foreman_with_two_processes() {
    let it = Sandbox::new();
    if !it.has_program("foreman") {
        return;
    }
    // Each process waits for the other, so that their lines are mixed.
    it.write(
        "Procfile",
        "shop: printf 'ERROR no card\\nTraceback (most recent call last):\\n'; : >a; \
         until [ -e b ]; do sleep 0.01; done; printf '  File \"pay.py\", line 4\\nKeyError: 1\\n'\n\
         other: until [ -e a ]; do sleep 0.01; done; echo INFO calm; : >b; exec sleep 60\n",
    );
    it.run("foreman start >log");
    // It says in the name of each process when that starts and ends.
    assert_shows_only_the_crash(&it, "grep -v 'started with\\|exited with\\|terminated by' log");
}
