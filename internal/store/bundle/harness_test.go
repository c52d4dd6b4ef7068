package bundle

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/cache"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/merge"
	"repoproxy/upstream"
)

const (
	jarPath      = "com/acme/lib/1.0/lib-1.0.jar"
	pomPath      = "com/acme/lib/1.0/lib-1.0.pom"
	metadataPath = "com/acme/lib/maven-metadata.xml"
)

// site is a server with tags.
type site struct {
	*proxytest.Rig
	t     *testing.T
	cache Cache
	dir   string
}

func newSite(t *testing.T, upstreams ...string) *site {
	var configs []upstream.Config
	for _, name := range upstreams {
		configs = append(configs, upstream.Config{Name: name})
	}
	return newSiteWith(t, cache.Options{}, configs...)
}

func newSiteWith(t *testing.T, opts cache.Options, configs ...upstream.Config) *site {
	opts.Dir = t.TempDir()
	rig := proxytest.NewWithCache(t, opts, configs...)
	recorded, err := tags.Open(rig.Store, slog.New(slog.DiscardHandler))
	proxytest.Must(t, err)
	rig.Proxy.Observe(recorded.Observe)
	return &site{rig, t, Cache{Proxy: rig.Proxy, Store: rig.Store, Tags: recorded}, opts.Dir}
}

func (s *site) offline() *site {
	routing := s.Proxy.Routing()
	routing.Offline = true
	proxytest.Must(s.t, s.Proxy.Reconfigure(routing))
	return s
}

func largeJar() []byte { return fakerepo.Jar("filler=" + strings.Repeat("0123456789abcdef", 40_000)) }

// recordedSite has the tag "app": a POM from corp, a jar that only central has,
// and metadata from both. It also has a file outside the tag.
func recordedSite(t *testing.T) *site {
	s := newSite(t, "corp", "central")
	s.Repos[0].Put(pomPath, fakerepo.POM("com.acme:lib:1.0"))
	s.Repos[1].Put(jarPath, largeJar())
	s.Repos[0].Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	s.Repos[1].Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "2.0"))
	for _, path := range []string{pomPath, jarPath, jarPath + ".sha1", metadataPath} {
		s.body("/tag/app/maven2/" + path)
	}
	s.put("central", "org/other/x/1/x-1.jar", cache.Record{}, "other")
	return s
}

func (s *site) put(upstream, path string, record cache.Record, body string) {
	s.t.Helper()
	_, err := s.Store.Put(cache.Key{Upstream: upstream, Path: path}, record, []byte(body))
	proxytest.Must(s.t, err)
}

func (s *site) body(urlPath string) string {
	s.t.Helper()
	response := s.Get(urlPath)
	if response.Code != http.StatusOK {
		s.t.Fatalf("%s: status %d: %s", urlPath, response.Code, response.Body)
	}
	return response.Body.String()
}

func (s *site) export(opts ExportOptions) ([]byte, Exported) {
	s.t.Helper()
	x, err := s.cache.Export(s.t.Context(), opts)
	proxytest.Must(s.t, err)
	defer x.Close()
	var packed bytes.Buffer
	proxytest.Must(s.t, x.Stream(s.t.Context(), &packed))
	return packed.Bytes(), x.Exported
}

func (s *site) bundle(tag string) []byte {
	s.t.Helper()
	packed, _ := s.export(ExportOptions{Tag: tag})
	return packed
}

func (s *site) load(packed []byte, opts ImportOptions) Imported {
	s.t.Helper()
	result, err := s.cache.Import(s.t.Context(), bytes.NewReader(packed), opts)
	proxytest.Must(s.t, err)
	return result
}

// member is one file of a tar. With a link, it is a symbolic link.
type member struct{ name, body, link string }

func unpack(t *testing.T, packed []byte) (members []member) {
	t.Helper()
	for r := tar.NewReader(bytes.NewReader(packed)); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return members
		}
		proxytest.Must(t, err)
		body, err := io.ReadAll(r)
		proxytest.Must(t, err)
		members = append(members, member{name: header.Name, body: string(body)})
	}
}

func pack(t *testing.T, members []member) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := tar.NewWriter(&packed)
	for _, m := range members {
		header := &tar.Header{Name: m.name, Size: int64(len(m.body))}
		if m.link != "" {
			header.Typeflag, header.Linkname = tar.TypeSymlink, m.link
		}
		proxytest.Must(t, w.WriteHeader(header))
		_, err := io.WriteString(w, m.body)
		proxytest.Must(t, err)
	}
	proxytest.Must(t, w.Close())
	return packed.Bytes()
}

func names(members []member) (all []string) {
	for _, m := range members {
		all = append(all, m.name)
	}
	return all
}

func find(t *testing.T, members []member, name string) *member {
	t.Helper()
	i := slices.Index(names(members), name)
	if i < 0 {
		t.Fatalf("no %s among %v", name, names(members))
	}
	return &members[i]
}

func writeFolder(t *testing.T, members ...member) string {
	t.Helper()
	dir := t.TempDir()
	for _, m := range members {
		name := filepath.Join(dir, m.name)
		proxytest.Must(t, os.MkdirAll(filepath.Dir(name), 0o700))
		if m.link != "" {
			proxytest.Must(t, os.Symlink(m.link, name))
		} else {
			proxytest.Must(t, os.WriteFile(name, []byte(m.body), 0o600))
		}
	}
	return dir
}

func versions(t *testing.T, metadata string) []string {
	t.Helper()
	summary, err := merge.Summarize([]byte(metadata))
	proxytest.Must(t, err)
	return summary.Versions
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(member{})); diff != "" {
		t.Errorf("%s (-want +got):\n%.2000s", what, diff)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}
