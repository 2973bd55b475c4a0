//! What jiff leaves out of the format of zone files (RFC 9636): reading leap seconds, and making a zone from a list.

use jiff::tz::TimeZone;

const HEADER_BYTES: usize = 44;

#[derive(Clone, Copy)]
pub struct Leap {
    pub at: i64,
    /// The leap seconds so far, counting this one.
    pub total: i64,
}

#[derive(Clone, Copy)]
pub struct Clock<'a> {
    pub name: &'a str,
    /// Seconds east of Greenwich.
    pub offset: i32,
}

/// The leap seconds of a zone file. Its first part has them all, since none lies beyond 32 bits.
pub fn leaps(data: &[u8]) -> Option<Vec<Leap>> {
    let number = |at: usize| Some(i64::from(i32::from_be_bytes(*data.get(at..)?.first_chunk()?)));
    let count = |at| usize::try_from(number(at)?).ok().filter(|&count| count <= data.len());
    let start = HEADER_BYTES + 5 * count(32)? + 6 * count(36)? + count(40)?;
    let leap = |at| Some(Leap { at: number(at)?, total: number(at + 4)? });
    (0..count(28)?).map(|index| leap(start + 8 * index)).collect()
}

/// The zone that goes between a winter and a summer clock at these instants, and follows `rule` after them.
pub fn zone(clocks: [Clock; 2], changes: &[(i64, bool)], rule: &str) -> Option<TimeZone> {
    let names = format!("{}\0{}\0", clocks[0].name, clocks[1].name);
    let name_starts = [0, u8::try_from(clocks[0].name.len() + 1).ok()?];
    let mut data = Vec::new();
    // The first part is for readers of 32-bit times, and may list no changes.
    for changes in [&[], changes] {
        data.extend(b"TZif2".iter().chain(&[0; 27]));
        data.extend([changes.len(), clocks.len(), names.len()].iter().flat_map(|&count| (count as u32).to_be_bytes()));
        data.extend(changes.iter().flat_map(|(at, _)| at.to_be_bytes()));
        data.extend(changes.iter().map(|&(_, is_summer)| u8::from(is_summer)));
        for (index, clock) in clocks.iter().enumerate() {
            data.extend(clock.offset.to_be_bytes().iter().chain(&[index as u8, name_starts[index]]));
        }
        data.extend(names.bytes());
    }
    data.extend(format!("\n{rule}\n").bytes());
    TimeZone::tzif("", &data).ok()
}
