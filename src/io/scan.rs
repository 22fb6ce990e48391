//! Finds the ends of lines and words eight bytes at a time.

#[inline]
pub(super) fn find_break(text: &[u8]) -> Option<usize> {
    find(text, b'\r', |byte| matches!(byte, b'\n' | b'\r'))
}

/// Takes the first word off `text`.
#[inline]
pub(super) fn take_word<'a>(text: &mut &'a [u8]) -> Option<&'a [u8]> {
    let from_word = &text[text.iter().position(|&byte| !is_blank(byte))?..];
    let len = find(from_word, b' ', is_blank).unwrap_or(from_word.len());
    *text = &from_word[len..];
    Some(&from_word[..len])
}

#[inline]
fn is_blank(byte: u8) -> bool {
    // 0x1a is the end-of-file mark of DOS, which `copy` still appends.
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a)
}

/// The first byte that is `wanted`, which none above the ASCII byte `highest` may be.
#[inline]
fn find(text: &[u8], highest: u8, wanted: impl Fn(u8) -> bool) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let mut at = 0;
    while let Some(&bytes) = text[at..].first_chunk() {
        // The subtraction sets the top bit of the first byte that is at most `highest`.
        let bytes = u64::from_le_bytes(bytes);
        let low = bytes.wrapping_sub(ONES * u64::from(highest + 1)) & !bytes & (ONES << 7);
        if low == 0 {
            at += 8;
            continue;
        }
        at += low.trailing_zeros() as usize / 8;
        if wanted(text[at]) {
            return Some(at);
        }
        at += 1;
    }
    text[at..].iter().position(|&byte| wanted(byte)).map(|offset| at + offset)
}
