//! What the targets share. An error is expected: a panic, a hang, runaway memory or a failed comparison is a fault.

use std::fs;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

use dunlin::{Builder, Charset, Mode, Outcome, Program, Runner};
use tempfile::NamedTempFile;

const DEFAULT_INPUT: &[u8] =
    "tern 3 0.5\n\ngüll,4,\"x y\"\r\n  Ab:ba\t-1e3 a long enough line\ntern 7 x\n5 5\n\nb a\n5 0\nend".as_bytes();

/// Words in a script that may make two runs of it differ.
const UNREPEATABLE: [&[u8]; 3] = [b"time", b"srand", b"@"];

/// Small enough that threads share out the shortest input.
const CHUNK_BYTES: NonZeroUsize = NonZeroUsize::new(3).unwrap();

/// Threads take their input only from a file.
static INPUT_FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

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
        let run = |program| if self.is_on(1) { self.feed(&program) } else { self.run_every_way(&program) };
        builder.script(self.piece(0)).compile().and_then(run).map_err(|error| error.to_string()).ok();
    }

    fn feed(&self, program: &Program) -> dunlin::Result<Outcome> {
        let mut feeder = limited(program).start()?;
        for line in self.piece(1).split(|&byte| byte == b'\n') {
            feeder.feed(line)?;
        }
        feeder.finish()
    }

    /// A script that ends within the limits must give the same without them, and on threads. Each has its own bytecode.
    fn run_every_way(&self, program: &Program) -> dunlin::Result<Outcome> {
        let is_parallel = !program.explain().contains("threads: class 3");
        fs::write(INPUT_FILE.path(), self.piece(1)).unwrap();
        let run = |runner: Runner| runner.operands([INPUT_FILE.path()]).run();
        let expected = run(limited(program))?;
        if !UNREPEATABLE.iter().any(|word| self.piece(0).windows(word.len()).any(|text| text == *word)) {
            let on_threads = is_parallel.then(|| program.runner().threads(2).chunk_bytes(CHUNK_BYTES));
            for runner in std::iter::once(program.runner()).chain(on_threads) {
                let outcome = run(runner).unwrap();
                assert_eq!((outcome.output(), outcome.status()), (expected.output(), expected.status()));
            }
        }
        Ok(expected)
    }
}

/// A fixed script that is compiled once for each character set.
pub struct Script([Program; 2]);

impl Script {
    pub fn new(builder: impl Fn() -> Builder) -> Self {
        Self([Charset::Utf8, Charset::Bytes].map(|charset| builder().charset(charset).compile().unwrap()))
    }

    /// Switch 0 chooses the character set.
    pub fn runner(&self, sample: &Sample) -> Runner<'_> {
        limited(&self.0[usize::from(sample.is_on(0))])
    }
}

/// A run with no files or commands, and small limits.
pub fn limited(program: &Program) -> Runner<'_> {
    program.runner().max_steps(2000).max_memory(1 << 20)
}
