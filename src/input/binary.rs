//! Telling text from binary content by a sample of it.

/// So much of a file is enough to tell.
pub(crate) const SAMPLE_LEN: u64 = 8 << 10;
/// A crash can leave a run or two of NULs anywhere in a log. This many in one sample is binary.
const MANY_NUL_RUNS: usize = 3;
/// Some text formats divide their fields by a control character or two. None uses this many kinds.
const MANY_CONTROL_KINDS: u32 = 6;

pub(crate) fn is_binary(sample: &[u8]) -> bool {
    let nul_runs = sample.chunk_by(u8::eq).filter(|run| run[0] == 0).count();
    let unusual = sample.iter().filter(|byte| is_unusual(**byte));
    let kinds = unusual.fold(0_u32, |kinds, byte| kinds | 1 << byte);
    nul_runs >= MANY_NUL_RUNS || kinds.count_ones() >= MANY_CONTROL_KINDS
}

/// Returns true for a control character other than NUL and those that a terminal is sent: bell,
/// backspace, the blanks and escape.
pub(crate) fn is_unusual(byte: u8) -> bool {
    matches!(byte, 1..=6 | 0x0E..=0x1A | 0x1C..=0x1F)
}
