//! Cranelift's instructions in the few shapes that are needed.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{
    AbiParam, AliasRegionData, Block, BlockArg, Function, InstBuilder, InstructionData, MemFlagsData, Signature, Type,
    Value,
};
use cranelift_codegen::isa::CallConv;

/// A store to one of these leaves what has been loaded from the others valid.
#[derive(Clone, Copy)]
pub enum Area {
    /// Also text, which may lie in a register.
    Registers,
    /// Elements, and the values of cells.
    Items,
    Counts,
    /// The sizes and addresses in arrays and strings.
    Headers,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub area: Area,
    pub base: Value,
    pub offset: i32,
}

impl Place {
    pub fn new(area: Area, base: Value, offset: i32) -> Self {
        Self { area, base, offset }
    }

    pub fn after(self, bytes: i32) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

pub struct Emitter<'f> {
    pub cursor: FuncCursor<'f>,
}

pub fn signature(convention: CallConv, params: &[Type], results: &[Type]) -> Signature {
    let listed = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature { params: listed(params), returns: listed(results), call_conv: convention }
}

fn block_args(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}

impl<'f> Emitter<'f> {
    pub fn new(function: &'f mut Function) -> Self {
        Self { cursor: FuncCursor::new(function) }
    }

    pub fn ins(&mut self) -> impl InstBuilder<'_> {
        self.cursor.ins()
    }

    pub fn new_block(&mut self) -> Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        block
    }

    pub fn new_cold_block(&mut self) -> Block {
        let block = self.new_block();
        self.cursor.func.layout.set_cold(block);
        block
    }

    pub fn add_param(&mut self, block: Block, kind: Type) -> Value {
        self.cursor.func.dfg.append_block_param(block, kind)
    }

    pub fn block(&self) -> Block {
        self.cursor.current_block().expect("code is always added to a block")
    }

    pub fn switch_to(&mut self, block: Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn jump(&mut self, to: Block, args: &[Value]) {
        self.ins().jump(to, &block_args(args));
    }

    pub fn branch(&mut self, condition: Value, if_true: Block, if_false: Block) {
        self.ins().brif(condition, if_true, &[], if_false, &[]);
    }

    /// A block that is as likely to run as the current one.
    pub fn next_block(&mut self) -> Block {
        if self.cursor.func.layout.is_cold(self.block()) { self.new_cold_block() } else { self.new_block() }
    }

    /// Goes on in a new block if the condition holds.
    pub fn unless(&mut self, condition: Value, otherwise: Block) {
        let next = self.next_block();
        self.branch(condition, next, otherwise);
        self.switch_to(next);
    }

    pub fn when(&mut self, condition: Value, is_likely: bool, body: impl FnOnce(&mut Self)) {
        let (inside, after) = (if is_likely { self.next_block() } else { self.new_cold_block() }, self.next_block());
        self.branch(condition, inside, after);
        self.switch_to(inside);
        body(self);
        self.jump(after, &[]);
        self.switch_to(after);
    }

    /// The values of one side or the other.
    pub fn either<const N: usize>(
        &mut self,
        condition: Value,
        if_true: impl FnOnce(&mut Self) -> [Value; N],
        if_false: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        let [first, second, after] = [(); 3].map(|()| self.next_block());
        self.branch(condition, first, second);
        self.switch_to(first);
        let values = if_true(self);
        self.jump(after, &values);
        self.switch_to(second);
        let values = if_false(self);
        self.jump(after, &values);
        self.switch_to(after);
        values.map(|value| self.add_param(after, self.cursor.func.dfg.value_type(value)))
    }

    pub fn word(&mut self, word: i64) -> Value {
        self.ins().iconst(I64, word)
    }

    pub fn address<T>(&mut self, pointer: *const T) -> Value {
        self.word(pointer.expose_provenance() as i64)
    }

    pub fn constant_in(&self, value: Value) -> Option<i64> {
        let graph = &self.cursor.func.dfg;
        let InstructionData::UnaryImm { imm, .. } = graph.insts[graph.value_def(value).inst()?] else { return None };
        Some(imm.bits())
    }

    pub fn is(&mut self, value: Value, test: IntCC, constant: i64) -> Value {
        let kind = self.cursor.func.dfg.value_type(value);
        let constant = self.ins().iconst(kind, constant & (u64::MAX >> (64 - kind.bits())) as i64);
        self.ins().icmp(test, value, constant)
    }

    pub fn bits_of(&mut self, double: Value) -> Value {
        self.ins().bitcast(I64, MemFlagsData::new(), double)
    }

    pub fn double_of(&mut self, bits: Value) -> Value {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn flags(&mut self, area: Area) -> MemFlagsData {
        let region = AliasRegionData { user_id: area as u32, description: "".into() };
        MemFlagsData::new().with_notrap().with_alias_region(Some(self.cursor.func.dfg.alias_regions.insert(region)))
    }

    pub fn load(&mut self, kind: Type, place: Place) -> Value {
        let flags = self.flags(place.area);
        self.ins().load(kind, flags, place.base, place.offset)
    }

    pub fn load_byte(&mut self, place: Place) -> Value {
        let byte = self.load(I8, place);
        self.ins().uextend(I64, byte)
    }

    pub fn store(&mut self, value: Value, place: Place) {
        let flags = self.flags(place.area);
        self.ins().store(flags, value, place.base, place.offset);
    }

    pub fn address_of(&mut self, place: Place) -> Value {
        self.ins().iadd_imm_s(place.base, i64::from(place.offset))
    }

    pub fn call_at<const N: usize>(&mut self, callee: Value, args: &[Value], results: [Type; N]) -> [Value; N] {
        let function = &mut *self.cursor.func;
        let params: Vec<_> = args.iter().map(|&arg| function.dfg.value_type(arg)).collect();
        let signature = signature(function.signature.call_conv, &params, &results);
        let signature = function.import_signature(signature);
        let call = self.ins().call_indirect(signature, callee, args);
        std::array::from_fn(|index| self.cursor.func.dfg.inst_results(call)[index])
    }

    /// Calls a function of C's convention, whose signature must match.
    pub fn call<const N: usize>(&mut self, function: *const (), args: &[Value], results: [Type; N]) -> [Value; N] {
        let callee = self.address(function);
        self.call_at(callee, args, results)
    }
}
