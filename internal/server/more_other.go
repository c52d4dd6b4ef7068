//go:build !linux

package server

import "net"

func writeMore(conn *net.TCPConn, p []byte) error {
	_, err := conn.Write(p)
	return err
}
