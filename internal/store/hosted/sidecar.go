package hosted

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"sync"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/store/bucket"
)

const (
	// uploadGrace is how far a checksum's request may be ahead of its file's. With a
	// bucket it is also how long an upload takes to show to other replicas.
	uploadGrace       = 300 * time.Millisecond
	sharedUploadGrace = 3 * time.Second
	// A long upload renews its marker in the bucket every markerRenewal. One that is
	// much older is a killed replica's.
	markerRenewal = 10 * time.Second
	// sidecarWindow is how long after a file its client may still send its checksums.
	sidecarWindow = 10 * time.Minute
)

// uploads knows the files that are on their way in, and the checksums that have followed lately.
type uploads struct {
	mu       sync.Mutex
	running  map[layout.Path]int
	sidecars map[layout.Path]time.Time
}

func markerName(file layout.Path) string {
	return file.Dir().String() + "." + path.Base(file.String()) + ".uploading"
}

// beginUpload lets a file's checksum wait for it, on any replica, until end is called.
func (r *Repository) beginUpload(ctx context.Context, file layout.Path) (end func()) {
	count := func(delta int) {
		r.uploads.mu.Lock()
		defer r.uploads.mu.Unlock()
		if r.uploads.running == nil {
			r.uploads.running = map[layout.Path]int{}
		}
		if r.uploads.running[file] += delta; r.uploads.running[file] == 0 {
			delete(r.uploads.running, file)
		}
	}
	count(+1)
	ended := make(chan struct{})
	var marking sync.WaitGroup
	if r.Bucket != nil {
		marking.Go(func() { r.markUpload(context.WithoutCancel(ctx), file, ended) })
	}
	return func() {
		close(ended)
		marking.Wait()
		count(-1)
	}
}

// markUpload costs a short upload nothing. Its failures only make a checksum wait less.
func (r *Repository) markUpload(ctx context.Context, file layout.Path, ended <-chan struct{}) {
	for wait := sharedUploadGrace / 3; ; wait = markerRenewal {
		select {
		case <-ended:
			if wait == markerRenewal {
				_ = r.tree.remove(ctx, markerName(file))
			}
			return
		case <-time.After(wait):
		}
		if marker, err := r.staging.stage(bytes.NewReader([]byte(time.Now().UTC().Format(time.RFC3339)))); err == nil {
			_ = r.tree.put(ctx, markerName(file), marker, nil, bucket.Condition{})
			marker.discard()
		}
	}
}

func (r *Repository) isUploading(ctx context.Context, file layout.Path) bool {
	r.uploads.mu.Lock()
	here := r.uploads.running[file] > 0
	r.uploads.mu.Unlock()
	if here || r.Bucket == nil {
		return here
	}
	text, _, _ := r.read(ctx, markerName(file)) // nothing does not parse
	renewed, err := time.Parse(time.RFC3339, string(text))
	return err == nil && time.Since(renewed) < 3*markerRenewal
}

// checkSidecar stores nothing: checksums are computed from the bytes. Clients upload
// side by side, so one that does not fit waits while its file is on its way.
func (r *Repository) checkSidecar(ctx context.Context, u Upload) error {
	text, err := io.ReadAll(io.LimitReader(u.Body, 4096))
	if err != nil || u.Merged != nil {
		return err // it is of the client's copy, and the server keeps its own
	}
	subject, _ := u.Path.Subject()
	grace := uploadGrace
	if r.Bucket != nil {
		grace = sharedUploadGrace
	}
	for giveUp := time.Now().Add(grace); ; {
		// This is asked first, so that an upload cannot end unseen between the two.
		expected := time.Now().Before(giveUp) || r.isUploading(ctx, subject)
		refusal, err := r.compareSidecar(ctx, u.Path, text)
		if refusal == nil && err == nil {
			r.uploads.noteSidecar(u.Path)
		}
		if refusal == nil || !expected {
			return errors.Join(refusal, err)
		}
		select {
		case <-time.After(grace / 10):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *Repository) compareSidecar(ctx context.Context, sidecar layout.Path, text []byte) (refusal, failure error) {
	subject, algorithm := sidecar.Subject()
	file, err := r.describe(ctx, subject)
	if errors.Is(err, fs.ErrNotExist) {
		if pruned, err := (&change{Repository: r, ctx: ctx}).wasPruned(subject); pruned || err != nil {
			return nil, err
		}
		return refuse(http.StatusConflict, "upload %s before its checksum", subject.Name()), nil
	} else if declared, _ := checksum.Parse(algorithm, text); err == nil && declared != file.Sums.Hex(algorithm) {
		return refuse(http.StatusBadRequest, "checksum mismatch: %s has the %s %s, and the upload says %.130q", subject.Name(), algorithm, file.Sums.Hex(algorithm), bytes.TrimSpace(text)), nil
	}
	return nil, err
}

func (u *uploads) noteSidecar(sidecar layout.Path) {
	const most = 1 << 14
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.sidecars == nil || len(u.sidecars) >= most {
		u.sidecars = map[layout.Path]time.Time{}
	}
	u.sidecars[sidecar] = time.Now()
}

// Awaits reports whether a path that the server makes up, a checksum, a generated
// POM or a stand-in, is one that the client of a deploy in progress has yet to upload.
func (r *Repository) Awaits(ctx context.Context, made layout.Path) bool {
	of, _ := made.Subject()
	r.uploads.mu.Lock()
	uploaded := r.uploads.sidecars[made]
	r.uploads.mu.Unlock()
	body, e, err := r.tree.open(ctx, of.String())
	if jar, isPOM := pom.JarOf(made); isPOM && errors.Is(err, fs.ErrNotExist) {
		of = jar
		body, e, err = r.tree.open(ctx, jar.String())
	}
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) && r.awaitsPlain(ctx, of)
	}
	_ = body.Close()
	return of != made && e.note != nil && e.note.By != "" && time.Since(e.note.At) < sidecarWindow && uploaded.Before(e.note.At)
}

// awaitsPlain reports whether a client that asks first has just begun to upload a snapshot's plain files.
func (r *Repository) awaitsPlain(ctx context.Context, missing layout.Path) bool {
	if !isSnapshotDir(missing.Dir()) {
		return false
	}
	s, _ := (&change{Repository: r, ctx: ctx}).readSnapshot(missing.Dir()) // a failure shows in the answer
	if f, _ := parseFile(missing); s == nil || f.build != "" {
		return false
	}
	return slices.ContainsFunc(s.plainFiles(), func(f file) bool {
		body, e, err := r.tree.open(ctx, f.path.String())
		return err == nil && body.Close() == nil && e.note != nil && e.note.AsksFirst && time.Since(e.note.At) < sidecarWindow
	})
}
