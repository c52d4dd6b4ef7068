package bundle

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"slices"
)

const (
	tarBlock = 512
	// maxUpstreams bounds the names that one bundle may use.
	maxUpstreams = 1024
)

// archive is a tar stream, gzipped or not, whose members come in a known order.
type archive struct {
	raw io.Reader
	tar *tar.Reader
	// last is the member being read.
	last *tar.Header
}

// openArchive returns an archive that is at the start of the manifest.
func openArchive(ctx context.Context, stream io.Reader) (*archive, error) {
	buffered := bufio.NewReaderSize(cancelable{ctx, stream}, bufferSize)
	a := &archive{raw: buffered}
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" { // an error comes again below
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, readError(manifestMember, err)
		}
		a.raw = unzipped
	}
	a.tar = tar.NewReader(a.raw)
	err := a.advance(manifestMember)
	if _, bad := errors.AsType[*RefusedError](err); bad {
		return nil, refused("not a repoproxy bundle (%v); to import a Maven repository, unpack it and name the folder", err)
	}
	return a, err
}

// cancelable makes a long copy end with its context.
type cancelable struct {
	ctx  context.Context
	from io.Reader
}

func (c cancelable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.from.Read(p)
}

// advance moves to the next member, which must be a plain file of that name.
func (a *archive) advance(name string) (err error) {
	a.last, err = a.tar.Next()
	switch {
	case errors.Is(err, tar.ErrHeader):
		return invalid(name, "has a damaged tar header")
	case err != nil && !errors.Is(err, tar.ErrInsecurePath):
		return readError(name, err)
	case a.last.Name == errorMember:
		reason, _ := io.ReadAll(io.LimitReader(a.tar, maxLine)) // any part of it helps
		return refused("the export failed at %s", reason)
	case a.last.Name != name:
		return refused("found %q in place of %s", a.last.Name, name)
	case a.last.Typeflag != tar.TypeReg:
		return invalid(name, "is a link or a special file")
	}
	return nil
}

// finish checks that the end marker, and only that, follows. The tar package
// accepts an archive that lacks it.
func (a *archive) finish() error {
	missing := -a.last.Size&(tarBlock-1) + 2*tarBlock
	for block := make([]byte, 8*tarBlock); ; {
		n, err := a.raw.Read(block)
		if rest := bytes.TrimLeft(block[:n], "\x00"); len(rest) > 0 {
			name, _, _ := bytes.Cut(rest, []byte{0})
			return refused("found %.100q after the last member that the manifest lists", name)
		}
		if missing -= int64(n); errors.Is(err, io.EOF) && missing <= 0 {
			return nil
		} else if err != nil {
			return readError("its end marker", err)
		}
	}
}

// reader checks a bundle against its manifest.
type reader struct {
	header
	// upstreams are the names that the manifest uses, sorted. A plain folder's is empty.
	upstreams []string
	archive   *archive
	manifest  *io.SectionReader
}

// newReader checks the whole manifest, and keeps it on scratch.
func newReader(ctx context.Context, stream io.Reader, scratch *scratchFile) (*reader, error) {
	a, err := openArchive(ctx, stream)
	if err != nil {
		return nil, err
	}
	entries, err := readManifest(io.TeeReader(a.tar, scratch))
	if err != nil {
		return nil, err
	}
	r := &reader{header: entries.header, archive: a}
	err = entries.each(func(e entry) error {
		if i, listed := slices.BinarySearch(r.upstreams, e.Upstream); !listed && !e.Merged {
			r.upstreams = slices.Insert(r.upstreams, i, e.Upstream)
		}
		if len(r.upstreams) > maxUpstreams {
			return invalid(manifestMember, "names over %d upstreams", maxUpstreams)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if entries.size != a.last.Size {
		return nil, invalid(manifestMember, "was altered: it goes on after its last line")
	}
	r.manifest, err = scratch.rewind()
	return r, err
}

// open moves to a member, which must have that size.
func (r *reader) open(name string, size int64) error {
	if err := r.archive.advance(name); err != nil {
		return err
	}
	if found := r.archive.last.Size; found != size {
		return invalid(name, "was altered: it has %d bytes, and the manifest says %d", found, size)
	}
	return nil
}

// checkSidecar reads the member that follows a file, if there is one.
func (r *reader) checkSidecar(e entry) error {
	if e.SHA1 == "" {
		return nil
	}
	name, text := e.sidecar(), make([]byte, len(e.SHA1))
	if err := r.open(name, int64(len(text))); err != nil {
		return err
	}
	if _, err := io.ReadFull(r.archive.tar, text); err != nil {
		return readError(name, err)
	} else if string(text) != e.SHA1 {
		return errAltered(name)
	}
	return nil
}

func errAltered(member string) error {
	return invalid(member, "was altered: it does not match its SHA-256")
}

// checkedBody gives an error in place of io.EOF unless it matches the manifest.
type checkedBody struct {
	from         io.Reader
	member, want string
	digest       hash.Hash
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.from.Read(p)
	b.digest.Write(p[:n])
	switch {
	case !errors.Is(err, io.EOF):
		return n, readError(b.member, err)
	case hex.EncodeToString(b.digest.Sum(nil)) != b.want:
		return n, errAltered(b.member)
	}
	return n, io.EOF
}

// Verify reads a bundle to its end. The error names the first member that is
// missing, unexpected or altered.
func Verify(ctx context.Context, stream io.Reader) error {
	scratch, err := tempScratch()
	if err != nil {
		return err
	}
	defer scratch.Close()
	r, err := newReader(ctx, stream, scratch)
	if err != nil {
		return err
	}
	return r.each(checkBytes, func(*item) {}, func([]item) error { return nil })
}
