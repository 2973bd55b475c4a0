//! What a command line can ask of gawk or GNU sed and dunlin leaves out. The library finds the same in scripts.

use std::os::unix::ffi::OsStrExt;

use super::invocation::Invocation;

const NETWORK_FOLDERS: [&[u8]; 3] = [b"/inet/", b"/inet4/", b"/inet6/"];

/// The first such feature among the operands and assignments of an awk program.
pub fn in_arguments(invocation: &Invocation) -> Option<&'static str> {
    let is_address = |text: &[u8]| NETWORK_FOLDERS.iter().any(|folder| text.starts_with(folder));
    let operands = invocation.operands.iter().map(|operand| operand.as_bytes());
    let later = operands.clone().filter_map(|word| {
        let equals = word.iter().position(|&byte| byte == b'=')?;
        Some((&word[..equals], &word[equals + 1..]))
    });
    let mut assignments = invocation.assignments.iter().map(|set| (set.name.as_bytes(), &set.value[..])).chain(later);
    let has_coprocess = || invocation.scripts.iter().any(|script| memchr::memmem::find(&script.text, b"|&").is_some());
    if assignments.clone().any(|(name, value)| name == b"LINT" && value == b"fatal") {
        return Some("stopping at lint warnings");
    }
    let is_networking =
        operands.clone().any(is_address) || assignments.any(|(_, value)| is_address(value)) && has_coprocess();
    is_networking.then_some("networking")
}
