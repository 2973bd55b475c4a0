//! A translation of bytes as a few ranges that each move by a fixed amount, which vector instructions apply to many
//! bytes at once.

use super::search::Simd;

/// Each costs a pass over a chunk, so with more a table is quicker.
const MAX_SHIFTS: usize = 8;
const CHUNK: usize = 32;

#[derive(Clone, Copy, Debug)]
struct Shift {
    first: u8,
    /// The last byte less the first.
    span: u8,
    by: u8,
}

#[derive(Clone, Debug)]
pub struct Shifts {
    shifts: Vec<Shift>,
    simd: Simd,
}

impl Shifts {
    /// From each listed byte, in ascending order, and what it becomes.
    pub fn of(changes: impl Iterator<Item = (u8, u8)>) -> Option<Self> {
        let mut shifts = Vec::<Shift>::new();
        for (byte, output) in changes {
            let by = output.wrapping_sub(byte);
            match shifts.last_mut() {
                Some(last) if last.by == by && byte - last.first - last.span == 1 => last.span += 1,
                _ => shifts.push(Shift { first: byte, span: 0, by }),
            }
        }
        let simd = Simd::detect();
        (shifts.len() <= MAX_SHIFTS && simd.is_vector()).then_some(Self { shifts, simd })
    }

    /// Appends the new text, and gives the number of listed bytes. It does nothing with less than a chunk.
    pub fn apply(&self, text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        let (last, (chunks, rest)) = (text.last_chunk()?, text.as_chunks());
        Some(self.simd.specialize(
            #[inline(always)]
            |_| {
                let mut count = 0;
                for chunk in chunks {
                    count += self.push_chunk(chunk, 0, out);
                }
                // The last chunk overlaps the one before it.
                let repeated = CHUNK - rest.len();
                out.truncate(out.len() - repeated);
                count + self.push_chunk(last, repeated as u8, out)
            },
        ))
    }

    #[inline(always)]
    fn push_chunk(&self, chunk: &[u8; CHUNK], uncounted: u8, out: &mut Vec<u8>) -> usize {
        let (mut new, mut listed) = (*chunk, [0_u8; CHUNK]);
        for &Shift { first, span, by } in &self.shifts {
            for at in 0..CHUNK {
                let mask = u8::from(chunk[at].wrapping_sub(first) <= span).wrapping_neg();
                new[at] = new[at].wrapping_add(mask & by);
                listed[at] |= mask;
            }
        }
        out.extend_from_slice(&new);
        let mut count = 0;
        for (at, listed) in listed.into_iter().enumerate() {
            count += listed & u8::from(at as u8 >= uncounted);
        }
        count.into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_a_table(text in prop::collection::vec(prop_oneof![60..70u8, any::<u8>()], 0..200)) {
            let changes = [(0, 9), (b'A', b'T'), (b'B', b'U'), (b'C', b'C'), (254, 0), (255, 1)];
            let change = |byte: &u8| changes.iter().find(|change| change.0 == *byte).map(|change| change.1);
            let mut out = vec![7];
            if let Some(count) = Shifts::of(changes.into_iter()).and_then(|shifts| shifts.apply(&text, &mut out)) {
                prop_assert_eq!(count, text.iter().filter_map(change).count());
                prop_assert_eq!(&out[1..], text.iter().map(|byte| change(byte).unwrap_or(*byte)).collect::<Vec<_>>());
            }
        }
    }
}
