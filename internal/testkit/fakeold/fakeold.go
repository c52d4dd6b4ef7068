// Package fakeold stands in for a Nexus 3 or an Artifactory that is being left. It follows
// their published APIs and what others have measured of them, oddities included.
package fakeold

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/maven/checksum"
)

// Kind is a product and its edition.
type Kind string

// The kinds of stand-in.
const (
	Nexus           Kind = "Nexus"
	ArtifactoryFree Kind = "ArtifactoryFree"
	ArtifactoryPro  Kind = "ArtifactoryPro"
)

// The login that a stand-in takes. The token goes as a bearer, or as the password.
const (
	User     = "mover"
	Password = "old-secret"
	Token    = "old-token"
)

// Options configure a Server.
type Options struct {
	Kind Kind
	// ContextPath is such as /nexus. Artifactory's is /artifactory if empty, and none if "/".
	ContextPath string
	// Anonymous lets requests without a login read.
	Anonymous bool
	// LeadingSlash starts the paths of Nexus's assets with a slash, as some of its databases do.
	LeadingSlash bool
	// NoSearch has Artifactory refuse its search to this user, and FewFields has it
	// refuse the field created_by.
	NoSearch, FewFields bool
	// Redirect sends downloads to blob storage on another port, which refuses a login.
	Redirect bool
}

// Repository is one repository of a Server.
type Repository struct {
	Name string
	// Type is hosted, proxy or group, or for Artifactory also federated. It is hosted if empty.
	Type string
	// Format is Maven's if empty.
	Format string
	// Hidden keeps it from the user altogether. Unreadable lists it, but none of its files.
	Hidden, Unreadable bool
	Settings

	files map[string]*stored
	// order is that of creation, in which both servers list.
	order []string
}

// File is a file of a repository.
type File struct {
	Body              []byte
	Created, Modified time.Time
	By                string
	// Served, if set, is sent in place of the Body that the checksums describe.
	Served []byte
	// NoChecksums leaves them out of every listing.
	NoChecksums bool
}

type stored struct {
	File
	sums checksum.Sums
}

func (f *stored) sum(a checksum.Algorithm) string {
	if f.NoChecksums {
		return ""
	}
	return f.sums.Hex(a)
}

// Server is a stand-in on loopback. It is safe for concurrent use.
type Server struct {
	Options
	// Origin has no path, and URL has the context path.
	Origin, URL string

	server, blobs *httptest.Server
	mux           *http.ServeMux

	// mu guards the repositories. Every route of mux runs with it held for reading.
	mu           sync.RWMutex
	repositories []*Repository

	traffic traffic
}

// New starts a Server that stops with the test, and fails that if a request tried
// to change something, or took the login elsewhere.
func New(t testing.TB, options Options) *Server {
	s := Start(options)
	t.Cleanup(func() {
		s.Close()
		for _, fault := range s.Faults() {
			t.Error("the old server saw", fault)
		}
	})
	return s
}

// Start starts a Server, which the caller must Close.
func Start(options Options) *Server {
	if options.Kind != Nexus && options.ContextPath == "" {
		options.ContextPath = "/artifactory"
	}
	options.ContextPath = strings.TrimSuffix(options.ContextPath, "/")
	s := &Server{Options: options, mux: http.NewServeMux()}
	if s.Kind == Nexus {
		s.routeNexus()
	} else {
		s.routeArtifactory()
	}
	s.routeSettings()
	s.server, s.blobs = httptest.NewServer(http.HandlerFunc(s.serve)), httptest.NewServer(http.HandlerFunc(s.serveBlob))
	s.Origin, s.URL = s.server.URL, s.server.URL+s.ContextPath
	return s
}

// Close stops the server.
func (s *Server) Close() {
	s.server.CloseClientConnections()
	s.server.Close()
	s.blobs.Close()
}

// Add adds repositories.
func (s *Server) Add(repositories ...Repository) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range repositories {
		if r.files = map[string]*stored{}; r.Type == "" {
			r.Type = "hosted"
		}
		s.repositories = append(s.repositories, &r)
	}
}

func (s *Server) find(name string) *Repository {
	if i := slices.IndexFunc(s.repositories, func(r *Repository) bool { return r.Name == name }); i >= 0 {
		return s.repositories[i]
	}
	return nil
}

// visible lists the repositories that the user may see.
func (s *Server) visible() []*Repository {
	return slices.DeleteFunc(slices.Clone(s.repositories), func(r *Repository) bool { return r.Hidden })
}

// Put stores a file in a repository that has been added. Without dates it is of 2020.
// One that is stored again keeps the date of its creation.
func (s *Server) Put(repository, path string, f File) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f.Created.IsZero() {
		f.Created = time.Date(2020, 2, 3, 4, 5, 6, 0, time.UTC)
	}
	if f.Modified.IsZero() {
		f.Modified = f.Created
	}
	r := s.find(repository)
	if old := r.files[path]; old != nil {
		f.Created = old.Created
	} else {
		r.order = append(r.order, path)
	}
	r.files[path] = &stored{f, checksum.Of(f.Body)}
}

// PutTree stores the files below a folder, and those that its links lead to.
func (s *Server) PutTree(repository, dir, by string) error {
	return fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		if body, unreadable := os.ReadFile(filepath.Join(dir, path)); unreadable == nil { // no folder, no broken link
			s.Put(repository, path, File{Body: body, By: by})
		}
		return err
	})
}

// Delete removes a file.
func (s *Server) Delete(repository, path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(repository)
	delete(r.files, path)
	r.order = slices.DeleteFunc(r.order, func(other string) bool { return other == path })
}

// loggedIn reports whether a request has the right login.
func loggedIn(r *http.Request) bool {
	user, password, _ := r.BasicAuth()
	return user == User && (password == Password || password == Token) || r.Header.Get("Authorization") == "Bearer "+Token
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request) {
	switch {
	case !strings.HasPrefix(r.URL.Path, s.ContextPath+"/"):
		http.NotFound(w, r)
	case !loggedIn(r) && (!s.Anonymous || r.Header.Get("Authorization") != ""):
		w.Header().Set("WWW-Authenticate", `Basic realm="old"`)
		s.refuse(w, http.StatusUnauthorized, "Bad credentials")
	default:
		s.mu.RLock()
		defer s.mu.RUnlock()
		http.StripPrefix(s.ContextPath, s.mux).ServeHTTP(w, r)
	}
}

// refuse answers with Artifactory's body, or like Nexus with none.
func (s *Server) refuse(w http.ResponseWriter, status int, message string) {
	if w.WriteHeader(status); s.Kind != Nexus {
		writeJSON(w, object{"errors": []object{{"status": status, "message": message}}})
	}
}

type object = map[string]any

func writeJSON(w http.ResponseWriter, body any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // only a client that left can fail it
}

// readable returns the repository that a request names, or refuses the request.
func (s *Server) readable(w http.ResponseWriter, name string) *Repository {
	switch r := s.find(name); {
	case r == nil:
		s.refuse(w, http.StatusNotFound, "Repository not found")
	case r.Hidden || r.Unreadable:
		s.refuse(w, http.StatusForbidden, "Forbidden")
	default:
		return r
	}
	return nil
}

// download serves no checksum that was not uploaded.
func (s *Server) download(w http.ResponseWriter, r *http.Request) {
	repository, path := s.readable(w, r.PathValue("repository")), r.PathValue("path")
	if repository == nil {
		return
	}
	switch repository, f := s.holder(repository, path); {
	case f == nil:
		s.refuse(w, http.StatusNotFound, "File not found")
	case s.Redirect:
		http.Redirect(w, r, s.blobURL(repository.Name, path), http.StatusFound)
	default:
		s.send(w, r, path, f)
	}
}

// holder looks in a repository, and then in its direct members. It merges nothing.
func (s *Server) holder(repository *Repository, path string) (*Repository, *stored) {
	for _, name := range append([]string{repository.Name}, repository.Members...) {
		if r := s.find(name); r != nil && r.files[path] != nil {
			return r, r.files[path]
		}
	}
	return nil, nil
}

func (s *Server) send(w http.ResponseWriter, r *http.Request, path string, f *stored) {
	s.traffic.downloaded(path)
	body := f.Body
	if f.Served != nil {
		body = f.Served
	}
	http.ServeContent(w, r, "", f.Modified, bytes.NewReader(body))
}
