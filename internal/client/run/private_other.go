//go:build !linux

package run

import "os"

// inMemory returns nil: only Linux has a file that is on no disk and can be opened by name.
func inMemory() (_ *os.File, name string) { return nil, "" }
