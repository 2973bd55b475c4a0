//! What the targets share. Errors are expected: only a panic, a sanitizer's report, a hang or runaway memory is a fault.

use dunlin::{Builder, Charset, Mode, Outcome, Program, Runner};

const DEFAULT_INPUT: &[u8] = "tern 3 0.5\n\ngüll,4,\"x y\"\r\n  Ab:ba\t-1e3 a long enough last line".as_bytes();

/// One fuzzing input: a byte of switches, then pieces with byte 1 between them.
pub struct Sample<'a> {
    switches: u8,
    pieces: Vec<&'a [u8]>,
}

impl<'a> Sample<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let (&switches, rest) = bytes.split_first().unwrap_or((&0, &[]));
        Self { switches, pieces: rest.split(|&byte| byte == 1).collect() }
    }

    pub fn is_on(&self, switch: u8) -> bool {
        self.switches >> switch & 1 == 1
    }

    pub fn piece(&self, index: usize) -> &'a [u8] {
        self.pieces.get(index).copied().unwrap_or(DEFAULT_INPUT)
    }

    /// Switch 0 chooses the character set.
    pub fn builder(&self, mode: Mode) -> Builder {
        Program::builder(mode).charset(if self.is_on(0) { Charset::Bytes } else { Charset::Utf8 })
    }

    /// Compiles the first piece and runs it on the second, which switch 1 feeds line by line.
    pub fn run_as_script(&self, builder: Builder) {
        let program = match builder.script(self.piece(0)).compile() {
            Ok(program) => program,
            Err(error) => return drop(error.to_string()),
        };
        program.explain();
        let outcome = if self.is_on(1) { self.feed(&program) } else { limited(&program).input(self.piece(1)).run() };
        outcome.map_err(|error| error.to_string()).ok();
    }

    fn feed(&self, program: &Program) -> dunlin::Result<Outcome> {
        let mut feeder = limited(program).start()?;
        for line in self.piece(1).split(|&byte| byte == b'\n') {
            feeder.feed(line)?;
        }
        feeder.finish()
    }
}

/// A run with no files or commands, and small limits.
pub fn limited(program: &Program) -> Runner<'_> {
    program.runner().max_steps(2000).max_memory(1 << 20)
}
