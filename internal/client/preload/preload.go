package preload

import (
	"context"
	"sync"
)

// Loader fetches ahead of one start of a build tool.
type Loader struct {
	stop context.CancelFunc
	work sync.WaitGroup
}

// Start returns at once. The Loader runs until ctx ends or it is closed.
func Start(ctx context.Context, options Options) *Loader {
	ctx, stop := context.WithCancel(ctx)
	l := &Loader{stop: stop}
	l.work.Go(func() {
		for _, file := range options.Last {
			if !options.Unchanged || ctx.Err() != nil {
				return
			}
			_, _, _ = options.Get(ctx, file, false) // the tool will ask for it, and report
		}
	})
	return l
}

// Notice reports a GET of the tool. It does not block, and is safe for concurrent use.
func (l *Loader) Notice(File, int) {}

// Close stops fetching, and waits for the calls of Get to return.
func (l *Loader) Close() {
	l.stop()
	l.work.Wait()
}
