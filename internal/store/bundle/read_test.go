package bundle

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/proxytest"
)

func TestAlteredBundlesAreRefused(t *testing.T) {
	good := recordedSite(t).bundle("app")
	replace := func(name, old, with string) []byte {
		members := unpack(t, good)
		m := find(t, members, name)
		m.body = strings.Replace(m.body, old, with, 1)
		return pack(t, members)
	}
	members := unpack(t, good)
	for name, c := range map[string]struct {
		packed []byte
		want   string
	}{
		"empty":          {nil, "not a repoproxy bundle"},
		"another tar":    {pack(t, members[1:]), "not a repoproxy bundle"},
		"cut in a file":  {good[:len(good)/2], "truncated at " + jarPath},
		"no end marker":  {good[:len(good)-1024], "truncated at its end marker"},
		"cut end marker": {good[:len(good)-1], "truncated at its end marker"},
		"body":           {replace(jarPath, "0123", "3210"), jarPath + " was altered"},
		"size":           {replace(pomPath, "<", "<<"), pomPath + " was altered"},
		"sidecar":        {replace(pomPath+".sha1", find(t, members, pomPath+".sha1").body, strings.Repeat("0", 40)), pomPath + ".sha1 was altered"},
		"manifest":       {replace(manifestMember, `"app"`, `"ppa"`), manifestMember + " was altered"},
		"newer format":   {replace(manifestMember, `bundle":1`, `bundle":2`), "upgrade repoproxy"},
		"missing member": {pack(t, slices.Delete(slices.Clone(members), 3, 4)), "in place of " + pomPath},
		"extra member":   {pack(t, append(slices.Clone(members), member{name: "extra.jar"})), `"extra.jar"`},
		"link":           {pack(t, []member{members[0], {name: jarPath, link: "other"}}), jarPath + " is a link"},
		"parent":         {listing(t, "../x.jar", "../x.jar"), `"../x.jar"`},
		"absolute":       {listing(t, "/x.jar", "/x.jar"), `"/x.jar"`},
		"stray member":   {listing(t, "x.jar", "../x.jar"), `"../x.jar"`},
	} {
		t.Run(name, func(t *testing.T) {
			wantError(t, Verify(t.Context(), bytes.NewReader(c.packed)), c.want)

			// The server does not rely on the command's check.
			target := newSite(t, "corp", "central")
			_, err := target.cache.Import(t.Context(), bytes.NewReader(c.packed), ImportOptions{})
			wantError(t, err, c.want)
			proxytest.Must(t, target.Store.Files("", func(key cache.Key, record cache.Record) bool {
				if !bytes.Contains(good, fmt.Appendf(nil, "%x", record.Sums.SHA256)) {
					t.Errorf("stored an altered %s", key.Path)
				}
				return true
			}))
			wantEqual(t, "scratch files", scratchFiles(t, target), nil)
		})
	}
}

// listing makes a bundle of one empty file, whose digests are all right.
func listing(t *testing.T, path, name string) []byte {
	lines := fmt.Sprintf(`{"repoproxy_bundle":1}
{"path":%q,"upstream":"corp","member":%q,"sha256":"%x"}
`, path, name, sha256.Sum256(nil))
	lines += fmt.Sprintf(`{"entries":1,"manifest_sha256":"%x"}`+"\n", sha256.Sum256([]byte(lines)))
	return pack(t, []member{{name: manifestMember, body: lines}, {name: name}})
}

func TestEveryTruncationIsRefused(t *testing.T) {
	plain := listing(t, "a/"+strings.Repeat("long", 40), "a/"+strings.Repeat("long", 40))
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write(plain)
	proxytest.Must(t, err)
	proxytest.Must(t, w.Close())

	for step, packed := range map[int][]byte{1: zipped.Bytes(), 64: plain} {
		proxytest.Must(t, Verify(t.Context(), bytes.NewReader(packed)))
		for size := 0; size < len(packed); size += step {
			if Verify(t.Context(), bytes.NewReader(packed[:size])) == nil {
				t.Errorf("accepted %d of %d bytes", size, len(packed))
			}
		}
	}
}
