//! The two processor instructions that long scans need and that no crate in use offers.

/// Bit `i` says whether `bytes[i]` is `byte`.
#[cfg(all(target_arch = "x86_64", not(rtail_portable)))]
#[inline]
pub(crate) fn match_bits(byte: u8, bytes: &[u8; 64]) -> u64 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8};

    let (quarters, _) = bytes.as_chunks::<16>();
    quarters.iter().rev().fold(0, |bits, quarter| {
        // SAFETY: every x86-64 processor has SSE2, and the unaligned load reads the 16 bytes.
        let quarter = unsafe {
            let loaded = _mm_loadu_si128(quarter.as_ptr().cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(loaded, _mm_set1_epi8(byte as i8)))
        };
        bits << 16 | quarter as u64
    })
}

/// Bit `i` says whether `bytes[i]` is `byte`.
#[cfg(all(target_arch = "aarch64", target_endian = "little", not(rtail_portable)))]
#[inline]
pub(crate) fn match_bits(byte: u8, bytes: &[u8; 64]) -> u64 {
    use std::arch::aarch64::{
        vandq_u8, vceqq_u8, vdupq_n_u8, vgetq_lane_u64, vld1q_u8, vpaddq_u8, vreinterpretq_u64_u8,
    };

    const WEIGHTS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
    let (quarters, _) = bytes.as_chunks::<16>();
    // SAFETY: every aarch64 system that Rust supports has NEON, and each load reads an array of 16 bytes.
    unsafe {
        let (wanted, weights) = (vdupq_n_u8(byte), vld1q_u8(WEIGHTS.as_ptr()));
        let weigh =
            |index: usize| vandq_u8(vceqq_u8(vld1q_u8(quarters[index].as_ptr()), wanted), weights);
        // Adding neighbours three times leaves one byte for each eight.
        let sums = vpaddq_u8(vpaddq_u8(weigh(0), weigh(1)), vpaddq_u8(weigh(2), weigh(3)));
        vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
    }
}

/// Bit `i` says whether `bytes[i]` is `byte`.
#[cfg(any(
    not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little"))),
    rtail_portable
))]
pub(crate) fn match_bits(byte: u8, bytes: &[u8; 64]) -> u64 {
    let mut bits = 0;
    for (index, eight) in bytes.map(|it| u8::from(it == byte)).as_chunks().0.iter().enumerate() {
        // The product has the low bit of each byte side by side in its top byte.
        let gathered = u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        bits |= gathered << (8 * index);
    }
    bits
}

/// Bit `i` says whether `bytes[i]` passes `test`, which is quick if that has no branch.
#[inline(always)]
pub(crate) fn bits_where(bytes: &[u8; 64], test: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0; 64];
    for (flag, byte) in flags.iter_mut().zip(bytes) {
        *flag = if test(*byte) { u8::MAX } else { 0 };
    }
    match_bits(u8::MAX, &flags)
}

/// Starts loading the memory `distance` bytes from the start of `bytes`. The processor does not
/// guess past the edge of a page.
#[inline]
pub(super) fn prefetch(bytes: &[u8], distance: isize) {
    let _address = bytes.as_ptr().wrapping_offset(distance);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch never faults, whatever its address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}
