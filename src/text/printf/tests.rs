use std::ffi::CString;

use proptest::prelude::*;

use super::*;
use crate::text::number::{parse_prefix, parse_whole};
use crate::text::written;

/// Arguments that act like fields: each is a number if it looks like one.
struct Fields<'a>(Vec<&'a str>);

impl Arguments for Fields<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn number(&mut self, index: usize) -> f64 {
        parse_prefix(self.0[index].as_bytes())
    }

    fn is_number(&mut self, index: usize) -> bool {
        parse_whole(self.0[index].as_bytes()).is_some()
    }

    fn push_text(&mut self, index: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(self.0[index].as_bytes());
    }
}

/// The output for arguments with commas between them, or the error's message.
fn sprintf(standard: Standard, format: &str, args: &str) -> String {
    written(|out| {
        let parsed = Format::parse(format.as_bytes(), standard);
        let result = parsed.and_then(|format| format.write(&mut Fields(args.split(',').collect()), Charset::Utf8, out));
        out.extend(result.err().map_or(String::new(), |error| format!("error: {error}")).bytes());
    })
}

#[test]
fn conversions_agree_with_gawk() {
    let cases = [
        ("%d|%i|%+d|% d|%d", "3.9,-3.9,0,7,-0.5", "3|-3|+0| 7|0"),
        ("%05d|%05.2d|%-05d|%08.3d|%+.0d|", "-1,1,1,-1,0.5", "-0001|   01|1    |    -001||"),
        ("%d|%x|%X|%u", "1e30,1e30,-1e30,-1", "1000000000000000019884624838656|1e+30|-1e+30|18446744073709551615"),
        ("%#x|%#08X|%#.5o|%.0x|%#.0o|%+x", "0,255,8,0,0,10", "0|0X0000FF|000010||0|a"),
        ("%5.1s|%-3s|%05s|%.s|%.99999999999s", "éa,é,a,abc,b", "    é|é  |    a||b"),
        ("%c|%c|%3c|%c|%c", "65.9,233,éa,,0", "A|é|  é|\0|\0"),
        ("%*d|%.*f|%.*s", "-4,1,-1,4,2,abc", "1   |4.000000|ab"),
        ("%2$s %1$s %1$*2$.*3$f", "1,6,2", "6 1   1.00"),
        ("%5d|%E|%f|%Pf|%5Px", "+inf,-inf,-nan,+inf,+nan", "+inf|-INF|-nan|inf|  nan"),
        ("%5%|%k|%lld|%.2-5d|%ld|%5-d|%'d|%", "1,2,3000", "%|%k|%lld|%.2-5d|1|2    |3000|%"),
        ("%.-3f|%.0e|%.0f|%.0f|%g", "4,2.5,0.5,1.5,-0", "4.000000|2e+00|0|2|-0"),
    ];
    for (format, args, expected) in cases {
        assert_eq!(sprintf(Standard::Gnu, format, args), expected, "{format}");
    }
}

#[test]
fn a_bad_format_writes_nothing() {
    let cases = [
        (Standard::Gnu, "a%s%s", "1", "needs 2 and has 1"),
        (Standard::Gnu, "%3$s", "1,2", "needs 3 and has 2"),
        (Standard::Gnu, "%1$s %s", "1,2", "all of its arguments"),
        (Standard::Gnu, "%s %1$s", "1,2", "all of its arguments"),
        (Standard::Gnu, "%0$s", "1", "at least 1"),
        (Standard::Gnu, "%*5d", "1,2", "needs a `$`"),
        (Standard::Gnu, "%99999999999999999999999d", "1", "over the limit"),
        (Standard::Gnu, "a%.*f", "1e30,1", "over the limit"),
        (Standard::Traditional, "%1$s", "1", "extension"),
        (Standard::Posix, "%ld", "1", "`l` is not allowed"),
    ];
    for (standard, format, args, expected) in cases {
        let message = sprintf(standard, format, args);
        assert!(message.starts_with("error: ") && message.contains(expected), "{format}: {message}");
    }
}

#[test]
fn a_number_format_applies_only_to_fractions() {
    let cases = [
        ("%.6g", -1234567.891, "-1.23457e+06"),
        ("%.6g", 0.1 + 0.2, "0.3"),
        ("%.2f", 0.125, "0.12"),
        ("%.2f", -0.0, "0"),
        ("%.2f", 2_f64.powi(63), "9223372036854775808"),
        ("%.2f", -1e30, "-1000000000000000019884624838656"),
        ("%.2f", f64::INFINITY, "+inf"),
        ("%d", 65.5, "65"),
        ("%s", 65.5, "65.5"),
        ("%d %d", 65.5, "65.5"),
    ];
    for (format, n, expected) in cases {
        assert_eq!(
            written(|out| NumberFormat::new(format.as_bytes(), &Locale::default(), false).push(n, out)),
            expected,
            "{format}"
        );
    }
}

fn c_sprintf(format: &str, n: f64) -> String {
    let format = CString::new(format).unwrap();
    let mut buffer = [0_u8; 4096];
    // SAFETY: the format takes one double, and the size given is the buffer's.
    let length = unsafe { libc::snprintf(buffer.as_mut_ptr().cast(), buffer.len(), format.as_ptr(), n) };
    String::from_utf8_lossy(&buffer[..length as usize]).into_owned()
}

/// Any float, with many that are exact ties or lie next to a power of ten.
fn floats() -> impl Strategy<Value = f64> {
    prop_oneof![
        any::<u64>().prop_map(f64::from_bits).prop_filter("finite", |n| n.is_finite()),
        (any::<i32>(), -25..15).prop_map(|(n, power)| f64::from(n) * 10_f64.powi(power)),
        (-2000..2000, -12..60).prop_map(|(n, power)| f64::from(n) * 2_f64.powi(power)),
        (0..200, 0..20).prop_map(|(n, power)| f64::from(n * 5) * 10_f64.powi(power)),
        (-20..20, 1..18_i32).prop_map(|(power, nines)| 10_f64.powi(power) * (1.0 - 5.0 * 10_f64.powi(-nines))),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(20_000))]

    #[test]
    #[cfg(target_env = "gnu")]
    fn floats_agree_with_c(
        format in r"%[-+ #0]{0,2}([12][0-9])?(\.[0-9]|\.[12][0-9]|\.1200)?[fegEGaA]",
        n in floats(),
    ) {
        let expected = c_sprintf(&format, n);
        // Some versions of glibc lose the zeros of `%#g` when rounding carries into a new digit.
        prop_assume!(!(format.ends_with(['g', 'G']) && expected.to_lowercase().contains("1.e")));
        prop_assert_eq!(sprintf(Standard::Gnu, &format, &format!("{n:e}")), expected);
    }
}
