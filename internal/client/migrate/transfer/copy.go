package transfer

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/hosted"
)

// Copy sends the new server the files that it lacks. A file that fails is in the Report, and the rest goes on.
func Copy(ctx context.Context, options Options) (Report, error) {
	return start(ctx, options, (*job).copy, nil)
}

func (j *job) copy() error {
	var warnOfPruning sync.Once
	err := j.eachBatch(func(dirs []*directory) error {
		comparison, err := j.compare(filesOf(dirs), false)
		if err != nil {
			return err
		}
		for turn := range turns {
			files := slices.DeleteFunc(filesOf(dirs), func(e *entry) bool { return e.turn() != turn })
			each(j, files, func(e *entry) { j.copyFile(e, comparison.MaxSize) })
			forgetSignatures(dirs)
		}
		if keep := comparison.KeepSnapshots; keep > 0 && slices.ContainsFunc(filesOf(dirs), func(e *entry) bool { return e.stored && layout.IsSnapshot(nameOf(e.path.Dir())) }) {
			warnOfPruning.Do(func() {
				j.note(Notice, "", "every build of a snapshot is copied; keep_snapshots leaves %d of a version at its next deploy", keep)
			})
		}
		return j.publish(dirs)
	})
	if err == nil {
		each(j, j.files.pluginGroups(), j.copyPrefixes)
	}
	return err
}

// A version's POM goes after its other files, since clients and the server take it for a sign that
// they are there. Signatures follow, since a plain snapshot file that is replaced takes its own along.
const turns = 3

func (e *entry) turn() int {
	if _, isSignature := e.path.Signed(); isSignature {
		return 2
	} else if name := e.path.Name(); strings.HasSuffix(name, ".pom") || strings.HasPrefix(name, "ivy") && strings.HasSuffix(name, ".xml") {
		return 1
	}
	return 0
}

func forgetSignatures(dirs []*directory) {
	for _, d := range dirs {
		for _, e := range d.files {
			if signed, ok := e.path.Signed(); ok && d.find(signed.Name()) != nil && d.find(signed.Name()).replaced {
				e.Held = hosted.Holding{}
			}
		}
	}
}

// isThere reports whether the new server has a file, with its date and deployer. Without a
// checksum, that goes by the old server's size and date being what they were when it was copied.
func (e *entry) isThere() bool {
	unchanged := !e.hasSums() && e.Held.Migrated && e.Size == e.Held.Size && !e.Modified.IsZero() && e.Modified.Equal(e.Held.Modified)
	return e.matches() && !e.Held.At.IsZero() || unchanged
}

func (j *job) copyFile(e *entry, maxSize int64) {
	outcome := func(*Counts) {}
	defer j.report.count(j.counts, func(c *Counts) { c.done++; outcome(c) })
	if e.Refusal != "" {
		j.problem(Refused, e.Path, "%s would never serve it: %s", j.To, e.Refusal)
		return
	} else if e.Held.Pruned {
		outcome = func(c *Counts) { c.Pruned++ }
		return
	}
	if e.Merged {
		if same, ok := j.hasDocument(e); same {
			outcome = func(c *Counts) { c.Same++ }
			return
		} else if !ok {
			return
		}
	}
	if !e.matches() || !e.isThere() {
		if err := j.describe(e); err != nil {
			j.problem(Failed, e.Path, "%v", err)
			return
		}
	}
	switch {
	case e.isThere():
		outcome = func(c *Counts) { c.Same++ }
	case e.Size > maxSize:
		j.problem(Refused, e.Path, "its %d bytes are above the new server's limit of %d; raise cache.max_artifact_size", e.Size, maxSize)
	case e.isHeld() && e.differs() && e.isSuperseded():
		j.noteSuperseded(e)
	case e.isHeld() && e.differs() && (e.path.Kind() != layout.Snapshot || !e.Held.Migrated):
		j.conflict(e)
	default:
		outcome = j.send(e)
	}
}

func (j *job) noteSuperseded(e *entry) {
	j.note(Differs, e.Path, "a later one has been deployed to the new server")
}

// attempts is how often a file is downloaded before its damage is taken to be at the source.
// Small files are cheap to try, and so many that a rare fault would strike one of them thrice.
func (e *entry) attempts() int {
	if e.Size > 16<<20 {
		return 3
	}
	return 6
}

// send reports a failure, or returns how to count the file.
func (j *job) send(e *entry) func(*Counts) {
	var reception hosted.Reception
	var sent int64
	var err error
	for attempt := 0; attempt == 0 || attempt < e.attempts() && api.StatusOf(err) == http.StatusUnprocessableEntity; attempt++ {
		err = j.toTarget(j.ctx, func() (err error) { reception, sent, err = j.relay(e); return err })
	}
	switch status := api.StatusOf(err); {
	case status == http.StatusUnprocessableEntity:
		j.problem(Damaged, e.Path, "%v; it was not stored", err)
	case status == http.StatusConflict && e.isHeld():
		j.conflict(e)
	case status >= 400 && status < 500:
		j.problem(Refused, e.Path, "%v", err)
	case err != nil:
		j.problem(Failed, e.Path, "%v", err)
	case reception == hosted.Superseded:
		j.noteSuperseded(e)
	case reception == hosted.Present:
		return func(c *Counts) { c.Same++ }
	default:
		if e.stored, e.replaced = true, reception == hosted.Replaced; e.wasDeleted() {
			j.note(Again, e.Path, "it had been deleted on the new server; to keep it out, delete it on both, or give --skip")
		}
		return func(c *Counts) {
			if c.Copied, c.Bytes = c.Copied+1, c.Bytes+sent; !e.hasSums() {
				c.Unverified++
			}
		}
	}
	return func(*Counts) {}
}

// wholeBelow is the size up to which a file is read before it is sent, so that a download which breaks off costs the new server nothing.
const wholeBelow = 256 << 10

// relay streams a file from the old server to the new one, which verifies it before it stores it.
func (j *job) relay(e *entry) (reception hosted.Reception, sent int64, refusal error) {
	m := hosted.Migrated{Path: e.path, Size: e.Size, Sums: map[checksum.Algorithm]string{}, By: e.By, Created: e.Created, Modified: e.Modified}
	for a, sum := range e.Sums {
		if sum != "" {
			m.Sums[checksum.Algorithm(a)] = sum
		}
	}
	err := j.Source.Download(j.ctx, j.From, e.path, func(body io.Reader) error {
		start, err := io.ReadAll(io.LimitReader(body, wholeBelow))
		if err != nil {
			return err
		}
		rest := &watchedReader{from: body}
		if m.Body = bytes.NewReader(start); len(start) == wholeBelow {
			m.Body = io.MultiReader(m.Body, rest)
		}
		reception, refusal = j.Target.SendMigrated(j.ctx, j.To, m)
		sent, err = rest.result()
		sent += int64(len(start))
		return err
	})
	if j.fromSource(err) != nil {
		return "", 0, final{err}
	}
	return reception, sent, refusal
}

// watchedReader tells a download's failure from its upload's. A request may read its body even after it has ended.
type watchedReader struct {
	from io.Reader

	mu   sync.Mutex
	read int64
	err  error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.from.Read(p)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.read += int64(n); err != io.EOF { //nolint:errorlint // an end that is wrapped is a failure
		w.err = err
	}
	return n, err
}

func (w *watchedReader) result() (read int64, _ error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.read, w.err
}
