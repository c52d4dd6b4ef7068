//go:build !linux

package server

import (
	"net"
	"os"
)

// sendEagerly leaves everything to the ordinary way.
func (*watchedConn) sendEagerly(_, _ []byte, _ *os.File, _ int64) int64 { return 0 }

// isDelivered cannot tell, which leaves an idle HTTP/2 client a second to hang up at shutdown.
func isDelivered(net.Conn) bool { return false }
