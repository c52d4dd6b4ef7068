package router

import (
	"fmt"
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
