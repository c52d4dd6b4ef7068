package fakerepo

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

// ChecksumMode says how a repository publishes the checksums it computes.
type ChecksumMode int

const (
	// Headers sends X-Checksum-Sha1 and X-Checksum-Md5 and serves .sha1 and .md5
	// sidecars, like Maven Central. It is the default.
	Headers ChecksumMode = iota
	// SidecarsOnly serves the sidecars and sends no headers.
	SidecarsOnly
	// None publishes only the sidecars that were Put.
	None
)

type file struct {
	body      []byte
	modified  time.Time
	sha1, md5 string
}

func newFile(body []byte, modified time.Time) file {
	return file{
		body:     body,
		modified: modified.Truncate(time.Second),
		sha1:     fmt.Sprintf("%x", sha1.Sum(body)),
		md5:      fmt.Sprintf("%x", md5.Sum(body)),
	}
}

// Put publishes a copy of body at path, modified now. A replacement is dated at
// least a second after what it replaces, so that If-Modified-Since notices it.
//
// A sidecar that is Put replaces the computed one but not the checksum headers;
// SidecarsOnly turns those off.
func (r *Repo) Put(path string, body []byte) {
	added := newFile(bytes.Clone(body), time.Now())
	r.mu.Lock()
	defer r.mu.Unlock()
	if old, ok := r.files[path]; ok && !added.modified.After(old.modified) {
		added.modified = old.modified.Add(time.Second)
	}
	r.files[path] = added
}

// PutAt is Put with a chosen Last-Modified. The zero time omits the header.
func (r *Repo) PutAt(path string, body []byte, modified time.Time) {
	added := newFile(bytes.Clone(body), modified)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.files[path] = added
}

// Delete removes what was Put at path.
func (r *Repo) Delete(path string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.files, path)
}

// SetChecksums chooses how checksums are published.
func (r *Repo) SetChecksums(mode ChecksumMode) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.checksums = mode
}

// ServeFile is the unscripted behaviour, for scripts to fall back on. It
// answers GET and HEAD with a strong ETag and Last-Modified, and honours Range
// and conditional headers. It neither records nor delays the request.
func (r *Repo) ServeFile(w http.ResponseWriter, req *http.Request) {
	if req.Method != http.MethodGet && req.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "read-only repository", http.StatusMethodNotAllowed)
		return
	}
	r.mu.Lock()
	checksums, listings := r.checksums, r.listings
	r.mu.Unlock()

	name := requestPath(req)
	found, ok := r.find(name)
	if !ok && checksums != None {
		found, ok = r.sidecar(name)
	}
	switch {
	case ok:
		header := w.Header()
		header.Set("Content-Type", contentType(name))
		header.Set("ETag", `"`+found.md5+`"`)
		if checksums == Headers {
			header.Set("X-Checksum-Sha1", found.sha1)
			header.Set("X-Checksum-Md5", found.md5)
		}
		http.ServeContent(w, req, "", found.modified, bytes.NewReader(found.body))
	case listings:
		r.serveListing(w, req)
	default:
		http.NotFound(w, req)
	}
}

func (r *Repo) find(name string) (file, bool) {
	r.mu.Lock()
	found, ok := r.files[name]
	disk := r.tree
	r.mu.Unlock()
	if ok {
		return found, true
	}
	return disk.find(name)
}

func (r *Repo) sidecar(name string) (file, bool) {
	extension := path.Ext(name)
	if extension != ".sha1" && extension != ".md5" {
		return file{}, false
	}
	subject, ok := r.find(strings.TrimSuffix(name, extension))
	if !ok {
		return file{}, false
	}
	sum := subject.sha1
	if extension == ".md5" {
		sum = subject.md5
	}
	return newFile([]byte(sum), subject.modified), true
}

func contentType(name string) string {
	switch path.Ext(name) {
	case ".jar", ".war":
		return "application/java-archive"
	case ".pom", ".xml":
		return "text/xml"
	case ".json", ".module":
		return "application/json"
	case ".md5", ".sha1", ".sha256", ".sha512", ".asc", ".txt":
		return "text/plain"
	default:
		return "application/octet-stream"
	}
}
