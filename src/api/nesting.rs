//! Keeps data that nests too deeply out of a run, where walking or even dropping it could overflow the stack.

use crate::error::Result;
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Data, descend};

/// The same data, unless it nests past the limit.
pub(super) fn shallow(data: Data) -> Result<Data> {
    if !matches!(data, Data::List(_) | Data::Map(_)) {
        return Ok(data);
    }
    match check(&data) {
        Ok(()) => Ok(data),
        Err(error) => {
            dismantle(data);
            Err(error)
        }
    }
}

fn check(data: &Data) -> Result<()> {
    let mut pending = vec![(data, MAX_DATA_DEPTH)];
    while let Some((data, depth_left)) = pending.pop() {
        let inner = |item| descend(depth_left).map(|depth_left| pending.push((item, depth_left)));
        match data {
            Data::List(items) => items.iter().try_for_each(inner)?,
            Data::Map(pairs) => pairs.iter().map(|(_, item)| item).try_for_each(inner)?,
            _ => {}
        }
    }
    Ok(())
}

fn dismantle(data: Data) {
    let mut pending = vec![data];
    while let Some(data) = pending.pop() {
        match data {
            Data::List(items) => pending.extend(items),
            Data::Map(pairs) => pending.extend(pairs.into_iter().map(|(_, item)| item)),
            _ => {}
        }
    }
}
