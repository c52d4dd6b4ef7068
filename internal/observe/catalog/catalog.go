// Package catalog keeps what is known of the cached and hosted projects, in the shape of
// Archiva's content model: repository, namespace, project, version, artifact.
//
// It is derived from their files, one version directory at a time and in the
// background, so it can always be made again.
package catalog

import (
	"context"
	"errors"
	"hash/maphash"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

const (
	// maxPending bounds the queue. Beyond it the whole cache is gone through instead.
	maxPending = 50_000
	// maxSaved is the same for the queue that Close leaves to the next start.
	maxSaved = 2_000
	// A query waits for a queue of up to shortQueue versions, and at most for settleWait.
	shortQueue = 200
	settleWait = 500 * time.Millisecond
)

// Catalog is safe for concurrent use.
type Catalog struct {
	store  *cache.Store
	files  *proxy.Proxy
	hosted *hosted.Repositories
	log    *slog.Logger

	versions   cache.Table[entry]       // by ID, without Artifacts
	artifacts  cache.Table[Artifact]    // by ID and name
	texts      cache.Table[string]      // by ID: what search reads
	digests    cache.Table[bool]        // by a digest's start, ID and name
	references cache.Table[[]Reference] // by the project pointed at, and ID
	waiting    cache.Table[bool]        // by a watched input, and ID
	lenders    cache.Table[[]string]    // by ID: the other repositories that its facts draw on
	requested  cache.Table[[]string]    // by ID: what was still queued at Close, with the names requested
	state      cache.Table[[2]int64]
	// isMarked says that the state table still has upToDate. It is the worker's while that runs.
	isMarked bool

	// noted holds hashes of the files known to be requested, to spare a hit the lock.
	seed  maphash.Seed
	noted []atomic.Uint64
	// busy is set by HoldBack, and makes the worker hold back.
	busy atomic.Bool
	// settling counts the queries that wait, for which the worker does not hold back.
	settling atomic.Int32
	hurry    chan struct{}

	mu      sync.Mutex
	pending map[ID][]string // with the names newly requested
	// rescan asks for a pass over everything, and redo for one that rereads every POM.
	rescan, redo bool
	// survey asks for a pass over the hosted repositories.
	survey depth
	// Outages have held up these versions, and these repositories' surveys. Only the worker changes them.
	postponed  map[ID][]string
	unsurveyed map[string]depth
	// The worker has a version in hand, is in such a pass, or waits for room on the disk.
	working, passing, stalled bool
	wake                      chan struct{}
	stop                      context.CancelFunc
	done                      chan struct{}
}

// One of these is set in the state table by Close, and cleared before any further work. It
// holds the cache's files and bytes then, which show a download that finished later.
const (
	upToDate = "up to date"
	// butForQueue says that only the versions in the requested table are behind.
	butForQueue = "but for the queue"
)

// Open starts following the store. The caller registers Observe with the proxy,
// and must Close the catalog before the store. repositories may be nil if no upstream is hosted.
func Open(store *cache.Store, files *proxy.Proxy, repositories *hosted.Repositories, log *slog.Logger) *Catalog {
	c := &Catalog{
		store: store, files: files, hosted: repositories, log: log, postponed: map[ID][]string{},
		versions: cache.NewTable[entry](store, "c.versions", 0), artifacts: cache.NewTable[Artifact](store, "c.artifacts", 0),
		texts: cache.NewTable[string](store, "c.texts", 0), digests: cache.NewTable[bool](store, "c.digests", 0),
		references: cache.NewTable[[]Reference](store, "c.references", 0), waiting: cache.NewTable[bool](store, "c.waiting", 0),
		lenders: cache.NewTable[[]string](store, "c.lenders", 0), requested: cache.NewTable[[]string](store, "c.requested", 0),
		state: cache.NewTable[[2]int64](store, "c.state", 0),
		seed:  maphash.MakeSeed(), noted: make([]atomic.Uint64, 1<<16),
		pending: map[ID][]string{}, wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1), done: make(chan struct{}),
	}
	store.Watch(func(change cache.Change) {
		if change.Removed {
			c.slot(change.Key).Store(0)
		}
		if !change.Record.Absent {
			c.Changed(change.Key)
		}
	})
	c.resume()
	c.FollowHosted()
	var ctx context.Context
	ctx, c.stop = context.WithCancel(context.Background())
	go c.work(ctx)
	return c
}

// resume takes up what the last Close left, or looks at everything if there was none.
func (c *Catalog) resume() {
	c.report(c.requested.Scan("", func(key string, names []string) bool {
		id, _ := idOf(key)
		c.mu.Lock()
		if _, queued := c.pending[id]; !queued {
			c.pending[id] = nil
		}
		c.mu.Unlock()
		for _, name := range names {
			c.enqueue(id.file(name), true)
		}
		return true
	}))
	c.report(c.requested.Clear(""))
	counts := countsOf(c.store.Usage())
	if counted, ok := c.state.Get(upToDate); ok && counted == counts {
		c.isMarked = true
		return
	}
	if counted, ok := c.state.Get(butForQueue); c.state.Clear("") != nil || !ok || counted != counts {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.rescan = true
	}
}

func countsOf(usage cache.Usage) [2]int64 { return [2]int64{usage.Files, usage.Bytes} }

// unmark takes back upToDate once there is work. Till then it stays, so that a run
// in which nothing happens writes nothing.
func (c *Catalog) unmark() {
	if c.isMarked && c.Behind() {
		c.isMarked = c.state.Clear("") != nil
	}
}

// Close stops the background work. What is left is found at the next start.
func (c *Catalog) Close() {
	c.stop()
	<-c.done
	c.unmark()
	var batch cache.Batch
	counts := countsOf(c.store.Usage()) // before the lock, which the store's writers take
	counted, marked := c.state.Get(upToDate)
	c.mu.Lock()
	for id, names := range c.postponed {
		c.pending[id] = append(c.pending[id], names...)
	}
	queueIsAll := len(c.pending) <= maxSaved && !c.rescan && c.survey < byFiles && len(c.unsurveyed) == 0
	for id, names := range c.pending {
		if queueIsAll || len(names) > 0 { // unlike the rest, what was requested cannot be found again
			c.requested.SetIn(&batch, id.key(), names)
		}
	}
	if queueIsAll && len(c.pending) > 0 {
		c.state.SetIn(&batch, butForQueue, counts)
	} else if queueIsAll && (!marked || counted != counts) {
		c.state.SetIn(&batch, upToDate, counts)
	}
	c.mu.Unlock()
	c.report(c.store.Apply(&batch))
}

func (c *Catalog) slot(key cache.Key) *atomic.Uint64 {
	return &c.noted[maphash.Comparable(c.seed, key)%uint64(len(c.noted))]
}

// HoldBack has the worker rest after its present stint, for work that somebody waits for.
func (c *Catalog) HoldBack() {
	if !c.busy.Load() {
		c.busy.Store(true)
	}
}

// Observe notes which files clients ask for.
func (c *Catalog) Observe(event proxy.Event) {
	c.HoldBack()
	if kind := event.Path.Kind(); event.Status != http.StatusOK || kind != layout.Release && kind != layout.Snapshot || len(event.Upstreams) != 1 {
		return
	}
	key := cache.Key{Upstream: event.Upstreams[0], Path: event.Path.String()}
	hash := maphash.Comparable(c.seed, key)
	if slot := &c.noted[hash%uint64(len(c.noted))]; slot.Load() != hash {
		slot.Store(hash)
		c.enqueue(key, true)
	}
}

// locate returns the version that a cached file belongs to.
func locate(key cache.Key) (_ ID, _ layout.Path, ok bool) {
	path, _ := layout.Parse(key.Path)
	project, ok := path.Project()
	id := ID{key.Upstream, project.Group, project.Artifact, project.Version}
	// A directory with a dot in a group's segment is not where Maven would look.
	return id, path, ok && id.Dir() == path.Dir().String()
}

// Changed queues the version of a file that has changed outside the cache.
func (c *Catalog) Changed(key cache.Key) { c.enqueue(key, false) }

func (c *Catalog) enqueue(key cache.Key, isRequest bool) {
	id, path, ok := locate(key)
	if !ok {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	names, queued := c.pending[id]
	switch full := !queued && len(c.pending) >= maxPending; {
	case full && isRequest:
		c.slot(key).Store(0) // the next request for it tries again
	case full:
		c.rescan = true
	case isRequest && !slices.Contains(names, path.Name()):
		c.pending[id] = append(names, path.Name())
	default:
		c.pending[id] = names
	}
	signal(c.wake)
}

func signal(to chan<- struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}

// Rebuild has every version read again from its files, in the background.
func (c *Catalog) Rebuild() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.rescan, c.redo = true, true
	signal(c.wake)
}

// Behind reports whether some changes are not in the catalog yet.
func (c *Catalog) Behind() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.pending) > 0 || c.rescan || c.working || c.passing || c.survey != notAtAll || len(c.postponed)+len(c.unsurveyed) > 0
}

// Settle lets a query see the build that has just finished. It waits briefly for
// a short queue, and not at all for a long one, a rebuild or a full disk.
func (c *Catalog) Settle(ctx context.Context) {
	if !c.nearlyDone() {
		return
	}
	c.settling.Add(1)
	defer c.settling.Add(-1)
	signal(c.hurry)
	ctx, cancel := context.WithTimeout(ctx, settleWait)
	defer cancel()
	waitWhile(ctx, c.nearlyDone)
}

func (c *Catalog) nearlyDone() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return (len(c.pending) > 0 || c.working || c.survey == byVersions) && len(c.pending) <= shortQueue && !c.rescan && !c.passing && !c.stalled
}

// Await waits until the catalog has caught up, or ctx ends.
func (c *Catalog) Await(ctx context.Context) { waitWhile(ctx, c.Behind) }

func waitWhile(ctx context.Context, holds func() bool) {
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for holds() {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (c *Catalog) report(err error) {
	if err != nil && !errors.Is(err, cache.ErrNoSpace) && !errors.Is(err, context.Canceled) {
		c.log.Warn("could not update the catalog", "error", err)
	}
}
