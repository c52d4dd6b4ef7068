package main

import (
	"bytes"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakeissuer"
	"repoproxy/internal/testkit/fakerepo"
)

// world is what one script acts on: the server and its upstreams, and beside them
// the model of what the server may know and has promised.
type world struct {
	t       testing.TB
	server  *wiredServer
	remotes map[string]*fakeUpstream
	portal  *fakerepo.Repo
	vendor  *fakeUpstream
	issuer  *fakeissuer.Issuer
	idle    *idleWaiter
	// passwordFile has corp's.
	passwordFile string

	rules ruleSet
	*knowledge
	identities identities
	// contents has everything that was ever published, by body.
	contents map[string]*content
	// dated has the latest answer with a date, by server and URL.
	dated   map[string]reply
	build   *recordedBuild  // the latest
	bundle  *exportedBundle // the latest
	skipped time.Duration

	// step counts from 1, and about says what its present checks are about.
	step  int
	about string
	*outcome
}

func newWorld(t testing.TB, idle *idleWaiter) *world {
	w := &world{
		t: t, idle: idle, rules: initialRules(), knowledge: newKnowledge(), contents: map[string]*content{}, dated: map[string]reply{}, outcome: newOutcome(),
		remotes: map[string]*fakeUpstream{corp: startUpstream(corp, false), central: startUpstream(central, true)},
	}
	w.portal, w.passwordFile = startPortal(w.remotes[central]), filepath.Join(t.TempDir(), "password")
	w.vendor = startUpstream(vendor, false)
	w.remotes[vendor], w.vendor.password = w.vendor, vendorPassword
	w.issuer = fakeissuer.New(t)
	w.expireToken()
	w.server = w.startEmpty(w.rules)
	return w
}

func (w *world) startEmpty(rules ruleSet) *wiredServer {
	dir, err := os.MkdirTemp("", "repoproxy-model-")
	must(w.t, err)
	return startWired(w.t, dir, w.yaml(rules))
}

func (w *world) discard(s *wiredServer) {
	s.stop()
	must(w.t, os.RemoveAll(s.dir))
}

func (w *world) close() {
	w.discard(w.server)
	w.portal.Close()
	w.issuer.Close()
	for _, u := range w.remotes {
		u.repo.Close()
	}
}

// now is the script's time. The server's stands still, and its past moves back.
func (w *world) now() time.Time { return time.Now().Add(w.skipped) }

func (w *world) pass(d time.Duration) {
	w.skipped += d
	w.server.age(d)
	for _, u := range w.remotes {
		u.change(func() { u.skipped = w.skipped })
	}
}

// fails reports whether asking an upstream ends in an error. Offline, none is asked.
func (w *world) fails(upstream string) bool {
	return upstream != team && !w.rules.offline && w.remotes[upstream].failing
}

// unreachable reports whether the server has to do with what it knows of an upstream.
func (w *world) unreachable(upstream string) bool {
	return w.fails(upstream) || upstream != team && w.rules.offline
}

func (w *world) setFailing(failing bool, upstreams ...string) {
	for _, name := range upstreams {
		u := w.remotes[name]
		u.change(func() { u.failing = failing })
	}
}

// expireToken has corp refuse its password, while the server's file gets the new one.
func (w *world) expireToken() {
	u := w.remotes[corp]
	u.change(func() { u.password = fmt.Sprint("password-", w.step) })
	must(w.t, os.WriteFile(w.passwordFile, []byte(u.password), 0o600))
}

func (w *world) reload(change func(*ruleSet)) {
	w.rules = w.rules.clone()
	change(&w.rules)
	w.server.reload(w.yaml(w.rules))
	w.unpinExcluded()
	w.build = nil // an export follows the rules of its day
}

func (w *world) restart(offline bool) {
	w.server.stop()
	w.rules.offline = offline
	w.server = startWired(w.t, w.server.dir, w.yaml(w.rules))
}

// replaceServer starts again with an empty data directory.
func (w *world) replaceServer() {
	w.discard(w.server)
	w.server, w.knowledge, w.build = w.startEmpty(w.rules), newKnowledge(), nil
	w.identities = identities{}
}

func (w *world) evict(key sourceKey) {
	w.server.evict(key)
	w.forget(key)
}

// purge acts on one upstream, or with "" on all.
func (w *world) purge(pattern rulePattern, upstream string) {
	if upstream != "" && !slices.Contains(w.rules.order, upstream) {
		return
	}
	got := w.server.command(http.MethodPost, "/api/v1/purge?"+url.Values{"pattern": {pattern.text}, "upstream": {upstream}}.Encode(), nil)
	w.check(commandSucceeds, got.status == http.StatusOK, "purge gave %s", w.describe(got))
	for key := range w.entries {
		switch {
		case upstream != "" && key.upstream != upstream || !pattern.coversAnyCase(key.path.gav()):
		case pattern.covers(key.path.gav()) && key.path.kind() != bareDirectory:
			w.forget(key)
		default:
			w.evict(key) // nothing says whether a purge covers other spellings
		}
	}
}

// describe puts a reply in one line.
func (w *world) describe(got reply) string {
	if c := w.contents[string(got.body)]; c != nil {
		return fmt.Sprintf("%d, %s (%s)", got.status, c, got.header.Get("Cache-Status"))
	}
	for prefix, p := range map[string]repoPath{"<?xml": xmlList, "<!DOCTYPE": "/"} {
		if got.status == http.StatusOK && bytes.HasPrefix(got.body, []byte(prefix)) {
			return fmt.Sprintf("%d, offering %v (%s)", got.status, offersIn(p, got.body), got.header.Get("Cache-Status"))
		}
	}
	return fmt.Sprintf("%d %.250s", got.status, bytes.Join(bytes.Fields(got.body), []byte(" ")))
}
