package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/testkit/fakeissuer"
)

// The person's group, and the workload, both have the grants of identityRules.
const person, developers = "ann", "developers"

// identityRules are part of the configuration. The zero value lets the job and the person read and deploy anything.
type identityRules struct {
	noRole, otherBranch bool
	// deploys limits what they may deploy.
	deploys rulePattern
}

// identities is what the model knows of signing in. It ends with the data directory.
type identities struct {
	tokens []*issuedToken
	// hasLeft is set if the person was not in the group at their last sign-in.
	known, hasLeft, locked bool
}

type issuedToken struct {
	text           string
	isJob, revoked bool
}

// identityYAML goes on with the auth section.
func (w *world) identityYAML(r ruleSet) string {
	grants, group, branch := "[{can: [read, deploy]}]", developers, "main"
	if r.identity.deploys.text != "" {
		grants = fmt.Sprintf("[{can: [read]}, {can: [deploy], patterns: %s}]", flow(r.identity.deploys.setting()))
	}
	if r.identity.noRole {
		group = "others"
	}
	if r.identity.otherBranch {
		branch = "next"
	}
	return fmt.Sprintf(`  oidc: {issuer: %q, client_id: %s, client_secret: %s, roles: [{group: %s, grants: %s}]}
  workloads: [{name: job, issuer: %[1]q, claims: {ref: %[6]s}, grants: %[5]s}]`, w.issuer.URL, fakeissuer.ClientID, fakeissuer.ClientSecret, group, grants, branch)
}

// identityActions has tokens issued, and used before and after other things happen.
func identityActions() []scriptAction {
	story := func(d drawer) []scriptStep {
		use := useTokensStep(d.version())
		return slices.Concat(d.draw(tokenActions()[:2], 1, 3), steps(use), d.draw(tokenActions(), 1, 3), d.draw(changeActions(), 0, 2), steps(use))
	}
	return append(tokenActions(), scriptAction{14, story})
}

func useTokensStep(c gav) scriptStep {
	return stepOf("use tokens", func(w *world) { w.useTokens(c) }, "with each issued token, GET and deploy %s", c)
}

// tokenActions start with the two that issue one.
func tokenActions() []scriptAction {
	change := func(d drawer) scriptStep {
		next := identityRules{noRole: d.chance(15), otherBranch: d.chance(15), deploys: d.pattern()}
		return reloadStep(func(r *ruleSet) { r.identity = next }, "no role: %t, another branch: %t, deploys of %s", next.noRole, next.otherBranch, next.deploys.text)
	}
	return []scriptAction{
		single(3, func(drawer) scriptStep { return stepOf("job signs in", (*world).signInJob, "a job signs in") }),
		single(4, func(d drawer) scriptStep {
			inGroup := d.chance(80)
			return stepOf("person signs in", func(w *world) { w.signInPerson(inGroup) }, "%s signs in and makes a token; in the group: %t", person, inGroup)
		}),
		single(3, func(d drawer) scriptStep {
			which := d.below(8)
			return stepOf("revoke", func(w *world) { w.revokeToken(which) }, "revoke token %d", which)
		}),
		single(2, func(drawer) scriptStep {
			return stepOf("lock or unlock", (*world).toggleLock, "lock %s out, or let her in again", person)
		}),
		single(5, change),
		single(6, func(d drawer) scriptStep { return useTokensStep(d.version()) }),
	}
}

var tokenText = regexp.MustCompile(`rpx_\w+`)

func (w *world) signInJob() {
	got := w.server.commandWith(w.issuer.JWT(fakeissuer.Claims{"ref": "main"}), http.MethodPost, api.LoginPath, nil)
	w.check(signInFollowsRules, (got.status == http.StatusOK) != w.rules.identity.otherBranch, "the job got %d", got.status)
	if text := tokenText.Find(got.body); text != nil {
		w.identities.tokens = append(w.identities.tokens, &issuedToken{text: string(text), isJob: true})
	}
}

func (w *world) signInPerson(inGroup bool) {
	if w.issuer.SetPerson(person); inGroup {
		w.issuer.SetPerson(person, developers)
	}
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar, Transport: w.server.client.Transport}
	read := func(response *http.Response, err error) (int, []byte) {
		must(w.t, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return response.StatusCode, body
	}
	status, _ := read(browser.Get(w.server.url + "/ui/sign-in?next=ui/tokens"))
	hasRole := inGroup && !w.rules.identity.noRole
	w.identities.known, w.identities.hasLeft = w.identities.known || hasRole, !inGroup
	w.check(signInFollowsRules, (status == http.StatusOK) == (hasRole && !w.identities.locked), "the sign-in gave %d", status)
	if status == http.StatusOK {
		_, page := read(browser.PostForm(w.server.url+"/ui/tokens", url.Values{"name": {fmt.Sprint(w.step)}, "lifetime": {"24h"}}))
		w.identities.tokens = append(w.identities.tokens, &issuedToken{text: string(tokenText.Find(page))})
	}
}

func (w *world) revokeToken(which int) {
	if all := w.identities.tokens; len(all) > 0 {
		token := all[which%len(all)]
		got := w.server.command(http.MethodDelete, api.Prefix+"tokens?id="+tokens.IDOf(token.text), nil)
		w.check(commandSucceeds, (got.status == http.StatusOK) != token.revoked, "revoking gave %s", w.describe(got))
		token.revoked = true
	}
}

func (w *world) toggleLock() {
	operation := map[bool]string{false: "lock", true: "unlock"}[w.identities.locked]
	got := w.server.command(http.MethodPost, api.Prefix+operation+"?person="+person, nil)
	w.check(commandSucceeds, (got.status == http.StatusOK) == w.identities.known, "%s gave %s", operation, w.describe(got))
	w.identities.locked = w.identities.known && !w.identities.locked
	for _, token := range w.identities.tokens {
		token.revoked = token.revoked || !token.isJob
	}
}

// useTokens holds a token that may read or deploy to all that the operator's would be held to.
func (w *world) useTokens(c gav) {
	rules, deployed := w.rules.identity, false
	for _, token := range w.identities.tokens {
		refusal := 0
		if token.revoked || token.isJob && rules.otherBranch {
			refusal = http.StatusUnauthorized
		} else if !token.isJob && (w.identities.hasLeft || rules.noRole) {
			refusal = http.StatusForbidden
		}
		if w.server.token = token.text; refusal == 0 {
			w.fetch(requestOf(everyUpstream, c.jar()))
		} else {
			got := w.server.get(operator, requestOf(everyUpstream, c.jar()).String())
			w.check(tokenHasItsGrants, got.status == refusal, "reading gave %s, not %d", w.describe(got), refusal)
		}
		if refusal == 0 && (rules.deploys.text == "" || rules.deploys.covers(c)) {
			if !deployed { // a step has one content for each version
				w.deploy(c, false)
			}
			deployed = true
		} else if slices.Contains(w.rules.order, team) {
			got := w.server.command(http.MethodPut, requestOf(team, c.pom()).String(), []byte(abandonedPOM))
			namesGrant := got.status == http.StatusForbidden && strings.Contains(string(got.body), "outside the patterns of the grant")
			w.check(tokenHasItsGrants, got.status == refusal || refusal == 0 && namesGrant, "deploying gave %s", w.describe(got))
		}
	}
	w.server.token = ""
}
