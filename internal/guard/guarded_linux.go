package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

const fuseDevice = "/dev/fuse"

// mount is a view's place in the file system, and the process that waits to run the command there.
type mount struct {
	kind     viewKind
	device   int
	site     view.Site
	launcher *launcher
	// undo does nothing for a mount that ends with its namespace.
	undo func()
	// lack says why it is not at the workspace's own path, if that was tried.
	lack *noViewError
}

func (r *run) runGuarded(about *description) (exit int, err error) {
	m, lack := r.mount()
	if lack != nil {
		return 0, lack
	}
	if IsView(r.Root) { // the outer view would hide protected files from a git in this one
		_, err = ask(r.store.ctx, r.Root, errand{Admit: os.Getpid()}, nil)
	}
	var v *view.View
	if err == nil {
		v, err = view.New(view.Config{
			Root: r.Root, StateDir: about.StateDir, Settings: about.Settings, Store: r.store, Notify: r.report.note,
			IsAgent: r.Actor.IsAgent(), Rights: r.rightsIn(about),
			Answer: func(ctx context.Context, request []byte, reply io.Writer) {
				r.answer(ctx, v, m.site.Dir, request, reply)
			},
		})
	}
	if err != nil {
		m.abandon()
		return 0, err
	}
	defer m.undo()
	if err = v.Serve(m.device, m.site); err != nil {
		m.launcher.dismiss()
		return 0, errors.Join(&noViewError{reason: "FUSE does not work here: " + err.Error(), fix: "Use a newer kernel."}, v.Close())
	}
	m.launcher.proceed()
	exit = r.supervisor.wait(m.launcher.child)
	r.report.trouble("what it read is not all on record", v.Close())
	return exit, nil
}

// rightsIn asks the state directory rather than the workspace, which would take too long for each request.
func (r *run) rightsIn(about *description) func(settings []byte) access.Rights {
	actor, _ := workspace.NewActor(about.Actor, "") // an earlier daemon names none, and holds nobody
	secret := token.Presented(r.store.ctx)
	isBound := strings.HasPrefix(secret, token.Prefix)
	return func(settings []byte) access.Rights {
		if !isBound {
			return access.Under(about.StateDir, settings, actor, false)
		} else if _, err := token.Verify(about.StateDir, secret); err != nil {
			return access.Nothing(actor)
		}
		return access.Under(about.StateDir, settings, actor, true)
	}
}

// tryView mounts a view, and takes it away unused. The error says why there is no better one.
func tryView(root string) (viewKind, *noViewError) {
	m, lack := (&Command{Args: []string{"true"}, Env: os.Environ(), Root: root, Dir: root}).mount()
	if lack != nil {
		return noView, lack
	}
	m.abandon()
	return m.kind, m.lack
}

// abandon is for a mount that has not been served.
func (m *mount) abandon() {
	_ = unix.Close(m.device)
	m.launcher.dismiss()
	m.undo()
}

// mount tries the ways that guard absolute paths first.
func (c *Command) mount() (*mount, *noViewError) {
	probe, err := unix.Open(fuseDevice, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &noViewError{reason: fuseDevice + ": " + err.Error(), fix: "Install fuse3. A container needs --device /dev/fuse, and the right to mount."}
	}
	_ = unix.Close(probe)
	var reasons []string
	if !c.NoNamespace {
		kinds := []viewKind{inUserNamespace}
		if os.Geteuid() == 0 {
			kinds = []viewKind{inMountNamespace, inUserNamespace}
		}
		for _, kind := range kinds {
			m, err := c.mountOver(kind)
			if err == nil {
				return m, nil
			}
			reasons = []string{err.Error()}
		}
	}
	m, err := c.mountBeside()
	if err != nil {
		reasons = append(reasons, err.Error())
	}
	lack := &noViewError{reason: strings.Join(reasons, "; "), fix: "Install fuse3, or allow user namespaces. A container needs the right to mount."}
	if err != nil {
		return nil, lack
	}
	m.lack = lack
	return m, nil
}

// mountOver puts the view at the workspace's own path, in a namespace that only the command has.
func (c *Command) mountOver(kind viewKind) (*mount, error) {
	attr := &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS}
	if kind == inUserNamespace {
		attr.Cloneflags |= unix.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
		attr.AmbientCaps = []uintptr{unix.CAP_SYS_ADMIN}
	}
	// A repository may begin above the workspace, and so on another file system than the view.
	l, err := startLauncher(c.Root, c.Dir, c.Args, WithVariables(c.environment(c.Root, c.Dir), "GIT_DISCOVERY_ACROSS_FILESYSTEM=1"), attr)
	if errors.Is(err, unix.ENOSPC) { // as the kernel says that the limit is 0
		return nil, errors.New("no more namespaces are allowed")
	} else if err != nil {
		return nil, fmt.Errorf("no namespace: %w", err)
	}
	device, err := receiveDevice(l.socket)
	if err != nil {
		l.dismiss()
		return nil, err
	}
	return &mount{kind: kind, device: device, site: view.Site{Dir: c.Root, OwnIDsOnly: kind == inUserNamespace}, launcher: l, undo: func() {}}, nil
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
