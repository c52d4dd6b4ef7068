package run

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gofrs/flock"
)

// slot is a port and a folder that one run has to itself. Gradle, sbt and Maven's wrapper keep
// their caches by URL, and Gradle compiles a changed script again, so a run takes the same as
// the last one unless that is in use.
type slot struct {
	dir      string
	listener net.Listener
	lock     *flock.Flock
	// key, in keyFile, is the same for all of a user's runs: another would end Gradle's configuration cache.
	key, keyFile string
	hookSecret   string
}

const maxSlots = 256

// portOf stays below the ports that systems hand out themselves, and apart from other users'.
func portOf(number int) int {
	const first, count, perUser = 21000, 11000, 16
	return first + (max(os.Getuid(), 0)%count*perUser+number)%count
}

func takeSlot(stateDir string) (*slot, error) {
	if err := os.MkdirAll(stateDir, 0o700); err != nil {
		return nil, err
	}
	var lastErr error
	for number := range maxSlots {
		s := &slot{dir: filepath.Join(stateDir, strconv.Itoa(number)), keyFile: filepath.Join(stateDir, "key"), hookSecret: rand.Text()}
		s.lock = flock.New(s.dir + ".lock")
		if locked, err := s.lock.TryLock(); err != nil {
			return nil, err
		} else if !locked {
			continue
		}
		if s.listener, lastErr = net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(portOf(number))); lastErr != nil {
			s.lock.Close()
			continue
		}
		// A run that was killed has left its shims.
		if err := errors.Join(os.RemoveAll(s.dir), os.Mkdir(s.dir, 0o700), s.loadKey()); err != nil {
			s.release()
			return nil, err
		}
		return s, nil
	}
	return nil, errors.Join(fmt.Errorf("none of %d ports from %d on 127.0.0.1 is free", maxSlots, portOf(0)), lastErr)
}

func (s *slot) loadKey() error {
	lock := flock.New(s.keyFile + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	text, err := os.ReadFile(s.keyFile)
	if s.key = strings.TrimSpace(string(text)); s.key != "" || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s.key = rand.Text()
	return os.WriteFile(s.keyFile, []byte(s.key+"\n"), 0o600)
}

// write returns the path of a file with that text. A tool that is reading it is not disturbed.
func (s *slot) write(name, text string) (string, error) {
	path := filepath.Join(s.dir, name)
	if old, err := os.ReadFile(path); err == nil && string(old) == text {
		return path, nil
	}
	return path, replaceFile(path, []byte(text))
}

func replaceFile(name string, text []byte) error {
	temporary := name + "." + rand.Text()[:8] + ".part"
	defer os.Remove(temporary)
	if err := os.WriteFile(temporary, text, 0o600); err != nil {
		return err
	}
	return os.Rename(temporary, name)
}

func (s *slot) release() {
	s.listener.Close()
	_ = os.RemoveAll(s.dir) // the slot's next run tries again
	s.lock.Close()
}
