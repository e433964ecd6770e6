//! The names of time zones.

use jiff::tz::TimeZone;

/// The abbreviations that have one common meaning, by their minutes east of UTC.
const UNAMBIGUOUS: &[(i32, &str)] = &[
    (-600, "HST"),
    (-540, "AKST HDT"),
    (-480, "PST AKDT"),
    (-420, "MST PDT"),
    (-360, "MDT"),
    (-300, "EST CDT COT PET"),
    (-240, "EDT CLT BOT VET"),
    (-210, "NST"),
    (-180, "ADT BRT ART CLST UYT"),
    (-150, "NDT"),
    (-120, "BRST"),
    (0, "UTC GMT UCT WET"),
    (60, "CET MET MEZ BST WEST WAT"),
    (120, "CEST CEDT MEST MESZ EET SAST CAT"),
    (180, "EEST MSK EAT IDT TRT"),
    (210, "IRST"),
    (240, "MSD"),
    (270, "IRDT AFT"),
    (300, "PKT UZT"),
    (345, "NPT"),
    (360, "BDT"),
    (420, "WIB ICT"),
    (480, "HKT SGT MYT PHT AWST WITA"),
    (540, "JST KST WIT"),
    (570, "ACST"),
    (600, "AEST ChST"),
    (630, "ACDT"),
    (660, "AEDT"),
    (720, "NZST"),
    (780, "NZDT"),
];

/// These mean something only where the local zone uses them.
const AMBIGUOUS: &str = "IST CST AST GST SST AMT AMST ECT";
/// A message could start with these.
const ALSO_WORDS: &str = "ART BOT CAT COT EAT MET PET VET WAT WEST WET WIT AFT AMT";

const IANA_AREAS: &str = "Africa America Antarctica Arctic Asia Atlantic Australia Brazil Canada Etc Europe Indian Pacific US";

/// The zone with this IANA name. UTC needs no database.
pub(crate) fn zone_named(name: &str) -> Option<TimeZone> {
    let is_utc = |known: &&str| known.eq_ignore_ascii_case(name.trim_start_matches("Etc/"));
    if ["UTC", "GMT"].iter().any(is_utc) {
        return Some(TimeZone::UTC);
    }
    TimeZone::get(name).ok()
}

/// What to tell the user about an unknown name, if this machine knows no names at all.
pub(crate) fn missing_database() -> Option<&'static str> {
    let advice = "this machine has no time zone database, so install tzdata";
    jiff::tz::db().is_definitively_empty().then_some(advice)
}

/// Returns true for `AM`, `PM` and the abbreviation of a zone.
pub(crate) fn can_end_time(word: &[u8]) -> bool {
    let could_be_zone = matches!(word, [_, _, b'T' | b'C'] | [_, _, _, b'T']);
    matches!(word, b"AM" | b"PM")
        || (could_be_zone && usual_offset(word).is_some() && !is_also_word(word))
}

fn is_among(words: &str, word: &[u8]) -> bool {
    words.as_bytes().split(|byte| *byte == b' ').any(|known| known == word)
}

#[inline]
pub(super) fn is_abbreviation(word: &[u8]) -> bool {
    // Most lines have a level or a method here, which this passes over without a search.
    let could_be = matches!(
        word,
        [b'A'..=b'Z', _, b'T' | b'C' | b'Z' | b'K' | b'D' | b'B']
            | [b'A'..=b'Z', _, b'S' | b'D' | b'T', b'T' | b'Z' | b'A']
    );
    could_be && (usual_offset(word).is_some() || is_among(AMBIGUOUS, word))
}

/// Returns true if an abbreviation may well be the start of the message instead.
pub(super) fn is_doubtful(abbreviation: &[u8]) -> bool {
    is_also_word(abbreviation) || is_among(AMBIGUOUS, abbreviation)
}

pub(super) fn is_also_word(abbreviation: &[u8]) -> bool {
    is_among(ALSO_WORDS, abbreviation)
}

pub(super) fn is_iana_area(word: &[u8]) -> bool {
    is_among(IANA_AREAS, word)
}

/// The seconds east of UTC that an abbreviation means nearly everywhere.
pub(super) fn usual_offset(word: &[u8]) -> Option<i32> {
    UNAMBIGUOUS.iter().find(|(_, words)| is_among(words, word)).map(|(minutes, _)| minutes * 60)
}

/// The seconds east of UTC that an abbreviation means in `local`, in the year around `time`.
pub(super) fn local_offset(word: &[u8], local: &TimeZone, time: jiff::Timestamp) -> Option<i32> {
    const DAY: i64 = 24 * 60 * 60;
    [0, -1, 1, -120, 120, -180, 180].into_iter().find_map(|days| {
        let info =
            local.to_offset_info(jiff::Timestamp::from_second(time.as_second() + days * DAY).ok()?);
        (info.abbreviation().as_bytes() == word).then(|| info.offset().seconds())
    })
}
