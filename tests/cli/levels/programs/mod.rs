//! What real programs write. `node.jsonl` is what pino and bunyan printed.

use crate::support::{Sandbox, eventually};

/// Runs `script`, which writes `log` and fails. Each of its harmless records is one with "calm" in it.
/// The README's first example must then print all of the others, which are `count` records.
#[track_caller]
fn shows_all_but_the_calm(it: &Sandbox, script: &str, count: usize) {
    it.run(script).failure();
    let log = it.text("log");
    let troubles = it.output("rtail -M --exclude calm log");
    let calm_lines = log.lines().count() - troubles.lines().count();
    assert!(calm_lines <= 2 * log.matches("calm").count(), "{log}");
    it.every_way("-L error --since 1h", |run| run.code(0).stdout(troubles.clone()));
    it.run("rtail -L error --count log").stdout(format!("{count}\n"));
}

#[test]
fn java_logs_an_exception_prints_one_and_dies_of_a_third() {
    let it = Sandbox::new();
    if it.has_program("javac") {
        it.write("Shop.java", include_str!("Shop.java"));
        shows_all_but_the_calm(&it, "java Shop.java 2>log", 3);
    }
}

#[test]
fn node_dies_after_a_warning() {
    let it = Sandbox::new();
    if it.has_program("node") {
        let program = "const log = (level, msg) => console.error(JSON.stringify({level, time: Date.now(), msg}));
            log(30, 'calm'); log(30, 'caught'); console.error(new Error('no card')); log(30, 'calm');
            log(40, 'low'); undefined.sku;";
        it.write("cart.js", program);
        shows_all_but_the_calm(&it, "node cart.js 2>log", 2);
    }
}

#[test]
fn go_panics_after_a_warning() {
    let it = Sandbox::new();
    if it.has_program("go") {
        let program = "package main\nimport \"log\"\nfunc main() {
            log.Print(\"INFO calm\"); log.Print(\"WARN low\"); var stock map[int]int; stock[1] = 1 }\n";
        it.write("shop.go", program);
        shows_all_but_the_calm(&it, "GOCACHE=$PWD/cache go run shop.go 2>log", 1);
    }
}

#[test]
fn ruby_logs_an_exception_and_dies_of_another() {
    let it = Sandbox::new();
    if it.has_program("ruby") {
        let program = "require 'logger'\nlog = Logger.new($stderr)\ndef pay = raise('no card')\nlog.info('calm')
            begin; pay; rescue => error; log.error(error); end\nlog.info('calm')\nlog.warn('low')\npay\n";
        it.write("shop.rb", program);
        shows_all_but_the_calm(&it, "ruby shop.rb 2>log", 2);
    }
}

#[test]
fn php_dies_of_an_exception() {
    let it = Sandbox::new();
    if it.has_program("php") {
        let program = "<?php function pay() { throw new RuntimeException('no card'); }
            trigger_error('calm', E_USER_NOTICE); trigger_error('calm', E_USER_WARNING); pay();";
        it.write("shop.php", program);
        shows_all_but_the_calm(&it, "php -d log_errors=1 -d error_log=log shop.php", 1);
    }
}

#[test]
fn postgresql_keeps_the_statement_with_its_error_behind_any_prefix() {
    let it = Sandbox::new();
    if !it.has("PostgreSQL", "ls /usr/lib/postgresql/*/bin/initdb") {
        return;
    }
    // PostgreSQL refuses to run as root.
    let script = r#"bin=$(dirname "$(ls /usr/lib/postgresql/*/bin/initdb | tail -1)"); chmod 777 .
        as=; [ "$(id -u)" != 0 ] || as='setpriv --reuid nobody --clear-groups --regid 65534'
        $as "$bin/initdb" --no-sync -U shop data >/dev/null
        for prefix in '%m [%p] ' '%t [%p]: user=%u,db=%d,app=PostgreSQL JDBC Driver,client=%h '; do
            printf "select 'calm error'\nselect * from nowhere\n" | $as "$bin/postgres" --single -D data \
                -c "log_line_prefix=$prefix" -c log_min_duration_statement=0 postgres >/dev/null 2>>log
        done"#;
    it.run(script).success();
    let errors = it.output("rtail -L error --since 1h log 2>/dev/null");
    assert_eq!(errors.matches("ERROR:  relation").count(), 2, "{}", it.text("log"));
    assert_eq!(errors.matches("STATEMENT:  select * from nowhere").count(), 2);
    assert!(it.text("log").contains("calm") && !errors.contains("calm"), "{errors}");
}

#[test]
fn haproxy_has_its_status_among_its_timers() {
    let it = Sandbox::new();
    if !it.has_program("haproxy") {
        return;
    }
    let root = it.path("");
    it.write("cfg", include_str!("haproxy.cfg").replace("ROOT", &root.to_string_lossy()));
    let _haproxy = it.start("haproxy -db -f cfg >log");
    for path in ["/error", "/cart"] {
        assert!(eventually(|| get(&it, path).is_ok()));
    }
    assert!(eventually(|| it.text("log").matches("GET").count() == 2));
    let errors = it.output("rtail -L error --since 1h log");
    assert!(errors.contains("/cart") && !errors.contains("/error"), "{errors}");
}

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

/// Runs `command`, which dies, after a warning in the same log. All that it writes must be shown.
#[track_caller]
fn shows_its_death(it: &Sandbox, command: &str) {
    it.write("log", "[INFO] calm\n[WARN] low\n");
    it.run(&format!("ulimit -c 0; RUST_BACKTRACE=0 sh -c '{command} || exit' >>log 2>&1"))
        .failure();
    assert_eq!("[INFO] calm\n".to_owned() + &it.output("rtail -L error log"), it.text("log"));
}

#[test]
fn a_rust_program_aborts_for_lack_of_stack_or_of_memory() {
    let it = Sandbox::new();
    if it.has_program("rustc") {
        let program = "fn deeper() -> u8 { deeper() + 1 }
            fn main() { let _large = std::env::args().nth(1).map(|_| vec![1_u8; 1 << 60]); deeper(); }";
        it.write("app.rs", program);
        it.run("rustc -A warnings app.rs").success();
        shows_its_death(&it, "./app");
        shows_its_death(&it, "./app large");
    }
}

#[test]
fn java_is_told_to_exit_when_it_runs_out_of_memory() {
    let it = Sandbox::new();
    if it.has_program("javac") {
        let program =
            "class Hog { public static void main(String[] it) { var all = new long[1 << 27]; } }";
        it.write("Hog.java", program);
        shows_its_death(&it, "java -Xmx64m -XX:+ExitOnOutOfMemoryError Hog.java");
    }
}

#[test]
fn a_c_program_frees_its_memory_twice_or_writes_to_none() {
    let it = Sandbox::new();
    if it.has("the GNU C library and dash", "getconf GNU_LIBC_VERSION && command -v cc dash") {
        let program = "#include <stdlib.h>
            int main(int count, char **arguments) { char *bytes = count > 1 ? malloc(1) : 0;
                *bytes = 1; free(bytes); free(bytes); }";
        it.write("app.c", program);
        it.run("cc -w app.c -o app").success();
        shows_its_death(&it, "./app twice");
        shows_its_death(&it, "dash -c \"./app || exit\"");
    }
}

#[test]
fn nginx_refuses_to_start_after_another_programs_record() {
    let it = Sandbox::new();
    if it.has_program("nginx") {
        it.write("log", "[INFO] starting nginx\n");
        it.write("conf", "boil;\n");
        it.run("nginx -e own.log -p . -c conf 2>>log").failure();
        assert!(it.output("rtail -L fatal log").starts_with("nginx: [emerg] unknown directive"));
    }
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
