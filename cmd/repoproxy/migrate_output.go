package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/client/migrate/transfer"
	"repoproxy/internal/serve/api"
)

// transferProgress is a bar on a terminal, and elsewhere a line now and then.
type transferProgress struct {
	command *cobra.Command
	stage   transfer.Progress
	bar     *progress
	printed time.Time
}

func (p *transferProgress) update(now transfer.Progress) {
	const logInterval = 5 * time.Second
	name, stderr := printable(now.Repository), p.command.ErrOrStderr()
	isNew := p.bar == nil || now.Repository != p.stage.Repository || now.Total != p.stage.Total
	if p.stage = now; isNew {
		p.close()
		p.bar = new(newProgress(p.command, int64(cmp.Or(now.Total, -1)), inFiles))
		if now.Total == 0 {
			name = "listing " + name
		}
		p.bar.Describe(name)
	}
	switch {
	case !isNew && time.Since(p.printed) < logInterval && now.Done != now.Total:
		p.bar.update(api.Progress{Done: int64(now.Done)})
		return
	case isTerminal(stderr):
	case now.Total == 0:
		fmt.Fprintf(stderr, "%s: listing, %s so far\n", printable(now.Repository), count(now.Done, "file"))
	case now.Bytes == 0:
		fmt.Fprintf(stderr, "%s: %s of %s\n", name, humanize.Comma(int64(now.Done)), count(now.Total, "file"))
	default:
		fmt.Fprintf(stderr, "%s: %s of %s, %s copied\n", name, humanize.Comma(int64(now.Done)), count(now.Total, "file"), size(now.Bytes))
	}
	p.printed = time.Now()
}

func (p *transferProgress) close() {
	if p.bar != nil {
		p.bar.Close()
	}
}

// renderFindings gives each a line of its own, however long, so that its path can be searched for and copied.
func renderFindings(t *table, report transfer.Report) {
	for _, findings := range []transfer.Findings{report.Notes, report.Problems} {
		for _, f := range findings.All {
			t.row(fmt.Sprintf("%s: %s: %s", f.Kind, strings.TrimSuffix(f.Repository+" "+f.Path, " "), f.Detail))
		}
		if more := findings.Count - len(findings.All); more > 0 {
			t.row(fmt.Sprintf("and %s more, which --json lists", humanize.Comma(int64(more))))
		}
	}
}

func pairName(p transfer.Pair) string {
	if p.From == p.To {
		return p.From
	}
	return p.From + " as " + p.To
}

// unlessZero gives ", 12 WORDS".
func unlessZero(n int, words string) string {
	if n == 0 {
		return ""
	}
	return ", " + humanize.Comma(int64(n)) + " " + words
}

func leftOutOf(c *transfer.Counts) string {
	return unlessZero(c.Skipped, "skipped as asked") + unlessZero(c.Pruned, "left out since the new server has pruned them")
}

func renderCopied(t *table, r transferred) {
	renderFindings(t, r.Report)
	for _, c := range r.Repositories {
		t.row(fmt.Sprintf("%s: copied %s (%s)", pairName(c.Pair), count(c.Copied, "file"), size(c.Bytes)) +
			unlessZero(c.Unverified, "of them with no checksum to verify") + unlessZero(c.Same, "already there") + leftOutOf(c))
	}
	if r.Anonymous {
		t.text(anonymousCaveat)
	}
}

const anonymousCaveat = "The old server was read without a login, and shows only what anybody may read; for the rest, " + oldserver.LoginHint + "."

func renderChecked(t *table, r checked, chosen bool) {
	renderFindings(t, r.Report)
	for _, c := range r.Repositories {
		t.row(fmt.Sprintf("%s: %s of %s the same, %s compared", pairName(c.Pair), humanize.Comma(int64(c.Same)), count(c.Files, "file"), count(c.Lists, "version list")) + leftOutOf(c))
	}
	if r.Anonymous {
		t.text(anonymousCaveat)
	}
	if !r.Safe {
		return
	}
	scope := "the hosted Maven repositories that the login may read"
	if chosen {
		scope = "only the repositories that were chosen"
	} else if r.Kind == "folder" {
		scope = "the folder's hosted Maven repositories"
	}
	if slices.ContainsFunc(r.Repositories, func(c *transfer.Counts) bool { return c.Skipped > 0 }) {
		scope += ", without the skipped files"
	}
	t.row("safe to switch, if nothing is deployed to the old server from now on")
	t.text("This covers " + scope + ".")
}
