package merge_test

import (
	"encoding/xml"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/merge"
)

// node reads any XML without the code under test.
type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []node     `xml:",any"`
}

// facts adds each attribute and value to set, under its path. A value in a
// snapshotVersion is recorded with its siblings, as it means nothing alone.
func (n node) facts(path string, set map[string]bool) {
	path += "/" + n.XMLName.Local
	for _, attr := range n.Attrs {
		set[path+"@"+attr.Name.Local+"="+attr.Value] = true
	}
	if len(n.Children) == 0 {
		set[path+"="+n.Text] = true
	}
	if n.XMLName.Local == "snapshotVersion" {
		fields := make(map[string]string)
		for _, child := range n.Children {
			fields[child.XMLName.Local] = child.Text
		}
		path += "[" + fields["classifier"] + ":" + fields["extension"] + "]"
	}
	for _, child := range n.Children {
		// These two are recomputed from the list.
		if name := child.XMLName.Local; name != "latest" && name != "release" {
			child.facts(path, set)
		}
	}
}

func factsOf(t *testing.T, doc string) map[string]bool {
	t.Helper()
	var root node
	if err := xml.Unmarshal([]byte(doc), &root); err != nil {
		t.Fatal(err)
	}
	set := make(map[string]bool)
	root.facts("", set)
	return set
}

func TestCorpusMergesWithItselfWithoutLoss(t *testing.T) {
	corpus := os.Getenv("REPOPROXY_CORPUS")
	if corpus == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "tar", "-xf", filepath.Join(corpus, "metadata.tar.xz"), "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("tar: %v\n%s", err, out)
	}
	files, count := os.DirFS(dir), 0
	err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		doc, err := fs.ReadFile(files, path)
		if err != nil {
			return err
		}
		count++
		t.Run(path, func(t *testing.T) { checkSelfMerge(t, string(doc)) })
		return nil
	})
	if err != nil || count == 0 {
		t.Fatalf("read %d files: %v", count, err)
	}
	t.Logf("%d files", count)
}

func checkSelfMerge(t *testing.T, doc string) {
	merged := mustMerge(t, merge.MavenMetadata, doc, doc)
	if diff := cmp.Diff(factsOf(t, doc), factsOf(t, merged)); diff != "" {
		t.Errorf("(-original +merged):\n%s", diff)
	}
	if diff := cmp.Diff(merged, mustMerge(t, merge.MavenMetadata, merged)); diff != "" {
		t.Errorf("merging the result changed it:\n%s", diff)
	}
	derived, err := merge.DeriveRepoMetadata([]byte(doc), nil)
	if err == nil {
		err = merge.RepoMetadata.Check(derived)
	}
	if err != nil {
		t.Errorf("deriving repo-metadata.json: %v", err)
	}
}
