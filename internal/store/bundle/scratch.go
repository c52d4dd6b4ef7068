package bundle

import (
	"bufio"
	"io"

	"repoproxy/cache"
	"repoproxy/internal/platform"
)

const bufferSize = 256 << 10

// temporary is a file that disappears when it is closed.
type temporary interface {
	io.WriteCloser
	io.ReaderAt
}

// scratchFile holds on disk what would otherwise grow in memory. It is written to its
// end, and then read.
type scratchFile struct {
	file   temporary
	buffer *bufio.Writer
	size   int64
}

func newScratch(file temporary) *scratchFile {
	return &scratchFile{file: file, buffer: bufio.NewWriterSize(file, bufferSize)}
}

// storeScratch is for the server, whose only sure room is in its data directory.
func storeScratch(store *cache.Store) (*scratchFile, error) {
	file, err := store.NewScratch()
	if err != nil {
		return nil, err
	}
	return newScratch(file), nil
}

// tempScratch is for the commands.
func tempScratch() (*scratchFile, error) {
	file, err := platform.NewTempFile()
	if err != nil {
		return nil, err
	}
	return newScratch(file), nil
}

func (s *scratchFile) Write(p []byte) (int, error) {
	n, err := s.buffer.Write(p)
	s.size += int64(n)
	return n, err
}

// rewind returns a new reader of all that was written.
func (s *scratchFile) rewind() (*io.SectionReader, error) {
	return io.NewSectionReader(s.file, 0, s.size), s.buffer.Flush()
}

func (s *scratchFile) Close() error { return s.file.Close() }

// fromStart returns an independent reader of the same bytes.
func fromStart(r *io.SectionReader) *io.SectionReader { return io.NewSectionReader(r, 0, r.Size()) }
