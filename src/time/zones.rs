//! The names of time zones.

use jiff::tz::TimeZone;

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
    matches!(word, b"AM" | b"PM") || (usual_offset(word).is_some() && !is_also_word(word))
}

fn is_among(words: &str, word: &[u8]) -> bool {
    words.as_bytes().split(|byte| *byte == b' ').any(|known| known == word)
}

#[inline]
pub(super) fn is_abbreviation(word: &[u8]) -> bool {
    usual_offset(word).is_some() || is_ambiguous(word)
}

/// Returns true for an abbreviation that means something only where the local zone uses it.
fn is_ambiguous(word: &[u8]) -> bool {
    matches!(word, b"IST" | b"CST" | b"AST" | b"GST" | b"SST" | b"AMT" | b"AMST" | b"ECT")
}

/// Returns true if an abbreviation may well be the start of the message instead.
pub(super) fn is_doubtful(abbreviation: &[u8]) -> bool {
    is_also_word(abbreviation) || is_ambiguous(abbreviation)
}

pub(super) fn is_also_word(abbreviation: &[u8]) -> bool {
    is_among(ALSO_WORDS, abbreviation)
}

pub(super) fn is_iana_area(word: &[u8]) -> bool {
    is_among(IANA_AREAS, word)
}

/// The seconds east of UTC that an abbreviation means nearly everywhere.
pub(super) fn usual_offset(word: &[u8]) -> Option<i32> {
    let minutes = match word {
        b"HST" => -600,
        b"AKST" | b"HDT" => -540,
        b"PST" | b"AKDT" => -480,
        b"MST" | b"PDT" => -420,
        b"MDT" => -360,
        b"EST" | b"CDT" | b"COT" | b"PET" => -300,
        b"EDT" | b"CLT" | b"BOT" | b"VET" => -240,
        b"NST" => -210,
        b"ADT" | b"BRT" | b"ART" | b"CLST" | b"UYT" => -180,
        b"NDT" => -150,
        b"BRST" => -120,
        b"UTC" | b"GMT" | b"UCT" | b"WET" => 0,
        b"CET" | b"MET" | b"MEZ" | b"BST" | b"WEST" | b"WAT" => 60,
        b"CEST" | b"CEDT" | b"MEST" | b"MESZ" | b"EET" | b"SAST" | b"CAT" => 120,
        b"EEST" | b"MSK" | b"EAT" | b"IDT" | b"TRT" => 180,
        b"IRST" => 210,
        b"MSD" => 240,
        b"IRDT" | b"AFT" => 270,
        b"PKT" | b"UZT" => 300,
        b"NPT" => 345,
        b"BDT" => 360,
        b"WIB" | b"ICT" => 420,
        b"HKT" | b"SGT" | b"MYT" | b"PHT" | b"AWST" | b"WITA" => 480,
        b"JST" | b"KST" | b"WIT" => 540,
        b"ACST" => 570,
        b"AEST" | b"ChST" => 600,
        b"ACDT" => 630,
        b"AEDT" => 660,
        b"NZST" => 720,
        b"NZDT" => 780,
        _ => return None,
    };
    Some(minutes * 60)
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
