package integration

import (
	"context"
	"crypto/sha1"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const (
	chaosClients = 16
	// thinkTime, before each request, bounds their number: 3,200 a second in all.
	thinkTime = 5 * time.Millisecond
)

// chaosLoad is clients that check every answer against a chaosWorld.
type chaosLoad struct {
	t       *testing.T
	url     string
	world   *chaosWorld
	results tally
	// verified counts the successful answers whose content was checked.
	verified atomic.Int64
}

func newChaosLoad(t *testing.T, url string, world *chaosWorld) *chaosLoad {
	return &chaosLoad{t: t, url: url + "/maven2/", world: world}
}

func (l *chaosLoad) clients(seeds *rand.Rand) (clients []func(context.Context)) {
	for range chaosClients {
		random := fork(seeds)
		clients = append(clients, func(ctx context.Context) {
			client := &http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: patience}
			defer client.CloseIdleConnections()
			for !l.t.Failed() && pause(ctx, thinkTime) {
				l.try(ctx, client, l.nextProbe(random))
			}
		})
	}
	return clients
}

// goOn lets the clients work for d, and until they have had some answers.
func (l *chaosLoad) goOn(d time.Duration) {
	l.t.Helper()
	deadline, enough := time.Now().Add(d), l.verified.Load()+leastVerified/2
	eventually(l.t, "clients get answers", func() bool {
		return l.t.Failed() || time.Now().After(deadline) && l.verified.Load() >= enough
	})
}

// probe is a request, and the answer that it must get unless it fails openly.
type probe struct {
	kind, method, path string
	header             http.Header
	// hangUpAfter, if not zero, is how many bytes the client takes.
	hangUpAfter int64
	status      int
	check       func(response) error
}

func (l *chaosLoad) nextProbe(random *rand.Rand) probe {
	p := probe{kind: "GET", method: http.MethodGet, header: http.Header{}, status: http.StatusOK}
	var file artifact
	switch roll := random.IntN(100); {
	case roll < 12:
		p.kind, p.path, p.check = "metadata", pick(random, l.world.metadata), checkVersions
		return p
	case roll < 18:
		p.kind, p.path, p.status = "absent", pick(random, l.world.absent), http.StatusNotFound
		return p
	case roll < 22:
		file = pick(random, l.world.large)
	case roll < 50:
		file = pick(random, l.world.blobs)
	default:
		file = pick(random, l.world.inline)
	}
	p.path, p.check = file.path, hasBody(file.body)
	switch random.IntN(8) {
	case 0:
		p.kind, p.method, p.check = "HEAD", http.MethodHead, describes(file.body)
	case 1:
		from := random.IntN(len(file.body))
		to := from + random.IntN(len(file.body)-from)
		p.header.Set("Range", fmt.Sprintf("bytes=%d-%d", from, to))
		p.kind, p.status, p.check = "Range", http.StatusPartialContent, hasBody(file.body[from:to+1])
	case 2:
		p.kind, p.path, p.check = "checksum", file.path+".sha1", hasBody(fmt.Appendf(nil, "%x", sha1.Sum(file.body)))
	case 3:
		// A body that is left unfinished promises nothing.
		p.kind, p.hangUpAfter, p.check = "hang-up", 1+random.Int64N(int64(len(file.body)-1)), nil
	}
	return p
}

func (l *chaosLoad) try(ctx context.Context, client *http.Client, p probe) {
	r, err := l.send(ctx, client, p)
	switch {
	case ctx.Err() != nil:
		return
	case errors.Is(err, context.DeadlineExceeded):
		l.t.Errorf("%s %s hung: %v", p.kind, p.path, err)
	case err != nil && r.status == 0:
		l.results.add("no answer")
		pause(ctx, 4*thinkTime) // leave the processor to the server's start
		return
	case err != nil:
		l.results.add("cut off")
		return
	case r.status == http.StatusBadGateway || r.status == http.StatusServiceUnavailable:
	case r.status != p.status:
		l.t.Errorf("%s %s: status %d, want %d; %v %.300q", p.kind, p.path, r.status, p.status, r.header, r.body)
	case p.check != nil:
		if err := p.check(r); err != nil {
			l.t.Errorf("%s %s %v: %v; %v", p.kind, p.path, p.header, err, r.header)
		}
		l.verified.Add(1)
	}
	l.results.add(fmt.Sprintf("%d %s", r.status, p.kind))
}

func (l *chaosLoad) send(ctx context.Context, client *http.Client, p probe) (response, error) {
	req, err := http.NewRequestWithContext(ctx, p.method, l.url+p.path, nil)
	if err != nil {
		return response{}, err
	}
	req.Header = p.header
	resp, err := client.Do(req)
	if err != nil {
		return response{}, err
	}
	defer resp.Body.Close()
	limit := int64(math.MaxInt64)
	if p.hangUpAfter > 0 {
		limit = p.hangUpAfter
	}
	var body strings.Builder
	_, err = io.Copy(&body, io.LimitReader(resp.Body, limit))
	return response{p.method + " " + p.path, resp.StatusCode, resp.Header, body.String()}, err
}

func hasBody(want []byte) func(response) error {
	return func(r response) error {
		if r.body == string(want) {
			return nil
		}
		same := 0
		for same < min(len(r.body), len(want)) && r.body[same] == want[same] {
			same++
		}
		return fmt.Errorf("%d bytes, want %d; they differ from offset %d", len(r.body), len(want), same)
	}
}

// describes checks the headers of a HEAD. Either may be left out while a file streams.
func describes(file []byte) func(response) error {
	return func(r response) error {
		for name, want := range map[string]string{
			"Content-Length":  strconv.Itoa(len(file)),
			"X-Checksum-Sha1": fmt.Sprintf("%x", sha1.Sum(file)),
		} {
			if got := r.header.Get(name); got != "" && got != want {
				return fmt.Errorf("%s is %s, want %s", name, got, want)
			}
		}
		return nil
	}
}

func isPartial(header http.Header) bool {
	return strings.Contains(header.Get("Cache-Status"), "detail=partial")
}

// checkVersions lets a document lack versions only if it says that it is partial.
func checkVersions(r response) error {
	var document struct {
		Versions []string `xml:"versioning>versions>version"`
	}
	if err := xml.Unmarshal([]byte(r.body), &document); err != nil {
		return fmt.Errorf("%w in %q", err, r.body)
	}
	want := mergedVersions()
	if isPartial(r.header) {
		want = slices.DeleteFunc(want, func(version string) bool { return !slices.Contains(document.Versions, version) })
	}
	if len(want) == 0 || !slices.Equal(document.Versions, want) {
		return fmt.Errorf("versions %v, want %v", document.Versions, mergedVersions())
	}
	return nil
}
