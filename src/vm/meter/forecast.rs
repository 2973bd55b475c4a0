//! What an instruction is about to make, where that can be far larger than all that it is made from.

use super::size;
use crate::bytecode::{Builtin, CallSite, Instr, Param, Reg, Special};
use crate::error::Result;
use crate::limits::MAX_GENERATED_BYTES;
use crate::options::Standard;
use crate::text::printf::Format;
use crate::text::time;
use crate::value::Value;
use crate::vm::Vm;

/// The text of a number in the default format, unless it is astronomical.
pub const NUMBER_BYTES: usize = 20;

fn sum(sizes: impl IntoIterator<Item = usize>) -> usize {
    sizes.into_iter().fold(0, usize::saturating_add)
}

impl Vm<'_> {
    /// The size of the largest thing that the instruction makes, which must fit the limit before it is made.
    pub(super) fn result_size(&self, instr: &Instr) -> usize {
        let program = self.program;
        match *instr {
            Instr::Concat { parts, .. } => self.copied_size(&program.lists[parts]),
            Instr::CallHost { site, .. } => self.copied_size(&program.host_calls[site].args),
            Instr::Print { site } => self.printed_size(&program.prints[site].args),
            Instr::Printf { site } | Instr::Sprintf { site, .. } => self.formatted_size(&program.prints[site].args),
            Instr::Builtin { site, .. } => self.builtin_size(program.calls[site].builtin, &program.calls[site].args),
            Instr::CallIndirect { name, args, .. } => {
                let name = self.memory[name].bytes();
                let builtin = str::from_utf8(name).ok().and_then(|name| Builtin::named(name, self.options));
                builtin.map_or(0, |builtin| self.builtin_size(builtin, &program.lists[args]))
            }
            Instr::SetField { number: count, .. } | Instr::SetFieldCount { src: count } => {
                let count = (self.number(count).unwrap_or(0.0) as usize).max(self.record.assigned_fields().len());
                count.max(self.record.known_field_count().unwrap_or(0)).saturating_mul(self.separator_size())
            }
            _ => 0,
        }
    }

    /// What the instruction may allocate where no register of its own will show it.
    pub(super) fn hidden_growth(&self, instr: &Instr) -> usize {
        let text = |reg: Reg| self.text_size(self.operand(reg));
        match *instr {
            Instr::Get { key, .. }
            | Instr::AddTo { key, .. }
            | Instr::Modify { key, .. }
            | Instr::GetAndCount { key, .. }
            | Instr::LinkTo { key, .. } => text(key),
            Instr::Set { key, src, .. } => text(key) + self.operand(src).bytes_to_store(),
            Instr::Push { src, .. } => self.operand(src).bytes_to_store(),
            Instr::SetField { src, .. } | Instr::OverMatches { src, .. } | Instr::ReplaceMatch { src } => text(src),
            Instr::OverKeys { array, .. } => self.operand(array).allocation().map_or(0, |keys| keys.bytes),
            Instr::Builtin { site, .. } => self.stored_by(&self.program.calls[site]),
            Instr::Call { site, .. } => self.copied_by_passing(&self.program.function_calls[site].args),
            Instr::CallIndirect { args, .. } => self.copied_by_passing(&self.program.lists[args]),
            _ => 0,
        }
    }

    /// An element that is passed is created, which copies the arrays around it if they are shared.
    fn copied_by_passing(&self, args: &[Reg]) -> usize {
        let mut copied = 0;
        for &arg in args.iter().filter(|&&arg| self.memory.follow(&self.memory[arg], &self.conversions).is_none()) {
            self.each_allocation(&self.memory[arg], &mut |_, allocation| copied += allocation.bytes);
        }
        copied
    }

    /// The text that a function may copy into an array that it is given.
    fn stored_by(&self, site: &CallSite) -> usize {
        let has = |param| (0..site.args.len()).any(|index| site.builtin.param(index) == param);
        let args = site.args.iter().map(|&arg| self.operand(arg));
        match (has(Param::Output), has(Param::Changed)) {
            (true, _) => sum(args.map(|arg| arg.bytes().len())),
            (_, true) => sum(args.map(Value::bytes_to_store)),
            _ => 0,
        }
    }

    fn builtin_size(&self, builtin: Builtin, args: &[Reg]) -> usize {
        let Some(first) = args.first().map(|&first| self.operand(first)) else { return 0 };
        let items = || first.as_array().into_iter().flat_map(|array| array.values());
        match builtin {
            Builtin::Json => self.copied_size(args),
            Builtin::Sprintf => self.formatted_size(args),
            Builtin::Strftime => time::most_bytes(first.bytes()),
            Builtin::Join => {
                let separator = self.text_size(self.operand(args.get(1).copied().unwrap_or(Special::Ofs.reg())));
                sum(items().map(|item| self.text_size(item) + separator))
            }
            Builtin::Uniq | Builtin::Sort if items().any(Value::is_array) || args.len() > 1 => {
                let keys = args.last().map_or(first, |&keys| self.operand(keys));
                let text_size = |text: &Value| if builtin == Builtin::Uniq { self.text_size(text) } else { 0 };
                size::unshared(keys, self.most_bytes(), text_size)
            }
            _ => 0,
        }
    }

    fn operand(&self, reg: Reg) -> &Value {
        self.memory.follow(&self.memory[reg], &self.conversions).unwrap_or(&self.memory[reg])
    }

    pub(super) fn text_size(&self, value: &Value) -> usize {
        match value.as_number() {
            Some(number) if number.fract() != 0.0 => self.meter.fraction_bytes,
            Some(number) => number.abs().log10() as usize + 1,
            None => value.bytes().len(),
        }
    }

    pub(super) fn separator_size(&self) -> usize {
        self.text_size(self.special(Special::Ofs))
    }

    fn most_bytes(&self) -> usize {
        self.settings.limits.memory.unwrap_or(usize::MAX)
    }

    fn full_size(&self, value: &Value) -> usize {
        match value.as_array() {
            Some(_) => size::unshared(value, self.most_bytes(), |scalar| self.text_size(scalar)),
            None => self.text_size(value),
        }
    }

    fn copied_size(&self, args: &[Reg]) -> usize {
        sum(args.iter().map(|&arg| self.full_size(self.operand(arg))))
    }

    fn printed_size(&self, args: &[Reg]) -> usize {
        let cells = sum(args.iter().map(|&arg| self.operand(arg).as_array().map_or(1, |items| items.len())));
        sum([self.copied_size(args), cells.saturating_mul(self.separator_size())])
    }

    fn formatted_size(&self, args: &[Reg]) -> usize {
        let Some((&format, args)) = args.split_first() else { return 0 };
        let argument = |index: usize| args.get(index).map(|&arg| self.operand(arg));
        let number = |index| argument(index).and_then(|value| self.conversions.number(value).ok()).unwrap_or(0.0);
        let text_size = |index| argument(index).map_or(0, |value| self.text_size(value));
        let format = self.conversions.string(self.operand(format));
        let format = format.and_then(|format| Format::parse(format.bytes(), self.options.standard));
        format.map_or(0, |format| format.most_bytes(number, text_size))
    }

    /// Takes note of a new `CONVFMT` or `OFMT`, whose width every fraction then has.
    pub(in crate::vm) fn meter_number_format(&mut self, format: Reg) -> Result<()> {
        let format = Format::parse(self.string(format)?.bytes(), Standard::Gnu);
        // A `*` takes the width from the number itself.
        let most_bytes = format.map_or(0, |format| format.most_bytes(|_| f64::MAX, |_| 0));
        if most_bytes > self.meter.fraction_bytes {
            self.meter.budget.admit(most_bytes)?;
            // Assigned fields are yet to be joined, so they must be measured again.
            (self.meter.fraction_bytes, self.meter.allowance) = (most_bytes.min(MAX_GENERATED_BYTES), 0);
        }
        self.reserve(0)
    }
}
