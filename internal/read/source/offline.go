package source

import (
	"cmp"
	"context"
	"errors"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
)

// Offline believes whatever is cached of a source, however old, and never asks it.
type Offline struct {
	Source
	Store *cache.Store
}

// Known implements Source.
func (o Offline) Known(q Query) Knowledge {
	k := o.Source.Known(q)
	if k.Expires = (time.Time{}); k.Record.Absent {
		k.State = resolve.Missing
	} else if k.State == resolve.Unknown && o.Store.Err() == nil { // a damaged index proves nothing
		k.State = resolve.Unasked
	}
	return k
}

// Recall drops an absence that a list has contradicted since, so that the path counts as missing.
func (o Offline) Recall(_ context.Context, q Query, k Knowledge) Knowledge {
	if k.State == resolve.Missing && Contradicted(o.Store, q, k.Record) {
		k.State = resolve.Unasked
	}
	return k
}

// Get implements Source.
func (o Offline) Get(context.Context, fetch.Request) (fetch.Body, cache.Record, error) {
	return nil, cache.Record{}, cmp.Or(o.Store.Err(), errors.New("offline, and no cache could supply the file"))
}
