//! Reads on another thread, so that decompression overlaps with the script.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

const PIECE_BYTES: usize = 128 << 10;
const PIECES_AHEAD: usize = 4;
/// Input shorter than this is not worth a thread.
const DIRECT_BYTES: usize = 1 << 20;

pub enum ReadAhead {
    Direct { source: Box<dyn Read + Send>, count: usize },
    Threaded { pieces: Receiver<io::Result<Vec<u8>>>, current: Cursor<Vec<u8>> },
}

impl ReadAhead {
    pub fn new(source: impl Read + Send + 'static) -> Self {
        Self::Direct { source: Box::new(source), count: 0 }
    }

    /// The thread ends at the end of the input, or after its next read once this reader is dropped.
    fn start(mut source: Box<dyn Read + Send>) -> io::Result<Self> {
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        thread::Builder::new().name("dunlin-reader".to_owned()).spawn(move || {
            loop {
                let mut piece = vec![0; PIECE_BYTES];
                let piece = match source.read(&mut piece) {
                    Ok(0) => return,
                    Ok(count) => {
                        piece.truncate(count);
                        Ok(piece)
                    }
                    Err(error) => Err(error),
                };
                if sender.send(piece).is_err() {
                    return;
                }
            }
        })?;
        Ok(Self::Threaded { pieces, current: Cursor::default() })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Direct { source, count } if *count < DIRECT_BYTES => {
                source.read(buffer).inspect(|more| *count += more)
            }
            Self::Direct { source, .. } => {
                *self = Self::start(std::mem::replace(source, Box::new(io::empty())))?;
                self.read(buffer)
            }
            Self::Threaded { pieces, current } => {
                if current.position() == current.get_ref().len() as u64 {
                    *current = Cursor::new(pieces.recv().unwrap_or(Ok(Vec::new()))?);
                }
                current.read(buffer)
            }
        }
    }
}
