//! Who may do what with a file: its owner, its mode, and on Linux its access control list and SELinux label.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// The bits of a mode that lend the owner's or the group's rights to whoever runs the file.
const SET_ID_BITS: u32 = 0o6000;

pub struct Rights {
    metadata: Metadata,
    #[cfg(target_os = "linux")]
    attributes: linux::Attributes,
}

impl Rights {
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
    pub fn of(path: &Path, metadata: Metadata) -> io::Result<Self> {
        Ok(Self {
            metadata,
            #[cfg(target_os = "linux")]
            attributes: linux::Attributes::of(path)?,
        })
    }

    /// The owner is given only as far as that is allowed.
    pub fn give_to(&self, file: &File) -> io::Result<()> {
        let (mut mode, group) = (self.metadata.mode(), Some(self.metadata.gid()));
        if fchown(file, Some(self.metadata.uid()), group).is_err() {
            let _ = fchown(file, None, group);
            mode &= !SET_ID_BITS;
        }
        #[cfg(target_os = "linux")]
        self.attributes.give_to(file)?;
        // A file system that has no modes refuses this, and then there is nothing to keep.
        let _ = file.set_permissions(Permissions::from_mode(mode));
        Ok(())
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};
    use rustix::io::Errno;

    use super::{File, Path, io};

    const ACL: &str = "system.posix_acl_access";
    const LABEL: &str = "security.selinux";
    const KEPT: [&str; 3] = [ACL, "system.nfs4_acl", LABEL];
    const MAX_VALUE_BYTES: usize = 64 << 10;

    /// The extended attributes that hold rights.
    pub struct Attributes(Vec<(&'static str, Vec<u8>)>);

    impl Attributes {
        pub fn of(path: &Path) -> io::Result<Self> {
            let mut found = Vec::new();
            // Only an empty list fits in one byte.
            let has_any = listxattr(path, &mut [0u8; 1]) == Err(Errno::RANGE);
            for name in KEPT.into_iter().filter(|_| has_any) {
                let mut value = vec![0; MAX_VALUE_BYTES];
                match getxattr(path, name, &mut value[..]) {
                    Ok(size) => found.push((name, value[..size].to_vec())),
                    Err(Errno::NODATA | Errno::NOTSUP) => {}
                    Err(cause) => return Err(cause.into()),
                }
            }
            Ok(Self(found))
        }

        pub fn give_to(&self, file: &File) -> io::Result<()> {
            // A new file may have inherited a list from its folder. Most have none to remove.
            let _ = fremovexattr(file, ACL);
            for (name, value) in &self.0 {
                match fsetxattr(file, *name, value, XattrFlags::empty()) {
                    // A policy may forbid a change of label, and then its own choice stands.
                    Err(_) if *name == LABEL => {}
                    result => result?,
                }
            }
            Ok(())
        }
    }
}
