package bundle

import (
	"archive/tar"
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// opener returns the body of an entry. It is called in the manifest's order.
type opener func(entry) (io.ReadCloser, error)

// tarWriter gives every member the same time, owner and mode, so that the same
// content gives the same bytes.
type tarWriter struct {
	tar    *tar.Writer
	buffer []byte
}

func (w tarWriter) add(name string, size int64, body io.Reader) error {
	err := w.tar.WriteHeader(&tar.Header{
		Typeflag: tar.TypeReg, Name: name, Size: size, Mode: 0o644,
		ModTime: time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC), // tar warns about 1970
	})
	if err != nil {
		return err
	}
	n, err := io.CopyBuffer(w.tar, io.LimitReader(body, size), w.buffer)
	if err == nil && n < size {
		return invalid(name, "is shorter than the manifest says")
	}
	return err
}

func (w tarWriter) addText(name, text string) error {
	return w.add(name, int64(len(text)), strings.NewReader(text))
}

// writeBundle writes a finished manifest and the members that it lists.
func writeBundle(ctx context.Context, to io.Writer, manifest *io.SectionReader, open opener) error {
	out := bufio.NewWriterSize(to, bufferSize)
	w := tarWriter{tar.NewWriter(out), make([]byte, bufferSize)}
	entries, err := readManifest(fromStart(manifest))
	if err != nil {
		return err
	}
	if err := w.add(manifestMember, manifest.Size(), fromStart(manifest)); err != nil {
		return err
	}
	err = entries.each(func(e entry) error {
		if e.Absent || ctx.Err() != nil {
			return ctx.Err()
		}
		body, err := open(e)
		if err != nil {
			err = fmt.Errorf("%s: %w", e.Member, err)
			// The status is long sent, so this is how the reader learns the reason.
			_ = errors.Join(w.addText(errorMember, err.Error()), out.Flush())
			return err
		}
		defer body.Close()
		if err := w.add(e.Member, e.Size, body); err != nil || e.SHA1 == "" {
			return err
		}
		return w.addText(e.sidecar(), e.SHA1)
	})
	if err != nil {
		return err
	}
	if err := w.tar.Close(); err != nil {
		return err
	}
	return out.Flush()
}
