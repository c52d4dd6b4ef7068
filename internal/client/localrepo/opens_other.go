//go:build !linux

package localrepo

// opens is not available: only Linux reports that a file was opened.
type opens struct{}

func watchOpens(string, []string) *opens { return nil }

func (*opens) finish() (opened map[string]bool, complete bool) { return map[string]bool{}, false }
