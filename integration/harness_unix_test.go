//go:build unix

package integration

import (
	"io/fs"
	"syscall"
)

func allocated(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Blocks) * 512 }
