package catalog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/upstream"
)

const (
	// outageRest is how long a hosted repository is left alone after it has failed.
	outageRest = 5 * time.Second
	// hostedPatience bounds the reading of one version, or of a repository's names.
	hostedPatience = 5 * time.Minute
	// replicaLag is how often a bucket is looked through for other replicas' work.
	replicaLag = 5 * time.Minute
)

// errOutage marks a hosted repository that cannot be read, which says nothing of what it has.
var errOutage = errors.New("the hosted repository cannot be read")

// depth is how thoroughly the hosted repositories are gone through.
type depth int

const (
	notAtAll   depth = iota
	byVersions       // versions that have come or gone
	byFiles          // every version's files
	byPOMs           // and every POM again
)

// FollowHosted has the hosted repositories looked through for versions that came
// or went without this server, as when a reload adds one.
func (c *Catalog) FollowHosted() {
	if !slices.ContainsFunc(c.files.Routing().Upstreams, (*upstream.Upstream).Hosted) {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.survey = max(c.survey, byVersions)
	signal(c.wake)
}

func (c *Catalog) isHosted(repository string) bool {
	u := c.files.Routing().Upstream(repository)
	return u != nil && u.Hosted()
}

// ask runs a step on a hosted repository. A failure is also kept in w.outage, for
// the callers that take an unreadable file for a missing one.
func (w *worker) ask(name string, step func(context.Context, *hosted.Repository) error) error {
	if time.Now().Before(w.resting[name]) {
		w.outage = errOutage
		return w.outage
	}
	ctx, cancel := context.WithTimeout(w.ctx, hostedPatience)
	defer cancel()
	repository, err := w.hosted.Get(name)
	if err == nil {
		err = step(ctx, repository)
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		delete(w.resting, name)
		return err
	}
	if _, reported := w.resting[name]; !reported {
		w.report(fmt.Errorf("%s: %w", name, err))
	}
	w.resting[name], w.outage = time.Now().Add(outageRest), errOutage
	return w.outage
}

func (w *worker) deployedFiles(id ID) (files []stored, _ error) {
	dir, err := layout.Parse(id.Dir())
	if err != nil {
		return nil, nil
	}
	err = w.ask(id.Repository, func(ctx context.Context, r *hosted.Repository) error {
		deployed, err := r.Files(ctx, dir)
		for _, file := range deployed {
			files = append(files, stored{
				repository: id.Repository, path: file.Path, record: cache.Record{Size: file.Size, Sums: file.Sums, Created: file.At, Imported: file.Imported},
				deployed: true, by: file.By, read: func() ([]byte, error) { return w.readDeployed(id.Repository, file.Path) },
			})
		}
		return err
	})
	return files, err
}

func (w *worker) readDeployed(repository string, path layout.Path) (body []byte, _ error) {
	err := w.ask(repository, func(ctx context.Context, r *hosted.Repository) (err error) {
		body, err = r.Read(ctx, path)
		return err
	})
	return body, err
}

// postpone keeps a version for after an outage, apart from the queue, which goes on.
func (w *worker) postpone(id ID, requested []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.postponed[id] = append(w.postponed[id], requested...)
}

// followHosted does what outages have held up, and any survey that is due.
func (w *worker) followHosted() (err error) {
	w.mu.Lock()
	postponed, wanted := maps.Clone(w.postponed), w.survey
	clear(w.postponed)
	// A wake with nothing to do must not make the catalog look behind.
	w.survey, w.working = notAtAll, w.working || wanted != notAtAll || len(postponed) > 0
	w.passing = w.passing || wanted >= byFiles
	w.mu.Unlock()
	for id, requested := range postponed {
		if failure := w.paced(id, requested, true); failure != nil {
			w.postpone(id, requested)
			err = failure
		}
	}
	unfinished := map[string]depth{}
	for _, u := range w.files.Routing().Upstreams {
		if d := max(wanted, w.unsurveyed[u.Name()], w.dueFor(u)); u.Hosted() && d != notAtAll {
			w.mu.Lock()
			w.working = true
			w.mu.Unlock()
			if failure := w.surveyHosted(u.Name(), d); failure != nil {
				if unfinished[u.Name()] = d; !errors.Is(failure, errOutage) {
					err = failure
				}
			}
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.unsurveyed = unfinished
	return err
}

func (w *worker) dueFor(u *upstream.Upstream) depth {
	if u.Replicated() && time.Since(w.surveyed[u.Name()]) >= replicaLag {
		return byVersions
	}
	return notAtAll
}

// surveyHosted compares a repository's versions with the catalog's.
func (w *worker) surveyHosted(name string, d depth) error {
	todo := map[ID]bool{}
	if err := w.ask(name, func(ctx context.Context, r *hosted.Repository) error {
		return r.Versions(ctx, func(file layout.Path) bool {
			if id, _, ok := locate(cache.Key{Upstream: name, Path: file.String()}); ok {
				todo[id] = true
			}
			return true
		})
	}); err != nil {
		return err
	}
	w.surveyed[name] = time.Now()
	if err := w.texts.Scan("", func(key, _ string) bool {
		if id, _ := idOf(key); id.Repository == name && todo[id] && d == byVersions {
			delete(todo, id)
		} else if id.Repository == name {
			todo[id] = true
		}
		return true
	}); err != nil {
		return err
	}
	for id := range todo {
		if err := errors.Join(w.drain(), w.paced(id, nil, d == byPOMs)); err != nil {
			return err
		}
	}
	return nil
}

// nextLook is how long an idle worker may sleep. Its caller holds the lock.
func (c *Catalog) nextLook() time.Duration {
	if len(c.postponed)+len(c.unsurveyed) > 0 {
		return outageRest
	}
	return replicaLag
}
