//! The table of every stream that a run writes to, and the order in which gawk flushes and closes them.

mod editing;
mod held;
mod redirected;
mod stand_ins;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use hashbrown::HashMap;

use self::editing::Edit;
pub use self::held::HeldText;
use self::held::Holder;
use self::redirected::Redirected;
pub use self::stand_ins::StandIns;
use super::descriptor::Pipe;
use super::in_place::InPlaceEdit;
use super::output::Output;
use super::process::Shell;
use crate::error::{Error, Result, quoted};

/// An open stream. Once that is closed, the next to be opened may get its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreamId(u32);

impl StreamId {
    /// Where plain `print` goes: standard output, or the file that is being edited in place.
    pub const MAIN: Self = Self(u32::MAX);
    /// Standard output, even during an edit, unless that takes it too.
    pub const STDOUT: Self = Self(u32::MAX - 1);
    /// Standard error, which is not buffered.
    pub const STDERR: Self = Self(u32::MAX - 2);

    /// The standard stream that a file name stands for.
    pub fn standard(name: &[u8]) -> Option<Self> {
        match name {
            b"-" | b"/dev/stdout" | b"/dev/fd/1" => Some(Self::STDOUT),
            b"/dev/stderr" | b"/dev/fd/2" => Some(Self::STDERR),
            _ => None,
        }
    }

    /// The place among the redirected streams.
    #[inline]
    fn slot(self) -> Option<usize> {
        (self.0 < Self::STDERR.0).then_some(self.0 as usize)
    }
}

/// The redirections `>`, `>>` and `|`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenMode {
    Truncate,
    Append,
    Pipe,
}

/// The kinds of output, of which a name may have one each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamKind {
    File,
    Pipe,
    Coprocess,
}

/// A stream that was opened by name.
#[derive(Clone, Copy)]
pub struct Named {
    pub id: StreamId,
    pub kind: StreamKind,
    pub opened_at: u64,
}

/// All the output streams of a run. [`Self::close_all`] must end it: dropping the table writes nothing.
pub struct Outputs<'io> {
    main: Output<'io>,
    stderr: Output<'io>,
    /// The edit that `main` writes to.
    edit: Option<Edit<'io>>,
    /// An edit that has all its text, and waits to be put in place.
    completed_edit: Option<InPlaceEdit>,
    redirected: Redirected<'io>,
    /// One table for each [`StreamKind`].
    names: [HashMap<Box<[u8]>, Named, foldhash::fast::RandomState>; 3],
    opens: u64,
    holder: Option<Holder>,
}

impl<'io> Outputs<'io> {
    pub fn new(stdout: Box<dyn Write + 'io>, stderr: Box<dyn Write + 'io>) -> Self {
        let mut stderr = Output::new(stderr, "standard error".to_owned());
        stderr.set_interactive(true);
        let main = Output::standard(stdout);
        Self {
            main,
            stderr,
            edit: None,
            completed_edit: None,
            redirected: Redirected::default(),
            names: Default::default(),
            opens: 0,
            holder: None,
        }
    }

    /// The stream, to append to. Commit and flush through this table, which alone can reopen a file.
    #[inline]
    pub fn get(&mut self, id: StreamId) -> &mut Output<'io> {
        match (id.slot(), id, &mut self.edit) {
            (Some(slot), ..) => self.redirected.output(slot),
            (_, StreamId::STDERR, _) => &mut self.stderr,
            (_, StreamId::STDOUT, Some(edit)) if !edit.file.takes_standard_output() => &mut edit.stdout,
            _ => &mut self.main,
        }
    }

    /// Writes the stream's buffer out if it is full.
    #[inline]
    pub fn commit(&mut self, id: StreamId) -> Result<()> {
        if self.get(id).is_full() { self.flush(id) } else { Ok(()) }
    }

    pub fn flush(&mut self, id: StreamId) -> Result<()> {
        match id.slot() {
            Some(slot) => self.redirected.flush(slot),
            None => self.get(id).flush(),
        }
    }

    pub fn flush_all(&mut self) -> Result<()> {
        self.flush_standard()?;
        self.redirected.flush_all()
    }

    fn flush_standard(&mut self) -> Result<()> {
        let results = [StreamId::MAIN, StreamId::STDOUT, StreamId::STDERR].map(|id| self.flush(id));
        results.into_iter().collect()
    }

    /// The open stream of this kind and name.
    #[inline]
    pub fn find_as(&self, kind: StreamKind, name: &[u8]) -> Option<StreamId> {
        self.names[kind as usize].get(name).map(|named| named.id)
    }

    /// The stream of this name, of whatever kind, that was opened last.
    pub fn newest(&self, name: &[u8]) -> Option<Named> {
        self.names.iter().filter_map(|names| names.get(name).copied()).max_by_key(|named| named.opened_at)
    }

    pub fn find(&self, name: &[u8]) -> Option<StreamId> {
        self.newest(name).map(|named| named.id)
    }

    /// The stream of this name, which is opened unless it is open already.
    pub fn open(&mut self, name: &[u8], mode: OpenMode, shell: &Shell) -> Result<StreamId> {
        let cannot_open = |cause| Error::io(format_args!("cannot open {} for writing", quoted(name)), &cause);
        self.try_open(name, mode, shell)?.map_err(cannot_open)
    }

    /// The same, where the inner error is that of a file that cannot be opened.
    pub fn try_open(&mut self, name: &[u8], mode: OpenMode, shell: &Shell) -> Result<io::Result<StreamId>> {
        let kind = if mode == OpenMode::Pipe { StreamKind::Pipe } else { StreamKind::File };
        if let Some(id) = self.find_as(kind, name) {
            return Ok(Ok(id));
        }
        check_name(name)?;
        let id = if mode == OpenMode::Pipe {
            let mut process = shell.spawn_writer(name, self.prepare_command()?)?;
            let writer = process.take_writer();
            StreamId(self.redirected.add_command(name, process, writer) as u32)
        } else if let Some(holder) = self.holder.clone() {
            self.open_held(holder, name, mode)
        } else if let Some(id) = StreamId::standard(name) {
            id
        } else {
            match self.redirected.add_file(name, mode == OpenMode::Append) {
                Ok(slot) => StreamId(slot as u32),
                Err(cause) => return Ok(Err(cause)),
            }
        };
        self.register(name, kind, id).map(Ok)
    }

    /// Starts a command for `|&`. The caller drops the reader before it closes the stream.
    pub fn open_coprocess(
        &mut self,
        name: &[u8],
        shell: &Shell,
        on_terminal: bool,
    ) -> Result<(StreamId, Box<dyn Pipe>)> {
        check_name(name)?;
        self.make_room();
        let (process, reader, writer) = shell.spawn_coprocess(name, on_terminal)?;
        let id = StreamId(self.redirected.add_command(name, process, writer) as u32);
        // The script is about to wait for the answer.
        self.get(id).set_interactive(true);
        Ok((self.register(name, StreamKind::Coprocess, id)?, reader))
    }

    fn register(&mut self, name: &[u8], kind: StreamKind, id: StreamId) -> Result<StreamId> {
        let opened_at = self.count_open();
        self.names[kind as usize].insert(name.into(), Named { id, kind, opened_at });
        self.redirected.share_memory()?;
        Ok(id)
    }

    /// The next number in the order in which streams are opened, those for input among them.
    pub fn count_open(&mut self) -> u64 {
        self.opens += 1;
        self.opens
    }

    /// awk's `system`: flushes everything and runs the command, whose output goes where `print`'s does.
    pub fn system(&mut self, command: &[u8], shell: &Shell) -> Result<i32> {
        shell.system_into(command, self.prepare_command()?)
    }

    /// Lets a command see what has been written so far, and gives the edit that its output belongs in, if any.
    fn prepare_command(&mut self) -> Result<Option<File>> {
        self.flush_all()?;
        self.make_room();
        self.edit.as_ref().map(|edit| edit.file.writer()).transpose()
    }

    /// Closes a stream, and gives its command's status, or 0 for a file.
    pub fn close(&mut self, name: &[u8], Named { id, kind, .. }: Named) -> Result<i32> {
        // What was printed before the close comes before what the close makes a command or device show.
        if id.slot().is_none_or(|slot| !self.redirected.is_regular_file(slot)) {
            self.flush_standard()?;
        }
        self.names[kind as usize].remove(name);
        id.slot().map_or(Ok(0), |slot| self.redirected.close(slot))
    }

    /// Ends a command's input but leaves its output to be read.
    pub fn close_write_end(&mut self, id: StreamId) -> Result<()> {
        self.flush_standard()?;
        id.slot().map_or(Ok(()), |slot| self.redirected.close_write_end(slot))
    }

    pub fn has_write_end(&self, id: StreamId) -> bool {
        id.slot().is_some_and(|slot| self.redirected.has_write_end(slot))
    }

    /// Closes the newest stream first and flushes standard output last, as gawk does at its exit. An unfinished edit
    /// is given up. One failure does not stop the rest, and the first is reported.
    pub fn close_all(&mut self) -> Result<()> {
        self.abandon_edit();
        self.names = Default::default();
        let closed = self.redirected.close_all();
        closed.and(self.main.finish()).and(self.flush_standard())
    }

    /// Releases descriptors until there are enough to open an input, start a command or begin an edit.
    pub fn make_room(&mut self) {
        self.redirected.make_room();
    }

    /// After [`Self::close_all`], the failure to close a file, if there was one.
    pub fn take_failed_close(&mut self) -> Option<Error> {
        self.redirected.failed_close.take()
    }

    /// From now on no regular file is changed or made. What is written to one can be read from [`Self::stand_in_for`].
    pub fn spare_files(&mut self) {
        self.redirected.stand_ins = Some(StandIns::default());
    }

    pub fn stand_in_for(&self, path: &Path) -> Option<io::Result<File>> {
        self.redirected.stand_ins.as_ref()?.read(path)
    }

    /// Changes the working folder of the process. Open files and edits stay on their files.
    pub fn change_folder(&mut self, path: &Path) -> io::Result<()> {
        self.make_room();
        self.edit.iter().map(|edit| &edit.file).chain(&self.completed_edit).try_for_each(InPlaceEdit::pin_folder)?;
        self.redirected.pin_files()?;
        std::env::set_current_dir(path)
    }
}

/// Refuses the names that no redirection, for input or output, can open.
pub fn check_name(name: &[u8]) -> Result<()> {
    if name.is_empty() {
        return Err(Error::runtime("the name in a redirection is empty"));
    }
    if ["/inet/", "/inet4/", "/inet6/"].iter().any(|prefix| name.starts_with(prefix.as_bytes())) {
        return Err(Error::runtime(format!("cannot open {}: networking is not supported", quoted(name))));
    }
    Ok(())
}
