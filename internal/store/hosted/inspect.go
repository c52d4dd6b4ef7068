package hosted

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/upstream"
)

// Condition is what an inspection makes of a file.
type Condition uint8

const (
	// Sound matches its checksum, or is metadata that can be read.
	Sound Condition = iota
	// Unchecked has no checksum to be compared with, or was not read.
	Unchecked
	// Damaged is altered, unreadable or missing.
	Damaged
)

// Finding describes one file, or one that should be there.
type Finding struct {
	Path      string
	Size      int64
	Condition Condition
	// Problem says what the damage is, or else why no build would get the file, if so.
	Problem string
}

// Inspection says how to look through a repository.
type Inspection struct {
	// Quick leaves a bucket's deployed files unread, which it checked when it took them.
	Quick bool
	// Refusal names the rule that keeps a file from being served, if any.
	Refusal func(layout.Path) string
	Report  func(Finding)
}

// Inspect reports every file, and changes none. Deploys and deletions may go on
// meanwhile. An error means that not all was looked at.
func (s Source) Inspect(ctx context.Context, how Inspection) error {
	in := &inspector{Source: s, Inspection: how, ctx: ctx}
	all, err := in.directory("")
	if err == nil && !all.imported {
		for _, f := range in.unlessImported {
			in.Report(f)
		}
	}
	return forOperator(err)
}

type inspector struct {
	Source
	Inspection
	ctx context.Context
	// unlessImported are missing from projects that have no file to say how their list came.
	unlessImported []Finding
}

// holding sums up a directory and all below it.
type holding struct{ files, imported bool }

// directory takes any name, since a tree that was copied in has those that no request can.
func (in *inspector) directory(dir string) (h holding, _ error) {
	names := map[string]bool{}
	if err := in.tree.list(in.ctx, dir, false, func(name string) bool { names[name] = true; return true }); err != nil {
		return h, err
	} else if _, err := layout.Parse(dir); err != nil && len(names) == 0 {
		in.Report(Finding{Path: dir, Condition: Unchecked, Problem: err.Error()})
	}
	// seen has what metadata need not ask after: directories with files, and files reported as missing.
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		var below holding
		var err error
		subject, isCompanion := subjectOf(name)
		switch {
		case name == buildsFile:
			err = in.record(dir + name)
		case isUpload(name) || isCompanion && (names[subject] || seen[subject]):
		case strings.HasSuffix(name, "/") && !isHidden(name):
			below, err = in.directory(dir + name)
			seen[name] = below.files
		case isCompanion:
			seen[subject] = in.orphan(dir+subject, dir+name)
		case isHidden(name):
			in.Report(Finding{Path: dir + name, Condition: Unchecked, Problem: "a name that starts with a dot is never served"})
		default:
			below, err = in.file(dir+name, func(a checksum.Algorithm) bool { return names[name+"."+a.String()] })
		}
		if err != nil {
			return h, err
		}
		h = holding{h.files || below.files, h.imported || below.imported}
	}
	if parsed, err := layout.Parse(dir); err == nil && !h.imported { // a bundle's lists name more than it brings
		return h, in.listed(parsed, names, seen, h)
	}
	return h, nil
}

// isUpload is true of the hidden names that the server keeps for uploads in progress.
func isUpload(name string) bool {
	return name == volumeUploadsDir+"/" || isHidden(name) && strings.HasSuffix(name, ".uploading")
}

// subjectOf returns the file that a note or a checksum file is named for.
func subjectOf(name string) (string, bool) {
	if hidden, ok := strings.CutPrefix(name, "."); ok {
		return strings.CutSuffix(hidden, ".json")
	}
	subject, _, ok := checksum.CutExtension(name)
	return subject, ok
}

// orphan reports the missing file of a note or a checksum. A file comes before those and
// goes after them, so looking again in this order mistakes no deploy or deletion for a loss.
func (in *inspector) orphan(subject, companion string) (reported bool) {
	if _, etag, err := in.read(in.ctx, subject); etag != "" || err != nil || isMetadata(subject) && !isHidden(companion) {
		return false // the server leaves the checksums of a document that was copied in
	}
	text, etag, _ := in.read(in.ctx, companion)
	var n *note
	if _ = json.Unmarshal(text, &n); etag == "" {
		return false
	} else if _, isNote := n.sums(); !isNote && isHidden(companion) {
		return false
	}
	in.Report(Finding{Path: subject, Condition: Damaged, Problem: "missing, although " + path.Base(companion) + " is there"})
	return true
}

func isMetadata(name string) bool {
	return path.Base(name) == layout.MavenMetadata || path.Base(name) == layout.RepoMetadata
}

// file reports one file. has tells which checksum files lie beside it.
func (in *inspector) file(name string, has func(checksum.Algorithm) bool) (holding, error) {
	f := Finding{Path: name, Condition: Unchecked}
	body, e, err := in.tree.open(in.ctx, name)
	switch {
	case err == nil:
		defer body.Close()
		f.Size = e.size
		f.Condition, err = in.compare(name, body, e, has)
	case errors.Is(err, fs.ErrNotExist):
		if !in.isListed(name) {
			return holding{}, nil // it has just been deleted
		}
		f.Problem, err = "not a regular file that can be opened by this name", nil
		if has(checksum.SHA1) {
			f.Condition = Damaged
		}
	}
	parsed, badName := layout.Parse(name)
	switch {
	case err != nil:
		if err := errors.Join(in.ctx.Err(), in.tree.outage()); err != nil {
			return holding{}, err
		}
		in.hashed.Invalidate(hashedKey{path: parsed, etag: e.etag}) // the read path may have found it sound before
		f.Condition, f.Problem = Damaged, err.Error()
	case badName != nil:
		f.Problem = badName.Error()
	case f.Problem == "":
		f.Problem = in.obstacle(parsed, e, f.Condition)
	}
	in.Report(f)
	return holding{!isMetadata(name), e.note != nil && e.note.Imported}, in.ctx.Err()
}

func (in *inspector) isListed(name string) (listed bool) {
	dir, base := path.Split(name)
	_ = in.tree.list(in.ctx, dir, false, func(other string) bool { listed = other == base; return !listed }) // the next directory shows an outage
	return listed
}

// compare holds a file to its note, or else to the checksum file that the read path would use.
func (in *inspector) compare(name string, body io.Reader, e entry, has func(checksum.Algorithm) bool) (Condition, error) {
	if isMetadata(name) {
		return Sound, checkDocument(name, body)
	}
	algorithm, want, source := checksum.SHA256, "", "it was deployed with"
	if sums, noted := e.note.sums(); noted && in.Quick && in.Bucket != nil {
		return Unchecked, nil
	} else if noted {
		want = sums.Hex(algorithm)
	} else {
		start := bufio.NewReader(body)
		if body = start; upstream.IsPlaceholder(path.Base(name), start) {
			return Damaged, errors.New("an empty file or a web page is in its place")
		}
	}
	for _, a := range [...]checksum.Algorithm{checksum.SHA1, checksum.MD5, checksum.SHA256, checksum.SHA512} {
		if want == "" && has(a) {
			text, _, err := in.read(in.ctx, name+"."+a.String())
			if err != nil {
				return Damaged, err
			}
			want, _ = checksum.Parse(a, text)
			algorithm, source = a, "its checksum file gives"
		}
	}
	if want == "" {
		return Unchecked, nil
	}
	hash := algorithm.New()
	if _, err := io.Copy(hash, body); err != nil {
		return Damaged, err
	} else if got := fmt.Sprintf("%x", hash.Sum(nil)); got != want {
		return Damaged, fmt.Errorf("%w: %s the %s %s, and it has %s", upstream.ErrMismatch, source, algorithm, want, got)
	}
	return Sound, nil
}

// obstacle says why no build would get a file that is undamaged.
func (in *inspector) obstacle(p layout.Path, e entry, condition Condition) string {
	if p.Kind() == layout.Metadata {
		return ""
	} else if rule := in.Refusal(p); rule != "" {
		return "refused by a rule: " + rule
	}
	_, noted := e.note.sums()
	_, isSignature := p.Signed()
	switch f, inVersion := parseFile(p); {
	case condition == Unchecked && !noted && !isSignature && in.Checksums == upstream.Require:
		return "it has no checksum, and checksums is require"
	case inVersion && f.kind == "" && !f.isIvyDescriptor():
		return "its name does not follow from its directory, so no coordinates lead to it"
	case !inVersion && !noted && slices.Contains([]string{".jar", ".pom", ".war", ".aar", ".module"}, path.Ext(p.Name())):
		return "it is not in a GROUP/ARTIFACT/VERSION directory, so no coordinates lead to it"
	}
	return ""
}
