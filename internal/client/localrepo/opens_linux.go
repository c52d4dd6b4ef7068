package localrepo

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// opens collects the files that any process opens in some folders.
type opens struct {
	events  *os.File
	dirs    map[int32]string
	reading sync.WaitGroup
	// These belong to the reader until it has ended.
	opened map[string]bool
	missed bool
}

// watchOpens returns nil if the system has no watch to spare.
func watchOpens(root string, dirs []string) *opens {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil
	}
	o := &opens{events: os.NewFile(uintptr(fd), "inotify"), dirs: map[int32]string{}, opened: map[string]bool{}}
	for _, dir := range dirs {
		watch, err := unix.InotifyAddWatch(fd, filepath.Join(root, dir), unix.IN_OPEN)
		if err != nil {
			o.events.Close()
			return nil
		}
		o.dirs[int32(watch)] = dir
	}
	o.reading.Go(func() {
		for buffer := make([]byte, 64<<10); ; {
			n, err := o.events.Read(buffer)
			if err != nil {
				return
			}
			o.note(buffer[:n])
		}
	})
	return o
}

func (o *opens) note(events []byte) {
	for len(events) >= unix.SizeofInotifyEvent {
		var event unix.InotifyEvent
		_, _ = binary.Decode(events, binary.NativeEndian, &event) // the length has been checked
		name := events[unix.SizeofInotifyEvent:][:event.Len]
		events = events[unix.SizeofInotifyEvent+len(name):]
		o.missed = o.missed || event.Mask&unix.IN_Q_OVERFLOW != 0
		if event.Mask&unix.IN_OPEN != 0 && event.Mask&unix.IN_ISDIR == 0 {
			o.opened[o.dirs[event.Wd]+"/"+string(bytes.TrimRight(name, "\x00"))] = true
		}
	}
}

// finish returns the files by their paths below the root, and whether those are all.
func (o *opens) finish() (opened map[string]bool, complete bool) {
	defer o.events.Close()
	_ = o.events.SetReadDeadline(time.Now()) // it ends the reader, and is supported
	o.reading.Wait()
	raw, err := o.events.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			buffer := make([]byte, 64<<10)
			for n, _ := unix.Read(int(fd), buffer); n > 0; n, _ = unix.Read(int(fd), buffer) {
				o.note(buffer[:n])
			}
		})
	}
	return o.opened, err == nil && !o.missed
}
