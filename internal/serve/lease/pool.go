package lease

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
	"repoproxy/proxy"
)

// Grace is how long a download that no run waits for any more may go on.
const Grace = 2 * time.Second

// pool shares a proxy, and so its downloads, among the leases that have the same configuration.
type pool struct {
	newProxy func(*config.Config, func(layout.Path) time.Time) (*proxy.Proxy, error)

	mu  sync.Mutex
	all []*pooled
}

type pooled struct {
	config *config.Config
	files  *proxy.Proxy
	users  int
	// Metadata that was checked before listsExpired has expired, and all else that can change before allExpired.
	listsExpired, allExpired atomic.Int64
}

func (p *pool) borrow(cfg *config.Config) (_ *pooled, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.all, func(other *pooled) bool { return isSame(other.config, cfg) }); i >= 0 {
		p.all[i].users++
		return p.all[i], nil
	}
	made := &pooled{config: cfg, users: 1}
	if made.files, err = p.newProxy(cfg, made.expired); err != nil {
		return nil, err
	}
	p.all = append(p.all, made)
	return made, nil
}

func isSame(a, b *config.Config) bool {
	// Changes looks only at what has a key.
	sameNetwork := func(a, b config.Upstream) bool {
		return reflect.DeepEqual(a.Proxy, b.Proxy) && reflect.DeepEqual(a.Authorities, b.Authorities)
	}
	return len(config.Changes(a, b)) == 0 && a.DefaultUpstreams == b.DefaultUpstreams && slices.EqualFunc(a.Upstreams, b.Upstreams, sameNetwork)
}

func (p *pool) giveBack(borrowed *pooled) {
	p.mu.Lock()
	borrowed.users--
	unused := borrowed.users == 0
	if unused {
		p.all = slices.DeleteFunc(p.all, func(other *pooled) bool { return other == borrowed })
	}
	p.mu.Unlock()
	if unused {
		ctx, cancel := context.WithTimeout(context.Background(), Grace)
		defer cancel()
		borrowed.files.Close(ctx)
	}
}

// expire has a repository asked again for what a build would expect to be current. A build
// asks for metadata only when its own copy is too old, and often needs what a colleague or
// the job before has just deployed. A public repository's is minutes behind anyway.
func (p *pooled) expire(repository Repository) {
	now := time.Now().UnixNano()
	if _, isPublic := public.At(repository.URL); !isPublic {
		p.listsExpired.Store(now)
	}
	if repository.Refresh {
		p.allExpired.Store(now)
	}
}

func (p *pooled) expired(path layout.Path) time.Time {
	if path.Kind() == layout.Release {
		return time.Unix(0, p.allExpired.Load())
	}
	return time.Unix(0, max(p.allExpired.Load(), p.listsExpired.Load()))
}
