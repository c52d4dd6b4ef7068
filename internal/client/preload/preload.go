package preload

import (
	"context"
	"io/fs"
	"net/http"
	"sync"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/predict"
)

const (
	// parallel bounds the guesses in flight. It is half of an upstream's default places,
	// so that the tool's own requests never queue behind them.
	parallel = 32
	// maxFiles and maxBytes, of metadata, are several times what the largest builds use.
	maxFiles = 50_000
	maxBytes = 256 << 20
)

// Loader fetches ahead of one start of a build tool.
type Loader struct {
	Options
	stop   context.CancelFunc
	work   sync.WaitGroup
	cache  toolCache
	routes *routes

	// surprised is closed once the tool has got a file that is not expected.
	surprised chan struct{}
	surprise  func()
	expected  func() map[layout.Path]bool

	mu sync.Mutex
	// early keeps the tool's requests until there is a session.
	early   []predict.Ask
	session *predict.Session
}

// Start returns at once. The Loader runs until ctx ends or it is closed.
func Start(ctx context.Context, options Options) *Loader {
	ctx, stop := context.WithCancel(ctx)
	l := &Loader{Options: options, stop: stop, cache: cacheOf(options), routes: newRoutes(options), surprised: make(chan struct{})}
	l.surprise = sync.OnceFunc(func() { close(l.surprised) })
	l.expected = sync.OnceValue(func() map[layout.Path]bool {
		paths := map[layout.Path]bool{}
		for _, file := range options.Last {
			paths[file.Path] = options.Unchanged
		}
		return paths
	})
	if options.Maven != nil && readCommand(options.Maven.Options).fetchesNothing {
		return l
	}
	locks := sync.OnceValue(func() pins { return readPins(options.Gradle) })
	l.work.Go(func() { l.repeatLast(ctx, locks) })
	l.work.Go(func() { l.predict(ctx, locks) })
	return l
}

// Notice reports a GET of the tool. It does not block, and is safe for concurrent use.
func (l *Loader) Notice(file File, status int) {
	if kind := file.Path.Kind(); kind == layout.Checksum || kind == layout.Directory {
		return
	}
	// After a 404 the tool may go on to another repository.
	if l.routes.observe(file, status); status != http.StatusOK {
		return
	}
	ask := predict.Ask{Path: file.Path, Found: true}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.session != nil {
		l.session.Notice(ask)
		return
	}
	if len(l.early) < maxFiles {
		l.early = append(l.early, ask)
	}
	// A version list is asked for again each day by a tool that has everything.
	if file.Path.Kind() != layout.Metadata && !l.expected()[file.Path] {
		l.surprise()
	}
}

// Close stops fetching, and waits for the calls of Get to return.
func (l *Loader) Close() {
	l.stop()
	l.work.Wait()
}

// predict walks the build's graphs. That takes a little of the CPU that the tool is starting
// on, so it waits for a surprise if there seems to be nothing to find.
func (l *Loader) predict(ctx context.Context, locks func() pins) {
	if l.Unchanged && len(l.Last) > 0 && !l.awaitSurprise(ctx) {
		return
	}
	options := predict.Options{
		Client: predict.Client{Tool: graph.GradleRuntime, Unnamed: l.Gradle == nil},
		Load:   l.load, Room: func(layout.Path) int { return parallel },
		MaxFiles: maxFiles, MaxBytes: maxBytes, Counters: &predict.Counters{},
		Locked: func(group, artifact string) []string { return locks().locked[group+":"+artifact] },
	}
	atOnce := false
	if l.Maven != nil {
		b := newBuild(ctx, l.Maven)
		options.Client, options.Environment, options.Known = b.client(), b.environment.OfDependencies(), b.plan
		atOnce = b.lacksAnything(l.cache)
	} else if l.Gradle != nil {
		options.Environment = gradleEnvironment()
	}
	if !atOnce && !l.awaitSurprise(ctx) {
		return
	}
	session := predict.New(options)
	l.mu.Lock()
	for _, ask := range l.early {
		session.Notice(ask)
	}
	l.session, l.early = session, nil
	l.mu.Unlock()
	session.Run(ctx)
}

func (l *Loader) awaitSurprise(ctx context.Context) bool {
	select {
	case <-l.surprised:
		return true
	case <-ctx.Done():
		return false
	}
}

// load takes a file from the tool's cache if it can, and else from where the tool would.
func (l *Loader) load(ctx context.Context, r predict.Request) predict.Result {
	if !l.routes.served(r.Path) && l.cache.settles(r.Path) {
		if !r.Read {
			return predict.Result{}
		}
		body, err := l.cache.read(r.Path)
		if err != nil {
			err = fs.ErrNotExist
		}
		return predict.Result{Body: body, Err: err}
	}
	return l.routes.fetch(ctx, r)
}

// repeatLast fetches what the last run used, if the tool will want it again and lacks it.
func (l *Loader) repeatLast(ctx context.Context, locks func() pins) {
	if len(l.Last) == 0 || !l.Unchanged && l.Gradle == nil {
		return // Maven's walk finds what a changed project needs
	}
	var gets sync.WaitGroup
	defer gets.Wait()
	places := make(chan struct{}, parallel)
	for _, file := range l.Last {
		wanted := file.Path.Kind() != layout.Checksum
		if wanted && !l.Unchanged {
			file.Path, wanted = locks().update(file.Path)
		}
		if ctx.Err() != nil {
			return
		} else if !wanted || l.cache.settles(file.Path) || l.routes.served(file.Path) {
			continue
		}
		places <- struct{}{}
		gets.Go(func() {
			l.routes.get(ctx, file, false)
			<-places
		})
	}
}
