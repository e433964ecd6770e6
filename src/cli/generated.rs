//! Keeps the man page and the completions true to the clap definition.
//!
//! `RTAIL_REGENERATE=1 cargo test generated` rewrites them.

use std::path::Path;

use clap_complete::Shell;
use roff::{Roff, roman};

use super::flags::{self, Action};
use super::help::{self, EXAMPLES};

/// The day on which the manual was last revised.
const MANUAL_DATE: &str = "2026-12-30";

fn assert_current(path: &str, expected: &[u8]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if std::env::var_os("RTAIL_REGENERATE").is_some() {
        std::fs::write(&path, expected).unwrap();
    }
    let is_current = std::fs::read(&path).is_ok_and(|found| found == expected);
    assert!(is_current, "{path:?} is stale: run `RTAIL_REGENERATE=1 cargo test generated`");
}

fn add_topic(page: &mut Roff, heading: &str, text: &str) {
    page.control("SH", [heading.to_uppercase().as_str()]);
    for (index, paragraph) in text.split("\n\n").enumerate() {
        if index > 0 {
            page.control("PP", []);
        }
        if paragraph.starts_with("  ") {
            page.control("nf", []).text([roman(paragraph)]).control("fi", []);
        } else {
            page.text([roman(paragraph)]);
        }
    }
}

fn man_page() -> String {
    let source = concat!("rtail ", env!("CARGO_PKG_VERSION"));
    let man = clap_mangen::Man::new(help::definition());
    let mut page = Roff::new();
    page.control("TH", ["RTAIL", "1", MANUAL_DATE, source, "User Commands"]);
    page.control("SH", ["NAME"]).text([roman(format!("rtail - {}", help::ABOUT))]);
    add_topic(&mut page, "Synopsis", "rtail [OPTION]... [FILE]...");
    add_topic(&mut page, "Examples", &format!("  {EXAMPLES}"));
    let mut topics = help::topics();
    topics.by_ref().take(1).for_each(|(heading, text)| add_topic(&mut page, heading, text));

    let mut options = Vec::new();
    man.render_options_section(&mut options).unwrap();
    let options = String::from_utf8(options).unwrap();
    let (_preamble, options) = options.split_once(".SH OPTIONS\n").unwrap();

    let mut end = Roff::new();
    topics.for_each(|(heading, text)| add_topic(&mut end, heading, text));
    add_topic(&mut end, "See also", "tail(1), head(1), tac(1), grep(1), logrotate(8)");
    let whole = format!(
        "{}.SH OPTIONS\n{}{}",
        page.render(),
        options.replace(".SH ", ".SS "),
        end.render()
    );
    whole.lines().map(fold).collect()
}

/// Breaks a line of running text to the width that `mandoc -Tlint` asks for.
fn fold(mut line: &str) -> String {
    let mut folded = String::new();
    while line.len() > 78 && !line.starts_with(['.', ' ']) {
        let can_break =
            |at: &usize| line[*at..].starts_with(' ') && !line[at + 1..].starts_with(['.', ' ']);
        let at = (1..78).rev().find(can_break).unwrap();
        folded += &format!("{}\n", &line[..at]);
        line = &line[at + 1..];
    }
    folded + line + "\n"
}

/// clap would complete `--color always`, in which `always` is a file, and not `--color=always`.
fn corrected(shell: Shell, script: &str) -> String {
    let keywords = || {
        flags::all()
            .filter(|flag| matches!(flag.action, Action::Keyword(..) | Action::OptionalValue(..)))
    };
    let attach = |line: &str| {
        let is_about = |long: &str| {
            [format!(" --{long})"), format!("--{long}=["), format!(" -l {long} ")]
                .iter()
                .any(|it| line.contains(it))
        };
        match (keywords().any(|flag| is_about(flag.long)), shell) {
            (true, Shell::Bash) => line.replace(')', "=)"),
            (true, Shell::Zsh) => line.replacen("=[", "=-[", 1),
            (true, _) => line.replace(" -r -f ", " ").replace(" -r\n", "\n"),
            // Only the long form takes a value.
            (false, Shell::Zsh) if line.starts_with("'-R+") => {
                line.replace("-R+", "-R").replace("::PATTERN:_default", "")
            }
            (false, _) => line.to_owned(),
        }
    };
    let bash_dispatch = r#"            case "${prev}" in"#;
    let rejoin = r#"            [[ ${COMP_WORDS[COMP_CWORD]} == = ]] && prev+==
            [[ ${COMP_WORDS[COMP_CWORD-1]} == = ]] && prev=${COMP_WORDS[COMP_CWORD-2]}="#;
    let script: String = script.split_inclusive('\n').map(attach).collect();
    let script = script.replace(bash_dispatch, &format!("{rejoin}\n{bash_dispatch}"));
    // With two colons, zsh would complete no flag after a file.
    script.replace("'*::FILE", "'*:FILE")
}

#[test]
fn the_man_page_is_current() {
    assert_current("man/rtail.1", man_page().as_bytes());
}

#[test]
fn the_completions_are_current() {
    for (shell, name) in
        [(Shell::Bash, "rtail.bash"), (Shell::Zsh, "_rtail"), (Shell::Fish, "rtail.fish")]
    {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut help::definition(), "rtail", &mut script);
        let script = String::from_utf8(script).unwrap();
        let script = corrected(shell, &script);
        assert_current(&format!("completions/{name}"), script.as_bytes());
    }
}
