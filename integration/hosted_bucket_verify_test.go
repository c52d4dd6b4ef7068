//go:build s3

package integration

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestBucketHostedFilesAreVerifiedAndNeverForgotten(t *testing.T) {
	b, public := startS3(t), fakerepo.New(t)
	s, objects := b.hostingReplica(public), filepath.Join(b.dir, "maven", "fleet", "hosted", "own")
	s.changeOwn(http.MethodPut, jarPath, fakerepo.Jar("deployed")).wantStatus(t, 201)
	wantContains(t, s.admin("verify").wantExit(t, 0).stdout, "0 damaged")

	const copied = "com/acme/copied/1/copied-1.jar"
	must(t, os.Truncate(filepath.Join(objects, jarPath), 60))
	writeFile(t, objects, copied, string(fakerepo.Jar("copied")))
	writeFile(t, objects, copied+".md5", "0123456789abcdef0123456789abcdef")
	before := treeOf(objects)
	wantContains(t, s.admin("verify", "--repair").wantExit(t, 1).stdout, jarPath, copied, "0 removed")
	if treeOf(objects) != before {
		t.Error("verify changed the bucket")
	}
	wantContains(t, s.admin("reindex").wantExit(t, 0).stdout, copied, "mismatch")

	s.reconfigure(fmt.Sprintf("upstreams: [{name: public, url: %q}]", public.URL()))
	s.check().wantExit(t, 0).wantOneLine(t, "warning", "s3://maven/fleet/hosted/own")
	s.admin("reload").wantExit(t, 0).wantOneLine(t, "warning", "s3://maven/fleet/hosted/own")
	s.stop()
	s.start()
	eventually(t, "the warning is logged", func() bool { return strings.Contains(s.log(), "s3://maven/fleet/hosted/own") })
	s.stop()

	s.env = nil
	s.reconfigure("upstreams: [{name: own, hosted: true}]")
	s.refusedStart().wantOneLine(t, "hosted.known")
}

func TestBucketTakesOverAFolder(t *testing.T) {
	b, s := startS3(t), startTeam(t, "")
	jar := s.release("com.acme:lib:1.0")
	s.stop()
	withBucket(b)(s.server)
	s.check().wantExit(t, 1).wantOneLine(t, "would hide")

	must(t, os.Mkdir(filepath.Join(b.dir, "maven", "fleet"), 0o700))
	must(t, os.Rename(filepath.Dir(s.folder()), filepath.Join(b.dir, "maven", "fleet", "hosted")))
	s.start()
	s.admin("reindex").wantExit(t, 0)
	s.wantServed(jar, s.release("com.acme:lib:2.0"))
	s.wantListed(metadataPath, "1.0", "2.0")
	s.admin("verify").wantExit(t, 0)
}
