package guard

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/state/layout"
)

const fuseDevice = "/dev/fuse"

// mount is a view's place in the file system, and the process that waits to run the command there.
type mount struct {
	device   int
	site     view.Site
	launcher *launcher
	// undo is nil for a mount that ends with its namespace.
	undo func()
}

func (c *Command) runGuarded(s *store, about *description, report *report) (exit int, err error) {
	probe, err := unix.Open(fuseDevice, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, &noViewError{reason: fuseDevice + ": " + err.Error(), fix: "Install fuse3. A container needs --device /dev/fuse, and the right to mount."}
	}
	_ = unix.Close(probe)
	if IsView(c.Root) { // the outer view would hide protected files from a git in this one
		if _, err := ask(s.ctx, c.Root, errand{Admit: os.Getpid()}, nil); err != nil {
			return 0, err
		}
	}
	var v *view.View
	var m *mount
	v, err = view.New(view.Config{
		Root: c.Root, StateDir: about.StateDir, Settings: about.Settings, Store: s, Notify: report.note,
		Answer: func(ctx context.Context, request []byte, reply io.Writer) { c.answer(ctx, v, m.site.Dir, request, reply) },
	})
	if err != nil {
		return 0, err
	}
	signals := holdSignals()
	defer signals.release()
	if m, err = c.mount(); err != nil {
		return 0, errors.Join(err, v.Close())
	}
	if m.undo != nil {
		defer m.undo()
	}
	if err = v.Serve(m.device, m.site); err != nil {
		m.launcher.dismiss()
		return 0, errors.Join(&noViewError{reason: "FUSE does not work here: " + err.Error(), fix: "Use a newer kernel."}, v.Close())
	}
	m.launcher.proceed()
	exit = m.launcher.wait(signals)
	report.trouble("what it read is not all on record", v.Close())
	return exit, nil
}

// mount tries the ways that guard absolute paths first.
func (c *Command) mount() (m *mount, err error) {
	if !c.NoNamespace {
		if os.Geteuid() == 0 {
			if m, err = c.mountOver(false); err == nil {
				return m, nil
			}
		}
		if m, err = c.mountOver(true); err == nil {
			return m, nil
		}
	}
	m, besideErr := c.mountBeside()
	if besideErr == nil {
		return m, nil
	}
	reason := besideErr.Error()
	if err != nil {
		reason = "no mount namespace: " + err.Error() + "; " + reason
	}
	return nil, &noViewError{reason: reason, fix: "Install fuse3, or allow user namespaces. A container needs the right to mount."}
}

// mountOver puts the view at the workspace's own path, in a namespace that only the command has.
func (c *Command) mountOver(withUsers bool) (*mount, error) {
	attr := &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS}
	if withUsers {
		attr.Cloneflags |= unix.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
		attr.AmbientCaps = []uintptr{unix.CAP_SYS_ADMIN}
	}
	// A repository may begin above the workspace, and so on another file system than the view.
	l, err := startLauncher(c.Root, c.Dir, c.Args, withVariables(c.environment(c.Root, c.Dir), "GIT_DISCOVERY_ACROSS_FILESYSTEM=1"), attr)
	if err != nil {
		return nil, err
	}
	device, err := receiveDevice(l.socket)
	if err != nil {
		l.dismiss()
		return nil, err
	}
	return &mount{device: device, site: view.Site{Dir: c.Root, OwnIDsOnly: withUsers}, launcher: l}, nil
}

func dieWithParent(program *exec.Cmd) {
	program.SysProcAttr = cmp.Or(program.SysProcAttr, &syscall.SysProcAttr{})
	program.SysProcAttr.Pdeathsig = unix.SIGKILL
}

// IsView reports whether root is the top of a guarded view.
func IsView(root string) bool {
	var st unix.Stat_t
	return unix.Lstat(filepath.Join(root, layout.ViewControl), &st) == nil && st.Ino == view.ControlInode
}
