// Package oldfolder reads repositories from disk, as oldserver does over HTTP: one
// Maven tree, or a folder of them such as Nexus 2's storage. It changes nothing.
package oldfolder

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
)

// Options configure Open.
type Options struct {
	// IsTree says that the folder is one repository, whatever it holds.
	IsTree bool
	// Known are the new server's repositories. Subfolders of these names are taken for repositories.
	Known []string
	// FollowLinks reads what a link leads to even if that lies outside the repository's folder.
	FollowLinks bool
}

// Folder is safe for concurrent use.
type Folder struct {
	// Dir is the folder that was given, or the storage below it.
	Dir string
	// IsTree is set if Dir is itself the one repository, which has the folder's name.
	IsTree       bool
	Repositories []oldserver.Repository

	followLinks bool
}

// Open finds out what a folder holds.
func Open(dir string, options Options) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	} else if _, err := os.ReadDir(dir); err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir, followLinks: options.FollowLinks}
	for _, below := range []string{"", "storage", "nexus/storage", "sonatype-work/nexus/storage"} {
		if storage := filepath.Join(dir, below); slices.ContainsFunc(subfolders(storage), func(name string) bool { return isOfNexus(filepath.Join(storage, name)) }) && !isOfNexus(dir) {
			if f.Dir = storage; options.IsTree {
				return nil, errSeveral(storage)
			}
			return f, f.listRepositories()
		}
	}
	above, found := namesAboveGroup(dir)
	switch {
	case isOfNexus(dir), found && above == 0, options.IsTree && !found:
	case found && above < 0:
		return nil, fmt.Errorf("%s is a part of a Maven repository, whose paths start at %s; name that", dir, filepath.Join(dir, strings.Repeat("../", -above)))
	case found && above == 1 && options.IsTree:
		return nil, errSeveral(dir)
	case found && above == 1, !found && slices.ContainsFunc(subfolders(dir), func(name string) bool { return slices.Contains(options.Known, name) }):
		return f, f.listRepositories()
	case found:
		return nil, fmt.Errorf("%s is no Maven repository, but has one %d folders further down; name that", dir, above)
	case !hasFile(dir, func(name string) bool { return strings.HasSuffix(name, ".pom") || strings.HasSuffix(name, ".jar") }):
		return nil, fmt.Errorf("%s holds no POM and no jar. The stores of Nexus 3 and Artifactory can be read only through their URLs; to copy the folder as it is, give --into", dir)
	}
	f.IsTree, f.Repositories = true, []oldserver.Repository{{Name: filepath.Base(dir), Type: oldserver.Hosted, Format: "maven2"}}
	return f, nil
}

func errSeveral(dir string) error {
	return fmt.Errorf("%s holds a folder for each repository; name one of those, or choose with --repository OLD=NEW", dir)
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isOfNexus(dir string) bool { return isDir(filepath.Join(dir, ".nexus")) }

// subfolders includes a link that leads nowhere, which may be to a volume that is not mounted.
func subfolders(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // one that cannot be read has none
	for _, e := range entries {
		info, err := os.Stat(filepath.Join(dir, e.Name()))
		if (err != nil || info.IsDir()) && !strings.HasPrefix(e.Name(), ".") && e.Name() != "lost+found" {
			names = append(names, e.Name())
		}
	}
	return names
}

// hasFile looks at the files that are not hidden until one matches.
func hasFile(dir string, matches func(name string) bool) (found bool) {
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil: // the listing reports it
		case name != "." && strings.HasPrefix(e.Name(), ".") && e.IsDir():
			return fs.SkipDir
		case !e.IsDir() && matches(name):
			found = true
			return fs.SkipAll
		}
		return nil
	})
	return found
}

// namesAboveGroup counts the folders from dir down to where the groups of its POMs start, which is
// negative if that is further up. One POM that is in its place outweighs those that are not.
func namesAboveGroup(dir string) (above int, found bool) {
	tries := 50
	hasFile(dir, func(name string) bool {
		if !strings.HasSuffix(name, ".pom") {
			return false
		}
		var project struct {
			Group       string `xml:"groupId"`
			ParentGroup string `xml:"parent>groupId"`
		}
		_ = xml.Unmarshal(readSmall(filepath.Join(dir, name)), &project) // an unreadable one has no group
		group := strings.ReplaceAll(strings.TrimSpace(cmp.Or(project.Group, project.ParentGroup)), ".", "/")
		if before, fits := strings.CutSuffix(filepath.ToSlash(filepath.Join(dir, name, "../../..")), "/"+group); fits && group != "" {
			if n := strings.Count(before, "/") - strings.Count(strings.TrimSuffix(filepath.ToSlash(dir), "/"), "/"); n == 0 || !found {
				above, found = n, true
			}
		}
		tries--
		return found && above == 0 || tries == 0
	})
	return above, found
}

// listRepositories leaves out the folders that hold no more than metadata, as those of groups do.
func (f *Folder) listRepositories() error {
	configured := readNexusConfig(filepath.Join(filepath.Dir(f.Dir), "conf", "nexus.xml"))
	for _, name := range subfolders(f.Dir) {
		r, isConfigured := configured[name]
		if !isConfigured {
			r = oldserver.Repository{Name: name, Type: oldserver.Hosted, Format: "maven2"}
		}
		root := filepath.Join(f.Dir, name)
		var first string
		hasFile(root, func(name string) bool {
			if base := path.Base(name); !strings.HasPrefix(base, ".") && !strings.HasPrefix(base, "maven-metadata.xml") && !strings.HasPrefix(base, "archetype-catalog.xml") {
				first = name
			}
			return first != ""
		})
		if first == "" && holdsNothingElse(root) {
			continue
		} else if !isConfigured && readAttributes(root, first).RemoteURL != "" {
			r.Type = oldserver.Proxy
		}
		f.Repositories = append(f.Repositories, r)
	}
	if len(f.Repositories) == 0 {
		return errors.New(f.Dir + " holds no repository with files")
	}
	return nil
}

// holdsNothingElse is false if any part of a folder that has shown no file cannot be read.
func holdsNothingElse(dir string) bool {
	return fs.WalkDir(os.DirFS(dir), ".", func(_ string, _ fs.DirEntry, err error) error { return err }) == nil
}
