package guard

import "os"

var passedSignals = []os.Signal{os.Interrupt}

// isForCommand is false, since the console tells every process that is attached to it.
func isForCommand(os.Signal, int) bool { return false }
