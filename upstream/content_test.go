package upstream

import (
	"bufio"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const pomFile = "com/acme/lib/1.0/lib-1.0.pom"

func TestContentIsJudgedByHowItStarts(t *testing.T) {
	const html, misshapen = "HTML page", "does not start like"
	utf16 := "\xff\xfe" + strings.Join(strings.Split("<project></project>", ""), "\x00") + "\x00"
	for name, test := range map[string]struct{ path, body, failure string }{
		"comments around HTML's names": {pomFile, "<!-- licence --><project><!-- JDK --><link>x</link></project>", ""},
		"the same after a declaration": {pomFile, `<?xml version="1.0"?><project><?pi?><a>x</a></project>`, ""},
		"a long licence":               {pomFile, "<!--" + strings.Repeat("<p>terms ", 1000) + "--><project/>", ""},
		"entities":                     {pomFile, `<!DOCTYPE project [<!ENTITY b "x"> <!-- ] --> ]><project/>`, ""},
		"a DOCTYPE for an editor":      {pomFile, "\uFEFF\n<!DOCTYPE xml>\n<pom:project/>", ""},
		"a comment that opens with >":  {pomFile, "<!--> <html> --><!---> x --><project/>", ""},
		"a > in an instruction":        {pomFile, "<?pi a > b ?><project/>", ""},
		"markup in an entity":          {pomFile, `<!DOCTYPE project [<!ENTITY o "<b>x</b>">]><project/>`, ""},
		"UTF-16":                       {pomFile, utf16, ""},
		"a page":                       {pomFile, "<!-- proxy -->\n<HTML lang=en>", html},
		"XHTML":                        {pomFile, `<?xml version="1.0"?><!DOCTYPE html PUBLIC "x"><x/>`, html},
		"a sloppy page":                {jar, "<h1>Blocked</h1>", html},
		"S3's error for a POM":         {pomFile, `<?xml version="1.0"?><Error><Code>x</Code></Error>`, misshapen},
		"JSON for a POM":               {pomFile, `{"errors": []}`, misshapen},
		"JSON for a jar":               {jar, `{"errors": []}`, misshapen},
		"text for an archive":          {"com/acme/lib/1.0/lib-1.0-bin.tar.gz", "Not Found", misshapen},
		"JSON for a module":            {"com/acme/lib/1.0/lib-1.0.module", `{"errors": []}`, misshapen},
		"a module":                     {"com/acme/lib/1.0/lib-1.0.module", `{"formatVersion": "1.1"}`, ""},
		"a jar with a launch script":   {jar, "#!/bin/sh\n" + string(fakerepo.Jar()), ""},
		"a zip under another name":     {"com/acme/lib/1.0/lib-1.0.tgz", string(fakerepo.Jar()), ""},
		"JSON as JSON":                 {"com/acme/lib/1.0/lib-1.0.json", `{"errors": []}`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			repo := fakerepo.New(t)
			repo.SetChecksums(fakerepo.None)
			repo.Put(test.path, []byte(test.body))
			u := newUpstream(t, Config{URL: repo.URL(), Checksums: Warn})
			if test.failure == "" {
				wantFile(t, u, test.path, []byte(test.body))
			} else if !wantFailure(t, u, test.path, test.failure) {
				t.Error("the failure is not marked as corrupt")
			}
			if repo.SetChecksums(fakerepo.SidecarsOnly); test.failure == misshapen { // then it was published that way
				wantFile(t, u, test.path, []byte(test.body))
			}
			if got := IsPlaceholder(test.path, bufio.NewReader(strings.NewReader(test.body))); got != (test.failure == html) {
				t.Errorf("IsPlaceholder is %t", got)
			}
		})
	}
}
