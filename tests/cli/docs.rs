//! The examples in the documentation, run as written.

use std::path::{Path, PathBuf};

use jiff::{Timestamp, ToSpan};

use crate::support::{Sandbox, utf16};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn pages() -> Vec<String> {
    let docs = std::fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain([in_project("README.md")])
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

/// The files that the examples name, with something in them for each example to find.
fn example_files() -> Sandbox {
    let messages = [
        "INFO Server started",
        "ERROR Login failed\n  at main",
        "INFO READY",
        "WARN été",
        "ERROR disk",
    ];
    let record = |n: i32| {
        format!(
            "{:.0} {}\n",
            Timestamp::now() - (2000 - n).minutes(),
            messages[n.rem_euclid(5) as usize]
        )
    };
    let log: String = (0..2000).map(record).collect();
    let it = Sandbox::new();
    for name in [
        "app.log",
        "big.log",
        "access.log",
        "sapinst.log",
        "a.csv",
        "utf8.txt",
        "old.log",
        "web.log",
        "db.log",
        "values",
        "passed.log",
        "failed.log",
    ] {
        it.write(name, &log);
    }
    // A predecessor with the live file's text would be taken for a copy of it.
    it.write("app.log.1", (-2000..0).map(record).collect::<String>());
    it.write("app.log.2", (-4000..-2000).map(record).collect::<String>());
    it.write("ERRORLOG", utf16(&format!("\u{FEFF}{log}")));
    it.output("mkdir logs; cp app.log logs");
    it.write("notes.txt", "one\n\ntwo\n");
    it.write("mail.txt", "To: you\n\nhello\n");
    it.output("gzip <app.log | tee x.gz >huge.gz; touch -d '1 hour ago' app.log.2; gzip app.log.2");
    it
}

#[test]
fn each_transcript_shows_what_really_happens() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let mut commands = 0;
    for page in pages() {
        let it = Sandbox::new();
        std::os::unix::fs::symlink(in_project("examples"), it.path("examples")).unwrap();
        for block in page.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap())
        {
            for step in block.split("\n$ ").skip(1) {
                let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
                assert_eq!(
                    it.output(&format!("{{ {command}; }} 2>&1; :")).trim_end(),
                    expected.trim_end(),
                    "{command}"
                );
                commands += 1;
            }
        }
    }
    assert!(commands >= 10, "only {commands} commands were found");
}

#[test]
fn each_example_runs() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = example_files();
    let texts = [pages().concat(), it.output("rtail --help")].concat();
    let lines = texts.lines().map(|line| line.trim().trim_start_matches("*/10 * * * * "));
    let examples = lines
        .filter(|line| ["rtail -", "zcat ", "date "].iter().any(|start| line.starts_with(start)));
    let mut count = 0;
    for example in examples.filter(|line| !line.ends_with([':', '.', ','])) {
        if example.contains("| jq") && !it.has_program("jq") {
            continue;
        }
        // The help explains an example behind it, and a follower needs a reason to end.
        let command = example.split("   ").next().unwrap().replace("/var/log/app/", "");
        let command = command.replace("/var/log", "logs").replace("/var/lib/", "");
        // Under `--new`, a window in which nothing is written is no answer, and a cursor's first
        // run would say that it has no baseline.
        let command = command
            .replace("-F --new", "-F --new --since 1h")
            .replace("--new --cursor", "--new --since 1h --cursor")
            .replace("rtail -F", "rtail --pid 2147483647 -F")
            .replace("rtail -f", "rtail --pid 2147483647 -f");
        let status = example_files().run(&command).stderr("").get_output().status.code();
        assert!(matches!(status, Some(0 | 1)), "{command}");
        count += 1;
    }
    assert!(count >= 20, "only {count} examples were found");
}

#[test]
fn each_pipeline_in_the_readme_prints_what_its_replacement_does() {
    let (it, readme) = (example_files(), std::fs::read_to_string(in_project("README.md")).unwrap());
    if !it.has("GNU coreutils and iconv", "head --version && tac --version && iconv --version") {
        return;
    }
    let pairs = readme
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.strip_suffix("` |")?.split_once("` | `"));
    let pairs: Vec<_> = pairs.map(|(old, new)| (old.replace(r"\|", "|"), new)).collect();
    assert!(pairs.len() >= 8);
    for (old, new) in pairs {
        let expected = it.output(&old);
        assert!(!expected.is_empty() && it.output(new) == expected, "{old} differs from {new}");
    }
}

#[test]
fn the_short_help_opens_with_examples_and_fits_two_screens() {
    let help = Sandbox::new().output("rtail -h");
    assert!(help.lines().nth(2).is_some_and(|line| line.contains("rtail -L error")));
    assert!(help.lines().take(4).any(|line| line.contains("rtail -n 1000")));
    assert!(
        help.lines().count() <= 80 && help.lines().all(|line| line.chars().count() <= 80),
        "{help}"
    );
}

#[test]
fn the_short_help_fits_one_screen_and_points_to_the_rest() {
    let help = Sandbox::new().output("rtail -h");
    assert!(help.lines().count() <= 40, "{help}");
    assert!(help.lines().last().is_some_and(|line| line.contains("--help")), "{help}");
}

#[test]
fn the_architecture_names_only_files_that_exist() {
    let page = std::fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let path = regex::Regex::new(r"`([a-z_/]+(?:\.rs|/))`").unwrap();
    let paths: Vec<_> = path.captures_iter(&page).map(|it| it[1].to_owned()).collect();
    assert!(paths.len() > 40);
    for path in paths {
        assert!(in_project("src").join(&path).exists() || in_project(&path).exists(), "{path}");
    }
}

#[test]
fn the_picture_shows_what_rtail_prints() {
    let it = Sandbox::new();
    if it.has_program("python3") {
        let script =
            format!("python3 {} $(command -v rtail)", in_project("packaging/picture.py").display());
        assert_eq!(
            it.output(&script),
            std::fs::read_to_string(in_project("docs/picture.svg")).unwrap()
        );
    }
}

#[test]
fn the_man_page_passes_mandocs_lint() {
    let it = Sandbox::new();
    if it.has_program("mandoc") {
        assert_eq!(
            it.output(&format!("mandoc -Tlint {}", in_project("man/rtail.1").display())),
            ""
        );
    }
}

#[test]
fn the_completions_load_and_complete() {
    let (it, directory) = (Sandbox::new(), in_project("completions").display().to_string());
    let bash =
        "COMP_WORDS=(rtail --skip-h); COMP_CWORD=1; _rtail rtail --skip-h rtail; echo $COMPREPLY";
    assert_eq!(it.output(&format!(". {directory}/rtail.bash; {bash}")), "--skip-head\n");
    let bash = "COMP_WORDS=(rtail --color = al); COMP_CWORD=3; _rtail rtail al =; echo $COMPREPLY";
    assert_eq!(it.output(&format!(". {directory}/rtail.bash; {bash}")), "always\n");
    if it.has_program("fish") {
        let fish = format!(
            "HOME=$PWD fish -N -c 'source {directory}/rtail.fish; complete -C \"rtail --skip-h\"'"
        );
        assert!(it.output(&fish).starts_with("--skip-head"));
    }
    if it.has_program("zsh") {
        it.output(&format!("zsh -n {directory}/_rtail"));
    }
}
