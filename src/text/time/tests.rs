use super::*;
use crate::text::written;

const NEW_YORK: &[u8] = b"EST5EDT,M3.2.0,M11.1.0";

fn zone(tz: Option<&[u8]>) -> Zone {
    Zone::new(tz, ZoneFiles::Any { tzdir: None })
}

fn formatted(format: &str, seconds: f64, zone: &Zone) -> String {
    written(|out| strftime(format.as_bytes(), seconds, zone, &crate::text::Locale::default(), out))
}

#[test]
fn conversions_and_flags_agree_with_glibc() {
    let cases = [
        ("%c|%D|%r|%s", "Sun Jan  2 00:04:05 2005|01/02/05|12:04:05 AM|1104642245"),
        ("%G %g %V %U %W %u %w %j %C", "2004 04 53 01 00 7 0 002 20"),
        ("%-d|%_m|%0e|%6Y|%-6H|%_6j|%k|%l", "2| 1|02|002005|     0|     2| 0|12"),
        ("%^a|%#B|%#p|%^P|%#Z|%06b|%12F", "SUN|JANUARY|am|am|est|000Jan|  2005-01-02"),
        ("%z|%-z|%_z", "-0500|-500|- 500"),
        ("%Ey|%Od|%Ed|%OY|%6q|%%|%", "05|02|%Ed|%OY|   %6q|%|%"),
        ("a%99999999999d", ""),
    ];
    for (format, expected) in cases {
        assert_eq!(formatted(format, 1_104_642_245.0, &zone(Some(NEW_YORK))), expected);
    }
}

#[test]
fn far_times_have_a_date_while_the_year_fits() {
    let cases = [(-1.5, "1969-12-31 Wed GMT"), (1e12, "33658-09-27 Fri GMT"), (1e18, ""), (f64::NAN, "")];
    for (seconds, expected) in cases {
        assert_eq!(formatted("%F %a %Z", seconds, &zone(Some(b"")).to_utc()), expected);
    }
}

#[test]
fn any_value_of_tz_gives_a_zone() {
    let cases = [
        ("", "00:00 UTC"),
        ("UTC", "00:00 UTC"),
        ("EST5", "19:00 EST"),
        ("XYZ-3:30", "03:30 XYZ"),
        ("AAA3BBB", "22:00 BBB"),
        ("Nowhere/City", "00:00 Nowhere"),
        ("/dev/zero", "00:00 "),
    ];
    for (tz, expected) in cases {
        assert_eq!(formatted("%R %Z", 1_593_561_600.0, &zone(Some(tz.as_bytes()))), expected, "{tz}");
    }
}

#[test]
fn without_leave_to_open_files_only_the_database_is_read() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    std::fs::copy("/usr/share/zoneinfo/Asia/Tokyo", &copy).unwrap();
    let path = copy.path().to_str().unwrap();
    let hour = |tz: &str, files| formatted("%H", 0.0, &Zone::new(Some(tz.as_bytes()), files));
    for outside in [path, &format!("../../..{path}"), &format!("/usr/share/zoneinfo/../../..{path}")] {
        assert_eq!([hour(outside, ZoneFiles::Any { tzdir: None }), hour(outside, ZoneFiles::Database)], ["09", "00"]);
    }
    for inside in ["Asia/Tokyo", ":/usr/share/zoneinfo/Asia/Tokyo", ":JST-9"] {
        assert_eq!(hour(inside, ZoneFiles::Database), "09");
    }
}

#[test]
fn mktime_carries_and_follows_the_clocks() {
    let cases: [(&str, i64); 12] = [
        (" +2020 01 01 00 00 00x", 1_577_854_800),
        ("2020 13 32 25 61 61", 1_612_249_321),
        ("2020 -1 -1 -1 -1 -1", 1_572_404_339),
        ("2020 7 1 0 0 0 0", 1_593_579_600),
        ("2020 3 8 2 30 0", 1_583_652_600),
        ("2020 3 8 2 30 0 1", 1_583_649_000),
        ("2020 11 1 1 30 0 0", 1_604_212_200),
        ("2020 3 8 0 0 14400", 1_583_658_000),
        ("99999 7 1 0 0 0", 3_093_512_097_600),
        ("99999999999 1 1 0 0 0", -1),
        ("2020 1 1.5 0 0 0", -1),
        ("2020 1 1 0 0", -1),
    ];
    for (spec, expected) in cases {
        assert_eq!(mktime(spec.as_bytes(), &zone(Some(NEW_YORK))), expected as f64, "{spec}");
    }
    assert_eq!(mktime(b"2020 1 1 0 0 0 1", &zone(Some(b"")).to_utc()), 1_577_836_800.0);
}
