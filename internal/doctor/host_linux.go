package doctor

import (
	"fmt"

	"golang.org/x/sys/unix"
)

func allowances() []allowance { return inotifyAllowances("/proc") }

func kindOf(stat *unix.Statfs_t) string {
	const zfsMagic, ntfsMagic = 0x2fc12fc1, 0x7366746e
	kind, known := map[uint32]string{
		unix.EXT4_SUPER_MAGIC: "ext4", unix.XFS_SUPER_MAGIC: "xfs", unix.BTRFS_SUPER_MAGIC: "btrfs", unix.F2FS_SUPER_MAGIC: "f2fs",
		unix.BCACHEFS_SUPER_MAGIC: "bcachefs", zfsMagic: "zfs", unix.OVERLAYFS_SUPER_MAGIC: "overlay", unix.ECRYPTFS_SUPER_MAGIC: "ecryptfs",
		unix.TMPFS_MAGIC: "tmpfs", unix.RAMFS_MAGIC: "ramfs", unix.SQUASHFS_MAGIC: "squashfs",
		unix.MSDOS_SUPER_MAGIC: "vfat", unix.EXFAT_SUPER_MAGIC: "exfat", ntfsMagic: "ntfs",
		unix.NFS_SUPER_MAGIC: "nfs", unix.SMB2_SUPER_MAGIC: "smbfs", unix.CIFS_SUPER_MAGIC: "smbfs", unix.V9FS_MAGIC: "9p", unix.FUSE_SUPER_MAGIC: "fuse",
	}[uint32(stat.Type)]
	if !known {
		return fmt.Sprintf("type %#x", uint32(stat.Type))
	}
	return kind
}
