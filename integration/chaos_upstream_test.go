package integration

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// chaosWorld is two upstreams and the truth about what they hold, which is some
// six times what the cache may keep.
type chaosWorld struct {
	first, second        *flakyRepo
	inline, blobs, large []artifact
	metadata, absent     []string
}

func newChaosWorld(t *testing.T, random *rand.Rand) *chaosWorld {
	w := &chaosWorld{first: newFlakyRepo(t, fork(random)), second: newFlakyRepo(t, fork(random))}
	w.second.SetChecksums(fakerepo.SidecarsOnly)
	homes := []struct {
		group string
		repos []*flakyRepo
	}{
		{"org.first", []*flakyRepo{w.first}},
		{"org.second", []*flakyRepo{w.second}},
		{"org.both", []*flakyRepo{w.first, w.second}},
		// A group that the first upstream has served, but does not have all of.
		{"org.both", []*flakyRepo{w.second}},
	}
	spread := func(name string, count, least, most int) (files []artifact) {
		for i := range count {
			home := homes[i%len(homes)]
			file := newArtifact(home.group, name+strconv.Itoa(i), least+random.IntN(most-least))
			for _, repo := range home.repos {
				repo.Put(file.path, file.body)
			}
			files = append(files, file)
		}
		return files
	}
	w.inline = spread("inline", 240, 100, 16*kib)
	w.blobs = spread("blob", 120, 17*kib, 300*kib)
	w.large = append(spread("large", 7, 2*mib, 4*mib), spread("unstorable", 1, chaosMaxSize, chaosMaxSize+mib)...)
	for i := range 12 {
		g := gav{"org.both", "merged" + strconv.Itoa(i), "1.0"}
		metadata := g.artifactDir() + "maven-metadata.xml"
		w.first.Put(metadata, fakerepo.Metadata(g.group, g.artifact, "1.0", "2.0"))
		w.second.Put(metadata, fakerepo.Metadata(g.group, g.artifact, "1.5", "2.0", "3.0"))
		w.metadata = append(w.metadata, metadata)
		w.absent = append(w.absent, g.versionDir()+g.artifact+"-1.0.pom")
	}
	return w
}

// mergedVersions is what each of a chaosWorld's merged documents lists.
func mergedVersions() []string { return []string{"1.0", "1.5", "2.0", "3.0"} }

func (w *chaosWorld) all() []artifact { return slices.Concat(w.inline, w.blobs, w.large) }

// flakyRepo is an upstream that spoils some of its answers while misbehave runs.
type flakyRepo struct {
	*fakerepo.Repo
	faulty   atomic.Bool
	injected tally
	outages  *rand.Rand

	mu     sync.Mutex
	random *rand.Rand
}

func newFlakyRepo(t *testing.T, random *rand.Rand) *flakyRepo {
	r := &flakyRepo{Repo: fakerepo.New(t), outages: fork(random), random: random}
	r.Script("", r.answer)
	return r
}

// misbehave also closes the port now and then, and leaves it open.
func (r *flakyRepo) misbehave(ctx context.Context) {
	r.faulty.Store(true)
	defer r.faulty.Store(false)
	for pause(ctx, upTo(r.outages, 6*time.Second)) {
		r.Stop()
		r.injected.add("outage")
		pause(ctx, upTo(r.outages, 400*time.Millisecond))
		r.Reset() // a long run would fill memory with recorded requests
		r.Restart()
	}
}

func (r *flakyRepo) answer(w http.ResponseWriter, req *http.Request) {
	r.mu.Lock()
	roll, where := r.random.IntN(1000), r.random.Float64()
	r.mu.Unlock()
	for _, f := range upstreamFaults() {
		if roll -= f.perMille; roll >= 0 {
			continue
		}
		if r.faulty.Load() && !slices.Contains(f.undetectableIn, path.Ext(req.URL.Path)) {
			r.injected.add(f.name)
			right := httptest.NewRecorder()
			r.ServeFile(right, req)
			f.spoil(spoiler{w, req, right, int(where * float64(right.Body.Len()))})
			return
		}
		break
	}
	r.ServeFile(w, req)
}

type upstreamFault struct {
	name     string
	perMille int
	spoil    func(spoiler)
	// undetectableIn lists the extensions for which no proxy could notice the
	// fault: metadata is not held to a checksum, and a checksum file that holds
	// no digest counts as unpublished.
	undetectableIn []string
}

func upstreamFaults() []upstreamFault {
	return []upstreamFault{
		{"5xx", 30, spoiler.serverError, nil},
		{"Retry-After", 1, spoiler.askForPause, nil},
		{"truncated", 25, spoiler.truncate, nil},
		{"broken chunks", 25, spoiler.breakChunks, nil},
		{"stall", 15, spoiler.stall, nil},
		{"flipped byte", 30, spoiler.flipByte, []string{".xml"}},
		{"HTML", 15, spoiler.blockPage, []string{".sha1", ".md5"}},
		{"empty", 15, spoiler.empty, []string{".sha1", ".md5"}},
	}
}

// spoiler sends something other than the right answer.
type spoiler struct {
	w     http.ResponseWriter
	req   *http.Request
	right *httptest.ResponseRecorder
	at    int // a random offset in the right body
}

func (s spoiler) serverError() {
	s.w.WriteHeader([]int{500, 502, 503, 504}[s.at%4])
}

func (s spoiler) askForPause() {
	s.w.Header().Set("Retry-After", "1")
	s.w.WriteHeader(http.StatusTooManyRequests)
}

// begin sends the right headers and the body up to the offset, and returns the rest.
func (s spoiler) begin() (rest []byte) {
	maps.Copy(s.w.Header(), s.right.Header())
	s.w.WriteHeader(s.right.Code)
	_, _ = s.w.Write(s.right.Body.Next(s.at))
	_ = http.NewResponseController(s.w).Flush()
	return s.right.Body.Bytes()
}

func (s spoiler) truncate() {
	s.begin()
	panic(http.ErrAbortHandler)
}

func (s spoiler) breakChunks() {
	s.right.Header().Del("Content-Length")
	s.truncate()
}

// stall lasts long enough for a large file to begin streaming to its clients.
func (s spoiler) stall() {
	if rest := s.begin(); pause(s.req.Context(), 400*time.Millisecond) {
		_, _ = s.w.Write(rest)
	}
}

// flipByte stalls in a large file, so that the wrong byte reaches clients before
// the checksum can be compared.
func (s spoiler) flipByte() {
	body := s.right.Body.Bytes()
	if len(body) > 0 {
		body[s.at] ^= 1
	}
	if len(body) > mib {
		s.at++
		s.stall()
		return
	}
	_, _ = s.w.Write(s.begin())
}

func (s spoiler) blockPage() {
	_, _ = io.WriteString(s.w, "<!DOCTYPE html><html><body>Blocked by your administrator</body></html>")
}

func (s spoiler) empty() { s.w.WriteHeader(http.StatusOK) }

// tally counts events by name, from any goroutine.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (c *tally) add(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = map[string]int{}
	}
	c.counts[name]++
}

func (c *tally) String() (text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.counts)) {
		text += fmt.Sprintf("\n%9d %s", c.counts[name], name)
	}
	return text
}
