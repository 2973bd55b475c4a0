//! The files and commands that a script writes to. There may be more of them than the process has descriptors or
//! memory for, so regular files take turns at the descriptors and all share a budget for their buffers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::mem;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::stand_ins::StandIns;
use crate::error::{Error, Result, quoted};
use crate::io::descriptor;
use crate::io::output::{BUFFER_BYTES, Output, Sink};
use crate::io::process::Process;

/// The text that all the streams together gather before they write.
const SHARED_BUFFER_BYTES: usize = 4 << 20;
const MIN_BUFFER_BYTES: usize = 128;

/// Starting a coprocess takes the most descriptors: two pipes, and one that reports a failure to start.
const SPARE_PIPES: usize = 3;

#[derive(Default)]
pub struct Redirected<'io> {
    streams: Vec<Stream<'io>>,
    free_slots: Vec<usize>,
    /// The slots of the regular files that hold a descriptor, by the time of their last write.
    open_files: BTreeMap<u64, usize>,
    /// The device and the number of each regular file that is open.
    identities: BTreeSet<(u64, u64)>,
    /// A file has been open under two names at once.
    pub has_aliases: bool,
    /// Counts opens and writes.
    clock: u64,
    /// The time of the last [`Self::confirm_writes`].
    confirmed_at: u64,
    /// The number of streams that the buffers' budget is divided by.
    shares: usize,
    /// They take the place of regular files in a run that must change none.
    pub stand_ins: Option<StandIns>,
    /// The first failure to close a file that the script had left open.
    pub failed_close: Option<Error>,
}

struct Stream<'io> {
    output: Output<'io>,
    target: Target,
    opened_at: u64,
}

enum Target {
    RegularFile {
        path: PathBuf,
        written_at: u64,
        identity: (u64, u64),
    },
    /// A device, a named pipe or an inherited descriptor, none of which could be closed and reopened unnoticed.
    Special,
    Command {
        process: Process,
        has_write_end: bool,
    },
    Closed,
}

impl<'io> Redirected<'io> {
    #[inline]
    pub fn output(&mut self, slot: usize) -> &mut Output<'io> {
        &mut self.streams[slot].output
    }

    pub fn outputs(&mut self) -> impl Iterator<Item = &mut Output<'io>> {
        self.streams.iter_mut().map(|stream| &mut stream.output)
    }

    pub fn is_regular_file(&self, slot: usize) -> bool {
        matches!(self.streams[slot].target, Target::RegularFile { .. })
    }

    pub fn add_file(&mut self, name: &[u8], append: bool) -> io::Result<usize> {
        let path = Path::new(OsStr::from_bytes(name));
        let inherited = descriptor::number_in(name);
        if let Some(stand_ins) = self.stand_ins.as_mut().filter(|_| inherited.is_none())
            && let Some(stand_in) = stand_ins.open(path, append)?
        {
            return Ok(self.add_special(Output::new(Box::new(stand_in), quoted(name))));
        }
        let open = || inherited.map_or_else(|| open_file(path, append), descriptor::duplicate);
        let file = self.with_descriptor(open)?;
        let regular = inherited.is_none().then(|| file.metadata().ok()).flatten().filter(|metadata| metadata.is_file());
        let is_terminal = regular.is_none() && file.is_terminal();
        let mut output = Output::to(Sink::File(file), quoted(name));
        output.set_interactive(is_terminal);
        let Some(identity) = regular.map(|file| (file.dev(), file.ino())) else { return Ok(self.add_special(output)) };
        self.has_aliases |= !self.identities.insert(identity);
        Ok(self.add(output, Target::RegularFile { path: path.into(), written_at: 0, identity }))
    }

    pub fn add_special(&mut self, output: Output<'io>) -> usize {
        self.add(output, Target::Special)
    }

    pub fn add_command(&mut self, name: &[u8], process: Process, writer: Box<dyn Write>) -> usize {
        let output = Output::new(writer, format!("the command {}", quoted(name)));
        self.add(output, Target::Command { process, has_write_end: true })
    }

    fn add(&mut self, mut output: Output<'io>, target: Target) -> usize {
        output.limit_buffer(self.buffer_share());
        let stream = Stream { output, target, opened_at: self.clock };
        let slot = self.free_slots.pop().unwrap_or(self.streams.len());
        match self.streams.get_mut(slot) {
            Some(free) => *free = stream,
            None => self.streams.push(stream),
        }
        self.mark_used(slot);
        slot
    }

    fn buffer_share(&self) -> usize {
        (SHARED_BUFFER_BYTES / self.shares.max(1)).clamp(MIN_BUFFER_BYTES, BUFFER_BYTES)
    }

    /// Makes the buffers smaller each time that the number of streams doubles.
    pub fn share_memory(&mut self) -> Result<()> {
        let before = self.buffer_share();
        self.shares = self.streams.len().next_power_of_two();
        if self.buffer_share() < before { self.flush_all() } else { Ok(()) }
    }

    pub fn flush(&mut self, slot: usize) -> Result<()> {
        if !self.output(slot).buffer().is_empty() {
            self.reopen(slot).map_err(|cause| self.output(slot).failure(&cause))?;
            self.mark_used(slot);
            self.output(slot).flush()?;
        }
        let share = self.buffer_share();
        self.output(slot).limit_buffer(share);
        Ok(())
    }

    fn finish(&mut self, slot: usize) -> Result<()> {
        if self.output(slot).is_holding() {
            self.reopen(slot).map_err(|cause| self.output(slot).failure(&cause))?;
            self.output(slot).finish()?;
        }
        self.flush(slot)
    }

    pub fn flush_all(&mut self) -> Result<()> {
        (0..self.streams.len()).try_for_each(|slot| self.flush(slot))
    }

    /// Fails if a file that was written since the last call has lost text in a way that only its close would show.
    pub fn confirm_writes(&mut self) -> Result<()> {
        let since = mem::replace(&mut self.confirmed_at, self.clock);
        let is_recent = |stream: &&mut Stream| matches!(stream.target, Target::RegularFile { written_at, .. } if written_at > since);
        self.streams.iter_mut().filter(is_recent).try_for_each(|stream| stream.output.try_close())
    }

    /// Gives the status of a command, or 0. The stream is closed even if its last write fails.
    pub fn close(&mut self, slot: usize) -> Result<i32> {
        let flushed = self.finish(slot);
        let stream = &mut self.streams[slot];
        stream.output.set_sink(None);
        mem::take(stream.output.buffer());
        self.free_slots.push(slot);
        let status = match mem::replace(&mut stream.target, Target::Closed) {
            Target::Command { mut process, .. } => process.wait(),
            Target::RegularFile { written_at, identity, .. } => {
                self.open_files.remove(&written_at);
                self.identities.remove(&identity);
                0
            }
            Target::Special | Target::Closed => 0,
        };
        flushed.map(|()| status)
    }

    pub fn has_write_end(&self, slot: usize) -> bool {
        matches!(self.streams[slot].target, Target::Command { has_write_end: true, .. })
    }

    pub fn close_write_end(&mut self, slot: usize) -> Result<()> {
        let flushed = self.finish(slot);
        let stream = &mut self.streams[slot];
        if let Target::Command { has_write_end, .. } = &mut stream.target {
            *has_write_end = false;
            stream.output.set_sink(Some(Sink::Other(Box::new(ClosedEnd))));
        }
        flushed
    }

    pub fn close_all(&mut self) -> Result<()> {
        let is_open = |slot: &usize| !matches!(self.streams[*slot].target, Target::Closed);
        let mut slots: Vec<usize> = (0..self.streams.len()).filter(is_open).collect();
        // Files come first, so that a command that reads one after its own input ends finds it whole.
        slots.sort_by_key(|&slot| (!self.is_regular_file(slot), Reverse(self.streams[slot].opened_at)));
        // Each is closed, even after another has failed.
        let mut first_error = None;
        for slot in slots {
            if let Err(error) = self.close(slot) {
                first_error.get_or_insert(error);
            }
            if let Err(error) = self.streams[slot].output.check_close() {
                self.failed_close.get_or_insert(error);
            }
        }
        first_error.map_or(Ok(()), Err)
    }

    /// Keeps each file within reach, before the working folder changes: by its whole path, or else by its descriptor.
    pub fn pin_files(&mut self) -> io::Result<()> {
        let folder = std::env::current_dir().ok().filter(|folder| folder.exists());
        for slot in 0..self.streams.len() {
            let Target::RegularFile { path, written_at, .. } = &mut self.streams[slot].target else { continue };
            if let Some(folder) = &folder {
                *path = folder.join(&*path);
            } else if path.is_relative() {
                self.open_files.remove(written_at);
                self.reopen(slot)?;
                self.streams[slot].target = Target::Special;
            }
        }
        Ok(())
    }

    pub fn release_descriptor(&mut self) -> bool {
        let Some((_, slot)) = self.open_files.pop_first() else { return false };
        self.output(slot).set_sink(None);
        true
    }

    pub fn make_room(&mut self) {
        if !self.open_files.is_empty() {
            // If there is no room to be had, the operation that wanted it reports that.
            let _ = self.with_descriptor(|| (0..SPARE_PIPES).map(|_| io::pipe()).collect::<io::Result<Vec<_>>>());
        }
    }

    /// Runs `open`, releasing a descriptor each time that it fails for lack of one.
    fn with_descriptor<T>(&mut self, open: impl Fn() -> io::Result<T>) -> io::Result<T> {
        let is_exhausted = |error: &io::Error| matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE));
        loop {
            match open() {
                Err(error) if is_exhausted(&error) && self.release_descriptor() => {}
                result => return result,
            }
        }
    }

    /// Gives a file its descriptor back, if it was released.
    fn reopen(&mut self, slot: usize) -> io::Result<()> {
        let stream = &self.streams[slot];
        if let Target::RegularFile { path, .. } = &stream.target
            && !stream.output.has_sink()
        {
            let path = path.clone();
            let file = self.with_descriptor(|| open_file(&path, true))?;
            self.output(slot).set_sink(Some(Sink::File(file)));
        }
        Ok(())
    }

    fn mark_used(&mut self, slot: usize) {
        self.clock += 1;
        if let Target::RegularFile { written_at, .. } = &mut self.streams[slot].target {
            self.open_files.remove(&mem::replace(written_at, self.clock));
            self.open_files.insert(self.clock, slot);
        }
    }
}

/// What a coprocess's input becomes after `close(command, "to")`.
struct ClosedEnd;

impl Write for ClosedEnd {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::other("its input has been closed"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn open_file(path: &Path, append: bool) -> io::Result<File> {
    OpenOptions::new().create(true).write(true).append(append).truncate(!append).open(path)
}
