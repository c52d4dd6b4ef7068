package bundle

import (
	"bufio"
	"errors"
	"io"
	"os"

	"repoproxy/cache"
)

const bufferSize = 256 << 10

// scratchFile disappears when it is closed.
type scratchFile interface {
	io.WriteCloser
	io.ReaderAt
}

// tape holds on disk what would otherwise grow in memory. It is written to its
// end, and then read.
type tape struct {
	file   scratchFile
	buffer *bufio.Writer
	size   int64
}

func newTape(file scratchFile) *tape {
	return &tape{file: file, buffer: bufio.NewWriterSize(file, bufferSize)}
}

// storeTape is for the server, whose only sure room is in its data directory.
func storeTape(store *cache.Store) (*tape, error) {
	file, err := store.NewScratch()
	if err != nil {
		return nil, err
	}
	return newTape(file), nil
}

// tempTape is for the commands.
func tempTape() (*tape, error) {
	file, err := os.CreateTemp("", "repoproxy-*")
	if err != nil {
		return nil, err
	}
	// Where an open file can be removed, not even a kill leaves it behind.
	return newTape(tempFile{file, os.Remove(file.Name()) == nil}), nil
}

type tempFile struct {
	*os.File
	removed bool
}

func (f tempFile) Close() error {
	if f.removed {
		return f.File.Close()
	}
	return errors.Join(f.File.Close(), os.Remove(f.Name()))
}

func (t *tape) Write(p []byte) (int, error) {
	n, err := t.buffer.Write(p)
	t.size += int64(n)
	return n, err
}

// rewind returns a new reader of all that was written.
func (t *tape) rewind() (*io.SectionReader, error) {
	return io.NewSectionReader(t.file, 0, t.size), t.buffer.Flush()
}

func (t *tape) Close() error { return t.file.Close() }

// fromStart returns an independent reader of the same bytes.
func fromStart(r *io.SectionReader) *io.SectionReader { return io.NewSectionReader(r, 0, r.Size()) }
