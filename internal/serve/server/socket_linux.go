package server

import (
	"net"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxEagerFile bounds the time that a send may keep its thread, should the file
// have left the page cache.
const maxEagerFile = 4 << 20

// sendEagerly hands the kernel as much as the socket takes at once of head and
// then body or file, and returns how much that was. The caller sends the rest the
// ordinary way, and meets any error there.
//
// The calls bypass the scheduler, since the socket never blocks. It would take one
// that lasts 20 µs for blocked and start another thread, and on a busy core the
// first thread's request then waits out a whole time slice.
func (c *watchedConn) sendEagerly(head, body []byte, file *os.File, size int64) (sent int64) {
	raw, err := c.SyscallConn()
	if err != nil || file != nil && size > maxEagerFile {
		return 0
	}
	_ = raw.Write(func(socket uintptr) bool {
		parts := [2]unix.Iovec{{Base: unsafe.SliceData(head)}, {Base: unsafe.SliceData(body)}}
		parts[0].SetLen(len(head))
		parts[1].SetLen(len(body))
		message, flags := unix.Msghdr{Iov: &parts[0]}, uintptr(unix.MSG_NOSIGNAL)
		if message.SetIovlen(len(parts)); file != nil {
			flags |= unix.MSG_MORE // the head shares a packet with the file
		}
		n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, socket, uintptr(unsafe.Pointer(&message)), flags)
		if errno != 0 {
			return true
		}
		if sent = int64(n); file != nil && sent == int64(len(head)) {
			if n, _, errno = unix.RawSyscall6(unix.SYS_SENDFILE, socket, file.Fd(), 0, uintptr(size), 0, 0); errno == 0 {
				sent += int64(n)
			}
			runtime.KeepAlive(file)
		}
		return true
	})
	return sent
}

// isDelivered reports whether the peer is known to have received all that was written.
func isDelivered(conn net.Conn) (delivered bool) {
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return false
	}
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			waiting, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
			delivered = err == nil && waiting == 0
		})
	}
	return delivered
}
