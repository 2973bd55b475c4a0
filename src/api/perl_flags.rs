//! Perl's flags, which come from a command line, a host or a script's `#!` line.

use std::str::FromStr;

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::front::perl::syntax::single_quoted;
use crate::options::{InputSeparator, PerlOptions};

/// The letters of `-C`, and the bits that they stand for.
const UNICODE_LETTERS: [(u8, u32); 9] =
    [(b'I', 1), (b'O', 2), (b'E', 4), (b'S', 7), (b'i', 8), (b'o', 16), (b'D', 24), (b'A', 32), (b'L', ONLY_IN_UTF8)];

/// `-CL`: the other letters count only in a UTF-8 locale.
pub(super) const ONLY_IN_UTF8: u32 = 64;

/// `-C` alone means `-CSDL`.
const USUAL_UNICODE: u32 = 7 | 24 | ONLY_IN_UTF8;

/// Flags for a program of [`Mode::Perl`](crate::Mode::Perl), in Perl's own spelling.
///
/// ```
/// use dunlin::{Mode, Program};
///
/// let program = Program::builder(Mode::Perl).perl_flags("-lan -F:".parse()?).script("print $F[1]").compile()?;
/// assert_eq!(program.runner().input("tern:3\n".as_bytes()).run()?.text(), "3\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PerlFlags {
    pub(super) options: PerlOptions,
    pub(super) prints: bool,
    only_compiles: bool,
    takes_switches: bool,
    code: Option<Vec<u8>>,
    has_read_first_line: bool,
}

impl FromStr for PerlFlags {
    type Err = Error;

    /// Reads flags that have spaces between them.
    fn from_str(text: &str) -> Result<Self> {
        let (mut flags, mut words) = (Self::default(), text.split_ascii_whitespace());
        while let Some(word) = words.next() {
            flags.add(word.as_bytes(), || words.next().map(Vec::from))?;
        }
        Ok(flags)
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::Syntax, message)
}

fn take_while<'a>(rest: &mut &'a [u8], most: usize, accepts: impl Fn(&u8) -> bool) -> &'a [u8] {
    let length = rest.iter().take(most).take_while(|byte| accepts(byte)).count();
    rest.split_off(..length).unwrap_or_default()
}

fn take_word<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    take_while(rest, usize::MAX, |byte| !byte.is_ascii_whitespace())
}

fn take_octal<'a>(rest: &mut &'a [u8], most: usize) -> &'a [u8] {
    take_while(rest, most, |byte| matches!(byte, b'0'..=b'7'))
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}

/// ```
/// let mut flags = dunlin::PerlFlags::default();
/// flags.add(b"-sce", || Some(b"print $x".to_vec()))?;
/// flags.add_first_line(b"#!/usr/bin/perl -i.bak\n")?;
/// assert_eq!((flags.code(), flags.backup_suffix()), (Some(&b"print $x\n"[..]), Some(&b".bak"[..])));
/// assert!(flags.only_compiles() && flags.takes_switches());
/// # Ok::<(), dunlin::Error>(())
/// ```
impl PerlFlags {
    /// Adds one word, such as `-lane`. A flag at its end that needs a value takes the `next` word.
    pub fn add(&mut self, word: &[u8], next: impl FnOnce() -> Option<Vec<u8>>) -> Result<()> {
        let rest = word.strip_prefix(b"-").ok_or_else(|| invalid(format!("{} is not a flag", quoted(word))))?;
        let Some((letter, attached)) = self.add_cluster(rest)? else { return Ok(()) };
        let value = if attached.is_empty() && !b"Mm".contains(&letter) { next() } else { Some(attached.to_vec()) };
        let value = value.filter(|value| !value.is_empty() || b"eE".contains(&letter));
        let value = value.ok_or_else(|| invalid(format!("`-{}` needs a value", char::from(letter))))?;
        match letter {
            b'e' | b'E' => {
                self.options.has_all_features |= letter == b'E';
                self.code.get_or_insert_default().extend(value.into_iter().chain(*b"\n"));
            }
            b'M' | b'm' => self.add_module(&value, letter == b'M')?,
            // No module is ever read from a folder.
            _ => {}
        }
        Ok(())
    }

    /// Adds the flags on the `#!` line of `script`, if it has one. [`Builder::compile`](crate::Builder::compile) does
    /// so itself, unless this has been called.
    pub fn add_first_line(&mut self, script: &[u8]) -> Result<()> {
        let script = script.strip_prefix("\u{feff}".as_bytes()).unwrap_or(script);
        let line = script.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_start();
        if std::mem::replace(&mut self.has_read_first_line, true) || !line.starts_with(b"#!") {
            return Ok(());
        }
        let find = |word: &[u8]| memchr::memmem::find(line, word);
        let other_program = || Error::unsupported("a `#!` line that names another program");
        let mut rest = &line[find(b"perl -").or_else(|| find(b"perl")).ok_or_else(other_program)?..];
        take_word(&mut rest);
        let unicode = self.options.unicode;
        let mut rest = rest.trim_ascii_start();
        while let Some(cluster) = rest.strip_prefix(b"-")
            && let Some((letter, mut value)) = self.add_cluster(cluster)?
        {
            if letter != b'I' {
                return Err(invalid(format!("`-{}` cannot be on a `#!` line", char::from(letter))));
            }
            value = value.trim_ascii_start();
            take_word(&mut value);
            rest = value.trim_ascii_start();
        }
        if unicode != self.options.unicode {
            return Err(invalid("`-C` on a `#!` line must be on the command line too".to_owned()));
        }
        Ok(())
    }

    /// The lines of `-e` and `-E`.
    pub fn code(&self) -> Option<&[u8]> {
        self.code.as_deref()
    }

    /// What follows `-i`, which may be empty.
    pub fn backup_suffix(&self) -> Option<&[u8]> {
        self.options.backup_suffix.as_deref()
    }

    /// Whether there is a `-c`. Acting on it is left to the host.
    pub fn only_compiles(&self) -> bool {
        self.only_compiles
    }

    /// Whether there is a `-s`. Acting on it is left to the host.
    pub fn takes_switches(&self) -> bool {
        self.takes_switches
    }

    /// Reads flags up to the first that takes all the `rest`, and gives its letter and that rest.
    fn add_cluster<'a>(&mut self, mut rest: &'a [u8]) -> Result<Option<(u8, &'a [u8])>> {
        while let Some((&letter, after)) = rest.split_first() {
            let (whole, options) = (std::mem::replace(&mut rest, after), &mut self.options);
            match letter {
                b'e' | b'E' | b'M' | b'm' | b'I' => return Ok(Some((letter, rest))),
                b'n' => options.loops = true,
                b'p' => (options.loops, self.prints) = (true, true),
                b'a' => (options.loops, options.splits) = (true, true),
                b'F' => {
                    (options.loops, options.splits) = (true, true);
                    options.field_pattern = Some(take_word(&mut rest).to_vec());
                }
                b'l' => self.add_line_ends(&mut rest),
                b'0' => {
                    rest = whole;
                    options.input_separator = input_separator(&mut rest)?;
                }
                b'g' => options.input_separator = InputSeparator::Undefined,
                b'i' => options.backup_suffix = Some(take_word(&mut rest).to_vec()),
                b'C' => options.unicode = unicode_bits(take_word(&mut rest))?,
                b'c' => self.only_compiles = true,
                b's' => self.takes_switches = true,
                b'w' => options.warns = true,
                b'W' | b'X' | b'f' => {}
                b' ' | b'\t' | b'\r' | b'\n' => match rest.trim_ascii_start() {
                    [b'-', more @ ..] if letter == b' ' => rest = more,
                    _ => break,
                },
                b'-' | b'*' if rest.first().is_none_or(|next| next.is_ascii_whitespace() || b"*-".contains(next)) => {
                    break;
                }
                b'd' | b'D' | b'S' | b't' | b'T' | b'u' | b'U' | b'v' | b'V' | b'x' | b'h' => {
                    return Err(Error::unsupported(format!("the flag `-{}`", char::from(letter))));
                }
                _ => return Err(invalid(format!("Perl has no flag {}", quoted(&[b"-", whole].concat())))),
            }
        }
        Ok(None)
    }

    /// `-l`, which copies the input's separator as it now stands unless it is given another.
    fn add_line_ends(&mut self, rest: &mut &[u8]) {
        let most = if rest.starts_with(b"0") { 4 } else { 3 };
        self.options.chomps = true;
        self.options.output_separator =
            Some(match (number(take_octal(rest, most), 8), &self.options.input_separator) {
                (Some(code), _) => vec![code as u8],
                (None, InputSeparator::Newline) => b"\n".to_vec(),
                (None, InputSeparator::Text(text)) if text.is_empty() => b"\n\n".to_vec(),
                (None, InputSeparator::Text(text)) => text.clone(),
                (None, InputSeparator::Undefined) => Vec::new(),
            });
    }

    fn add_module(&mut self, value: &[u8], imports: bool) -> Result<()> {
        let (keyword, mut rest) = value.strip_prefix(b"-").map_or(("use ", value), |rest| ("no ", rest));
        let name = take_while(&mut rest, usize::MAX, |&byte| byte.is_ascii_alphanumeric() || b"_:".contains(&byte));
        let args = match rest {
            _ if name.is_empty() => return Err(invalid("the name of a module must touch `-M`".to_owned())),
            [b'=', list @ ..] => {
                let items = list.split(|&byte| byte == b',').filter(|item| !item.is_empty());
                items.flat_map(|item| [b" ", &single_quoted(item)[..], b","].concat()).collect()
            }
            [] if !imports => b" ()".to_vec(),
            _ if !imports => return Err(invalid("only `=` may follow the name after `-m`".to_owned())),
            _ => rest.to_vec(),
        };
        self.options.prelude.extend([keyword.as_bytes(), name, &args, b";\n"].concat());
        Ok(())
    }
}

/// `rest` starts with the 0 of `-0`.
fn input_separator(rest: &mut &[u8]) -> Result<InputSeparator> {
    if let Some(digits) = rest.strip_prefix(b"0x") {
        *rest = b"";
        let code = number(digits, 16).and_then(|code| u8::try_from(code).ok()).filter(u8::is_ascii);
        let code = code.ok_or_else(|| Error::unsupported("`-0x` with anything but the code of an ASCII character"))?;
        return Ok(InputSeparator::Text(vec![code]));
    }
    let digits = take_octal(rest, 4);
    Ok(match number(digits, 8).map(u8::try_from) {
        Some(Ok(0)) if digits.len() > 1 => InputSeparator::Text(Vec::new()),
        Some(Ok(b'\n')) => InputSeparator::Newline,
        Some(Ok(code)) => InputSeparator::Text(vec![code]),
        _ => InputSeparator::Undefined,
    })
}

fn unicode_bits(value: &[u8]) -> Result<u32> {
    let bits_of = |letter: &u8| UNICODE_LETTERS.iter().find(|(known, _)| known == letter).map(|&(_, bits)| bits);
    let of_letters = || value.iter().try_fold(0, |bits, letter| Some(bits | bits_of(letter)?));
    let bits = if value.is_empty() { Some(USUAL_UNICODE) } else { number(value, 10).or_else(of_letters) };
    bits.filter(|&bits| bits < 2 * ONLY_IN_UTF8)
        .ok_or_else(|| Error::unsupported(format!("{} after `-C`", quoted(value))))
}
