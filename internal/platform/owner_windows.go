package platform

import (
	"io/fs"
	"os"
)

// CopyOwner does nothing: a new file has the access rules of its folder.
func CopyOwner(*os.File, fs.FileInfo) error { return nil }
