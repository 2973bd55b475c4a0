//! Which line of the old text each line of the new one was. Lines may have moved, so this is no diff: it starts from
//! the lines that leave no doubt and spreads to their neighbours, in time that is nearly linear.

use foldhash::{HashMap, HashSet};

/// Lines are given as hashes. A line that was changed is paired with the one whose place it took, if any.
/// `known` has the origin of each new line, where the run has seen it.
pub fn pair(old: &[u64], new: &[u64], known: &[Option<usize>]) -> Vec<Option<usize>> {
    let are_in_place = known.iter().enumerate().all(|(index, place)| place.is_none_or(|place| place == index));
    if old.len() == new.len() && are_in_place && !has_any_moved(old, new) {
        return (0..new.len()).map(Some).collect();
    }
    let mut places: HashMap<u64, Vec<usize>> = HashMap::default();
    for (place, &line) in old.iter().enumerate() {
        places.entry(line).or_default().push(place);
    }
    let mut pairs = Pairs { origins: vec![None; new.len()], is_taken: vec![false; old.len()] };
    for (index, line) in new.iter().enumerate() {
        if let (Some(place), _) | (_, Some(&[place])) = (known[index], places.get(line).map(Vec::as_slice)) {
            pairs.join(index, place);
        }
    }
    pairs.spread(|index, place| new[index] == old[place]);
    pairs.join_repeated(new, &places);
    pairs.spread(|_, _| true);
    pairs.origins
}

/// Whether a line has left its place and is found in another.
fn has_any_moved(old: &[u64], new: &[u64]) -> bool {
    let changes = || old.iter().zip(new).filter(|(old, new)| old != new);
    let gone: HashSet<_> = changes().map(|(old, _)| old).collect();
    changes().any(|(_, new)| gone.contains(new))
}

struct Pairs {
    origins: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl Pairs {
    fn join(&mut self, index: usize, place: usize) {
        (self.origins[index], self.is_taken[place]) = (Some(place), true);
    }

    /// Pairs the lines after a pair or the start, and then those before a pair or the end, while they `fit`.
    fn spread(&mut self, fit: impl Fn(usize, usize) -> bool) {
        let (count, last) = (self.origins.len(), self.is_taken.len().checked_sub(1));
        let mut visit = |index: usize, expected: Option<usize>| {
            let is_free = |&place: &usize| self.origins[index].is_none() && self.is_taken.get(place) == Some(&false);
            if let Some(place) = expected.filter(is_free).filter(|&place| fit(index, place)) {
                self.join(index, place);
            }
            self.origins[index]
        };
        let mut expected = Some(0);
        for index in 0..count {
            expected = visit(index, expected).map(|place| place + 1);
        }
        expected = last;
        for index in (0..count).rev() {
            expected = visit(index, expected).and_then(|place| place.checked_sub(1));
        }
    }

    /// Gives each line that is left the next line with its text, after the origin of the one before it if there is one.
    fn join_repeated(&mut self, new: &[u64], places: &HashMap<u64, Vec<usize>>) {
        let mut next = 0;
        for (index, line) in new.iter().enumerate() {
            if let (None, Some(places)) = (self.origins[index], places.get(line)) {
                self.join(index, *places.get(places.partition_point(|&place| place < next)).unwrap_or(&places[0]));
            }
            next = self.origins[index].map_or(next, |place| place + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn lines_are_traced_to_their_origins() {
        for (old, new, origins) in [
            ("a_b_", "A_b_", "0123"),
            ("a_b_c", "_c", "34"),
            ("a_b_c", "Xa_b_c", "-01234"),
            ("ab", "aa", "01"),
            ("aabb", "bbaa", "2301"),
            ("abc", "cba", "210"),
            ("abcd", "XaBcd", "-0123"),
            ("a_b_", "__ab", "1302"),
            ("a_", "aa__", "0011"),
            ("", "a", "-"),
            ("a", "", ""),
        ] {
            let [old_lines, new_lines] = [old, new].map(|text| text.bytes().map(u64::from).collect::<Vec<_>>());
            let show = |origin: Option<usize>| origin.map_or("-".to_owned(), |place| place.to_string());
            let pairs = super::pair(&old_lines, &new_lines, &vec![None; new_lines.len()]);
            assert_eq!(pairs.into_iter().map(show).collect::<String>(), origins, "{new}");
        }
    }
}
