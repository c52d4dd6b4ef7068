package run

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/cache"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/lease"
)

// recording collects all that a build uses, for --tag and --bundle: what it asks for, and
// what its tool had already.
type recording struct {
	*run
	// used gets the build's files, and restored pins the bundle's while it runs. Both end with the run.
	used, restored string
	// earlier is the content of the bundle that was read, and admitted its upstreams.
	earlier  []cache.Key
	admitted []string
	wasRead  bool

	trackMu sync.Mutex
	// watches are by local repository.
	watches map[string]*watch
	// gradleCaches have the time at which each was first seen.
	gradleCaches map[string]time.Time
	// untracked is set if the build may have used more than is known, and doubt may say why.
	untracked bool
	doubt     string
	// distribution is the Maven wrapper's, if it has one.
	distribution preload.File
	usesWrapper  bool
}

func (r *run) startRecording(ctx context.Context) (*recording, error) {
	rec := &recording{run: r, watches: map[string]*watch{}, gradleCaches: map[string]time.Time{}}
	if r.Bundle == "" {
		return rec, nil
	}
	id := rand.Text()
	if r.Server.Lease != nil {
		id = r.Server.Lease.ID
	} else if err := rec.deleteTag("run-" + id); api.StatusOf(err) != http.StatusNotFound { // there is no such tag
		return nil, fmt.Errorf("--bundle needs the right to administer the server: %w", err)
	}
	rec.used, rec.restored = lease.Tags(id)
	if err := rec.restore(ctx); err != nil {
		rec.close()
		return nil, err
	}
	return rec, nil
}

// savesBundle is false behind an air gap, where a smaller goal must not shrink the only copy.
func (rec *recording) savesBundle() bool {
	return rec.Bundle != "" && (!rec.Server.Offline || !rec.wasRead)
}

func (rec *recording) isOn() bool { return rec.savesBundle() || rec.Tag != "" }

// servesAll reports whether each repository may serve any of the bundle's files, private ones too.
func (rec *recording) servesAll() bool { return rec.Server.Offline && len(rec.admitted) > 0 }

// liveTag is the one that the build's own requests carry. A bundle needs lists as the build saw them.
func (rec *recording) liveTag() string {
	if rec.savesBundle() {
		return rec.used
	}
	return rec.Tag
}

func (rec *recording) wrapperUses(route string, distribution layout.Path) {
	rec.distribution = preload.File{Repository: route, Path: distribution}
}

// lostTrack keeps all of the earlier bundle. why, if it is given, goes into the run's line.
func (rec *recording) lostTrack(why string) {
	rec.trackMu.Lock()
	defer rec.trackMu.Unlock()
	if rec.untracked = true; rec.doubt == "" {
		rec.doubt = why
	}
}

// finish completes the tag and replaces the bundle, after a build that has passed.
func (rec *recording) finish(ctx context.Context) error {
	if !rec.isOn() {
		return nil
	}
	used := rec.stopWatching()
	rec.checkGradleDownloads()
	if rec.Tag != "" {
		rec.completeTag(ctx, used.held)
	}
	result := "tag"
	if rec.savesBundle() {
		if err := rec.save(ctx, used); err != nil {
			return fmt.Errorf("%s was not saved: %w", rec.Bundle, err)
		}
		result = "bundle"
	}
	if rec.doubt != "" {
		rec.note("the " + result + " may lack files, since " + rec.doubt)
	}
	return ctx.Err()
}

func (rec *recording) completeTag(ctx context.Context, held []heldFile) {
	if rec.liveTag() != rec.Tag {
		failed(rec.relay.Asked(), func(file preload.File) error { return rec.recordFile(ctx, rec.Tag, file) })
	}
	if lacking := rec.recordHeld(ctx, rec.Tag, held); len(lacking) > 0 {
		rec.note(fmt.Sprintf("the tag lacks %s that Maven had: %s%s", files(len(lacking)), lacking[0].Path.Name(), andMore(len(lacking))))
	}
}

// recordHeld has the server fetch what Maven had, and returns what it could not.
func (rec *recording) recordHeld(ctx context.Context, tag string, held []heldFile) []heldFile {
	return failed(held, func(h heldFile) error {
		if h.route == "" {
			return fs.ErrNotExist
		}
		return rec.recordFile(ctx, tag, preload.File{Repository: h.route, Path: h.Path})
	})
}

func (rec *recording) recordFile(ctx context.Context, tag string, file preload.File) error {
	base, err := rec.relay.Base(ctx, file.Repository)
	if err != nil {
		return err
	}
	return rec.relay.Record(ctx, tag, base, file.Path)
}

// keepEarlier carries over those entries of the earlier bundle that the build may still need,
// as they were, and returns the paths of its files among them.
func (rec *recording) keepEarlier(ctx context.Context, used usage) (kept map[string]bool, _ error) {
	sawBuild := len(used.dirs) > 0 || slices.ContainsFunc(rec.startsSoFar(), func(s *started) bool { return s.history != nil })
	keepsAll := rec.untracked || !sawBuild
	asked := map[string]bool{}
	for _, file := range rec.relay.Served(0, rec.relay.Requests()) {
		asked[file.Path.String()] = true
	}
	needed := slices.DeleteFunc(slices.Clone(rec.earlier), func(key cache.Key) bool {
		if keepsAll {
			return false
		}
		// A file that was asked for is recorded. Of metadata, perhaps only another upstream's is.
		isRecorded := asked[key.Path] && path.Base(key.Path) != layout.MavenMetadata
		isDistribution := rec.usesWrapper && key.Path == rec.distribution.Path.String()
		return isRecorded || !used.covers(key.Path) && !rec.gradleHas(key.Path) && !isDistribution
	})
	var mu sync.Mutex
	var firstErr error
	kept = map[string]bool{}
	failed(needed, func(key cache.Key) error {
		name := key.Upstream
		if rec.Server.Lease != nil {
			name = lease.Cached(name)
		}
		file, err := layout.Parse(key.Path)
		if err == nil {
			err = rec.relay.Record(ctx, rec.used, "/repository/"+url.PathEscape(name), file)
		}
		mu.Lock()
		defer mu.Unlock()
		if kept[key.Path] = kept[key.Path] || err == nil; firstErr == nil && err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			firstErr = fmt.Errorf("%s: %w", key.Path, err)
		}
		return err
	})
	return kept, firstErr
}

// failed calls do for each item, several at a time, and returns those for which it failed, in order.
func failed[T any](items []T, do func(T) error) (failures []T) {
	const parallel = 16
	errs := make([]error, len(items))
	var group errgroup.Group
	group.SetLimit(parallel)
	for i, item := range items {
		group.Go(func() error { errs[i] = do(item); return nil })
	}
	_ = group.Wait() // none fails
	for i, item := range items {
		if errs[i] != nil {
			failures = append(failures, item)
		}
	}
	return failures
}

// close ends the watches, and deletes the run's own tags unless the lease's end does.
func (rec *recording) close() {
	for _, w := range rec.watches {
		w.Finish()
	}
	if rec.Bundle == "" || rec.Server.Lease != nil {
		return
	}
	for _, tag := range []string{rec.used, rec.restored} {
		_ = rec.deleteTag(tag) // it may not exist
	}
}

func (rec *recording) deleteTag(tag string) error {
	_, err := api.Call[tags.Tag](rec.ctx, rec.Server.Client, http.MethodDelete, "tags", url.Values{"tag": {tag}})
	return err
}
