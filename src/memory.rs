//! How much memory this process can still take.
//!
//! An allocation that fails ends the process, and so does a container at its limit. So work whose size the input
//! decides asks here first.

use crate::{Error, Result};
use std::fs::read_to_string;
use std::path::Path;

/// What is taken to be free on a system that does not tell.
const ASSUMED_BYTES: u64 = 2 << 30;

/// A need below this is granted unseen, since asking the system would take longer than reading a small file.
const SMALL_BYTES: u64 = 16 << 20;

/// The bytes that are free, within the limits of the process (`ulimit -v` and `-d`) and of its container.
pub(crate) fn free() -> u64 {
    measured().unwrap_or(ASSUMED_BYTES)
}

/// Under `ulimit -v`, keeps glibc from reserving 64 MB of address space for each thread, which would count as used.
#[cfg(feature = "cli")]
pub(crate) fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if number_after(&read_to_string("/proc/self/limits").unwrap_or_default(), "Max address space").is_some() {
        // SAFETY: the call only sets a parameter of the allocator, under the allocator's own lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// Before work that takes about so many `bytes`, returns the pages that glibc has kept of freed lists to the system.
pub(crate) fn give_back_before(bytes: u64) {
    if bytes >= SMALL_BYTES {
        // SAFETY: the call touches only free memory, under the allocator's own locks.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0);
        }
    }
}

/// Refuses work that would take `bytes` more than are in use now, if they are not free. `what` names the work.
pub(crate) fn require(bytes: u64, what: impl FnOnce() -> String) -> Result<()> {
    match (bytes >= SMALL_BYTES).then(measured).flatten() {
        Some(free) if free < bytes => Err(Error::input(
            format!("{} needs {} more memory, and {} is free", what(), in_words(bytes), in_words(free)),
            "use a smaller input, or give the program more memory",
        )),
        _ => Ok(()),
    }
}

/// For a store of unknown final size that has just grown from `before` to `after` bytes. Each time that it doubles,
/// this asks for the memory to double again, with the old copy beside the new one.
pub(crate) fn require_growth(before: usize, after: usize, what: impl FnOnce() -> String) -> Result<()> {
    if before.leading_zeros() == after.leading_zeros() { Ok(()) } else { require(3 * after as u64, what) }
}

pub(crate) fn in_words(bytes: u64) -> String {
    match bytes {
        ..1_000_000_000 => format!("{} MB", bytes / 1_000_000),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

fn measured() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    // On macOS, what `sysinfo` calls available takes in the pages that programs are using.
    let unused = system.total_memory().saturating_sub(system.used_memory());
    let machine =
        Some(if cfg!(target_os = "macos") { unused } else { system.available_memory() }).filter(|&bytes| bytes > 0);
    // These files exist on Linux only. Elsewhere no such limit is found.
    let own = |name| read_to_string(Path::new("/proc/self").join(name)).unwrap_or_default();
    let process = room_in_process(&own("limits"), &own("status"));
    let container = room_in_container(&own("cgroup"), Path::new("/sys/fs/cgroup"));
    [machine, process, container].into_iter().flatten().min()
}

/// The number after `label` at the start of a line. `unlimited` and `max` are none.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Limits are in bytes, and what is in use in KiB.
fn room_in_process(limits: &str, status: &str) -> Option<u64> {
    let room = |(limit, used)| Some(number_after(limits, limit)?.saturating_sub(number_after(status, used)? << 10));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room).min()
}

/// The least room in the process's control group and those above it, in either version of that interface.
///
/// A group's use counts its file cache, which gives way, so only its own pages and its shared memory are taken off.
fn room_in_container(membership: &str, root: &Path) -> Option<u64> {
    let room_of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (tree, limit_file, held) = match controllers {
            "" => (root.to_owned(), "memory.max", ["anon ", "shmem "]),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", ["total_rss ", "total_shmem "]),
            _ => return None,
        };
        let room = |group: &Path| {
            let number = |file, label| number_after(&read_to_string(tree.join(group).join(file)).ok()?, label);
            let held = held.into_iter().filter_map(|label| number("memory.stat", label)).sum();
            Some(number(limit_file, "")?.saturating_sub(held))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    };
    membership.lines().filter_map(room_of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tighter_limit_of_the_process_counts() {
        let limits =
            |data| format!("Max data size   {data}   unlimited   bytes\nMax address space   9216   9216   bytes");
        let status = "VmSize:\t       4 kB\nVmData:\t       1 kB\n";
        assert_eq!(room_in_process(&limits("unlimited"), status), Some(5120));
        assert_eq!(room_in_process(&limits("2048"), status), Some(1024));
        assert_eq!(room_in_process("", ""), None);
    }

    #[test]
    fn a_limit_on_any_group_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, content) in [
            ("job/memory.max", "1000\n"),
            ("job/memory.stat", "anon 250\nfile 600\nshmem 50\nanon_thp 0\nshmem_thp 9\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.stat", "rss 1\nshmem 2\ntotal_rss 70\ntotal_shmem 30\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        assert_eq!(room_in_container("0::/job/step\n", root.path()), Some(700));
        assert_eq!(room_in_container("5:cpu:/job\n4:memory:/unseen/host\n", root.path()), Some(400));
        assert_eq!(room_in_container("0::/\n", root.path()), None);
    }

    #[test]
    fn more_than_any_machine_has_is_refused() {
        assert!(require(1 << 60, || "this".into()).unwrap_err().to_string().starts_with("this needs"));
        assert!(require(SMALL_BYTES, || "this".into()).is_ok());
    }
}
