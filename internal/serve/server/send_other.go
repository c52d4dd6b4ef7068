//go:build !linux

package server

import "os"

// sendEagerly leaves everything to the ordinary way.
func (*shortcutConn) sendEagerly(_, _ []byte, _ *os.File, _ int64) int64 { return 0 }
