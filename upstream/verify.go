package upstream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// maxSidecar is far above any spelling of one checksum and one file name.
const maxSidecar = 4096

// published is what an upstream says a file's digest is. digest is empty if it says nothing.
type published struct {
	algorithm checksum.Algorithm
	digest    string
	err       error
	// other is what came in a checksum file's place.
	other []byte
}

// wantsChecksum leaves out signatures, which often have none, and metadata,
// whose checksums are often stale and which the caller checks by parsing it.
func (r *Response) wantsChecksum() bool {
	_, isSignature := r.path.Signed()
	_, _, isChecksum := checksum.CutExtension(r.path.Name())
	return !isSignature && !isChecksum && r.path.Kind() != layout.Metadata && r.generated == nil
}

func (r *Response) fromHeader() (published, bool) {
	for _, a := range [...]checksum.Algorithm{checksum.SHA1, checksum.SHA256, checksum.MD5} {
		for _, prefix := range [...]string{"X-Checksum-", "X-Goog-Meta-Checksum-", "X-Amz-Meta-Checksum-"} {
			if digest, ok := checksum.Parse(a, []byte(r.header.Get(prefix+a.String()))); ok {
				return published{algorithm: a, digest: digest}, true
			}
		}
	}
	return published{}, false
}

// SHA1 is the digest that Verify will hold the body to, if the headers gave one.
func (r *Response) SHA1() string {
	if p, ok := r.fromHeader(); ok && p.algorithm == checksum.SHA1 && r.wantsChecksum() && r.upstream.config.Checksums != Warn && !r.unverified {
		return p.digest
	}
	return ""
}

// askSidecar starts fetching the .sha1 file, to run alongside the file itself.
func (r *Response) askSidecar() {
	if !r.sidecarAsked && r.wantsChecksum() {
		r.sidecarAsked = true
		r.sidecar.Go(func() { r.fromSidecar = r.readSidecar(checksum.SHA1) })
	}
}

func (r *Response) readSidecar(a checksum.Algorithm) published {
	u := r.upstream
	q := query{path: r.location + "." + a.String(), optional: true}
	reply, err := u.ask(r.ctx, q)
	if _, refused := errors.AsType[refusedError](err); refused || errors.Is(err, ErrAbsent) {
		return published{}
	} else if err != nil {
		return published{err: err}
	}
	text, err := u.readAll(r.ctx, q.path, reply, maxSidecar)
	if err != nil {
		return published{err: u.unavailable(fmt.Errorf("checksum file: %w", err))}
	}
	digest, ok := checksum.Parse(a, text)
	if !ok {
		return published{other: text}
	}
	return published{algorithm: a, digest: digest}
}

// readAll returns up to limit bytes of a reply's decoded body, and closes it.
func (u *Upstream) readAll(ctx context.Context, path string, reply *reply, limit int64) ([]byte, error) {
	r := &Response{header: reply.Header, body: newResumingBody(ctx, u, path, reply)}
	defer r.body.close()
	body, _, err := r.decoded()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(body, limit))
}

// published looks in the headers, then in the files that Maven itself would try.
func (r *Response) published() published {
	if p, ok := r.fromHeader(); ok {
		return p
	}
	r.sidecar.Wait()
	p := r.fromSidecar
	others := []checksum.Algorithm{checksum.MD5}
	if r.upstream.config.Checksums == Require || r.upstream.Layout().IsRaw() {
		others = append(others, checksum.SHA256, checksum.SHA512)
	}
	for _, a := range others {
		if r.isUnpublished(p) {
			p = r.readSidecar(a)
		}
	}
	if r.isUnpublished(p) {
		return published{}
	}
	return p
}

// isUnpublished takes a mirror's word for it only if the file is a mirror's too, and the
// upstream is not known to publish checksums. Else the mirror may be halfway through copying it.
func (r *Response) isUnpublished(p published) bool {
	return p.digest == "" && (p.err == nil || errors.Is(p.err, errMirrorLacks) && r.IsFromMirror() && !r.upstream.hasChecksums.Load())
}

// Verify compares the published checksum with the one that sum computes, in hex,
// over the bytes read. A nil result means that the file may be served.
func (r *Response) Verify(sum func(checksum.Algorithm) (string, error)) error {
	var p published
	if r.wantsChecksum() {
		p = r.published()
	}
	var actual string
	if p.digest != "" {
		r.upstream.hasChecksums.Store(true)
		var err error
		if actual, err = sum(p.algorithm); err != nil || actual == p.digest {
			return err
		}
	}
	const pageStart = 48
	u, start := r.upstream, r.opening[:min(len(r.opening), pageStart)]
	switch {
	case r.looksLikePage: // a pattern must not open the cache to a firewall's page
		return r.Reject(errHTML)
	case !r.wantsChecksum():
		return nil
	case p.digest == "" && len(start) > 0 && bytes.HasPrefix(r.fromSidecar.other, start):
		return r.Reject(fmt.Errorf("sent the same page %w and of its checksum, as a firewall does", ErrPlaceholder))
	}
	fault := r.fault(p, actual)
	switch {
	case fault == nil:
		return nil
	case r.unverified:
		u.log.Warn("serving an unverified file, as policy.unverified covers it", "path", r.path.String(), "error", fault)
		return nil
	case u.config.Checksums == Warn && !errors.Is(fault, ErrPlaceholder):
		u.log.Warn("serving an unverified file, as checksums is warn", "path", r.path.String(), "error", fault)
		return nil
	case errors.Is(fault, p.err):
		return fault
	}
	return r.rejectUnverified(fault)
}

// fault is what speaks against a file that no checksum has confirmed.
func (r *Response) fault(p published, actual string) error {
	mode, misshapen := r.upstream.config.Checksums, checkFormat(r.path.Name(), r.opening)
	switch {
	case p.digest != "":
		return fmt.Errorf("%s %w: published %s, downloaded %s", p.algorithm, ErrMismatch, p.digest, actual)
	case p.err != nil && (mode != Warn || misshapen == nil):
		return p.err
	case misshapen == nil && mode == Require:
		return errors.New("publishes no checksum for the file, and checksums is require")
	}
	return misshapen
}

// rejectUnverified is Reject for a file that may have been published that way.
func (r *Response) rejectUnverified(cause error) error {
	glob := "/" + strings.NewReplacer("*", "?", "[", "?", "]", "?", "{", "?", "}", "?").Replace(r.path.String())
	return r.Reject(fmt.Errorf("%w; if the file is right all the same, add %q to policy.unverified", cause, glob))
}
