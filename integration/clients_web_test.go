//go:build clients

package integration

import (
	"context"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"repoproxy/internal/testkit/fakerepo"
)

// browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	tab context.Context
	// complaints has what reached the console, and each request to another origin.
	complaints output
}

func startBrowser(t *testing.T, s *server) *browser {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	must(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	b := &browser{t: t}
	b.tab, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	must(t, chromedp.Listen(b.tab, func(event any) {
		switch e := event.(type) {
		case *log.EventEntryAdded:
			fmt.Fprintln(&b.complaints, e.Entry.Text, e.Entry.URL)
		case *runtime.EventExceptionThrown:
			fmt.Fprintln(&b.complaints, "exception:", e.ExceptionDetails.Text)
		case *runtime.EventConsoleAPICalled:
			fmt.Fprintln(&b.complaints, "console:", e.Type)
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, s.url()+"/") {
				fmt.Fprintln(&b.complaints, "request for", e.Request.URL)
			}
		}
	}))
	return b
}

// load runs steps that lead to another page, and waits for it.
func (b *browser) load(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.tab, steps...)
	must(b.t, err)
}

func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.tab, chromedp.Evaluate[string]("String("+expression+")"))
	must(b.t, err)
	return text
}

func (b *browser) wantText(selector string, parts ...string) {
	b.t.Helper()
	wantContains(b.t, b.evaluate(fmt.Sprintf("document.querySelector(%q).innerText", selector)), parts...)
}

func TestWebFromSearchToExplain(t *testing.T) {
	repo := fakerepo.New(t)
	s := startServer(t, withUpstream("central", repo))
	for _, project := range [][]string{{"com.acme:core:1.0"}, {"com.acme:lib:1.0", "com.acme:core:1.0"}, {"com.acme:app:1.0", "com.acme:lib:1.0"}} {
		g := parseGAV(project[0])
		path := g.versionDir() + g.artifact + "-1.0.pom"
		repo.Put(path, fakerepo.POM(project[0], project[1:]...))
		s.get(path).wantStatus(t, http.StatusOK)
	}
	s.get(absentPath).wantStatus(t, http.StatusNotFound)
	eventually(t, "the catalog has every POM", func() bool {
		return strings.Contains(s.request(http.MethodGet, "/ui/search?q=acme", nil).body, "3 projects")
	})

	b := startBrowser(t, s)
	b.load(chromedp.Navigate(s.url()))
	b.wantText("#url", s.url()+"/maven2/")
	b.load(chromedp.SendKeys(`input[name=q]`, "core\r"))
	b.load(chromedp.Click(`.matches a.name`))
	b.wantText("#files", "core-1.0.pom", "requested")
	must(t, chromedp.Do(b.tab, chromedp.Click(`label[for=tool-1]`), chromedp.Click(`#tool-1 + label + div button`)))
	b.wantText(".tabs", `implementation("com.acme:core:1.0")`)
	b.load(chromedp.Click(`#all-users`))
	b.load(chromedp.Click(`input[name=transitive]`), chromedp.Click(`button.primary`))
	b.wantText(".users", "com.acme:lib:1.0", "com.acme:app:1.0")
	b.load(chromedp.Click(`.users a`))
	b.wantText("#dependencies a", "com.acme:core:1.0")
	b.load(chromedp.Click(`a.brand`))
	b.load(chromedp.Click(`#failures a`))
	b.wantText("#answer", "404 Not Found", absentPath)
	b.wantText("#verdicts", "central", "absent")

	must(t, chromedp.Do(b.tab, chromedp.EmulateViewport(375, 700)))
	for _, page := range []string{"/", "/ui/search?q=acme", "/ui/version?group=com.acme&artifact=lib&version=1.0", "/ui/explain?target=" + absentPath} {
		b.load(chromedp.Navigate(s.url() + page))
		if b.evaluate("document.documentElement.scrollWidth <= innerWidth") != "true" {
			t.Errorf("%s is wider than a phone", page)
		}
	}
	if complaints := b.complaints.String(); complaints != "" {
		t.Errorf("the browser reports:\n%s", complaints)
	}
}

func TestWebArtifactsCannotRunScript(t *testing.T) {
	const script = `<script>document.documentElement.setAttribute("id", "ran")</script>`
	repo := fakerepo.New(t)
	s := startServer(t, withUpstream("central", repo))
	b := startBrowser(t, s)
	for path, body := range map[string]string{
		"com/acme/lib/1.0/lib-1.0.html": `<!DOCTYPE html><html id="inert">` + script + `</html>`,
		"com/acme/lib/1.0/lib-1.0.svg":  `<svg xmlns="http://www.w3.org/2000/svg" id="inert">` + script + `</svg>`,
	} {
		repo.Put(path, []byte(body))
		for _, visit := range []string{"fetched", "cached", "in memory"} {
			b.load(chromedp.Navigate(s.url() + "/maven2/" + path))
			if got := b.evaluate(`document.documentElement.id + " " + origin`); got != "inert null" {
				t.Errorf("%s, %s: its state and origin are %q", path, visit, got)
			}
		}
	}
	wantContains(t, b.complaints.String(), "Blocked script execution")
}
