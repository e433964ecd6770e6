//! Deciding from a file's first lines which carrier it came through, if any.

use super::envelope::Envelope;
use super::gathering::Gathering;
use super::prefix::{Carrier, PREFIXES, Prefix, has_generated_name, has_replica_number};
use crate::header::HeaderReader;
use crate::line::Line;

/// A file has a carrier if one of its first so many lines has the prefix, or the envelope.
const LINES_FOR_PREFIX: usize = 20;
const LINES_FOR_ENVELOPE: usize = 4;
/// That line must start within this many bytes.
const LATEST_START: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sniffed {
    /// The carrier's lines start with this one.
    Carrier(Carrier),
    NotYet,
    NoCarrier,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct CarrierSniffer {
    lines_seen: usize,
    len_seen: usize,
    has_seen_header: bool,
}

impl CarrierSniffer {
    /// What the whole lines of `head` show, and how many bytes come before the line that decides.
    /// A last line without a newline counts if that `is_all`.
    pub(crate) fn sniff(head: &[u8], is_all: bool, gathering: &Gathering) -> (Sniffed, usize) {
        let (mut sniffer, mut len) = (Self::default(), 0);
        for line in head.split_inclusive(|byte| *byte == b'\n') {
            if !is_all && !line.ends_with(b"\n") {
                break;
            }
            match sniffer.observe(line, gathering) {
                Sniffed::NotYet => len += line.len(),
                verdict => return (verdict, len),
            }
        }
        (Sniffed::NotYet, len)
    }

    /// Takes in the next line, which may end in its newline.
    pub(crate) fn observe(&mut self, line: &[u8], gathering: &Gathering) -> Sniffed {
        (self.lines_seen, self.len_seen) = (self.lines_seen + 1, self.len_seen + line.len());
        if Envelope::of(line).is_some() {
            let is_wanted = gathering.unwraps && self.lines_seen <= LINES_FOR_ENVELOPE;
            return if is_wanted {
                Sniffed::Carrier(Carrier::Envelopes)
            } else {
                Sniffed::NoCarrier
            };
        }
        let mut most_lines = LINES_FOR_ENVELOPE;
        if gathering.reads_prefixes {
            most_lines = LINES_FOR_PREFIX;
            if let Some(carrier) = self.carrier_of(Line::subject_of(line), gathering) {
                return Sniffed::Carrier(carrier);
            }
        }
        if self.lines_seen < most_lines && self.len_seen < LATEST_START {
            Sniffed::NotYet
        } else {
            Sniffed::NoCarrier
        }
    }

    fn carrier_of(&mut self, line: &[u8], gathering: &Gathering) -> Option<Carrier> {
        let (mut reader, mut buffer) = (gathering.header_reader(), Vec::new());
        let found = PREFIXES.iter().map(|(carrier, _)| *carrier).find(|carrier| {
            let read = carrier.read(line.into(), &mut reader, &mut buffer);
            read.is_some_and(|(prefix, plain)| self.is_convincing(*carrier, &prefix, plain))
        });
        self.has_seen_header = self.has_seen_header || has_header(line, &mut reader);
        found
    }

    /// Some prefixes could be ordinary text, so it takes more to show those carriers.
    fn is_convincing(&self, carrier: Carrier, prefix: &Prefix, line: &[u8]) -> bool {
        let (source, text) =
            (&line[prefix.source.clone()], line.get(prefix.len..).unwrap_or_default());
        match carrier {
            Carrier::Compose => !self.has_seen_header || has_replica_number(source),
            Carrier::Stern => {
                source.rsplit(|byte| *byte == b' ').nth(1).is_some_and(has_generated_name)
            }
            Carrier::GitHub => !prefix.time.is_empty(),
            Carrier::DockerBuild => {
                !prefix.time.is_empty()
                    || text.starts_with(b"building with ")
                    || text.starts_with(b"[internal] ")
            }
            _ => true,
        }
    }
}

fn has_header(line: &[u8], reader: &mut HeaderReader<'_>) -> bool {
    reader.read(line.into(), &mut Vec::new()).0.is_present()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sample_shows_its_carrier_its_source_and_its_text() {
        let gathering = Gathering { reads_prefixes: true, ..Gathering::default() };
        for (carrier, samples) in PREFIXES {
            for (sample, source) in *samples {
                let (line, mut name) = (sample.as_bytes(), Vec::new());
                let sniffed = CarrierSniffer::default().observe(line, &gathering);
                assert_eq!(sniffed, Sniffed::Carrier(*carrier), "{sample}");
                let prefix =
                    carrier.read_plain(line.into(), &mut gathering.header_reader()).unwrap();
                carrier.name_source(&line[prefix.source], &mut name);
                assert_eq!((&name[..], &sample[prefix.len..]), (source.as_bytes(), "TEXT"));
            }
        }
    }
}
