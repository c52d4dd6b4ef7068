package proxy

import (
	"bytes"
	"encoding/xml"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakerepo"
)

// meaning is all that a client reads in a maven-metadata.xml.
type meaning struct {
	Group       string   `xml:"groupId"`
	Artifact    string   `xml:"artifactId"`
	Version     string   `xml:"version"`
	Latest      string   `xml:"versioning>latest"`
	Release     string   `xml:"versioning>release"`
	Versions    []string `xml:"versioning>versions>version"`
	LastUpdated string   `xml:"versioning>lastUpdated"`
	Timestamp   string   `xml:"versioning>snapshot>timestamp"`
	BuildNumber string   `xml:"versioning>snapshot>buildNumber"`
	Files       []struct {
		Classifier string `xml:"classifier"`
		Extension  string `xml:"extension"`
		Value      string `xml:"value"`
		Updated    string `xml:"updated"`
	} `xml:"versioning>snapshotVersions>snapshotVersion"`
	Prefixes []string `xml:"plugins>plugin>prefix"`
}

func meaningOf(t *testing.T, document []byte) (m meaning) {
	if err := xml.Unmarshal(document, &m); err != nil {
		t.Error(err)
	}
	slices.Sort(m.Versions)
	m.Versions = slices.Compact(m.Versions)
	return m
}

func TestCorpusComesThroughUnchanged(t *testing.T) {
	corpus := os.Getenv("REPOPROXY_CORPUS")
	if corpus == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	r, dir := newRig(t, 1), t.TempDir()
	for _, archive := range []string{"central-poms.tar.xz", "metadata.tar.xz"} {
		if out, err := exec.CommandContext(t.Context(), "tar", "-xf", filepath.Join(corpus, archive), "-C", dir).CombinedOutput(); err != nil {
			t.Fatalf("tar: %v\n%s", err, out)
		}
	}
	r.repos[0].SetChecksums(fakerepo.None) // so that each file is judged by its content
	var requests errgroup.Group
	requests.SetLimit(2)
	var poms, documents int
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		published, err := os.ReadFile(filepath.Join(dir, path))
		r.repos[0].Put(path, published)
		if strings.HasSuffix(path, ".pom") {
			poms++
			requests.Go(func() error { r.get(layout.Escape(path)).wantBody(published); return nil })
			return err
		}
		documents++
		want, got := meaningOf(t, published), meaningOf(t, r.get(layout.Escape(path)).wantStatus(200).body)
		if !bytes.Contains(published, []byte("<latest>")) && want.Release == "" {
			want.Latest = got.Latest // it is computed where nothing is named
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%s (-published +served):\n%s", path, diff)
		}
		return err
	}))
	must(t, requests.Wait())
	if t.Logf("%d POMs and %d documents", poms, documents); poms == 0 || documents == 0 {
		t.Error("the corpus is incomplete")
	}
}
