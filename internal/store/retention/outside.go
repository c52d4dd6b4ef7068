package retention

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/proxy"
)

// outside returns the descriptors of another upstream's version that are cached, here or in the bucket. It
// fetches only the POM that a hosted one inherits from or imports, since that is a part of it.
func (p *pass) outside(ctx context.Context, s source) (all []descriptor, _ error) {
	if all, err := p.cached(s.outside); err != nil || len(all) > 0 {
		return all, err
	}
	file, err := s.outside.Path()
	if err != nil {
		return nil, nil // a range
	} else if all, err := p.shared(ctx, file); err != nil || len(all) > 0 || !s.inherited {
		return all, err
	}
	text, _, err := p.Proxy.Read(ctx, proxy.Request{Path: file})
	if err == nil {
		return []descriptor{parseDescriptor(file, text)}, nil
	} else if proxy.AsError(err).Status >= http.StatusInternalServerError {
		return []descriptor{{path: file, problem: err}}, ctx.Err()
	}
	return nil, nil // no build gets it from this server
}

func (p *pass) cached(id pom.ID) (all []descriptor, _ error) {
	prefix := strings.ReplaceAll(id.Group, ".", "/") + "/" + id.Artifact + "/"
	wanted := selectorOf(id.Version)
	if wanted.exact != "" {
		prefix += wanted.exact + "/"
	}
	err := p.Store.Files(prefix, func(key cache.Key, record cache.Record) bool {
		file, _ := layout.Parse(key.Path) // a bad one is no file of a version
		c, inVersion := file.Project()
		if _, isHosted := p.set.rules[key.Upstream]; isHosted || !inVersion || c.Group != id.Group || c.Artifact != id.Artifact ||
			!wanted.admits(c.Version) || path.Ext(key.Path) != ".pom" && path.Ext(key.Path) != ".module" || record.Size > pom.MaxSize {
			return true
		}
		if text, err := p.Store.Read(key, record); err == nil { // or else it has just been evicted
			all = append(all, parseDescriptor(file, text))
		}
		return true
	})
	return all, err
}

func (p *pass) shared(ctx context.Context, file layout.Path) (all []descriptor, _ error) {
	for _, u := range p.Proxy.Routing().Upstreams {
		if p.Shared == nil || u.Hosted() {
			continue
		}
		_, body, err := p.Shared(ctx, cache.Key{Upstream: u.Name(), Path: file.String()})
		if errors.Is(err, fs.ErrNotExist) || err == nil && body == nil {
			continue
		} else if err != nil {
			return nil, err
		}
		text, err := io.ReadAll(io.LimitReader(body, maxDescriptor))
		if err := errors.Join(err, body.Close()); err != nil {
			return nil, err
		}
		all = append(all, parseDescriptor(file, text))
	}
	return all, nil
}
