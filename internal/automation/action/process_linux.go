package action

import "syscall"

// endWithParent keeps a run that a kill has cut off from overlapping with its repetition.
func endWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGKILL }
