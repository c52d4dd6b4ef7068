package proxy

import (
	"slices"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// resolveChecksum computes a sidecar from the bytes that its subject is served with.
func (p *Proxy) resolveChecksum(v *view, request Request) (answer, error) {
	subject, algorithm := request.Path.Subject()
	if subject.Kind() == layout.Checksum {
		return answer{}, notFound("a checksum has no checksum")
	}
	of, err := p.lookupWhole(p.ctx, v, Request{Path: subject, ByUpstream: request.ByUpstream})
	if err == nil && request.layout().IsRaw() || isNotFound(err) {
		if published, err := p.resolveVerbatim(v, request.Path, of); !isNotFound(err) {
			return published, err
		}
	}
	if err != nil {
		return answer{}, err
	}
	a := of.answer
	a.body, a.download = []byte(of.record.Sums.Hex(algorithm)), nil
	a.record = cache.Record{Size: int64(len(a.body)), Sums: checksum.Of(a.body), Modified: of.modified()}
	return a, nil
}

// resolveVerbatim finds a raw upstream's own checksum file, which tools such as
// sha256sum need as it is. It must come from the upstream that gave its subject,
// if there is one, and that must be unable to change apart from it.
func (p *Proxy) resolveVerbatim(v *view, path layout.Path, subject *response) (answer, error) {
	path = path.Verbatim()
	return p.resolveFile(v, path, slices.DeleteFunc(p.sources(v, path), func(s *source) bool {
		return !s.Layout().IsRaw() || subject != nil && (subject.key.Upstream != s.Name() || !subject.expires.IsZero())
	}))
}

// resolveSignature asks only the upstream that gave the signed file.
func (p *Proxy) resolveSignature(v *view, path, signed layout.Path) (answer, error) {
	if _, merged := v.Format(signed); merged {
		return answer{}, notFound("no upstream's signature fits a merged document")
	}
	file, err := p.lookup(p.ctx, v, Request{Path: signed})
	if isNotFound(err) && path.Kind() == layout.Loose {
		return p.resolveFile(v, path, p.sources(v, path)) // it only looked like a signature
	} else if err != nil {
		return answer{}, err
	}
	others := func(s *source) bool { return s.Name() != file.key.Upstream }
	a, err := p.resolveFile(v, path, slices.DeleteFunc(p.sources(v, path), others))
	if file.outcome.degraded() {
		a.outcome, a.cause = file.outcome, file.cause
	}
	a.expires, a.keys = earliest(a.expires, file.expires), slices.Concat(a.keys, file.keys)
	return a, err
}
