//go:build unix

package platform

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Placed returns a time by which a file had come to where it is. No copy can set it back, as it can the file's date.
func Placed(file *os.File) (time.Time, error) {
	var status unix.Stat_t
	err := unix.Fstat(int(file.Fd()), &status)
	return time.Unix(status.Ctim.Unix()), err
}
