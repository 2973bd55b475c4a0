//! `pos`. It is kept as twice the offset in bytes, and one more if the match that ended there was empty.

use crate::bytecode::Reg;
use crate::pattern::Resume;
use crate::value::Value;
use crate::value::perl::{self, Bookmark};
use crate::vm::Core;

#[inline(always)]
fn code_in(position: &Value) -> Option<usize> {
    match position.as_number() {
        Some(code) => Some(code as i64 as usize),
        None => position.as_alias()?.position(),
    }
}

/// Where the next match with `g` starts.
#[inline(always)]
pub fn position_in(position: &Value, subject: &Value) -> Resume {
    let code = code_in(position).unwrap_or(0);
    let from = (code / 2).min(subject.bytes().len());
    Resume { from, must_advance: code % 2 == 1, anchor: from }
}

#[inline(always)]
pub fn set_position(position: &mut Value, place: Option<Resume>) {
    let code = place.map(|place| 2 * place.from + usize::from(place.must_advance));
    match position.as_alias() {
        Some(cell) => cell.set_position(code),
        None => position.set(code.map_or(Value::UNSET, Value::count)),
    }
}

/// An offset in bytes as one in characters.
pub fn offset_value(bookmark: &mut Bookmark, subject: &Value, offset: usize) -> Value {
    Value::count(bookmark.position(subject, offset))
}

pub fn read(bookmark: &mut Bookmark, subject: &Value, position: &Value) -> Value {
    let subject = perl::string(subject);
    code_in(position).map_or(Value::UNSET, |_| offset_value(bookmark, &subject, position_in(position, &subject).from))
}

pub fn assign(bookmark: &mut Bookmark, core: &mut Core, args: &[Reg]) {
    let (subject, wanted) = (perl::string(&core.memory[args[0]]), &core.memory[args[2]]);
    let place = (!wanted.is_unset()).then(|| {
        let wanted = perl::index(wanted);
        let skipped = if wanted < 0 { wanted.saturating_add(bookmark.count(&subject) as i64).max(0) } else { wanted };
        Resume { from: bookmark.offset(&subject, skipped as usize), ..Resume::default() }
    });
    set_position(&mut core.memory[args[1]], place);
}
