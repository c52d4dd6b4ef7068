package integration

import "io/fs"

func allocated(info fs.FileInfo) int { return int(info.Size()) }
