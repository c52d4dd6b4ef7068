package platform

import (
	"os"
	"syscall"
	"time"
)

// Placed returns a time by which a file had come to where it is. A copy does not keep it, as it does the file's date.
func Placed(file *os.File) (time.Time, error) {
	var info syscall.ByHandleFileInformation
	err := syscall.GetFileInformationByHandle(syscall.Handle(file.Fd()), &info)
	return time.Unix(0, info.CreationTime.Nanoseconds()), err
}
