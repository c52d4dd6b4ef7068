package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

// maxInline is the largest body kept in Badger. It covers most POMs, which as
// files would each cost an fsync and a partly used block.
const maxInline = 16 << 10

var errAltered = errors.New("content does not match its SHA-256")

// Read returns the whole body of a record, verified. The error is ErrGone if
// the body is missing or damaged, and the record has then been removed.
func (s *Store) Read(key Key, record Record) ([]byte, error) {
	body, err := s.read(record)
	return body, s.dropIfDamaged(key, record, err)
}

func (s *Store) read(record Record) (body []byte, err error) {
	if record.Size <= maxInline {
		body, _ = s.index.get(sumKey(prefixBody, record.Sums.SHA256))
	} else {
		file, err := s.root.Open(blobName(record.Sums.SHA256))
		if err != nil {
			return nil, err
		}
		defer file.Close()
		body = make([]byte, record.Size)
		if _, err := io.ReadFull(file, body); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, errAltered
		} else if err != nil {
			return nil, err
		}
	}
	if sha256.Sum256(body) != record.Sums.SHA256 {
		return nil, errAltered
	}
	return body, nil
}

// Open is like Read, but streams. A large body is an *os.File, which lets
// net/http use sendfile.
func (s *Store) Open(key Key, record Record) (io.ReadSeekCloser, error) {
	if record.Size <= maxInline {
		body, err := s.Read(key, record)
		return inlineBody{bytes.NewReader(body)}, err
	}
	file, err := s.root.Open(blobName(record.Sums.SHA256))
	if err == nil {
		if err = s.verified.check(file, record); err == nil {
			return file, nil
		}
		_ = file.Close()
	}
	return nil, s.dropIfDamaged(key, record, err)
}

type inlineBody struct{ *bytes.Reader }

func (inlineBody) Close() error { return nil }

// isDamage tells a bad body from a passing fault such as a lack of descriptors.
func isDamage(err error) bool { return errors.Is(err, errAltered) || errors.Is(err, fs.ErrNotExist) }

func (s *Store) dropIfDamaged(key Key, record Record, err error) error {
	if !isDamage(err) {
		return err
	}
	removed, removeErr := s.removeIf([]Key{key}, func(now Record) bool {
		return now.Sums == record.Sums && now.Created.Equal(record.Created)
	})
	if removeErr != nil && s.Err() == nil { // a damaged index has forgotten the record too
		return fmt.Errorf("cached body is damaged: %w", removeErr)
	}
	if s.damaged.Add(removed.Files); removed.Files > 0 {
		s.log.Warn("cached file is damaged and will be fetched again", "upstream", key.Upstream, "path", key.Path, "error", err)
	}
	return ErrGone
}

func blobName(sum [sha256.Size]byte) string {
	name := hex.EncodeToString(sum[:])
	return blobDir + "/" + name[:2] + "/" + name
}

// seal notes that the finished file temp has been hashed, so that no read does so again.
func (s *Store) seal(temp string, sum [sha256.Size]byte) error {
	// Backdating makes any later write show in the time, however coarse the clock.
	if err := s.root.Chtimes(temp, time.Time{}, time.Now().Add(-time.Minute)); err != nil {
		return err
	}
	info, err := s.root.Stat(temp)
	if err == nil {
		s.verified.remember(sum, info)
	}
	return err
}

// placeBlob does not sync the directory: if a power cut loses the name, the
// record is found to have no body and the file is fetched again.
func (s *Store) placeBlob(temp string, sum [sha256.Size]byte) error {
	name := blobName(sum)
	if s.root.Rename(temp, name) == nil {
		return nil
	}
	if err := s.root.MkdirAll(path.Dir(name), 0o700); err != nil {
		return err
	}
	return s.root.Rename(temp, name)
}

func (s *Store) removeBlob(sum [sha256.Size]byte) {
	if err := s.root.Remove(blobName(sum)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.log.Warn("could not remove a cached file", "error", err)
	}
	_ = s.root.Remove(path.Dir(blobName(sum))) // succeeds only if it is empty
}

// verifiedBlobs remembers which files this process has hashed, and their
// modification times then, so that each is hashed once unless it is written to.
type verifiedBlobs struct {
	hashing  singleflight.Group
	mu       sync.Mutex
	modified map[[sha256.Size]byte]int64
}

const maxVerifiedBlobs = 1 << 16

func (v *verifiedBlobs) remember(sum [sha256.Size]byte, info fs.FileInfo) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.modified == nil || len(v.modified) >= maxVerifiedBlobs {
		v.modified = map[[sha256.Size]byte]int64{}
	}
	v.modified[sum] = info.ModTime().UnixNano()
}

func (v *verifiedBlobs) forget(sum [sha256.Size]byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	delete(v.modified, sum)
}

func (v *verifiedBlobs) check(file *os.File, record Record) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() != record.Size {
		return errAltered
	}
	sum := record.Sums.SHA256
	v.mu.Lock()
	modified, known := v.modified[sum]
	v.mu.Unlock()
	if known && modified == info.ModTime().UnixNano() {
		return nil
	}
	_, err, _ = v.hashing.Do(fmt.Sprint(sum, info.ModTime().UnixNano()), func() (any, error) {
		if err := hashFile(file, record); err != nil {
			return nil, err
		}
		v.remember(sum, info)
		return nil, nil
	})
	return err
}

func hashFile(file *os.File, record Record) error {
	hash := sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, record.Size+1)); err != nil {
		return err
	}
	if !bytes.Equal(hash.Sum(nil), record.Sums.SHA256[:]) {
		return errAltered
	}
	return nil
}
