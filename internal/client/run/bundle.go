package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/lease"
	"repoproxy/internal/store/bundle"
)

// bundleTag is the one that a bundle says it holds, unless the run has its own.
const bundleTag = "run"

// restore imports the bundle, if there is one. A cache that is damaged must not stop every
// build until somebody deletes it, but a file of another kind must not be replaced.
func (rec *recording) restore(ctx context.Context) error {
	info, err := os.Stat(rec.Bundle)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && info.Mode().IsRegular() && info.Size() == 0:
		if rec.Server.Offline {
			rec.note("there was no " + rec.Bundle)
		}
		return rec.checkWritable()
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("--bundle: %s is no plain file", rec.Bundle)
	}
	keys, err := bundle.Contents(ctx, rec.Bundle)
	if errors.Is(err, bundle.ErrNotBundle) {
		return fmt.Errorf("--bundle: %s is %w, and would be replaced; name another file, or delete it", rec.Bundle, err)
	}
	var source *bundle.Source
	if err == nil {
		source, err = bundle.Open(ctx, rec.Bundle, bundle.SourceOptions{})
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); err != nil && (unreadable || rec.Server.Offline || ctx.Err() != nil) {
		return fmt.Errorf("--bundle: %s: %w", rec.Bundle, err)
	} else if err != nil {
		rec.note(fmt.Sprintf("%s was damaged and not used (%v)", rec.Bundle, err))
		return rec.checkWritable()
	}
	defer source.Close()
	for _, key := range keys {
		if !slices.Contains(rec.admitted, key.Upstream) {
			rec.admitted = append(rec.admitted, key.Upstream)
		}
	}
	imported, err := rec.send(ctx, source, bundle.ImportOptions{Tag: rec.restored})
	if api.StatusOf(err) == http.StatusBadRequest && rec.Server.Lease == nil && !rec.Server.Offline {
		rec.note(rec.Bundle + " was not used, since it has upstreams that the server lacks")
		rec.admitted = nil
		return rec.checkWritable()
	} else if err != nil {
		return fmt.Errorf("--bundle: %s: %w", rec.Bundle, err)
	} else if skipped := imported.Skipped; skipped.Count > 0 {
		rec.note(fmt.Sprintf("%s of the bundle skipped: %s%s (%s)", files(int(skipped.Count)), filepath.Base(skipped.First[0].Path), andMore(int(skipped.Count)), skipped.First[0].Reason))
	}
	if rec.earlier, rec.wasRead = keys, true; rec.savesBundle() {
		return rec.checkWritable()
	}
	return nil
}

// checkWritable fails before a build whose result could not be kept.
func (rec *recording) checkWritable() error {
	dir := filepath.Dir(rec.Bundle)
	err := os.MkdirAll(dir, 0o777)
	var probe *os.File
	if err == nil {
		probe, err = os.CreateTemp(dir, ".repoproxy-*")
	}
	if err != nil {
		return fmt.Errorf("--bundle: cannot write %s: %w", rec.Bundle, cmp.Or(errors.Unwrap(err), err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (rec *recording) send(ctx context.Context, source *bundle.Source, options bundle.ImportOptions) (result bundle.Imported, err error) {
	if held := rec.Server.Lease; held != nil {
		if err := held.Admit(ctx, rec.admitted); err != nil {
			return result, err
		}
	}
	err = bundle.Pipe(
		func(to io.Writer) error { return source.Stream(ctx, to) },
		func(stream io.Reader) (err error) {
			result, err = rec.Server.Client.Import(ctx, stream, options)
			return err
		})
	return result, err
}

// save replaces the bundle with what the build has used. After an error the old one stays.
func (rec *recording) save(ctx context.Context, used usage) error {
	kept, err := rec.keepEarlier(ctx, used)
	if err != nil {
		return err
	}
	if rec.usesWrapper && rec.distribution.Repository != "" && !kept[rec.distribution.Path.String()] && rec.recordFile(ctx, rec.used, rec.distribution) != nil {
		rec.note("the bundle lacks the wrapper's " + rec.distribution.Path.Name())
	}
	// Today's list could name a version that the build has not used, so Maven's own copy is taken.
	var lists, others []heldFile
	for _, h := range used.held {
		if h.Path.Kind() == layout.Metadata && rec.Server.Lease != nil && (!kept[h.Path.String()] || h.route == "") {
			lists = append(lists, h)
		} else if !kept[h.Path.String()] {
			others = append(others, h)
		}
	}
	if err := rec.addLocal(ctx, append(rec.recordHeld(ctx, rec.used, others), lists...)); err != nil {
		return err
	}
	options := bundle.ExportOptions{Tag: rec.used, Name: cmp.Or(rec.Tag, bundleTag)}
	stream, exported, err := rec.Server.Client.Export(ctx, options)
	if api.StatusOf(err) == http.StatusNotFound && len(kept) == 0 && rec.relay.Requests() == 0 { // nothing has made the tag
		return rec.Save(rec.Bundle, func(to io.Writer) error { return bundle.WriteEmpty(ctx, to, options.Name) })
	} else if err != nil {
		return err
	}
	defer stream.Close()
	if lost := exported.Lost; lost.Count > 0 {
		return fmt.Errorf("it would lack %s: %s%s (%s)", files(int(lost.Count)), filepath.Base(lost.First[0].Path), andMore(int(lost.Count)), lost.First[0].Reason)
	} else if exported.Overflowed {
		return errors.New("the build has more files than a tag can record")
	}
	if err := rec.Save(rec.Bundle, func(to io.Writer) error { return bundle.Verify(ctx, io.TeeReader(stream, to)) }); err != nil {
		return err
	}
	rec.note(fmt.Sprintf("saved %s in %s", files(int(exported.Files)), rec.Bundle))
	return nil
}

// addLocal records Maven's own copies of files.
func (rec *recording) addLocal(ctx context.Context, held []heldFile) error {
	if len(held) == 0 {
		return nil
	} else if rec.Server.Lease == nil {
		rec.note(fmt.Sprintf("the bundle lacks %s that the server does not have: %s%s", files(len(held)), held[0].Path.Name(), andMore(len(held))))
		return nil
	}
	folder, err := os.MkdirTemp(rec.slot.dir, "local-")
	for _, h := range held {
		link := filepath.Join(folder, strings.TrimSuffix(h.Path.String(), h.Path.Name()), filepath.Base(h.Name))
		if err == nil && !exists(link) {
			err = errors.Join(os.MkdirAll(filepath.Dir(link), 0o700), linkOrCopy(h.Name, link))
		}
	}
	if err != nil {
		return err
	}
	source, err := bundle.Open(ctx, folder, bundle.SourceOptions{FollowLinks: true})
	if err != nil {
		return err
	}
	defer source.Close()
	if !slices.Contains(rec.admitted, lease.Local) {
		rec.admitted = append(rec.admitted, lease.Local)
	}
	imported, err := rec.send(ctx, source, bundle.ImportOptions{Tag: rec.used, Into: lease.Local})
	if imported.Skipped.Join(source.Skipped); err == nil && imported.Skipped.Count > 0 {
		first := imported.Skipped.First[0]
		rec.note(fmt.Sprintf("the bundle lacks Maven's own copy of %s%s (%s)", filepath.Base(first.Path), andMore(int(imported.Skipped.Count)), first.Reason))
	}
	return err
}

// linkOrCopy copies where links need a privilege, as on Windows.
func linkOrCopy(from, to string) error {
	if os.Symlink(from, to) == nil {
		return nil
	}
	body, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, body, 0o600)
}
