package server

import (
	"net"

	"golang.org/x/sys/unix"
)

// writeMore writes p and has the kernel hold it back to share a packet with what follows.
func writeMore(conn *net.TCPConn, p []byte) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	sent := 0
	if err := raw.Write(func(fd uintptr) bool {
		// Whatever this leaves, and any error, is the plain write's below.
		if n, err := unix.SendmsgN(int(fd), p, nil, nil, unix.MSG_MORE|unix.MSG_NOSIGNAL); err == nil {
			sent = n
		}
		return true
	}); err != nil || sent == len(p) {
		return err
	}
	_, err = conn.Write(p[sent:])
	return err
}
