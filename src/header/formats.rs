//! The formats whose level no rule finds, as rows of data. To teach rtail a new one, add a row.
//!
//! Each row has a sample line and that line's level, which are its test. The samples are made up. The
//! rows come before the rules, so each must fit nothing but its own format.
//! It should also fail on other lines before their message, or their headers cannot be cached. For
//! the same reason, a pattern has no digits of its own. The rows of text come before those of JSON,
//! of which the first that fits wins.

use super::meaning::{Finding, Link};
use super::pattern::{self, PatternAttempt, StampPosition};
use crate::level::Level::{self, Debug, Error, Fatal, Info, Notice, Trace, Warn};
use crate::level::{self, Scale};

pub(super) struct KnownFormat {
    pub(super) shape: LineShape,
    pub(super) code: Code,
    #[cfg(test)]
    pub(super) sample: (&'static str, Option<Level>),
}

/// How a line of a format is known, and where it has its level.
pub(super) enum LineShape {
    /// It starts with this [pattern](super::pattern).
    Text(&'static str),
    /// It is JSON that has the key `marker`. The level is under `key`, or else it is `default`.
    Json { marker: &'static str, key: &'static str, default: Option<Level> },
}

/// How a format writes its levels.
#[derive(Clone, Copy)]
pub(super) enum Code {
    /// As a usual word or letter.
    Usual,
    Number(Scale),
    Own(&'static [(&'static str, Level)]),
    /// On its next line.
    NextLine,
}

impl Code {
    pub(super) fn level_of(self, text: &[u8]) -> Option<Level> {
        match self {
            Self::Usual => level::of_value(text),
            Self::Number(scale) => level::of_number(scale, text),
            Self::Own(names) => names.iter().find(|it| it.0.as_bytes() == text).map(|it| it.1),
            Self::NextLine => None,
        }
    }
}

const fn row(
    shape: LineShape,
    code: Code,
    _line: &'static str,
    _level: Option<Level>,
) -> KnownFormat {
    KnownFormat {
        shape,
        code,
        #[cfg(test)]
        sample: (_line, _level),
    }
}

const fn text(pattern: &'static str, code: Code, line: &'static str, level: Level) -> KnownFormat {
    row(LineShape::Text(pattern), code, line, Some(level))
}

const fn json(
    keys: [&'static str; 2],
    code: Code,
    line: &'static str,
    level: Level,
) -> KnownFormat {
    row(LineShape::Json { marker: keys[0], key: keys[1], default: None }, code, line, Some(level))
}

use Code::{NextLine, Number, Own, Usual};

const STATUS: Code = Number(Scale::Http);
const SYSLOG: Code = Number(Scale::Syslog);
const REDIS: Code = Own(&[(".", Debug), ("-", Debug), ("*", Notice), ("#", Warn)]);
const PHP: Code = Own(&[
    ("Fatal error", Fatal),
    ("Parse error", Fatal),
    ("Recoverable fatal error", Error),
    ("Warning", Warn),
    ("Notice", Notice),
    ("Deprecated", Notice),
    ("Strict Standards", Notice),
]);
const ERLANG: Code = Own(&[("CRASH", Error), ("SUPERVISOR", Error), ("PROGRESS", Info)]);
/// These are the states of what Nagios watches, and Nagios itself is well.
const NAGIOS: Code = Own(&[
    ("OK", Info),
    ("UP", Info),
    ("WARNING", Warn),
    ("UNKNOWN", Warn),
    ("CRITICAL", Error),
    ("DOWN", Error),
    ("UNREACHABLE", Error),
]);
/// Its letters `C` and `F` are for configuration and fatal, and `O` and `R` for stdout and stderr.
const WEBSPHERE: Code = Own(&[
    ("F", Fatal),
    ("E", Error),
    ("W", Warn),
    ("A", Info),
    ("I", Info),
    ("C", Info),
    ("D", Debug),
]);
const ESXI: Code = Own(&[
    ("Db", Debug),
    ("In", Info),
    ("No", Notice),
    ("Wa", Warn),
    ("Er", Error),
    ("Cr", Fatal),
    ("Al", Fatal),
    ("Em", Fatal),
]);
/// These are the bits of its `debug_level`.
const SSSD: Code = Own(&[
    ("0x0010", Fatal),
    ("0x0020", Fatal),
    ("0x0040", Error),
    ("0x0080", Warn),
    ("0x0100", Info),
    ("0x0200", Debug),
    ("0x0400", Trace),
    ("0x1000", Trace),
    ("0x2000", Trace),
    ("0x4000", Trace),
]);
const NPM: Code = Own(&[("ERR!", Error), ("error", Error), ("WARN", Warn), ("warn", Warn)]);

#[rustfmt::skip]
pub(super) const FORMATS: &[KnownFormat] = &[
    // glog
    text("{%c}%n %n:%n:%n", Usual, "E0314 15:09:26.000000       7 kettle.go:12] dry", Error),
    // HAProxy, with `option httplog`.
    text("%w [%t] %w %w/%w %w/%w/%w/%w/%w {%n} ", STATUS,
        r#"192.0.2.1:4011 [14/Mar/2026:15:09:26.120] www tea/pot1 0/0/1/-1/3 503 217 - - SC-- 4/4/0/0/3 0/0 "GET / HTTP/1.1""#, Error),
    // IIS in the W3C format, without and with the site's name, and in its own.
    text("%t %a %w /%* {%n} %n %n$", STATUS,
        "2026-03-14 15:09:26 192.0.2.1 GET /tea - 443 - 192.0.2.2 curl/8.5.0 - 500 0 0 31", Error),
    text("%t W%nSVC%n %* /%* {%n} %n %n$", STATUS,
        "2026-03-14 15:09:26 W3SVC1 POT 192.0.2.1 GET /tea id=1 80 error 192.0.2.2 curl 404 0 2 5 9 1", Warn),
    text("%a, %w, %t, W%nSVC%n, %w, %w, %n, %n, %n, {%n},", STATUS,
        "192.0.2.1, -, 3/14/2026, 15:09:26, W3SVC1, POT, 192.0.2.2, 45, 163, 3223, 500, 0, GET, /tea, -,", Error),
    // Squid's native access log.
    text("%t %n %a %w/{%n} %n ", STATUS,
        "1773500966.120     31 192.0.2.1 TCP_MISS/504 3120 GET http://tea.example/ - HIER_NONE/- text/html", Error),
    // uWSGI
    text("[pid: %n|app: %* (HTTP/%w {%n})", STATUS,
        "[pid: 7|app: 0|req: 7/21] 192.0.2.1 () {40 vars in 700 bytes} [Sat Mar 14 15:09:26 2026] GET /tea => generated 3 bytes in 1 msecs (HTTP/1.1 500) 3 headers", Error),
    // Amazon's application and classic load balancers, CloudFront and S3.
    text("%l %t app/%w %w %w %w %w %w {%n} ", STATUS,
        r#"https 2026-03-14T15:09:26.120000Z app/tea/01ab 192.0.2.1:4011 - -1 -1 -1 503 - 120 312 "GET https://tea.example:443/ HTTP/1.1""#, Error),
    text("%t %l %a %w %w %w %w {%n} %w %n %n \"", STATUS,
        r#"2026-03-14T15:09:26.120000Z tea-lb 192.0.2.1:4011 192.0.2.2:80 0.00007 0.001 0.00005 504 0 0 29 "GET http://tea.example:80/ HTTP/1.1""#, Error),
    text("%t\t%l\t%n\t%a\t%w\t%w\t%w\t{%n}\t", STATUS,
        "2026-03-14\t15:09:26\tAMS1-C1\t392\t192.0.2.1\tGET\td1.cloudfront.net\t/tea\t502\t-", Error),
    // Gin, Rails, Lograge, and the short formats of Express's morgan.
    text("[GIN] %t |~{%n}~|", STATUS,
        r#"[GIN] 2026/03/14 - 15:09:26 | 500 |  1ms |  192.0.2.1 | GET "/tea""#, Error),
    text("Completed {%n} %* in %nms", STATUS, "Completed 404 Not Found in 2ms", Warn),
    text("[%w] Completed {%n} %* in %nms", STATUS, "[0f3a] Completed 503 Service Unavailable in 2ms", Error),
    text("[%w] [%w] Completed {%n} %* in %nms", STATUS, "[0f3a] [pot] Completed 200 OK in 2ms", Info),
    text("method=%w path=%* status={%n}$", STATUS, "method=GET path=/tea format=html status=500 duration=1.2", Error),
    text("%l /%* {%n} %* ms", STATUS, "GET /tea 502 1.215 ms - 12", Error),
    // Nagios, whose `ALERT` only means a change of state.
    text("[%t] SERVICE ALERT: %*;%*;{%w};", NAGIOS, "[1773500966] SERVICE ALERT: pot;Water Level;OK;HARD;1;no error", Info),
    text("[%t] HOST ALERT: %*;{%w};", NAGIOS, "[1773500966] HOST ALERT: pot;DOWN;SOFT;1;no route", Error),
    text("[%t] %l %l ALERT: %*;{%c%w}; ", Own(&[("STARTED", Info), ("STOPPED", Info), ("CANCELLED", Info)]),
        "[1773500966] SERVICE DOWNTIME ALERT: pot;Lid;STARTED; scheduled", Info),
    // PostgreSQL's csvlog, and PgBouncer.
    text("%t,%q,%q,%n,%q,%q,%q,%q,%q,%q,%q,{%w},", Usual,
        r#"2026-03-14 15:09:26.000 UTC,"info","a,b",7,"[local]",69a4.32c,1,"idle",2026-03-14 15:09:00 UTC,3/7,0,ERROR,42P01,"no table""#, Error),
    text("%t [%n] {LOG} ", Usual, "2026-03-14 15:09:26.000 UTC [7] LOG listening on 192.0.2.1:6432", Info),
    // Redis, since version 3 and before it.
    text("%n:%c %t {%w} ", REDIS, "7:M 14 Mar 2026 15:09:26.000 # nearly dry", Warn),
    text("[%n] %t {%w} ", REDIS, "[7] 14 Mar 15:09:26.000 * boiled", Notice),
    // PHP, in its log and on the screen.
    text("%^PHP {%*}: ", PHP, "[14-Mar-2026 15:09:26 UTC] PHP Fatal error:  dry in /srv/k.php on line 7", Fatal),
    text("{Fatal error}: ", PHP, "Fatal error: Uncaught Exception: dry in /srv/k.php:7", Fatal),
    text("{Parse error}: ", PHP, "Parse error: syntax error in /srv/k.php on line 7", Fatal),
    // Erlang's reports.
    text("={%w} REPORT====", ERLANG, "=CRASH REPORT==== 14-Mar-2026::15:09:26.000000 ===", Error),
    text("={%w} REPORT====", Usual, "=WARNING REPORT==== 14-Mar-2026::15:09:26 ===", Warn),
    // `java.util.logging` has a class and a method here, or a logger's name.
    row(LineShape::Text("%l %n, %n %n:%n:%n "), NextLine, "Mar 14, 2026 3:09:26 PM org.tea.Kettle boil", None),
    // Those with a letter: Android, CUPS, Telegraf, Tornado, MongoDB, WebSphere and SAP HANA.
    text("%t %n %n {%c} ", Usual, "03-14 15:09:26.000  410  412 W Kettle: error budget is low", Warn),
    text("{%c}/%w~(~%n):", Usual, "W/Kettle  (  410): nearly dry", Warn),
    text("%t {%c}/%w~(~%n):", Usual, "03-14 15:09:26.000 E/Kettle(  410): dry", Error),
    text("%t %n-%n/%w {%c}/%w:", Usual, "03-14 15:09:26.000 410-412/org.tea E/Kettle: dry", Error),
    text("{%c} [%t] ", Usual, "E [14/Mar/2026:15:09:26 +0000] Unable to boil", Error),
    text("{%c} [%t] ", Own(&[("X", Fatal), ("A", Fatal)]), "X [14/Mar/2026:15:09:26 +0000] dry", Fatal),
    text("%t {%c}! ", Usual, "2026-03-14T15:09:26Z E! [inputs.kettle] dry", Error),
    text("[{%c} %t", Usual, "[W 260314 15:09:26 kettle:12] nearly dry", Warn),
    text("%t {%c} %w [", Usual, "2026-03-14T15:09:26.000+0000 W NETWORK  [conn7] nearly dry", Warn),
    text("%t {%c} %w: ", Usual, "2026-03-14 15:09:26 E kettle: dry", Error),
    text("%t~|~{%c}~|", Usual, "2026-03-14 15:09:26 | E | dry", Error),
    text("[%t] %x %l {%c} ", WEBSPHERE, "[3/14/26 15:09:26:000 UTC] 0000001a Kettle        E   dry", Error),
    text("[%n]%w[%w] %t {%w} ", Usual, "[7]{-1}[-1/-1] 2026-03-14 15:09:26.000000 e Basis Kettle.cpp(00007) : dry", Error),
    // Those with a priority of syslog: Cisco's devices, stunnel and ESXi.
    text("%%%w-{%n}-%w:", SYSLOG, "%ASA-3-106014: kettle denied", Error),
    text("%t %l %%%w-{%n}-%w:", SYSLOG, "Mar 14 15:09:26 fw1 %ASA-3-106014: kettle denied", Error),
    text("%t: %%%w-{%n}-%w:", SYSLOG, "Mar 14 2026 15:09:26: %ASA-4-106023: kettle denied", Warn),
    text("%n: %*%t: %%%w-{%n}-%w:", SYSLOG, "12: *Mar 14 15:09:26.000: %LINK-3-UPDOWN: kettle is down", Error),
    text("%t LOG{%n}[", SYSLOG, "2026.03.14 15:09:26 LOG3[7]: dry", Error),
    text("%t {%c%l}(%n)", ESXI, "2026-03-14T15:09:26.000Z Wa(180) vmkwarning: nearly dry", Warn),
    // SSSD, with its current timestamp and its older one.
    text("(%t): [%w [%w] ({%w}): ", SSSD, "(2026-03-14 15:09:26): [be[tea]] [boil] (0x0040): dry", Error),
    text("(%t) [%w [%w] ({%w}): ", SSSD, "(Sat Mar 14 15:09:26 2026) [sssd[nss]] [boil] (0x0400): no error", Trace),
    // What nginx and MySQL's clients write to stderr.
    text("%l: [{%w}] ", Own(&[("emerg", Fatal), ("alert", Fatal), ("ERROR", Error), ("warn", Warn), ("Warning", Warn)]),
        r#"nginx: [emerg] unknown directive "boil" in /etc/nginx/nginx.conf:7"#, Fatal),
    // GitHub Actions and npm.
    text("##[{%w}]", Own(&[("error", Error), ("warning", Warn), ("notice", Notice), ("debug", Debug)]),
        "##[error]Process completed with exit code 1.", Error),
    text("npm {%w} ", NPM, "npm ERR! code ENOENT", Error),

    // Serilog's compact format leaves out the level `info`, and its other keys are the user's.
    row(LineShape::Json { marker: "@t", key: "@l", default: Some(Info) }, Usual,
        r#"{"@t":"2026-03-14T15:09:26Z","@mt":"boiled","Severity":"Critical"}"#, Some(Info)),
    // Traefik, systemd's journal and bunyan.
    json(["DownstreamStatus", "DownstreamStatus"], STATUS, r#"{"DownstreamStatus":502,"level":"info"}"#, Error),
    json(["PRIORITY", "PRIORITY"], SYSLOG, r#"{"PRIORITY":"3","MESSAGE":"dry"}"#, Error),
    json(["hostname", "level"], Number(Scale::Node), r#"{"hostname":"h","logLevel":"debug","level":50}"#, Error),
    // A word under `level` outranks the rows from here on.
    json(["level", "level"], Usual, r#"{"lvl":"info","level":"warn"}"#, Warn),
    // Nextcloud, Graylog, MongoDB and OpenTelemetry's Go exporter.
    json(["reqId", "level"], Own(&[("0", Debug), ("1", Info), ("2", Warn), ("3", Error), ("4", Fatal)]),
        r#"{"reqId":"q1","level":3,"time":"2026-03-14T15:09:26+00:00","method":"PUT","message":"dry"}"#, Error),
    json(["short_message", "level"], SYSLOG, r#"{"short_message":"dry","_level":"info","level":3}"#, Error),
    json(["c", "s"], Usual, r#"{"t":{"$date":"2026-03-14T15:09:26Z"},"s":"D2","c":"NETWORK"}"#, Debug),
    json(["SeverityText", "Severity"], Number(Scale::OpenTelemetry), r#"{"Severity":1,"SeverityText":""}"#, Trace),
];

pub(super) const JSON_FORMATS: &[KnownFormat] = {
    let mut rest = FORMATS;
    while let [KnownFormat { shape: LineShape::Text(_), .. }, more @ ..] = rest {
        rest = more;
    }
    rest
};

/// For each place of the timestamp and each first byte, a bit for each row of text that could fit.
static CANDIDATES: [[u64; 256]; 3] = {
    let (mut rows, mut row) = ([[0; 256]; 3], 0);
    while let LineShape::Text(text) = FORMATS[row].shape {
        let mut byte = 0;
        while byte < 256 {
            if pattern::may_start_with(text, byte as u8) {
                rows[pattern::stamp_place(text) as usize][byte] |= 1 << row;
            }
            byte += 1;
        }
        row += 1;
    }
    rows
};

/// What the first row of text that fits says. `line` is not empty.
pub(super) fn find(line: &[u8], attempt: &mut PatternAttempt<'_>) -> Option<Finding> {
    let candidates = |place: StampPosition, byte: u8| CANDIDATES[place as usize][usize::from(byte)];
    // Most lines open with a date in digits, and only a row with a timestamp can fit those.
    let opens_with_date = line[0].is_ascii_digit() && attempt.opens_with_stamp();
    let untimed = if opens_with_date { 0 } else { candidates(StampPosition::Nowhere, line[0]) };
    first_that_fits(untimed, line, attempt).or_else(|| {
        let (place, first_byte) = attempt.beside_stamp()?;
        first_that_fits(candidates(place, first_byte), line, attempt)
    })
}

fn first_that_fits(
    mut rows: u64,
    line: &[u8],
    attempt: &mut PatternAttempt<'_>,
) -> Option<Finding> {
    while rows != 0 {
        let format = &FORMATS[rows.trailing_zeros() as usize];
        rows &= rows - 1;
        if !matches!(format.shape, LineShape::Text(pattern) if attempt.matches(pattern)) {
            continue;
        }
        if matches!(format.code, NextLine) {
            return Some(Finding::linked(Link::LevelFollows));
        }
        let span = attempt.captured.clone();
        match format.code.level_of(&line[span.clone()]) {
            Some(level) => return Some(Finding::of(level, span, attempt.evidence_len)),
            // With other digits the row could have had a level, so the line must not be cached.
            None => attempt.evidence_len = usize::MAX,
        }
    }
    None
}
