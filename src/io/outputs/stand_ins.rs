//! Stand-ins for the files that a run would write, when it must change none. The script can read them back.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustix::fs::{Access, access};

#[derive(Default)]
pub struct StandIns {
    /// One nameless file holds the text of all, since there may be more of them than descriptors.
    spool: Option<Rc<File>>,
    files: HashMap<PathBuf, StandIn>,
}

#[derive(Clone)]
pub struct StandIn {
    spool: Rc<File>,
    /// The text follows that of the real file.
    extends_real: bool,
    pieces: Rc<RefCell<Vec<Range<u64>>>>,
}

impl StandIns {
    /// `None` for a device or a pipe, which is written as usual. It fails where opening the real file would.
    pub fn open(&mut self, path: &Path, append: bool) -> io::Result<Option<StandIn>> {
        let exists = match path.metadata() {
            Ok(metadata) if !metadata.is_file() => return Ok(None),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
            found => found.is_ok(),
        };
        access(if exists { path.to_owned() } else { path.with_file_name(".") }, Access::WRITE_OK)?;
        if let Some(known) = self.files.get(&key(path)).filter(|_| append) {
            return Ok(Some(known.clone()));
        }
        self.create(path, append && exists).map(Some)
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.files.contains_key(&key(path))
    }

    pub fn create(&mut self, path: &Path, extends_real: bool) -> io::Result<StandIn> {
        let spool = self.spool.take().map_or_else(|| tempfile::tempfile().map(Rc::new), Ok)?;
        self.spool = Some(spool.clone());
        let stand_in = StandIn { spool, extends_real, pieces: Rc::default() };
        self.files.insert(key(path), stand_in.clone());
        Ok(stand_in)
    }

    /// A copy of what the file would hold by now, if the run has opened it for writing.
    pub fn read(&self, path: &Path) -> Option<io::Result<File>> {
        self.spool.as_ref()?;
        self.files.get(&key(path)).map(|stand_in| stand_in.copy(path))
    }
}

fn key(path: &Path) -> PathBuf {
    let real = path.with_file_name(".").canonicalize().ok().zip(path.file_name());
    real.map_or_else(|| path.to_owned(), |(folder, name)| folder.join(name))
}

impl StandIn {
    fn copy(&self, path: &Path) -> io::Result<File> {
        let mut copy = tempfile::tempfile()?;
        if self.extends_real {
            io::copy(&mut File::open(path)?, &mut copy)?;
        }
        for piece in self.pieces.borrow().iter() {
            let mut bytes = vec![0; (piece.end - piece.start) as usize];
            self.spool.read_exact_at(&mut bytes, piece.start)?;
            copy.write_all(&bytes)?;
        }
        copy.rewind().map(|()| copy)
    }
}

impl Write for StandIn {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = (&*self.spool).stream_position()?;
        let count = (&*self.spool).write(bytes)?;
        self.pieces.borrow_mut().push(start..start + count as u64);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
