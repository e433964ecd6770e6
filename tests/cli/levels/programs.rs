//! What real programs write. `node.jsonl` and `go.txt` are what pino, bunyan and a Go program printed.

use crate::support::{Sandbox, eventually};

#[test]
fn python_logs_an_exception_and_then_dies() {
    let it = Sandbox::new();
    if !it.has_program("python3") {
        return;
    }
    it.write("app.py", include_str!("app.py"));
    for format in [
        "%(levelname)s:%(name)s:%(message)s",
        "%(asctime)s - %(name)s - %(levelname)s - %(message)s",
    ] {
        it.run(&format!("python3 app.py '{format}' 2>log")).failure();
        let first = it.output("rtail -L error --head 1 log");
        assert!(
            first.contains("payment failed\nTraceback") && first.ends_with("KeyError: 'card'\n"),
            "{first}"
        );
        let last = it.output("rtail -L error --last log");
        assert!(
            last.contains("shutting down\nTraceback") && last.ends_with("RuntimeError: dry\n"),
            "{last}"
        );
        it.prints("-L error --count", "3\n");
        it.prints("-L fatal --count", "1\n");
    }
}

#[test]
fn a_rust_program_panics_after_its_last_record() {
    let it = Sandbox::new();
    if !it.has_program("rustc") {
        return;
    }
    it.write("app.rs", r#"fn main() { eprintln!("[INFO] a\n[INFO] b"); panic!("dry") }"#);
    it.run("rustc app.rs && RUST_BACKTRACE=1 ./app 2>log").failure();
    assert_eq!("[INFO] a\n".to_owned() + &it.output("rtail -L error log"), it.text("log"));
}

#[test]
fn nginx_has_levels_in_both_of_its_logs() {
    let it = Sandbox::new();
    if !it.has_program("nginx") {
        return;
    }
    it.write(
        "nginx.conf",
        include_str!("nginx.conf").replace("ROOT", &it.path("").to_string_lossy()),
    );
    let _nginx = it.start("nginx -p \"$PWD\" -e error.log -c nginx.conf");
    for path in ["/error", "/missing", "/broken"] {
        assert!(eventually(|| get(&it, path).is_ok()));
    }
    assert!(eventually(|| it.text("access.log").lines().count() == 3));
    assert!(it.output("rtail -L warn..warn access.log").contains("/missing"));
    assert!(it.output("rtail -L error access.log").contains("/broken"));
    assert_eq!(it.output("rtail -L warn --count access.log"), "2\n");
    assert!(it.output("rtail -L error error.log").contains("No such file"));
}

fn get(it: &Sandbox, path: &str) -> std::io::Result<u64> {
    let mut socket = std::os::unix::net::UnixStream::connect(it.path("socket"))?;
    std::io::Write::write_all(&mut socket, format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())?;
    std::io::copy(&mut socket, &mut std::io::sink())
}

#[test]
fn pino_and_bunyan_number_their_levels() {
    let log = include_str!("node.jsonl");
    let lines: Vec<_> = log.split_inclusive('\n').collect();
    let it = Sandbox::with_log(log);
    it.prints("-L error", [lines[3], lines[5]].concat());
    it.prints("-L debug..debug", lines[1]);
}

#[test]
fn a_go_program_panics_after_its_last_record() {
    let log = include_str!("go.txt");
    let last_record = &log[log.rfind("time=").unwrap()..];
    assert!(last_record.contains("level=INFO") && last_record.contains("goroutine 1"));
    Sandbox::with_log(log).prints("-L error", last_record);
}
