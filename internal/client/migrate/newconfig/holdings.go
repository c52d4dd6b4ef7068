package newconfig

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
)

// maxCachedFiles bounds the look into a proxy's cache, which for Central may have millions.
const maxCachedFiles = 100_000

var errLargeCache = errors.New("it is too large")

// holding is what the hosted repositories have of one group. Its size grows with the projects, not the files.
type holding struct {
	// projects has, for each artifact, the words that all its versions have.
	projects map[string][]string
	// inOwnRepository is set unless it is only in repositories that are named for others' libraries.
	inOwnRepository bool
	// isRebuilt is set if any version is named as a distribution names its builds.
	isRebuilt bool
	// cachedBy are the proxies that have fetched something of it or of a group below it.
	cachedBy []*repository
}

var (
	groupSyntax = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)
	letters     = regexp.MustCompile(`[a-z]+`)
)

// readHosted adds what a repository holds, by group.
func (p *plan) readHosted(ctx context.Context, u *repository, held map[string]*holding) error {
	isForOthers := u.says("third", "3rd", "external", "vendor", "patched", "fork") || strings.HasPrefix(u.old.Name, "ext-")
	return p.server.Files(ctx, u.old.Name, func(f oldserver.File) error {
		path, _ := layout.Parse(f.Path) // a bad one has no coordinates
		c, inVersion := path.Project()
		if !inVersion || !path.IsArtifact() || !groupSyntax.MatchString(c.Group) {
			return nil
		}
		if u.sample == "" {
			u.sample = f.Path
		}
		isSnapshot := layout.IsSnapshot(c.Version)
		u.holdsSnapshots, u.holdsReleases = u.holdsSnapshots || isSnapshot, u.holdsReleases || !isSnapshot
		h := held[c.Group]
		if h == nil {
			h = &holding{projects: map[string][]string{}}
			held[c.Group] = h
		}
		h.isRebuilt = h.isRebuilt || distributionsVersion.MatchString(c.Version)
		words := wordsOf(c.Version)
		if common, seen := h.projects[c.Artifact]; seen {
			words = slices.DeleteFunc(common, func(word string) bool { return !slices.Contains(words, word) })
		}
		h.projects[c.Artifact], h.inOwnRepository = words, h.inOwnRepository || !isForOthers
		return nil
	})
}

// readCache marks the held groups of which a proxy has fetched something. It goes by
// directories, in any case, as owns does.
func (p *plan) readCache(ctx context.Context, u *repository, held map[string]*holding) error {
	folded := map[string][]*holding{}
	for group, h := range held {
		folded[layout.Fold(group)] = append(folded[layout.Fold(group)], h)
	}
	files := 0
	return p.server.Files(ctx, p.server.CacheOf(u.old.Name), func(f oldserver.File) error {
		if files++; files > maxCachedFiles {
			return errLargeCache
		}
		path, _ := layout.Parse(f.Path) // a bad one has no segments
		group := ""
		for _, segment := range path.Folded().Segments() {
			group = strings.TrimPrefix(group+"."+segment, ".")
			for _, h := range folded[group] {
				if !slices.Contains(h.cachedBy, u) {
					h.cachedBy = append(h.cachedBy, u)
				}
			}
		}
		return nil
	})
}
