// Package loopback gives a test's server a port that stays its own while it is stopped.
// Otherwise the kernel may hand the port to another test, whose server would then
// answer in its place, or keep it from starting again.
package loopback

import (
	"errors"
	"net"
	"testing"
	"time"
)

// Listen opens a free port. Until release is called, no listener on port 0 gets it,
// even after this one is closed. One that names it does.
func Listen() (_ net.Listener, release func(), _ error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, nil, err
	}
	// An accepted connection keeps the port bound, and does not bar a new listener.
	near, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return nil, nil, errors.Join(err, listener.Close())
	}
	far, err := listener.Accept()
	if err != nil {
		return nil, nil, errors.Join(err, near.Close(), listener.Close())
	}
	return listener, func() { _, _ = near.Close(), far.Close() }, nil
}

// Reserve returns an address for another process to listen on, as often as it likes
// until the test ends.
func Reserve(t testing.TB) string {
	t.Helper()
	listener, release, err := Listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	address := listener.Addr().String()
	_ = listener.Close()
	// A child that another test has forked keeps the listener open until its exec.
	for {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return address
		}
		_ = conn.Close()
		time.Sleep(5 * time.Millisecond)
	}
}
