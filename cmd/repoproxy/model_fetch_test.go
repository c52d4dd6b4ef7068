package main

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
)

// fileRequest is a GET of a repository's path.
type fileRequest struct {
	user, tag, repository string
	path                  repoPath
}

func requestOf(repository string, p repoPath) fileRequest {
	return fileRequest{user: operator, repository: repository, path: p}
}

func (r fileRequest) at(p repoPath) fileRequest {
	r.path = p
	return r
}

func (r fileRequest) String() string {
	target := "/maven2/" + string(r.path)
	if r.repository != everyUpstream {
		target = "/repository/" + r.repository + "/" + string(r.path)
	}
	if r.tag != "" {
		target = "/tag/" + r.tag + target
	}
	return target
}

// call sends a GET on behalf of r, and checks and learns what the upstreams were asked.
func (w *world) call(r fileRequest, target string) reply {
	got := w.server.get(r.user, respelt(target))
	must(w.t, w.idle.wait())
	for _, name := range []string{corp, central} {
		for _, x := range w.remotes[name].takeExchanges() {
			w.about = x.path.class()
			allowed := slices.Contains(w.rules.sources(r.repository, x.path), name) && (x.path.isMerged() || !w.rules.denies(x.path))
			w.check(requestIsAllowed, allowed && !w.rules.offline, "%s was asked for %s", name, x.path)
			w.learn(x)
		}
	}
	w.about = r.path.class()
	w.answers[w.step] = append(w.answers[w.step], w.describe(got))
	if r.user == guest {
		w.checkDiscretion(r, got)
	}
	return got
}

// fetch sends a request and checks the answer. A checksum or a signature is
// followed by its file, which it is judged by.
func (w *world) fetch(r fileRequest) reply {
	if !w.canJudge(r) {
		return reply{}
	}
	got := w.call(r, r.String())
	w.checkDate(r, got)
	switch kind := r.path.kind(); {
	case r.path.checksumSuffix() != "":
		w.checkChecksum(r, got, w.fetch(r.at(r.path.subject())))
	case r.path.isSignature():
		w.checkSignature(r, got, w.fetch(r.at(r.path.subject())))
	case kind == versionList || kind == projectDirectory:
		w.checkVersions(r, got)
	case kind == snapshotMetadata || kind == versionDirectory:
		w.checkVersionContents(r, got)
	case kind == bareDirectory && got.status == http.StatusFound: // to the directory
	default:
		w.checkFile(r, got)
	}
	return got
}

// canJudge is false for a repository that is not configured, and offline for the portal,
// since the model does not follow which of its redirects are cached.
func (w *world) canJudge(r fileRequest) bool {
	return len(w.rules.members(r.repository)) > 0 && (r.repository != portal || !w.rules.offline)
}

// checkDate sees to it that a client which asks If-Modified-Since does not keep other bytes.
func (w *world) checkDate(r fileRequest, got reply) {
	date, err := http.ParseTime(got.header.Get("Last-Modified"))
	if err != nil || r.path.kind() == releaseFile || r.path.checksumSuffix() != "" {
		return
	}
	key := w.server.dir + " " + requestOf(r.repository, r.path).String()
	if last, ok := w.dated[key]; ok && !bytes.Equal(last.body, got.body) {
		before, _ := http.ParseTime(last.header.Get("Last-Modified"))
		w.check(dateAdvances, date.After(before), "%s is dated %s, and came after %s of %s", w.describe(got), date, w.describe(last), before)
	}
	w.dated[key] = got
}

func (w *world) checkChecksum(r fileRequest, sum, file reply) {
	if sum.status != http.StatusOK || file.status != http.StatusOK {
		// A denied list may be a 403 or a 404.
		alike := sum.status == file.status || w.rules.denies(r.path) && min(sum.status, file.status) >= http.StatusBadRequest
		w.check(checksumFits, alike, "the checksum gave %s, and its file %s", w.describe(sum), w.describe(file))
		return
	}
	want := fmt.Sprintf("%x", map[string]any{
		".md5": md5.Sum(file.body), ".sha1": sha1.Sum(file.body), ".sha256": sha256.Sum256(file.body), ".sha512": sha512.Sum512(file.body),
	}[r.path.checksumSuffix()])
	w.check(checksumFits, string(sum.body) == want, "the checksum is %s, and that of the file %s", sum.body, want)
}

func (w *world) checkSignature(r fileRequest, got, file reply) {
	signature, signed := w.contents[string(got.body)], w.contents[string(file.body)]
	if r.path.isMerged() {
		w.check(signatureFits, got.status != http.StatusOK, "a merged document has a signature")
		return
	} else if signed == nil {
		w.check(signatureFits, got.status == file.status, "the signature gave %s, and its file %s", w.describe(got), w.describe(file))
		return
	}
	upstream, h := signed.upstream, w.history(r.repository, r.path)
	replaced := upstream != team && w.remotes[upstream].has(r.path.subject()) != signed
	if h.last != nil && h.last.signs == signed && got.status != http.StatusForbidden && (!replaced || r.path.kind() == releaseFile) {
		w.check(servedAgain, got.status == http.StatusOK, "%s was served before, and now gives %s", h.last, w.describe(got))
	}
	switch got.status {
	case http.StatusOK:
		w.check(signatureFits, signature != nil && signature.signs == signed, "%s came with %s", w.describe(got), signed)
		h.last = signature
	case http.StatusForbidden:
		w.check(refusalHasRule, w.mayBeTooYoung(upstream, r.path), "no rule explains %s", w.describe(got))
	case http.StatusNotFound:
		// Offline, a stored signature may be that of other bytes.
		w.check(notFoundHasProof, replaced || w.rules.offline || w.lacks(upstream, r.path), "%s has the signature of %s, yet: %s", upstream, signed, w.describe(got))
	default:
		w.check(errorHasCause, got.status >= 500 && slices.ContainsFunc(w.rules.sources(r.repository, r.path), w.fails), "the signature gave %s", w.describe(got))
	}
}

// explain asks for an explanation and then for the file, or the other way round.
func (w *world) explain(r fileRequest, fileFirst bool) {
	if !w.canJudge(r) {
		return
	}
	var got reply
	if fileFirst {
		got = w.fetch(r)
	}
	said := w.call(r, "/api/v1/explain?"+url.Values{"target": {w.server.url + r.String()}}.Encode())
	if !fileFirst {
		got = w.fetch(r)
	}
	if got.status == http.StatusFound {
		return
	}
	var explanation struct {
		Status   int      `json:"status"`
		ServedBy []string `json:"served_by"`
	}
	agrees := json.Unmarshal(said.body, &explanation) == nil && explanation.Status == got.status
	if c := w.contents[string(got.body)]; c != nil && !r.path.isMerged() {
		agrees = agrees && slices.Equal(explanation.ServedBy, []string{c.upstream})
	}
	w.check(explainAgrees, agrees, "the answer is %s, and explain says %s", w.describe(got), said.body)
}

// intrude has the guest ask a repository that has other upstreams than theirs.
func (w *world) intrude(r fileRequest) {
	if members := w.rules.members(r.repository); len(members) > 1 {
		r.user = guest
		got := w.call(r, r.String())
		w.check(guestLearnsNothing, got.status == http.StatusForbidden, "the guest got %s", w.describe(got))
	}
}

// checkDiscretion looks in an answer to the guest for other upstreams' names and patterns.
func (w *world) checkDiscretion(r fileRequest, got reply) {
	secrets := []string{corp, team}
	// Where the guest's own rules or the file itself name the project, a pattern is no secret.
	own := w.rules.of[central]
	if !w.rules.admits(central, r.path) && own.owns.text+own.include.text+own.exclude.text+w.rules.deny.text == "" {
		secrets = slices.Concat(secrets, w.rules.of[corp].owns.setting(), w.rules.of[team].owns.setting())
	}
	text := fmt.Appendf(nil, "%s%v", got.body, got.header)
	leaked := slices.IndexFunc(secrets, func(secret string) bool { return bytes.Contains(text, []byte(secret)) })
	w.check(guestLearnsNothing, leaked < 0, "the guest was told of %s: %s", secrets[max(leaked, 0)], got.body)
}
