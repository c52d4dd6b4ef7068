package main

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// content is one publication of one file. No two have the same body, so an answer
// shows which upstream it came from, and when.
type content struct {
	upstream string
	label    string
	body     []byte
	// published is when it appeared, and modified the date that it claims.
	published, modified time.Time
	// offers has a list's versions, or the build number of a snapshot's metadata.
	offers []string
	// signs is the file that a signature was published with.
	signs *content
	// wrongChecksum has the upstream publish that of other bytes.
	wrongChecksum bool
}

func (c *content) String() string {
	if c == nil {
		return "nothing"
	}
	return c.label
}

// exchange is a request that reached an upstream.
type exchange struct {
	upstream string
	path     repoPath
	failed   bool
	content  *content // nil for a 404
}

// fakeUpstream is a remote upstream that records what it told the server.
type fakeUpstream struct {
	name, url   string
	ignoresCase bool
	repo        *fakerepo.Repo

	mu      sync.Mutex
	files   map[repoPath]*content
	failing bool
	// password, if set, is the only one that it accepts.
	password string
	// skipped is the time that the script has let pass. Dates are sent that much earlier.
	skipped   time.Duration
	exchanges []exchange
}

func startUpstream(name string, ignoresCase bool) *fakeUpstream {
	repo := fakerepo.Start()
	u := &fakeUpstream{name: name, url: repo.URL(), ignoresCase: ignoresCase, repo: repo, files: map[repoPath]*content{}}
	repo.Script("", u.answer)
	return u
}

// startPortal starts an upstream that has no file, and redirects every request to another.
func startPortal(to *fakeUpstream) *fakerepo.Repo {
	repo := fakerepo.Start()
	repo.Script("", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, to.url+r.URL.EscapedPath(), http.StatusSeeOther)
	})
	return repo
}

func (u *fakeUpstream) answer(w http.ResponseWriter, r *http.Request) {
	u.mu.Lock()
	defer u.mu.Unlock()
	p := repoPath(strings.TrimPrefix(r.URL.Path, "/"))
	if _, sent, _ := r.BasicAuth(); sent != u.password && !u.failing {
		http.Error(w, "the token has expired", http.StatusUnauthorized)
		return
	}
	c := u.files[u.key(p)]
	u.exchanges = append(u.exchanges, exchange{u.name, p, u.failing, c})
	switch {
	case u.failing:
		// Unlike a 5xx or a 403, this costs no retries and begins no rest, whose timers run in real time.
		http.Error(w, "out of order", http.StatusConflict)
	case c == nil:
		http.NotFound(w, r)
	default:
		sum := fmt.Sprintf("%x", sha1.Sum(c.body))
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("ETag", `"`+sum+`"`)
		if c.wrongChecksum {
			sum = strings.Repeat("1", len(sum))
		}
		w.Header().Set("X-Checksum-Sha1", sum)
		http.ServeContent(w, r, "", c.modified.Add(-u.skipped), bytes.NewReader(c.body))
	}
}

func (u *fakeUpstream) key(p repoPath) repoPath {
	if u.ignoresCase {
		return repoPath(strings.ToLower(string(p)))
	}
	return p
}

func (u *fakeUpstream) change(change func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	change()
}

// has returns what the upstream would serve now. Only the script's goroutine writes files.
func (u *fakeUpstream) has(p repoPath) *content { return u.files[u.key(p)] }

// put publishes c, with a later date than what it replaces.
func (u *fakeUpstream) put(p repoPath, c *content) {
	if old := u.has(p); old != nil && c.modified.Sub(old.modified) < time.Second {
		// Dates never go back, so it is dated when it was made.
		c.modified = slices.MaxFunc([]time.Time{old.modified.Add(time.Second), c.published}, time.Time.Compare)
	}
	u.change(func() { u.files[u.key(p)] = c })
}

func (u *fakeUpstream) remove(p repoPath) { u.change(func() { delete(u.files, u.key(p)) }) }

func (u *fakeUpstream) takeExchanges() (taken []exchange) {
	u.change(func() { taken, u.exchanges = u.exchanges, nil })
	return taken
}
