//! Text made unambiguous, as sed's `l` shows it.

/// Appends `text` with escapes and a closing `$`, folded into lines of `width`, or not at all if that is 0.
pub fn push_listed(text: &[u8], width: usize, line_end: u8, out: &mut Vec<u8>) {
    let mut column = 0;
    for &byte in text {
        let letter =
            b"\\\x07\x08\x0c\n\r\t\x0b".iter().position(|&special| special == byte).map(|index| b"\\abfnrtv"[index]);
        let shown: &[u8] = match letter {
            Some(letter) => &[b'\\', letter],
            None if byte == b' ' || byte.is_ascii_graphic() => &[byte],
            None => &[b'\\', b'0' + (byte >> 6), b'0' + (byte >> 3 & 7), b'0' + (byte & 7)],
        };
        if width > 0 && column + shown.len() >= width {
            out.extend([b'\\', line_end]);
            column = 0;
        }
        out.extend_from_slice(shown);
        column += shown.len();
    }
    out.extend([b'$', line_end]);
}
