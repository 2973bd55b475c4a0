use std::io::Write;

use encoding_rs::{SHIFT_JIS, WINDOWS_1252};

use super::*;

fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

fn zstd(data: &[u8]) -> Vec<u8> {
    ::zstd::encode_all(data, 1).unwrap()
}

fn bzip2(data: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

/// The crate is built without its encoder.
fn xz(data: &[u8]) -> Vec<u8> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(data).unwrap();
    std::process::Command::new("xz").arg("-0c").arg(file.path()).output().expect("xz is installed").stdout
}

/// A pipe that gives one byte at a time. Asking an open one for more than it has would wait for ever.
struct Trickle<'a> {
    data: &'a [u8],
    stays_open: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(!(self.stays_open && self.data.is_empty()), "waited for input that was not needed");
        self.data.by_ref().take(1).read(buffer)
    }
}

/// Checks that the result is the same whether the data comes at once or byte by byte.
fn read_all(data: &[u8], encoding: Option<&'static Encoding>) -> Result<(Vec<u8>, SavedForm), String> {
    let read = |input| {
        let (mut reader, form) = Decoded::new(input, encoding)?;
        let mut text = Vec::new();
        reader.read_to_end(&mut text).map(|_| (text, form))
    };
    let inputs: [Box<dyn Read>; 2] = [Box::new(data), Box::new(Trickle { data, stays_open: false })];
    let [at_once, slowly] = inputs.map(|input| read(input).map_err(|error| error.to_string()));
    assert_eq!(at_once, slowly);
    at_once
}

#[test]
fn text_is_decoded() {
    let cases: [(&[u8], _, &[u8]); 10] = [
        (b"", None, b""),
        (b"\xef\xbb", None, b"\xef\xbb"),
        (b"(a) \xff", Some(UTF_8), b"(a) \xff"),
        (b"\xef\xbb\xbfa\xff", None, b"a\xff"),
        (b"\xef\xbb\xbf\xc3\xa9", Some(WINDOWS_1252), "é".as_bytes()),
        (b"\xff\xfe\xe9\0\n\0\x3d\xd8\x26\xdc", None, "é\n🐦".as_bytes()),
        (b"\xfe\xff\0\xe9", None, "é".as_bytes()),
        (b"a\0", Some(UTF_16LE), b"a"),
        (b"\xe9\x80", Some(WINDOWS_1252), "é€".as_bytes()),
        (b"\x92\xb9\n", Some(SHIFT_JIS), "鳥\n".as_bytes()),
    ];
    for (saved, encoding, expected) in cases {
        assert_eq!(read_all(saved, encoding).unwrap().0, expected);
    }
}

#[test]
fn compressed_members_are_joined_and_decoded() {
    for compress in [gzip, zstd, xz, bzip2] {
        let data = [compress(b"\xff\xfea\0"), compress(b""), compress(b"b\0")].concat();
        let (text, form) = read_all(&data, None).unwrap();
        assert_eq!((&text[..], form.is_compressed(), form.is_plain()), (&b"ab"[..], true, false));
    }
}

#[test]
fn long_compressed_text_comes_whole_from_a_slow_pipe() {
    let text: String = (0..40_000).map(|n| format!("{}\n", n % 977)).collect();
    for compress in [gzip, zstd, xz, bzip2] {
        assert!(read_all(&compress(text.as_bytes()).repeat(2), None).unwrap().0 == text.repeat(2).as_bytes());
    }
}

#[test]
fn every_cut_of_compressed_data_is_an_error() {
    let text = b"some text\n";
    for (name, signature_bytes, data) in
        [("gzip", 3, gzip(text)), ("zstd", 4, zstd(text)), ("xz", 6, xz(text)), ("bzip2", 10, bzip2(text))]
    {
        for length in signature_bytes..data.len() {
            assert_eq!(read_all(&data[..length], None).unwrap_err(), format!("the {name} data is cut short"));
        }
        let with_junk = [&data[..], b"and then something else"].concat();
        assert!(read_all(&with_junk, None).unwrap_err().starts_with(&format!("the {name} data is damaged")));
    }
}

#[test]
fn text_before_damage_is_read_whatever_the_size_of_the_reads() {
    for compress in [gzip, zstd, xz, bzip2] {
        let mut data = compress(b"some text\n");
        data.extend(b"and then something else");
        for size in [1, 7, 100] {
            let (mut reader, _) = Decoded::new(&data[..], None).unwrap();
            let (mut text, mut buffer) = (Vec::<u8>::new(), vec![0; size]);
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                text.extend(&buffer[..count]);
            }
            assert_eq!(text, b"some text\n");
            assert!(reader.read(&mut buffer).is_err());
        }
    }
}

#[test]
fn a_limit_on_memory_bounds_the_window() {
    // Empty streams that ask for 2 GiB and for 64 MiB.
    let long_zstd = b"\x28\xb5\x2f\xfd\x00\xa8\x01\0\0".to_vec();
    let mut long_xz = xz(b"a");
    long_xz.truncate(12);
    long_xz.extend(b"\x02\x00\x21\x01\x1c\0\0\0\x10\xcf\x58\xcc");
    let failure = |data: &[u8], limit| Decoded::within(data, None, limit).err().map(|error| error.kind());
    assert_eq!(failure(&long_zstd, None), None);
    for data in [long_zstd, long_xz] {
        assert_eq!(failure(&data, Some(1 << 20)), Some(io::ErrorKind::OutOfMemory));
    }
    assert_eq!(failure(&xz(b"a"), Some(1)), None);
}

#[test]
fn malformed_text_is_an_error() {
    assert!(read_all(b"\xff\xfe\0\0a\0\0\0", None).unwrap_err().starts_with("it is UTF-32"));
    assert_eq!(read_all(b"\xff\xfea\0b", None).unwrap_err(), "the UTF-16LE text ends in the middle of a character");
    assert_eq!(
        read_all(b"\xfe\xff\xdc\0", None).unwrap_err(),
        "the UTF-16BE text holds bytes that are not a character"
    );
}

#[test]
fn a_slow_pipe_is_never_asked_for_more_than_is_needed() {
    for data in [b"\n".to_vec(), b"\xff\xfe\n\0".to_vec(), gzip(b"\n"), zstd(b"\n"), xz(b"\n"), bzip2(b"\n")] {
        let (mut reader, _) = Decoded::new(Trickle { data: &data, stays_open: true }, None).unwrap();
        let sendable: &mut (dyn Read + Send) = &mut reader;
        assert_eq!(sendable.read(&mut [0; 100]).unwrap(), 1);
    }
}

#[test]
fn zstd_frames_may_be_skipped_checked_and_longer_than_their_window() {
    let text: String = (0..200_000).map(|n| format!("{}\n", n % 9973)).chain(["x".repeat(300_000)]).collect();
    let mut encoder = ::zstd::Encoder::new(b"\x50\x2a\x4d\x18\x02\0\0\0ab".to_vec(), 1).unwrap();
    encoder.include_checksum(true).and_then(|()| encoder.window_log(17)).unwrap();
    encoder.write_all(text.as_bytes()).unwrap();
    let mut data = encoder.finish().unwrap();
    assert!(read_all(&data, None).unwrap().0 == text.as_bytes());
    *data.last_mut().unwrap() ^= 1;
    assert!(read_all(&data, None).unwrap_err().starts_with("the zstd data is damaged"));
    // One byte, in a frame that promises two.
    assert!(read_all(b"\x28\xb5\x2f\xfd\x20\x02\x09\0\0a", None).unwrap_err().starts_with("the zstd data is damaged"));
}
