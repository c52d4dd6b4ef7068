package run

import (
	"errors"
	"html"
	"strings"
)

// editSettings returns the user's file and the global one, each nil if it can stay as it is.
func (t *takeover) editSettings(d deploys) (files [2][]byte, err error) {
	taken, documents := t.taken(), t.settings.Documents
	if len(taken) == 0 && !d.changesAnything() {
		return files, nil
	}
	before := [2]string{documents[0].Text(), documents[1].Text()}
	for i, m := range t.mirrors {
		if r := t.mirror(i); r.route != nil {
			err = errors.Join(err, documents[m.Document].Set(r.route.URL(), "url", m.Index, "mirrors", "mirror"))
		}
	}
	if t.run.record.servesAll() {
		rest := t.decide(&remote{remoteKey: remoteKey{id: "repoproxy-offline"}, isMirror: true}, "default", false)
		if rest.route != nil {
			taken, err = append(taken, rest), errors.Join(err, t.mirrorTheRest(rest))
		}
	}
	for _, r := range taken {
		id := html.EscapeString(r.id)
		if !r.isMirror {
			err = errors.Join(err, documents[0].Prepend("mirrors", "<mirror><id>"+id+"</id><mirrorOf>"+id+"</mirrorOf><url>"+r.route.URL()+"</url></mirror>"))
		}
		if login := r.route.Login; login.Header != "" {
			err = errors.Join(err, t.settings.AddHeader(r.id, login.Header, login.Password))
		}
	}
	err = errors.Join(err, t.addDeploys(d))
	// Maven would ask an HTTP proxy for the relay too.
	for _, d := range documents {
		for i, proxy := range d.Root().All("proxies", "proxy") {
			err = errors.Join(err, d.Set(strings.TrimPrefix(proxy.Value("nonProxyHosts")+"|127.0.0.1", "|"), "nonProxyHosts", i, "proxies", "proxy"))
		}
	}
	for i, d := range documents {
		if d.Text() != before[i] && (i == 0 || t.hasGlobal) {
			files[i] = d.Bytes()
		}
	}
	return files, err
}

// mirrorTheRest keeps the repositories that only dependencies declare from being asked behind
// an air gap. The mirror must come after all the others.
func (t *takeover) mirrorTheRest(rest *remote) error {
	last := t.settings.Documents[0]
	if t.hasGlobal {
		last = t.settings.Documents[1]
	}
	markup := "<mirror><id>" + rest.id + "</id><mirrorOf>external:*</mirrorOf><url>" + rest.route.URL() + "</url></mirror>"
	if mirrors := last.Root().Find("mirrors"); mirrors != nil {
		return last.AddLast(mirrors, markup)
	}
	return last.Prepend("mirrors", markup)
}
