package checksum

import (
	"encoding/hex"
	"strings"
	"testing"
)

const digest = "00a9993e364706816aba3e25717850c26c9cd0d8"

func TestSpellings(t *testing.T) {
	raw, _ := hex.DecodeString(digest)
	for _, text := range []string{
		digest, strings.ToUpper(digest) + "\r\n", "\uFEFF" + digest, digest[2:], string(raw),
		digest + "  lib.jar\n", digest + " *lib.jar", digest + "\tlib.jar", `\` + digest + `  a\\b`,
		"SHA1 (lib.jar) = " + digest, "SHA1(a=b.jar)= " + digest + "\n",
		"lib.jar: 00A9 993E 3647 0681 6ABA\n   3E25 7178 50C2 6C9C D0D8\n",
	} {
		if got, ok := Parse(SHA1, []byte(text)); !ok || got != digest {
			t.Errorf("%q reads as %q, %v", text, got, ok)
		}
	}
}

func TestTextThatIsNoChecksum(t *testing.T) {
	for _, text := range []string{"", "\n", "404", "<html>not found</html>", "Sorry, no such file.", digest + "00", digest[:32]} {
		if got, ok := Parse(SHA1, []byte(text)); ok {
			t.Errorf("%q reads as %q", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(digest+" *x"), uint8(SHA1))
	f.Add([]byte("x: AB12 CD34"), uint8(MD5))
	f.Fuzz(func(t *testing.T, sidecar []byte, n uint8) {
		a := Algorithm(n % 4)
		if got, ok := Parse(a, sidecar); ok {
			if raw, err := hex.DecodeString(got); err != nil || len(raw) != a.Size() || got != strings.ToLower(got) {
				t.Fatalf("%q reads as %q, which is no %s", sidecar, got, a)
			}
		}
		sums := Of(sidecar)
		if got, _ := Parse(a, []byte(sums.Hex(a))); got != sums.Hex(a) {
			t.Fatalf("%s reads as %q", sums.Hex(a), got)
		}
	})
}
