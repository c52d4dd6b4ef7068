//go:build linux

package main

import (
	"fmt"
	"os"
	"strings"
)

// readMB returns a line such as "RssAnon: 512 kB" of a file in /proc, in millions of bytes.
func readMB(file, field string) (float64, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), field+":")
	var kibibytes float64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		return 0, fmt.Errorf("%s in %s: %w", field, file, err)
	}
	return kibibytes * 1024 / 1e6, nil
}
