package router

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/testkit/proxytest"
)

func readLog(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	proxytest.Must(t, err)
	return string(text)
}

func TestLineArrivesByItselfInTheReleasedFormat(t *testing.T) {
	for asJSON, want := range map[bool]string{
		false: `^time=\S+ level=INFO msg=access client=127.0.0.1:9 user="" method=GET path=/a status=200 bytes=5 took=\S+s upstream="a, b" cache="repoproxy; hit" agent="x \\"y\\""\n$`,
		true:  `^{"time":"[^"]+","level":"INFO","msg":"access","client":"127.0.0.1:9","user":"","method":"GET","path":"/a","status":200,"bytes":5,"took":\d+,"upstream":"a, b","cache":"repoproxy; hit","agent":"x \\"y\\""}\n$`,
	} {
		name := filepath.Join(t.TempDir(), "log")
		log, err := OpenAccessLog(name, asJSON)
		proxytest.Must(t, err)
		for seen := ""; strings.Count(seen, "\n") < 2; seen = readLog(t, name) {
			log.add(&access{client: "127.0.0.1:9", method: "GET", path: "/a", status: 200, bytes: 5, started: time.Now(), upstream: "a, b", cache: "repoproxy; hit", agent: `x "y"`})
			proxytest.Eventually(t, "the line is written", func() bool { return readLog(t, name) != seen })
			if line := readLog(t, name)[len(seen):]; !regexp.MustCompile(want).MatchString(line) {
				t.Fatalf("got %q", line)
			}
		}
		proxytest.Must(t, log.Close())
	}
}

func TestNoLineIsLostToRotationOrClose(t *testing.T) {
	const writers, each, rotations = 4, 1000, 5
	name := filepath.Join(t.TempDir(), "log")
	log, err := OpenAccessLog(name, false)
	proxytest.Must(t, err)
	var writing sync.WaitGroup
	for writer := range writers {
		writing.Go(func() {
			for i := range each {
				log.add(&access{path: fmt.Sprintf("/%d/%d", writer, i), agent: "end"})
			}
		})
	}
	for i := range rotations {
		time.Sleep(time.Millisecond)
		proxytest.Must(t, os.Rename(name, fmt.Sprint(name, i)))
		proxytest.Must(t, log.Reopen())
	}
	writing.Wait()
	proxytest.Must(t, log.Close())

	names, _ := filepath.Glob(name + "*")
	whole, paths, lines := regexp.MustCompile(`^time=.* path=(\S+) .* agent=end\n$`), map[string]bool{}, 0
	for _, name := range names {
		for line := range strings.Lines(readLog(t, name)) {
			match := whole.FindStringSubmatch(line)
			if lines++; match == nil {
				t.Fatalf("a broken line: %q", line)
			}
			paths[match[1]] = true
		}
	}
	if lines != writers*each || len(paths) != lines {
		t.Errorf("%d lines with %d paths, want %d", lines, len(paths), writers*each)
	}
}

func TestPlainLineIsWhatSlogWrites(t *testing.T) {
	values := []string{"", "a b=c", "é", "\u2028"}
	for c := range 256 {
		values = append(values, string([]byte{'a', byte(c)}))
	}
	zones := []*time.Location{time.UTC, time.FixedZone("", 5*3600+1800), time.FixedZone("", -8*3600)}
	plain := 0
	for i, value := range values {
		for position := range 7 {
			now := time.Unix(1_800_000_000, []int64{0, 120_000_000, 999_999_999, 1_234_567}[i%4]).In(zones[i%3])
			line := access{client: "[::1]:9", user: "u", method: "GET", path: "/p", status: 200, bytes: int64(i) << 30,
				started: now.Add(-time.Duration(i * i * i * i * i)), upstream: "one", cache: "repoproxy; hit", agent: "m/1"}
			*[]*string{&line.client, &line.user, &line.method, &line.path, &line.upstream, &line.cache, &line.agent}[position] = value
			var want bytes.Buffer
			for asJSON, format := range map[bool]slog.Handler{false: slog.NewTextHandler(&want, nil), true: slog.NewJSONHandler(&want, nil)} {
				want.Reset()
				proxytest.Must(t, format.Handle(t.Context(), line.record(now)))
				if got, ok := line.appendPlain(nil, now, asJSON); ok && string(got) != want.String() {
					t.Fatalf("got  %q\nwant %q", got, want.String())
				} else if ok {
					plain++
				}
			}
		}
	}
	if want := (2 + 93) * 7 * 2; plain != want {
		t.Errorf("%d lines were plain, want %d", plain, want)
	}
}
