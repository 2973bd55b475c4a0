//! The limits that the system sets on the process, as far as more threads could run into them.

/// What threads may reserve without using it: a stack and an arena of the allocator for each.
const RESERVED_BYTES: u64 = 8 << 30;
/// Threads count as processes, and those that edit files each hold a few descriptors.
const FEW: u64 = 256;

/// Whether a run that fits the limits with one thread also fits them with more.
///
/// What a script will need is not known, and the allocator keeps what a thread has reserved. So any limit on memory
/// that the script itself could reach rules threads out.
pub fn leave_room_for_threads() -> bool {
    let is_at_least = |resource, least: &dyn Fn() -> u64| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to one valid `rlimit`.
        let is_known = unsafe { libc::getrlimit(resource, &raw mut limit) } == 0;
        !is_known
            || limit.rlim_cur == libc::RLIM_INFINITY
            || libc::rlim_t::try_from(least()).is_ok_and(|least| limit.rlim_cur >= least)
    };
    #[cfg(not(target_os = "openbsd"))]
    let memory = [libc::RLIMIT_AS, libc::RLIMIT_DATA];
    #[cfg(target_os = "openbsd")]
    let memory = [libc::RLIMIT_DATA];
    memory.into_iter().all(|resource| is_at_least(resource, &|| machine_bytes().saturating_add(RESERVED_BYTES)))
        && [libc::RLIMIT_NPROC, libc::RLIMIT_NOFILE].into_iter().all(|resource| is_at_least(resource, &|| FEW))
}

fn machine_bytes() -> u64 {
    // SAFETY: `sysconf` takes no pointer and changes nothing.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).unwrap_or(u64::MAX);
    ask(libc::_SC_PHYS_PAGES).saturating_mul(ask(libc::_SC_PAGESIZE))
}
