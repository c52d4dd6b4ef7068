package main

import (
	"bytes"
	"context"
	"net/http"
	"slices"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/lease"
)

// vendor is a repository that only a build's own settings name.
const vendor, vendorPassword = "vendor", "password-of-the-build"

// runBuild has "repoproxy run" fetch a version from the vendor, and again in an outage. The
// model learns nothing from that, so any other step fails if the server lets it show.
func (w *world) runBuild(c gav) {
	if w.vendor.has(c.jar()) == nil || c.isSnapshot() {
		w.publish(vendor, c, 0)
	}
	owned := slices.ContainsFunc(w.rules.order, func(name string) bool { return w.rules.owns(name, c.jar()) })
	var upstream string
	for _, failing := range []bool{false, true} {
		w.vendor.change(func() { w.vendor.failing = failing })
		upstream = w.withLease(func(get func(repoPath) reply) {
			jar := get(c.jar())
			switch {
			case w.rules.denies(c.jar()):
				w.check(runKeepsRules, jar.status == http.StatusForbidden, "a denied jar gave %s", w.describe(jar))
			case owned:
				w.check(runKeepsRules, jar.status == http.StatusNotFound, "an owned jar gave %s", w.describe(jar))
			case !w.rules.offline:
				w.check(runGetsItsOwn, bytes.Equal(jar.body, w.vendor.has(c.jar()).body), "with the vendor failing: %t, the jar gave %s", failing, w.describe(jar))
				if list := get(c.list()); w.rules.deny.text == "" {
					w.check(runGetsItsOwn, slices.Equal(offersIn(c.list(), list.body), w.vendor.has(c.list()).offers), "the list gave %s", w.describe(list))
				}
			}
		})
		asked := w.vendor.takeExchanges()
		if w.rules.offline || owned {
			w.check(runKeepsRules, len(asked) == 0, "the vendor got %d requests", len(asked))
		}
	}
	got := w.server.get(operator, "/repository/"+upstream+"/"+string(c.jar()))
	w.check(runStaysPrivate, got.status == http.StatusNotFound, "outside a run, the vendor's jar gave %s", w.describe(got))
	w.fetch(requestOf(everyUpstream, c.jar()))
}

// withLease returns the name under which the vendor's files are cached.
func (w *world) withLease(build func(get func(repoPath) reply)) (upstream string) {
	ctx := context.Background()
	held, err := lease.Open(ctx, &api.Client{Server: w.server.url, Token: tokenOf(operator), HTTP: w.server.client}, lease.Terms{})
	must(w.t, err)
	added, err := held.Add(ctx, lease.Repository{URL: w.vendor.url, Username: "build", Password: vendorPassword})
	must(w.t, err)
	build(func(p repoPath) reply {
		return w.server.get(operator, lease.Prefix+held.ID+"/repository/"+added.Handle+"/"+string(p))
	})
	held.Close(ctx)
	must(w.t, w.idle.wait())
	return added.Upstream
}
