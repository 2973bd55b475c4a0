//! What every other part works on: the program, the run's settings, the registers and the operations on them.

pub mod arrays;
pub mod calls;
mod globals;
pub mod loops;
pub mod memory;
pub mod scalars;
#[cfg(test)]
mod tests;

use self::memory::Memory;
use super::Settings;
use super::host_calls::HostStates;
use super::meter::Allowance;
use super::settings::Captured;
use crate::bytecode::{Bytecode, Reg, Special};
use crate::error::Result;
use crate::options::CompileOptions;
use crate::pattern::{Dialect, Options};
use crate::text::NumberFormat;
use crate::value::{Conversions, Value};

/// The stretch of the program that is running.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Begin,
    BeginFile,
    Records,
    EndFile,
    End,
    /// A comparison function, called by a sort.
    Comparison,
    Finished,
}

pub struct Core<'a> {
    pub program: &'a Bytecode,
    pub options: &'a CompileOptions,
    pub settings: Settings,
    pub memory: Memory,
    pub conversions: Conversions,
    /// `OFMT`
    pub print_format: NumberFormat,
    /// `IGNORECASE`
    pub ignores_case: bool,
    pub allowance: Allowance,
    /// For text that is being put together. Whoever uses it clears it first.
    pub scratch: Vec<u8>,
    pub phase: Phase,
    pub status: i32,
    pub host_states: HostStates,
}

impl<'a> Core<'a> {
    pub fn new(program: &'a Bytecode, options: &'a CompileOptions, settings: Settings, captured: Captured) -> Self {
        Self {
            program,
            options,
            memory: Memory::new(program),
            conversions: Conversions {
                strict: options.strict,
                non_decimal: options.non_decimal_data,
                ..Conversions::default()
            },
            print_format: NumberFormat::default(),
            ignores_case: false,
            allowance: Allowance::new(&settings.limits, captured),
            scratch: Vec::new(),
            phase: Phase::Begin,
            status: 0,
            host_states: HostStates::default(),
            settings,
        }
    }

    /// How a regex that is made during the run is read.
    pub fn regex_options(&self) -> Options {
        let dialect = if self.program.conventions.has_perl_regexes { Dialect::Dunlin } else { Dialect::Awk };
        Options::new(dialect, self.options.standard, self.options.charset)
    }

    #[inline(always)]
    pub fn set(&mut self, dst: Reg, value: Value) {
        self.memory[dst].set(value);
    }

    #[inline(always)]
    pub fn set_number(&mut self, dst: Reg, number: f64) {
        self.set(dst, Value::number(number));
    }

    #[inline(always)]
    pub fn number(&self, src: Reg) -> Result<f64> {
        self.conversions.number(&self.memory[src])
    }

    #[inline(always)]
    pub fn string(&self, src: Reg) -> Result<Value> {
        self.conversions.string(&self.memory[src])
    }

    /// The value that a register holds or links to.
    pub fn load(&self, src: Reg) -> Value {
        self.memory.follow(&self.memory[src], &self.conversions).cloned().unwrap_or_default()
    }

    /// `NR` and `FNR`
    pub fn record_counts(&self) -> [f64; 2] {
        [Special::Nr, Special::Fnr].map(|counter| self.special(counter).as_number().unwrap_or(0.0))
    }

    #[inline(always)]
    pub fn count_records(&mut self, count: usize) {
        for counter in [Special::Nr.reg(), Special::Fnr.reg()] {
            self.memory[counter].add_to_number(count as i64 as f64);
        }
    }

    pub fn special(&self, special: Special) -> &Value {
        &self.memory[special.reg()]
    }

    pub fn set_special(&mut self, special: Special, value: Value) {
        self.set(special.reg(), value);
    }

    pub fn line_end(&self) -> u8 {
        if self.options.nul_records { 0 } else { b'\n' }
    }
}
