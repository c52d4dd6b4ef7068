package bundle

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"
)

// Source is something to import that has been read and checked once. Whatever it
// is, it streams as a bundle, so the server knows one format.
type Source struct {
	// Size is about how many bytes Stream writes.
	Size int64
	// Skipped are the bad files of a plain folder.
	Skipped Problems
	// NotMaven says why a plain folder is no Maven repository, if it is none. It
	// is then fit only for a raw upstream; see ImportOptions.RawOnly.
	NotMaven string

	stream  func(context.Context, io.Writer) error
	closers []io.Closer
}

// SourceOptions configure Open.
type SourceOptions struct {
	// FollowLinks admits the links in a plain folder that lead outside it.
	FollowLinks bool
	// Progress is given the bytes that are read for checking. It may be nil.
	Progress io.Writer
}

// Open checks a bundle, an unpacked bundle or a folder in Maven's layout.
// The name "-" means standard input. The caller must Close the Source.
func Open(ctx context.Context, name string, opts SourceOptions) (*Source, error) {
	if opts.Progress == nil {
		opts.Progress = io.Discard
	}
	s := &Source{}
	var err error
	if name == "-" {
		err = s.openPipe(ctx, os.Stdin, opts)
	} else {
		err = s.open(ctx, name, opts)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Stream writes the source as a bundle.
func (s *Source) Stream(ctx context.Context, to io.Writer) error { return s.stream(ctx, to) }

// Close releases the source's files.
func (s *Source) Close() {
	for _, closer := range s.closers {
		closer.Close()
	}
}

func (s *Source) newScratch() (*scratchFile, error) {
	scratch, err := tempScratch()
	if err == nil {
		s.closers = append(s.closers, scratch)
	}
	return scratch, err
}

func (s *Source) open(ctx context.Context, name string, opts SourceOptions) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, file)
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.Mode().IsRegular():
		whole := io.NewSectionReader(file, 0, info.Size())
		s.streamFrom(whole)
		return Verify(ctx, io.TeeReader(whole, opts.Progress))
	case !info.IsDir():
		return s.openPipe(ctx, file, opts)
	}
	if _, err := os.Lstat(filepath.Join(name, manifestMember)); err == nil {
		return s.openUnpacked(ctx, name, opts)
	}
	return s.openFolder(ctx, name, opts)
}

func (s *Source) streamFrom(file *io.SectionReader) {
	s.Size = file.Size()
	s.stream = func(ctx context.Context, to io.Writer) error {
		_, err := io.CopyBuffer(to, cancelable{ctx, fromStart(file)}, make([]byte, bufferSize))
		return err
	}
}

// openPipe keeps a copy, since a bundle is read twice.
func (s *Source) openPipe(ctx context.Context, pipe io.Reader, opts SourceOptions) error {
	scratch, err := s.newScratch()
	if err != nil {
		return err
	}
	if err := Verify(ctx, io.TeeReader(pipe, io.MultiWriter(scratch, opts.Progress))); err != nil {
		return err
	}
	whole, err := scratch.rewind()
	s.streamFrom(whole)
	return err
}

// openUnpacked packs a bundle again by its manifest.
func (s *Source) openUnpacked(ctx context.Context, dir string, opts SourceOptions) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, root)
	file, err := root.Open(manifestMember)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, file)
	info, err := file.Stat()
	if err != nil {
		return err
	}
	manifest := io.NewSectionReader(file, 0, info.Size())
	if err := s.checkNoExtras(ctx, root, manifest); err != nil {
		return err
	}
	s.stream = func(ctx context.Context, to io.Writer) error {
		return writeBundle(ctx, to, manifest, func(e entry) (io.ReadCloser, error) {
			if info, err := root.Lstat(e.Member); err == nil && (!info.Mode().IsRegular() || info.Size() != e.Size) {
				return nil, errors.New("it was altered: it is not a file of the size that the manifest says")
			}
			return root.Open(e.Member)
		})
	}
	return Pipe(
		func(to io.Writer) error { return s.stream(ctx, to) },
		func(from io.Reader) error { return Verify(ctx, io.TeeReader(from, opts.Progress)) })
}

// checkNoExtras refuses a folder of which the manifest would import only a part,
// as when one bundle was unpacked over another.
func (s *Source) checkNoExtras(ctx context.Context, root *os.Root, manifest *io.SectionReader) error {
	counts := func(name string) bool {
		return name != manifestMember && !strings.HasPrefix(path.Base(name), ".") && !strings.HasSuffix(name, ".sha1")
	}
	entries, err := readManifest(fromStart(manifest))
	if err != nil {
		return err
	}
	extra := 0
	if err := entries.each(func(e entry) error {
		if s.Size += e.Size; !e.Absent && counts(e.Member) {
			extra--
		}
		return nil
	}); err != nil {
		return err
	}
	err = fs.WalkDir(root.FS(), ".", func(name string, found fs.DirEntry, err error) error {
		if err == nil && !found.IsDir() && counts(name) {
			extra++
		}
		return errors.Join(err, ctx.Err())
	})
	if err == nil && extra > 0 {
		return refused("%s lacks %d of the folder's files; import the bundles themselves, or remove %s to import it as a plain folder", manifestMember, extra, ownDir)
	}
	return err
}

// Pipe runs produce and consume side by side, and returns when both have. Either's
// failure ends the other, and the error is that of the one that failed first.
func Pipe(produce func(io.Writer) error, consume func(io.Reader) error) error {
	from, to := io.Pipe()
	var producer errgroup.Group
	producer.Go(func() error {
		err := produce(to)
		_ = to.CloseWithError(err) // never fails
		return err
	})
	err := consume(from)
	from.Close()
	if cause := producer.Wait(); cause != nil && !errors.Is(cause, io.ErrClosedPipe) {
		return cause
	}
	return err
}
