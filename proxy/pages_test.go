package proxy

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/maven/layout"
)

const sbtPlugin = "com/acme/sbt-x_2.12_1.0/"

func (r *rig) publishSbtPlugin(repo int, versions ...string) {
	r.repos[repo].SetListings(true)
	for _, version := range versions {
		r.put(repo, sbtPlugin+version+"/sbt-x-"+version+".jar")
	}
}

func (r *rig) pagesAsked(repo int) (pages []string) {
	for _, request := range r.repos[repo].Requests() {
		if strings.HasSuffix("/"+request.Path, "/") {
			pages = append(pages, request.Path)
		}
	}
	return pages
}

func TestDirectoryWithoutMetadataIsListedFromItsPage(t *testing.T) {
	r := newRig(t, 2)
	r.publishSbtPlugin(0, "1.0", "1.10")
	r.publishSbtPlugin(1, "1.9")
	r.repos[1].Put(metadata, []byte("<metadata/>"))
	const all = "<a href=\"1.0/\">1.0/</a>\n<a href=\"1.9/\">1.9/</a>\n<a href=\"1.10/\">1.10/</a>\n</pre>"
	r.get(sbtPlugin + layout.MavenMetadata).wantStatus(404)
	for range 2 {
		r.get(sbtPlugin).wantText(all).wantHeader("X-Repoproxy-Upstream", "a, b")
	}
	r.get("com/").wantStatus(404)
	r.get("com/acme/lib/")
	if asked := r.pagesAsked(1); !slices.Equal(asked, []string{sbtPlugin}) {
		t.Errorf("the upstream was asked for the pages %q", asked)
	}
	r.get(sbtPlugin + layout.Listing).wantStatus(404)

	r.routing.Policy.Deny = patterns(t, "com.acme:sbt-x*:1.9")
	r.reconfigure()
	r.get(sbtPlugin).wantText("1.10/", "!1.9/")

	r.routing.Policy.Deny = nil
	expireAtOnce(r)
	r.publishSbtPlugin(1, "2.0")
	r.restart()
	r.get(sbtPlugin).wantText("1.9/", "2.0/")
	r.repos[0].Stop()
	r.repos[1].Stop()
	r.get(sbtPlugin).wantText("1.0/", "2.0/").wantOutcome(Stale)
	r.routing.Offline = true
	r.restart()
	r.get(sbtPlugin).wantText("1.0/", "2.0/")
}

func TestPageIsNotAskedOfAnUpstreamThatARuleExcludes(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.configs[0].Owns = patterns(t, "com.acme:sbt-x_2.12_1.0") })
	r.publishSbtPlugin(0, "1.0")
	r.publishSbtPlugin(1, "99.0")
	r.get(sbtPlugin).wantText("1.0/", "!99.0")
	if r.repos[1].Total() > 0 {
		t.Errorf("the other upstream was asked: %v", r.repos[1].Requests())
	}
}

func TestPageOfARedirectingUpstreamIsItsTargets(t *testing.T) {
	r := newRig(t, 2, portal)
	r.publishSbtPlugin(1, "1.0")
	r.get(viaPortal + sbtPlugin).wantText("1.0/")
	r.get(sbtPlugin).wantText("1.0/")
	r.wantRequests(1, sbtPlugin, 1)
}

func TestOnlyAFailingPageIsAnOutage(t *testing.T) {
	r := newRig(t, 1)
	for dir, want := range map[int]int{http.StatusForbidden: 404, http.StatusMethodNotAllowed: 404, http.StatusOK: 404, http.StatusUnauthorized: 503, http.StatusBadGateway: 503} {
		path := "com/acme/" + strings.ReplaceAll(http.StatusText(dir), " ", "-") + "/"
		r.repos[0].Script(path, status(dir))
		r.get(path).wantStatus(want)
	}
}
