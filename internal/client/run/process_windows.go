package run

import "os"

func passedSignals() []os.Signal { return []os.Signal{os.Interrupt} }

// isFromTerminal is always true: the console sends Ctrl-C to each of its processes.
func isFromTerminal(os.Signal) bool { return true }
