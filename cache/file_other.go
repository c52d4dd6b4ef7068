//go:build !linux

package cache

import (
	"errors"
	"os"
)

// canSyncAll is false where no call waits for one filesystem, so that each body
// is synced as it is stored.
const canSyncAll = false

func syncAll(string) error { return nil }

func allocate(*os.File, int64) error { return errors.ErrUnsupported }

// sync leaves the index to the system, as for a download.
func (*index) sync() error { return nil }
