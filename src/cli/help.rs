//! The clap definition of the command, made from the flag table only when it is needed.

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, Command, ValueHint};

use super::flags::{Action, Flag, SECTIONS};
use super::request::Help;

pub(super) const ABOUT: &str = "print the end of a file, or just the part you need";

const INPUTS: &str = "The inputs; none, or -, is standard input";

pub(super) const EXAMPLES: &str = "\
  rtail -L error --since 1h app.log         what went wrong, with its traces
  rtail -n 1000 big.log                     the last 1000 lines, even of a .gz
  rtail -L error --summary /var/log         each kind of error, and its count
  rtail --new --since 1h -L error app.log   the errors that are new
  rtail -g ERROR -A1 --last app.log         the last error and the line after
  rtail --skip-head 5 --skip-tail 2 a.csv   all but the edges
  rtail -F --merge -L warn web.log db.log   warnings as they come, in order";

/// The parts of the manual that are not about one flag. A paragraph that starts with two spaces
/// is set as it stands.
const TOPICS: &str = include_str!("topics.txt");

/// Each topic's heading and text.
pub(super) fn topics() -> impl Iterator<Item = (&'static str, &'static str)> {
    TOPICS
        .split("\n# ")
        .filter_map(|topic| topic.trim_start_matches("# ").trim_end().split_once("\n\n"))
}

impl Help {
    pub(crate) fn render(self) -> String {
        match self {
            // Headings would take a third of the one screen that it has.
            Self::Short => {
                definition().mut_args(|it| it.help_heading(None)).render_help().to_string()
            }
            Self::Long => definition().render_long_help().to_string(),
            Self::Version => definition().render_version(),
        }
    }
}

pub(super) fn definition() -> Command {
    let topics: Vec<_> =
        topics().map(|(heading, text)| format!("{heading}:\n{}", indent(text))).collect();
    let flags = SECTIONS.iter().flat_map(|section| {
        let shown = section.flags.iter().filter(|flag| !flag.is_hidden());
        shown.map(|flag| argument(flag).help_heading(section.heading))
    });
    let files = Arg::new("FILE").num_args(1..).value_hint(ValueHint::FilePath);
    Command::new("rtail")
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .override_usage("rtail [OPTION]... [FILE]...")
        .help_template(format!(
            "rtail: {{about}}\n\n  {EXAMPLES}\n\nUsage: {{usage}}\n\n{{all-args}}{{after-help}}"
        ))
        .after_long_help(topics.join("\n\n"))
        .max_term_width(100)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(files.help(INPUTS).long_help(INPUTS).hide_short_help(true))
        .args(flags)
}

fn indent(text: &str) -> String {
    let paragraphs =
        text.split("\n\n").map(|paragraph| format!("  {}", paragraph.replace('\n', "\n  ")));
    paragraphs.collect::<Vec<_>>().join("\n\n")
}

fn argument(flag: &Flag) -> Arg {
    let id = if flag.long.is_empty() { flag.summary } else { flag.long };
    let mut argument = Arg::new(id).help(flag.summary).hide_short_help(!flag.is_common);
    argument =
        argument.long_help(format!("{}. {}", flag.summary, flag.details).trim_end().to_owned());
    if let Some(letter) = flag.short {
        argument = argument.short(char::from(letter));
    }
    if !flag.long.is_empty() {
        argument = argument.long(flag.long);
    }
    match flag.action {
        Action::Switch(_) => argument.action(ArgAction::SetTrue),
        Action::Value(name, _) => {
            argument.value_name(name).action(ArgAction::Append).value_hint(ValueHint::Other)
        }
        Action::OptionalValue(name, _) => {
            argument.value_name(name).num_args(0..=1).require_equals(true)
        }
        Action::Keyword(words, _) => argument
            .value_name("HOW")
            .value_parser(PossibleValuesParser::new(words))
            .hide_possible_values(true)
            .num_args(0..=1)
            .require_equals(true),
    }
}
