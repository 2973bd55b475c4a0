//! Numbers and texts as the bytes of a string.

mod read;
mod template;
pub mod vec;
mod write;

pub use self::template::Template;

/// Up to three bytes, padded with zeros, as four groups of six bits.
pub fn sextets(bytes: &[u8]) -> [u8; 4] {
    let word = (0..3).fold(0, |word, at| word << 8 | u32::from(bytes.get(at).copied().unwrap_or(0)));
    [18, 12, 6, 0].map(|shift| (word >> shift) as u8 & 0x3F)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{Value, perl};

    #[test]
    fn unpacks_what_it_packs() {
        for (template, values, bytes) in [
            ("A3 Z* n/a*", &["a", "b", "cd"][..], &b"a  b\0\0\x02cd"[..]),
            ("(s l)> v w", &["-2", "1", "258", "300"], b"\xff\xfe\0\0\0\x01\x02\x01\x82\x2c"),
            ("H3 b3 @4 u", &["abc", "101", "abc"], b"\xab\xc0\x05\0#86)C\n"),
        ] {
            let template = Template::parse(template.as_bytes()).unwrap();
            let packed = template
                .pack(&values.iter().map(|text| Value::string(text.as_bytes())).collect::<Vec<_>>(), &|_| Ok(()));
            let packed = packed.unwrap();
            assert_eq!(packed.bytes(), bytes);
            assert_eq!(
                template.unpack(&packed, true, &|_| Ok(())).unwrap().iter().map(perl::shown).collect::<Vec<_>>(),
                values
            );
        }
    }

    #[test]
    fn refuses_other_templates() {
        for template in ["p", "(a", "a)", "a/", "A<", "a U0", "x[N]", "%8a", &"(".repeat(9999)] {
            assert!(Template::parse(template.as_bytes()).is_err_and(|error| error.is_unsupported()), "{template}");
        }
    }
}
