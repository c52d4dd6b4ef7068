package router

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const asCI = "Authorization: Basic Y2k6Y2k="

func get(path string, fields ...string) string {
	return "GET " + path + " HTTP/1.1\r\nHost: localhost\r\n" + strings.Join(append(fields, ""), "\r\n") + "\r\n"
}

func seedStreams() []string {
	hit := get(pom, asCI, "User-Agent: Apache-Maven/3.9.9 (Java 21)")
	streams := []string{
		hit + get(large, asCI) + get(pom+".sha1", asCI) + get("/maven2/g/a/maven-metadata.xml", asCI) + get("/maven2/g/a/1/a-1.txt", asCI),
		strings.Repeat(hit, 40), // more than one read takes
		hit + "GE", hit + "GET /", hit + "\r\n" + hit, hit + hit[:len(hit)-2], "GE", "",
		hit + strings.Replace(hit, "GET", "HEAD", 1) + hit,
		strings.Replace(hit, "1.1", "1.0", 1) + hit,
		strings.ReplaceAll(hit, "\r", "") + hit,
		hit + "POST /page HTTP/1.1\r\nHost: x\r\n" + asCI + "\r\nContent-Length: 2\r\n\r\nab\r\n" + hit,
		hit + "OPTIONS * HTTP/1.1\r\nHost: x\r\n\r\n" + hit,
		hit + "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
		get(pom, asCI, fmt.Sprint("Content-Length: ", len(hit))) + hit + hit,
		get(pom, asCI, "Transfer-Encoding: chunked") + "0\r\n\r\n" + hit,
		get(pom) + hit + get(pom, "Authorization: Bearer wrong") + get(pom, "Authorization: Bearer uploader") + get(pom, "authorization:  bearer admin "),
		get(pom, "Authorization: Bearer partner") + get("/repository/two/g/a/1/a-1.pom", "Authorization: Bearer partner"),
	}
	for _, paths := range [][]string{
		{"/maven2/", "/maven2", "/maven2//", "/maven2/g/a/", "/maven2/g/a", "/tag/t/maven2", "/repository/one/", "/repository/one", "/repository/two/", "/repository/two"},
		{"/repository/one" + pom, "/repository/one/g/a/1/a-1.pom", "/repository/none/g/a/1/a-1.pom", "/tag/t" + pom, "/" + pom, pom + "?a", pom + "#a", pom + "/"},
		{"/layout/maven2/g/a/1/a-1.pom", "/layout/maven1/g/poms/a-1.pom", "/layout/maven1/", "/layout/maven1", "/layout/asf/g/a/latest/", "/layout/asf/g/a/1/"},
		{"/maven2/g/a/1/a%2d1.pom", "/maven2/g/../g/a/1/a-1.pom", "/maven2/g/a/2/a-2.pom", "/healthz", "/run/x" + pom, "http://localhost" + pom, "/maven2/%"},
	} {
		stream := ""
		for _, path := range paths {
			stream += get(path, asCI)
		}
		streams = append(streams, stream)
	}
	for _, host := range []string{"a b", "a/b", "a@b", `"`, "", "[::1]:80", "a\r\nHost: a"} {
		streams = append(streams, hit+strings.Replace(hit, "localhost", host, 1)+hit)
	}
	for _, field := range []string{
		"User-Agent: a\r\nUser-Agent: b", "User-Agent:\r\nUser-Agent: b", "User-Agent: Mozilla/5.0\r\nUser-Agent: b", `User-Agent: "a\ b=<c>`, "User-Agent: a\tb\xff",
		"Authorization: Bearer wrong", "Connection: close", "Connection: Keep-Alive", "Range: bytes=0-1,5-6", "If-None-Match: *", "Expect: x",
		"Accept-Language: en", "Origin: null", "X : y", "X: y\r\n z", "X: \x00", "X: " + strings.Repeat("y", 3000),
	} {
		streams = append(streams, strings.Replace(get(pom, asCI, field), "localhost", "other.example", 1)+hit)
	}
	return streams
}

// Whatever a client sends, and in whatever pieces, it gets the same bytes with the
// shortcut as from net/http alone, and leaves the same lines in the access log.
func FuzzShortcutMatchesHandler(f *testing.F) {
	for i, stream := range seedStreams() {
		f.Add([]byte(stream), []byte{}, byte(i%setups), false)
		f.Add([]byte(stream), []byte{}, byte((setups-1)&^i), true)
		f.Add([]byte(stream), []byte{byte(len(get(pom, asCI)) + i), 2, 0, 150}, byte(i*7), true)
	}
	files := newFiles(f)
	var fast, slow [setups]*side
	for with := range setup(setups) {
		fast[with], slow[with] = startSide(f, files, with, true), startSide(f, files, with, false)
	}
	f.Fuzz(func(t *testing.T, stream, pieces []byte, options byte, probe bool) {
		if len(stream) > 16<<10 || len(pieces) > 16 {
			t.Skip("net/http's own limit on headers depends on how they arrive")
		}
		if probe { // its answer shows whether the connection has lasted
			stream = slices.Concat(stream, []byte(get("/healthz")))
		}
		with := options % setups
		for attempt := 1; ; attempt++ {
			want, got := slow[with].play(t, stream, pieces), fast[with].play(t, stream, pieces)
			if got.logged == want.logged && (got.received == want.received || got.isCutFrom(want) || want.isCutFrom(got)) {
				return
			}
			// The first rounds fill the cache that the two share.
			if attempt == 3 {
				t.Fatalf("setup %04b, stream %q\nreceived %s\nlogged %s", with, stream, difference(got.received, want.received), difference(got.logged, want.logged))
			}
		}
	})
}

func difference(got, want string) string {
	if got == want {
		return "the same"
	}
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	same = max(0, same-60)
	return fmt.Sprintf("from byte %d:\n  shortcut %.300q\n  net/http %.300q", same, got[same:], want[same:])
}

// Without this, the comparison would hold for a shortcut that declines everything.
func TestShortcutTakesHitsInEverySetup(t *testing.T) {
	files := newFiles(t)
	stream := []byte(get(pom, asCI) + get("/page", asCI) + get(large, asCI))
	for with := range setup(setups) {
		s := startSide(t, files, with, true)
		s.play(t, stream, nil)
		s.play(t, stream, nil)
		before := s.shortcuts.Load()
		got := s.play(t, stream, nil)
		if taken := s.shortcuts.Load() - before; taken != 2 || strings.Count(got.logged, "\n") != 3 || !strings.Contains(got.received, fmt.Sprint("TLS ", with&withTLS != 0)) {
			t.Errorf("setup %04b: the shortcut took %d requests of 2, the log has %q, and the client %.999q", with, taken, got.logged, got.received)
		}
	}
}
