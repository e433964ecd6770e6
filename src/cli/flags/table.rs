//! Every flag: its names, what it does, and its documentation.

use super::flag::Action::{Keyword, OptionalValue, Switch, Value};
use super::flag::{Flag, Section};
use crate::cli::request::{Help, Refusal};
use crate::cli::settings::NameStyle;
use crate::cli::values::count;
use crate::cli::{values, when};
use crate::query::{QueryBuilder, Unit};

pub(in crate::cli) const SECTIONS: &[Section] = &[
    Section { heading: "Take", flags: TAKE },
    Section { heading: "Window", flags: WINDOW },
    Section { heading: "Match", flags: MATCH },
    Section { heading: "Logs", flags: LOGS },
    Section { heading: "Print", flags: PRINT },
    Section { heading: "Split and group", flags: SPLIT },
    Section { heading: "Decode", flags: DECODE },
    Section { heading: "Follow", flags: FOLLOW },
    Section { heading: "Trim", flags: TRIM },
    Section { heading: "About", flags: ABOUT },
];

/// Ends an action whose work was a call on the builder.
fn done(_: &mut QueryBuilder) -> Result<(), Refusal> {
    Ok(())
}

const RECORDS: &str = "number of records";
const CONTEXT: &str = "number of context records";

#[rustfmt::skip]
const TAKE: &[Flag] = &[
    Flag::gnu("lines", Value("[+]N", |s, v| s.set_amount(Unit::Record, v))).short(b'n').common().help(
        "The last N records; with +, from the N-th on",
        "A record is a line unless lines are grouped. With --grep, only records that match count. \
         Of -n, -c, --chars and --last, the later wins."),
    Flag::new("last", Switch(|s| _ = s.query.last(1))).common().help("The last record: -n 1", ""),
    Flag::new("head", Value("N", |s, v| s.set_head(v))).common().help(
        "The first N; with -n, both ends",
        "After -n +K it is N from the K-th. Reading stops as soon as the answer is known. When \
         following, rtail ends after N records in all, and their context."),
    Flag::gnu("bytes", Value("[+]N", |s, v| s.set_amount(Unit::Byte, v))).short(b'c').help(
        "As -n, in bytes",
        "--head, --skip-head and --skip-tail then count bytes too, and flags that need lines are \
         refused. The input is not decoded unless --decode or --encoding says so."),
    Flag::new("chars", Value("[+]N", |s, v| s.set_amount(Unit::Char, v))).help(
        "As -c, in UTF-8 characters",
        "No character is cut in half, and each invalid byte counts as one."),
];

#[rustfmt::skip]
const WINDOW: &[Flag] = &[
    Flag::new("keep-head", Value("N", |s, v| done(s.query.keep_head(count(v, RECORDS)?)))).help(
        "Print the first N records, come what may",
        "They come first, and the later steps see the input without them. So a CSV header survives \
         -n, -g, -r, -f and --trim."),
    Flag::new("skip-head", Value("N", |s, v| done(s.query.skip_head(count(v, RECORDS)?)))).common().help(
        "Drop the first N records", ""),
    Flag::new("skip-tail", Value("N", |s, v| done(s.query.skip_tail(count(v, RECORDS)?)))).common().help(
        "Drop the last N records", "When following, the output lags N records behind."),
    Flag::new("since", Value("TIME", |s, v| when::parse(v).map(|it| s.query.period.since = Some(it)))).common().help(
        "Keep records stamped at or after TIME",
        "TIME is a span ago (10m, 2h30m, '3 days ago'), now, today, yesterday, HH:MM[:SS] or 9am \
         today, a date, a date and time with or without an offset, @EPOCH, or a timestamp pasted from \
         the log, which is read as the log's own are. No offset means the local zone."),
    Flag::new("until", Value("TIME", |s, v| when::parse(v).map(|it| s.query.period.until = Some(it)))).common().help(
        "Keep records stamped before TIME", "TIME is as for --since, or a span after that, such as +5m. One that lies in the future ends following, two seconds after it has come."),
    Flag::new("log-zone", Value("[GLOB=]ZONE", |s, v| when::log_zone(v).map(|it| s.query.period.log_zones.push(it)))).help(
        "The zone of timestamps that name none",
        "ZONE is a name such as UTC or Europe/Berlin, or an offset such as +02:00. With a GLOB, it holds \
         for the inputs whose path or file name matches. It can be repeated: the last GLOB that matches \
         counts, or else the last plain ZONE. Times on the command line stay local, unless pasted from the log."),
    Flag::new("time-format", Value("FMT", |s, v| done(s.query.time_format(values::text(v, "format")?)))).help(
        "The strptime format of the timestamps",
        "For a format that is not detected. It needs a month and a day, a time of day alone, or %s."),
    Flag::new("unsorted", Switch(|s| _ = s.query.unsorted(true))).help(
        "Check every timestamp; do not bisect",
        "For a file over 64 MiB whose records may be more than 5 minutes out of order."),
    Flag::new("from", Value("RE", |s, v| done(s.query.from(v)))).help(
        "Start at the first record that matches",
        "That record is included. If there is none, the window is empty."),
    Flag::new("from-last", Value("RE", |s, v| done(s.query.from_last(v)))).help(
        "Start at the last record that matches", "A file is searched from its end."),
    Flag::new("to", Value("RE", |s, v| done(s.query.to(v)))).help(
        "End with the first record that matches",
        "That record is included, and reading stops there. The one that --from or --from-last found is \
         not tried. When following, it is tried from the first record of the backlog on."),
];

#[rustfmt::skip]
const MATCH: &[Flag] = &[
    Flag::new("level", Value("LEVEL", |s, v| done(s.query.level(values::levels(v)?)))).short(b'L').common().help(
        "Keep records at LEVEL or worse, each whole",
        "The levels are trace, debug, info, notice, warn, error and fatal, in any spelling that a log \
        has. A..B keeps those from A to B, and either may be left out. It implies --unwrap, and \
        --multiline unless another grouping is given."),
    Flag::new("grep", Value("RE", |s, v| done(s.query.grep(v)))).short(b'g').common().help(
        "Keep records that match; repeatable",
        "The syntax is that of Rust's regex crate. A pattern is tried on one line at a time, without \
         its separator or the CR of a CRLF, and a record matches if any of its lines does."),
    Flag::new("exclude", Value("RE", |s, v| done(s.query.exclude(v)))).help(
        "Drop records that match; repeatable",
        "Such a record is not selected, whatever --grep says, but it can still be context."),
    Flag::new("kind", Value("ID", |s, v| done(s.query.kind(String::from_utf8_lossy(v).parse().map_err(Refusal::of)?)))).help(
        "Keep the records of a summary's row; repeatable",
        "ID is the eight hex digits that --summary shows on a terminal or with -v. It holds from run to \
         run, though not from release to release. It implies --multiline."),
    Flag::new("new", Switch(|s| s.query.only_new = true)).common().help(
        "Keep the kinds not seen before",
        "The baseline is what comes before the window, in all inputs and their rotated files. The window \
         starts by --since, --from, --from-last or --cursor, or when following, at the end of what is there."),
    Flag::new("baseline", Value("SPAN", |s, v| when::span(v).map(|it| s.query.past = Some(it)))).help(
        "How far back --new looks (default 8d)", ""),
    Flag::new("known", Value("PATH", |s, v| s.add_known(v))).help(
        "Keep the kinds that PATH does not have; repeatable",
        "PATH is a log of a good run, a directory of logs, or a list of records to mute."),
    Flag::new("invert-match", Switch(|s| _ = s.query.invert_match(true))).help(
        "Keep those that --grep would drop", ""),
    Flag::new("ignore-case", Switch(|s| _ = s.query.ignore_case(true))).short(b'i').help(
        "Patterns ignore case", "This and the next two apply to every pattern of the window and of the match."),
    Flag::new("word-regexp", Switch(|s| _ = s.query.word_regexp(true))).short(b'w').help(
        "Patterns match whole words", ""),
    Flag::new("fixed-strings", Switch(|s| _ = s.query.fixed_strings(true))).help(
        "Patterns are plain text", ""),
];

#[rustfmt::skip]
const LOGS: &[Flag] = &[
    Flag::new("rotated", OptionalValue("PATTERN", |s, v| s.set_rotated(v))).short(b'R').common().help(
        "Read FILE.2.gz, FILE.1 and FILE as one",
        "Each FILE stands for its rotated predecessors, oldest first, and then itself. Only the files \
         that the answer needs are read. PATTERN names predecessors that are elsewhere, by a glob \
         relative to FILE's directory, in which {} is FILE's name and {.} that without its extension."),
    Flag::new("cursor", Value("STATE", |s, v| s.set_cursor(v))).common().help(
        "Only what is new since the last run",
        "The file STATE keeps the place, which is found again after rotation, compression or a trim. \
         With -n0, everything is marked as read."),
    Flag::new("merge", Switch(|s| s.query.merges = true)).common().help(
        "Merge all inputs into one, by time",
        "The next record is always the earliest among each input's next one. -H is on unless -q is given."),
    Flag::new("glob", Value("PATTERN", |s, v| s.add_glob(v))).common().help(
        "Add the files that match; repeatable",
        "PATTERN may have *, ?, [...], {a,b} and **. Quote it, so that the shell leaves it alone. When \
         following, files that come to match later are added too. !PATTERN takes matches away."),
];

#[rustfmt::skip]
const PRINT: &[Flag] = &[
    Flag::new("after-context", Value("N", |s, v| done(s.query.after_context(count(v, CONTEXT)?))))
        .short(b'A').help("Add N records after each match", "Context stays within the window."),
    Flag::new("before-context", Value("N", |s, v| done(s.query.before_context(count(v, CONTEXT)?))))
        .short(b'B').help("Add N records before each match", ""),
    Flag::new("context", Value("N", |s, v| done(s.query.context(count(v, CONTEXT)?))))
        .short(b'C').common().help("Add N records on both sides", "-A and -B override it."),
    Flag::new("no-group-separator", Switch(|s| _ = s.query.no_group_separator(true))).help(
        "No -- between groups of context", ""),
    Flag::new("reverse", Switch(|s| _ = s.query.reverse(true))).short(b'r').common().help(
        "Print the last record first",
        "Lines inside a record keep their order. With this or --grep, a last line that has no \
         separator gets one."),
    Flag::new("line-number", Switch(|s| _ = s.query.line_number(true))).short(b'N').common().help(
        "Number the lines",
        "12: stands before a selected line and 12- before context. It is the line's true number, so \
         everything before it has to be read."),
    Flag::new("count", Switch(|s| _ = s.query.count(true))).common().help(
        "Print how many are selected", "With several inputs, it prints NAME:COUNT for each."),
    Flag::new("summary", OptionalValue("count", |s, v| s.set_summary(v))).common().help(
        "Print each kind of record once, with its count",
        "Records are of one kind if they are equal but for what varies, such as times, numbers, paths and \
        quoted text. The newest trouble is at the bottom, or with =count, the commonest. It implies --multiline."),
    Flag::new("json", Switch(|s| _ = s.query.json(true))).common().help(
        "Print each record as a line of JSON",
        "It has file, time (in UTC), level and text, and line with -N. A time or level that the record \
        lacks is null. A level that is not the logger's is marked as guessed. There are no headers, marks or colours."),
    Flag::new("color", Keyword(&["auto", "always", "never"], |s, when| {
        s.color = Some((when != "auto").then_some(when == "always"));
    })).help(
        "Colour: auto, always or never",
        "It marks matches, numbers, headers and levels; into a pipe, levels only with --level or \
        --multiline. The default is auto, or never under the name tail."),
    Flag::new("with-filename", Switch(|s| s.naming = Some(NameStyle::EachLine))).short(b'H').common().help(
        "Put the file's name before each line",
        "NAME: stands before a selected line and NAME- before context, in place of headers. Of -H, -q \
         and -v the later wins."),
    Flag::gnu("quiet", Switch(|s| s.naming = Some(NameStyle::Never))).short(b'q').help(
        "Never print ==> NAME <== headers", "--silent is the same."),
    Flag::gnu("silent", Switch(|s| s.naming = Some(NameStyle::Never))),
    Flag::gnu("verbose", Switch(|s| s.naming = Some(NameStyle::Headers))).short(b'v').help(
        "Always print headers", "With --summary, give each row what it has on a terminal. With --trim, say what was done to each file."),
];

#[rustfmt::skip]
const SPLIT: &[Flag] = &[
    Flag::gnu("zero-terminated", Switch(|s| _ = s.query.zero_terminated(true))).short(b'z').help(
        "Lines end at NUL", ""),
    Flag::new("separator", Value("STR", |s, v| done(s.query.separator(values::unescape(v)?)))).help(
        "Lines end at STR", r"It may have the escapes \n, \r, \t, \0, \\ and \xHH."),
    Flag::new("separator-regex", Value("RE", |s, v| done(s.query.separator_regex(v)))).help(
        "Lines end at each match of RE",
        "A match is at least one byte and at most 64 KiB. A file is then read from its start."),
    Flag::new("multiline", Switch(|s| _ = s.query.multiline(true))).short(b'M').common().help(
        "Keep a stack trace with its line",
        "A record starts at each line that has a timestamp or a level of its own. Where the last 1 MiB \
        has none, each line that is not indented starts a record."),
    Flag::new("paragraph", Switch(|s| _ = s.query.paragraph(true))).help(
        "A record is a paragraph",
        "It starts at a line of text after a blank one, and keeps the blank lines that follow it."),
    Flag::new("record-start", Value("RE", |s, v| done(s.query.record_start(v)))).help(
        "A record starts at each line that matches",
        "So a stack trace stays with its log line. The lines before the first match are one record."),
];

#[rustfmt::skip]
const DECODE: &[Flag] = &[
    Flag::new("encoding", Value("LABEL", |s, v| done(s.query.encoding(values::text(v, "encoding")?)))).help(
        "The input's encoding, such as latin1",
        "LABEL is a WHATWG label. A byte order mark outranks it. The output is UTF-8."),
    Flag::new("strip-ansi", Switch(|s| _ = s.query.strip_ansi(true))).help(
        "Remove colour codes",
        "It removes a terminal's CSI and OSC sequences, so that neither patterns nor the output see them."),
    Flag::new("unwrap", Switch(|s| _ = s.query.unwrap_envelopes(true))).help(
        "Read a Kubernetes or Docker log as its text",
        "The envelopes go, their escapes are undone, and split lines are joined. Times are the \
        envelope's. Other inputs pass unchanged. --level and --multiline imply it."),
    Flag::new("raw", Switch(|s| _ = s.query.decode(false))).help(
        "Do not unpack or decode",
        "Otherwise gzip, zstd, xz, bzip2, lz4, lzma, a zip of one file, UTF-16 and UTF-32 are recognised by content. It is the \
         default with -c and under the name tail."),
    Flag::new("decode", Switch(|s| _ = s.query.decode(true))).help(
        "Unpack and decode, even with -c", "Of --raw and any of --decode, --encoding, --strip-ansi and --unwrap, the later wins."),
];

#[rustfmt::skip]
const FOLLOW: &[Flag] = &[
    Flag::new("", Switch(|s| (s.follows, s.follow.by_name) = (true, false))).short(b'f').common().help(
        "Print what is added to the open file", "The same as --follow=descriptor."),
    Flag::new("", Switch(|s| (s.follows, s.follow.by_name, s.follow.retry) = (true, true, true)))
        .short(b'F').common().help("Print what is added, across rotation", "The same as --follow=name --retry."),
    Flag::gnu("follow", Keyword(&["descriptor", "name"], |s, how| {
        (s.follows, s.follow.by_name) = (true, how == "name");
    })).help(
        "Follow by descriptor or by name",
        "By descriptor, the default, it stays with the open file whatever happens to its name."),
    Flag::gnu("retry", Switch(|s| s.follow.retry = true)).help(
        "Wait for a file that cannot be opened", ""),
    Flag::gnu("pid", Value("PID", |s, v| {
        values::pid(v).map(|pid| s.follow.pids.extend((pid != 0).then_some(pid)))
    })).help("End when process PID has; repeatable", "With several, when all of them have."),
    Flag::new("idle-timeout", Value("SPAN", |s, v| when::span(v).map(|it| s.follow.idle_timeout = Some(it)))).help(
        "End when nothing has come for SPAN",
        "SPAN is seconds, or like 30s or 2h30m. What was held is printed. The status is 1 if --to or \
         --head was still waiting."),
    Flag::gnu("sleep-interval", Value("SECS", |s, v| values::seconds(v).map(|it| s.follow.interval = it)))
        .short(b's').help("The pause when polling (default 1)", ""),
    Flag::gnu("max-unchanged-stats", Value("N", |s, v| {
        let what = "maximum number of unchanged stats between opens";
        values::plain_number(v, what).map(|looks| s.follow.max_unchanged = looks)
    })).help(
        "Idle polls between checks of a name",
        "The default is 0: when polling by name, every look checks whether the file was replaced."),
    Flag::gnu("debug", Switch(|s| s.follow.debug = true)).help(
        "Say how changes are noticed", "The mode is notification, polling or blocking. With -R, it also lists the files in order. Where files are remembered, it says for each what proves that some of it has been read."),
    Flag::gnu("-disable-inotify", Switch(|s| s.follow.polls_only = true)),
    Flag::gnu("-presume-input-pipe", Switch(|s| s.presumes_pipe = true)),
];

#[rustfmt::skip]
const TRIM: &[Flag] = &[
    Flag::new("trim", Switch(|s| s.query.trims = true)).common().help(
        "Cut each FILE down to the selection",
        "The file is changed in place. The selection must be given, and must reach the file's end."),
    Flag::new("if-larger", Value("SIZE", |s, v| count(v, "size").map(|it| s.trim.if_larger = Some(it)))).help(
        "Only files of more than SIZE bytes", ""),
    Flag::new("dry-run", Switch(|s| s.trim.dry_run = true)).help("Only say what would be done", "With --cursor, print but do not save the place."),
    Flag::new("force", Switch(|s| s.trim.force = true)).help(
        "Trim even if a writer could lose lines",
        "Where a trim would be refused because of other processes, copy the end down and truncate. \
         A line written at that moment can be lost, and a writer without O_APPEND leaves a hole \
         of NULs at its next write."),
];

#[rustfmt::skip]
const ABOUT: &[Flag] = &[
    Flag::new("", Switch(|s| s.help = Some(Help::Short))).short(b'h').help("The commonest flags", ""),
    Flag::gnu("help", Switch(|s| s.help = Some(Help::Long))).common().help("All the flags, and the manual", ""),
    Flag::gnu("version", Switch(|s| s.help = Some(Help::Version))).short(b'V').help("The version", ""),
];
