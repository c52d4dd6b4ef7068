package hosted

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
)

// A link to a directory outside the folder, as on another volume, is part of the tree. A
// link to one inside it is an alias: files can be read through it, but it is never listed
// or written through, since the documents and records there are another directory's.

// linksOn lists the links among a directory and those above it, outermost first.
func (f *folder) linksOn(dir string) (links []string) {
	if len(dir) <= len(f.root) {
		return nil
	}
	path := f.root
	for name := range strings.SplitSeq(dir[len(f.root)+1:], string(filepath.Separator)) {
		path = filepath.Join(path, name)
		info, err := os.Lstat(path)
		if err != nil {
			break
		} else if info.Mode()&fs.ModeSymlink != 0 {
			links = append(links, path)
		}
	}
	return links
}

func (f *folder) nameOf(path string) string { return filepath.ToSlash(path[len(f.root)+1:]) }

func leadsNowhere(link string) bool {
	_, err := os.Stat(link)
	return platform.IsAbsent(err)
}

// checkMounted fails if a directory lies behind a link that leads nowhere, which proves no absence.
func (f *folder) checkMounted(dir string) error { return f.checkTargets(f.linksOn(dir)) }

func (f *folder) checkTargets(links []string) error {
	for _, link := range links {
		if leadsNowhere(link) {
			return fmt.Errorf("the link %s leads nowhere; mount its target, or remove it", f.nameOf(link))
		}
	}
	return nil
}

// checkWritable is checkMounted, and also refuses a directory behind an alias.
func (f *folder) checkWritable(dir string) error {
	links := f.linksOn(dir)
	for _, link := range links {
		if f.isAlias(link) {
			return refuse(http.StatusConflict, "%s is a link to another directory of the repository; use that one's own name", f.nameOf(link))
		}
	}
	return f.checkTargets(links)
}

// linksDirectory has to go by the name if the link leads nowhere: only an artifact is surely a file.
func (f *folder) linksDirectory(link string) bool {
	if !leadsNowhere(link) {
		return isDir(link)
	}
	path, err := layout.Parse(f.nameOf(link))
	artifact, _ := parseFile(path)
	return err == nil && artifact.kind == "" && path.Kind() != layout.Metadata && path.Kind() != layout.Checksum
}

// isAlias reports whether a link leads into a directory that it lies below, or to one that holds such a directory.
func (f *folder) isAlias(link string) bool {
	final, err := filepath.EvalSymlinks(link)
	if err != nil {
		return false
	}
	// Its first step counts too, since that may be to another link of the repository.
	first, _ := os.Readlink(link)
	if !filepath.IsAbs(first) {
		parent, _ := filepath.EvalSymlinks(filepath.Dir(link))
		first = filepath.Join(parent, first)
	}
	for dir := link; len(dir) > len(f.root); {
		dir = filepath.Dir(dir)
		if above, err := filepath.EvalSymlinks(dir); err == nil && (isWithin(final, above) || isWithin(first, above) || isWithin(above, final)) {
			return true
		}
	}
	return false
}

func isWithin(path, dir string) bool {
	relative, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(relative)
}
