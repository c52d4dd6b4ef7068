package run

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
)

// maxHistories and maxRemembered bound what is kept: the commands, and the files of each.
const maxHistories, maxRemembered = 100, 20_000

// history is what one command asked for in one project. It only makes builds faster, so
// nothing fails for want of it.
type history struct {
	name string
	// sources is a digest of the project's build files as they are now.
	sources string
	last    remembered
}

type remembered struct {
	Sources string
	// Files has a route's name, a space and a path.
	Files []string
	// Lacked is set if the command failed since, and some file was not found.
	Lacked bool
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return fmt.Sprintf("%x", sum[:12])
}

// historyPrefix starts the names of all of a project's histories.
func (r *run) historyPrefix(tool intercept.Tool, project string) string {
	return filepath.Join(r.StateDir, "history", digest(string(tool), project)+"-")
}

// loadHistory leaves out the -D options, which often have a build's number or a password.
func (r *run) loadHistory(start intercept.Start, project string, buildFiles []string) *history {
	command := slices.DeleteFunc(slices.Clone(start.Args), func(word string) bool { return strings.Contains(word, "=") })
	h := &history{name: r.historyPrefix(start.Tool, project) + digest(append(command, start.Dir)...) + ".json"}
	for _, name := range buildFiles {
		text, _ := os.ReadFile(name)
		h.sources = digest(h.sources, string(text))
	}
	text, _ := os.ReadFile(h.name)
	if json.Unmarshal(text, &h.last) != nil {
		h.last = remembered{}
	}
	return h
}

// hasPassed reports whether any command of a tool has, in a project.
func (r *run) hasPassed(tool intercept.Tool, project string) bool {
	dir, prefix := filepath.Split(r.historyPrefix(tool, project))
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool { return strings.HasPrefix(e.Name(), prefix) })
}

func (h *history) unchanged() bool { return h.last.Sources == h.sources }

func (h *history) files() (files []preload.File) {
	for _, line := range h.last.Files {
		route, text, _ := strings.Cut(line, " ")
		if path, err := layout.Parse(text); err == nil {
			files = append(files, preload.File{Repository: route, Path: path})
		}
	}
	return files
}

func (h *history) save(passed, lacked bool, served []preload.File) {
	next := h.last
	if next.Lacked = !passed && lacked; passed {
		// A tool does not ask again for what it has kept. Snapshots go out of date, though.
		if next.Sources, next.Files = h.sources, nil; h.unchanged() {
			next.Files = slices.DeleteFunc(slices.Clone(h.last.Files), func(line string) bool { return strings.Contains(line, "-SNAPSHOT/") })
		}
		known := map[string]bool{}
		for _, line := range next.Files {
			known[line] = true
		}
		for _, file := range served {
			if line := file.Repository + " " + file.Path.String(); !known[line] && len(next.Files) < maxRemembered {
				next.Files = append(next.Files, line)
			}
		}
	} else if next.Lacked == h.last.Lacked {
		return
	}
	text, err := json.Marshal(next)
	if dir := filepath.Dir(h.name); err == nil && os.MkdirAll(dir, 0o700) == nil && replaceFile(h.name, text) == nil {
		pruneHistories(dir)
	}
}

func pruneHistories(dir string) {
	entries, _ := os.ReadDir(dir)
	if len(entries) <= maxHistories {
		return
	}
	written := map[string]int64{}
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			written[entry.Name()] = info.ModTime().UnixNano()
		}
	}
	slices.SortFunc(entries, func(a, b os.DirEntry) int { return cmp.Compare(written[b.Name()], written[a.Name()]) })
	for _, entry := range entries[maxHistories:] {
		_ = os.Remove(filepath.Join(dir, entry.Name())) // another run may have
	}
}

// mayHaveAppeared reports whether a command follows one that lacked a file. Somebody, or the
// script's step in between, has probably published it since.
func (r *run) mayHaveAppeared(h *history) bool {
	return h.last.Lacked || len(r.relay.Summary().Absent) > 0
}
