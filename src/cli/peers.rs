//! The programs that dunlin stands in for.

use dunlin::Mode;

pub struct Peer {
    pub mode: Mode,
    /// What messages call the real program.
    pub name: &'static str,
    /// The flag that chooses the mode without a link.
    pub flag: &'static str,
    /// The names of links that choose it.
    pub links: &'static [&'static str],
    /// The names of the real program on `PATH`.
    pub programs: &'static [&'static str],
}

/// Elsewhere than on Linux, `sed` is the system's own.
const GNU_SEDS: &[&str] = if cfg!(target_os = "linux") { &["sed", "gsed"] } else { &["gsed"] };

pub const PEERS: &[Peer] = &[
    Peer { mode: Mode::Awk, name: "gawk", flag: "--awk", links: &["awk", "gawk", "mawk", "nawk"], programs: &["gawk"] },
    Peer { mode: Mode::Sed, name: "GNU sed", flag: "--sed", links: &["sed", "gsed"], programs: GNU_SEDS },
    Peer { mode: Mode::Perl, name: "Perl", flag: "--perl", links: &["perl"], programs: &["perl"] },
];
