package run

import (
	"fmt"
	"path"
	"strings"

	"github.com/dustin/go-humanize"

	"repoproxy/internal/client/relay"
)

// describe returns the run's one line. What no repository has is named only after a
// failure, since builds ask for many files that they can do without.
func (r *run) describe(passed bool, s relay.Summary) string {
	parts := []string{files(s.Files)}
	if s.Files > 0 {
		parts[0] += fmt.Sprintf(", %d%% from the cache", 100*s.Cached/s.Files)
	}
	if len(s.Failed) > 0 {
		parts = append(parts, fmt.Sprintf("%d failed: %s%s (%s)", len(s.Failed), path.Base(s.Failed[0].Path), andMore(len(s.Failed)), firstClause(s.Failed[0].Cause)))
	}
	if n := len(s.Absent); n > 0 && !passed {
		where := "not found"
		if r.Server.Offline {
			where = "not found offline"
		}
		// A build ends at the file that it cannot do without.
		parts = append(parts, fmt.Sprintf("%d %s: %s%s", n, where, path.Base(s.Absent[n-1]), andMore(n)))
	}
	if s.Deployed > 0 {
		parts = append(parts, "deployed "+files(s.Deployed))
	}
	if s.NotDeployed != "" {
		parts = append(parts, s.NotDeployed)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.starts) == 0 && len(r.notes) == 0 && passed {
		parts = append(parts, "no start of Maven, Gradle or sbt was seen")
	}
	return strings.Join(append(parts, r.notes...), "; ")
}

func files(n int) string {
	if n == 1 {
		return "1 file"
	}
	return humanize.Comma(int64(n)) + " files"
}

func andMore(n int) string {
	if n == 1 {
		return ""
	}
	return fmt.Sprintf(" and %d more", n-1)
}

// firstClause leaves out the server's advice on its configuration, which a run may not have.
func firstClause(message string) string {
	clause, _, _ := strings.Cut(message, ", or set missing_statuses")
	return clause
}
