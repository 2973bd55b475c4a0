//! `stat`, and the tests such as `-e`.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use super::Io;
use super::handles::{STANDARD_NAMES, is_handle};
use crate::error::{Error, Result};
use crate::io::handle::medium::os_error;
use crate::io::source;
use crate::value::{Value, perl};
use crate::vm::VmResult;
use crate::vm::perl::lists::list;
use crate::vm::specials::procinfo::groups;

const SECONDS_IN_A_DAY: f64 = 86_400.0;
/// How much of a file decides whether it is text.
const SAMPLE_BYTES: usize = 512;

/// The user and the group.
fn identity(is_effective: bool) -> (u32, u32) {
    // SAFETY: none of these takes an argument or can fail.
    unsafe { if is_effective { (libc::geteuid(), libc::getegid()) } else { (libc::getuid(), libc::getgid()) } }
}

/// By the file's bits alone, of which `bit` is the one for others.
fn is_permitted(file: &Metadata, bit: u32, (user, group): (u32, u32)) -> bool {
    let is_member = || file.gid() == group || groups().contains(&file.gid());
    match user {
        0 => bit != 1 || file.is_dir() || file.mode() & 0o111 != 0,
        _ if user == file.uid() => file.mode() & bit << 6 != 0,
        _ => file.mode() & if is_member() { bit << 3 } else { bit } != 0,
    }
}

fn is_text(sample: &[u8]) -> bool {
    let is_utf8 = !sample.is_ascii() && str::from_utf8(sample).err().is_none_or(|error| error.error_len().is_none());
    let is_odd = |byte: &&u8| !matches!(byte, b' '..=b'~' | b'\n' | b'\r' | b'\t' | 0x08 | 0x0C | 0x1B);
    is_utf8 || !sample.contains(&0) && 3 * sample.iter().filter(is_odd).count() <= sample.len()
}

impl Io<'_, '_> {
    /// What is known of a file, a handle or `_`, which it then becomes.
    fn metadata(&mut self, file: &Value, follows_links: bool) -> Result<Option<Metadata>> {
        if file.bytes() == b"*main::_" {
            let known = self.state.last_stat.as_ref().and_then(|(_, known)| known.clone());
            return Ok(known.or_else(|| self.not_open(None)));
        }
        let found = if is_handle(file) {
            let handle = self.handle_of(file)?;
            match (handle.channel().and_then(|it| self.file_of(&it.borrow().medium)), &*handle.folder.borrow()) {
                (Some(file), _) => file.metadata(),
                (None, Some(folder)) => folder.path.metadata(),
                (None, None) => Err(os_error(libc::EBADF)),
            }
        } else {
            let name = perl::string(file);
            self.require_readable(name.bytes())?;
            let path = source::path(name.bytes());
            if follows_links { path.metadata() } else { path.symlink_metadata() }
        };
        let found = self.noted(found);
        self.state.last_stat = Some((if is_handle(file) { Value::UNSET } else { file.clone() }, found.clone()));
        Ok(found)
    }

    pub(super) fn stat(&mut self, wants_list: bool, file: &Value, follows_links: bool) -> Result<Value> {
        let found = self.metadata(file, follows_links)?;
        if !wants_list {
            return Ok(perl::boolean(found.is_some()));
        }
        let items = |it: Metadata| {
            let first = [
                it.dev(),
                it.ino(),
                it.mode().into(),
                it.nlink(),
                it.uid().into(),
                it.gid().into(),
                it.rdev(),
                it.size(),
            ];
            let times = [it.atime(), it.mtime(), it.ctime()].map(Value::integer);
            first.map(Value::unsigned).into_iter().chain(times).chain([it.blksize(), it.blocks()].map(Value::unsigned))
        };
        Ok(list(found.into_iter().flat_map(items)))
    }

    pub(super) fn test(&mut self, letter: u8, file: &Value) -> VmResult<Value> {
        if letter == b't' {
            let standard = file.as_number().and_then(|number| STANDARD_NAMES.get(number as usize));
            let handle = if let Some(name) = standard { self.named(name)? } else { self.handle_of(file)? };
            let Some(channel) = handle.channel() else { return Ok(self.not_open(Value::UNSET)) };
            return Ok(perl::boolean(self.file_of(&channel.borrow().medium).is_some_and(|file| file.is_terminal())));
        }
        let Some(found) = self.metadata(file, letter != b'l')? else { return Ok(Value::UNSET) };
        let age = |time: i64| Ok(Value::number((self.state.started_at - time) as f64 / SECONDS_IN_A_DAY));
        let (kind, identity) = (found.file_type(), identity(letter.is_ascii_lowercase()));
        Ok(perl::boolean(match letter {
            b's' => return Ok(Value::unsigned(found.size())),
            b'M' => return age(found.mtime()),
            b'A' => return age(found.atime()),
            b'C' => return age(found.ctime()),
            b'T' | b'B' if kind.is_dir() => letter == b'B',
            b'T' | b'B' => match self.sample(file)? {
                Some(sample) => sample.is_empty() || is_text(&sample) == (letter == b'T'),
                None => return Ok(Value::UNSET),
            },
            b'r' | b'R' => is_permitted(&found, 4, identity),
            b'w' | b'W' => is_permitted(&found, 2, identity),
            b'x' | b'X' => is_permitted(&found, 1, identity),
            b'o' | b'O' => found.uid() == identity.0,
            b'z' => found.size() == 0,
            b'f' => kind.is_file(),
            b'd' => kind.is_dir(),
            b'l' => kind.is_symlink(),
            b'p' => kind.is_fifo(),
            b'S' => kind.is_socket(),
            b'b' => kind.is_block_device(),
            b'c' => kind.is_char_device(),
            b'u' => found.mode() & 0o4000 != 0,
            b'g' => found.mode() & 0o2000 != 0,
            b'k' => found.mode() & 0o1000 != 0,
            _ => true,
        }))
    }

    /// The start of the file that has just been looked at, or what comes next in a handle.
    fn sample(&mut self, file: &Value) -> VmResult<Option<Vec<u8>>> {
        if let Some((name, _)) = self.state.last_stat.clone().filter(|(name, _)| !name.is_unset()) {
            let (path, mut sample) = (source::path(perl::string(&name).bytes()).to_owned(), Vec::new());
            let read: io::Result<_> =
                File::open(path).and_then(|it| it.take(SAMPLE_BYTES as u64).read_to_end(&mut sample));
            return Ok(self.noted(read).map(|_| sample));
        }
        let channel =
            self.handle_of(file)?.channel().ok_or_else(|| Error::unsupported("`-T` or `-B` of this handle"))?;
        let mut channel = channel.borrow_mut();
        let peeked = self.take(&mut channel, |_, channel| Ok(channel.peek()))?;
        Ok(peeked.ok().map(|_| channel.pending().iter().copied().take(SAMPLE_BYTES).collect()))
    }
}
