//! Reads on another thread, so that decompression overlaps with the script.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use crate::limits;

const PIECE_BYTES: usize = 128 << 10;
const PIECES_AHEAD: usize = 4;
/// Input shorter than this is not worth a thread.
const DIRECT_BYTES: usize = 1 << 20;

type Source = Box<dyn Read + Send>;
type Piece = io::Result<Vec<u8>>;

pub enum ReadAhead {
    /// `until_thread` is `None` once it is known that there will be none.
    Direct {
        source: Source,
        until_thread: Option<usize>,
    },
    Threaded {
        pieces: Receiver<Piece>,
        current: Cursor<Vec<u8>>,
        next: Option<Piece>,
    },
}

impl ReadAhead {
    pub fn new(source: impl Read + Send + 'static) -> Self {
        Self::Direct { source: Box::new(source), until_thread: Some(DIRECT_BYTES) }
    }

    /// Whether the next read need not wait, once `patience` is over at the latest. Only a thread can tell, since
    /// bytes in a pipe may not yet make up any text.
    pub fn is_ready_within(&mut self, patience: Duration) -> bool {
        self.start();
        let Self::Threaded { pieces, current, next } = self else { return false };
        if !is_used_up(current) || next.is_some() {
            return true;
        }
        let piece = pieces.recv_timeout(patience);
        let is_ready = !matches!(piece, Err(RecvTimeoutError::Timeout));
        *next = piece.ok();
        is_ready
    }

    /// Hands the source to a thread, if one can be had.
    fn start(&mut self) {
        let Self::Direct { source, until_thread } = self else { return };
        if until_thread.take().is_none() || !limits::system::leave_room_for_threads() {
            return;
        }
        let ((giver, given), (sender, pieces)) = (mpsc::channel(), mpsc::sync_channel(PIECES_AHEAD));
        let serve = move || given.recv().map(|source| send_pieces(source, &sender));
        if thread::Builder::new().name("dunlin-reader".to_owned()).spawn(serve).is_ok() {
            giver.send(std::mem::replace(source, Box::new(io::empty()))).expect("the thread waits for its source");
            *self = Self::Threaded { pieces, current: Cursor::default(), next: None };
        }
    }
}

/// Ends at the end of the input, or after the next read once the receiver is dropped.
fn send_pieces(mut source: Source, sender: &SyncSender<Piece>) {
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
}

fn is_used_up(piece: &Cursor<Vec<u8>>) -> bool {
    piece.position() == piece.get_ref().len() as u64
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if matches!(self, Self::Direct { until_thread: Some(0), .. }) {
            self.start();
        }
        match self {
            Self::Direct { source, until_thread } => source
                .read(buffer)
                .inspect(|&count| *until_thread = until_thread.map(|left| left.saturating_sub(count))),
            Self::Threaded { pieces, current, next } => {
                if is_used_up(current) {
                    *current = Cursor::new(next.take().or_else(|| pieces.recv().ok()).unwrap_or(Ok(Vec::new()))?);
                }
                current.read(buffer)
            }
        }
    }
}
