package retention

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	mavenversion "repoproxy/internal/maven/version"
)

// covers reports whether a rule is for all of a version's files.
func covers(rule config.Retention, v *version) bool {
	if rule.KeepReleases > 0 && v.isSnapshot() || rule.SnapshotsOlderThan > 0 && !v.isSnapshot() {
		return false
	}
	return len(rule.Patterns) == 0 || !slices.ContainsFunc(v.files, func(file layout.Path) bool {
		_, covered := pattern.FirstCovering(rule.Patterns, file)
		return !covered
	})
}

// noteIdleRules points out patterns that cover no version, as mistyped ones do.
func (p *pass) noteIdleRules(versions []*version) {
	for _, name := range p.set.names {
		for i, rule := range p.set.rules[name] {
			if len(rule.Patterns) > 0 && !slices.ContainsFunc(versions, func(v *version) bool { return v.repository == name && covers(rule, v) }) {
				p.note("rule %d of %s is for no version; its patterns %v have to cover all the files of one", i+1, name, rule.Patterns)
			}
		}
	}
}

// markUnusable keeps the versions of one project that no build can have from taking the places of those that it can.
func (p *pass) markUnusable(versions []*version) {
	hasPOM := func(v *version) bool {
		return slices.ContainsFunc(v.files, func(file layout.Path) bool { return strings.HasSuffix(file.Name(), ".pom") })
	}
	u, needsPOM := p.Proxy.Routing().Upstream(versions[0].repository), slices.ContainsFunc(versions, hasPOM)
	for _, v := range versions {
		v.unusable = needsPOM && !hasPOM(v) || u != nil && slices.ContainsFunc(v.files, func(file layout.Path) bool { return p.Proxy.Refusal(u, file) != "" })
	}
}

// rank sets, for each rule, how many of the releases that it covers are above each version. They are of one project, and ascend.
func rank(rules []config.Retention, versions []*version) {
	for _, v := range versions {
		v.above = make([]int, len(rules))
	}
	for i, rule := range rules {
		above, equal, last := 0, 0, ""
		for _, v := range slices.Backward(versions) {
			if v.above[i] = -1; !covers(rule, v) {
				continue
			} else if mavenversion.Compare(v.name, last) != 0 {
				above, equal, last = above+equal, 0, v.name
			}
			if v.above[i] = above; v.isRelease() && !v.unusable {
				equal++
			}
		}
	}
}

// ruleFor describes the first rule that holds for a ranked version, or is empty.
func (p *pass) ruleFor(v *version) string {
	for i, rule := range p.set.rules[v.repository] {
		if v.above[i] < rule.KeepReleases {
			continue
		}
		var facts []string
		if rule.KeepReleases > 0 {
			facts = append(facts, fmt.Sprintf("not among the %d highest releases", rule.KeepReleases))
		}
		if age := p.began.Sub(v.deployed); rule.SnapshotsOlderThan > 0 {
			if age <= time.Duration(rule.SnapshotsOlderThan) {
				continue
			}
			facts = append(facts, "last deployed "+roughly(age)+" ago")
		}
		if rule.UnusedFor > 0 {
			idle := p.fleet.all.usageOf(v.repository).idle(v.dir.String(), v.arrived)
			if idle < time.Duration(rule.UnusedFor) || len(p.fleet.silent) > 0 {
				continue
			}
			facts = append(facts, "unused for "+roughly(idle))
		}
		return fmt.Sprintf("rule %d: %s", i+1, strings.Join(facts, ", "))
	}
	return ""
}

// sameUpload is how close in time releases are taken to have been uploaded together, in no telling order.
const sameUpload = time.Minute

// newest gives the reason to spare each release that could be called the newest. The versions are of one project, and ascend.
func newest(versions []*version) map[*version]string {
	releases := slices.DeleteFunc(slices.Clone(versions), func(v *version) bool { return !v.isRelease() })
	reasons := map[*version]string{}
	if len(releases) == 0 {
		return reasons
	}
	highest := releases[len(releases)-1]
	spareEqual := func(to *version, reason string) {
		for _, v := range releases {
			if mavenversion.Compare(v.name, to.name) == 0 {
				reasons[v] = reason
			}
		}
	}
	for _, v := range slices.Backward(releases) {
		if !isPrerelease(v.name) {
			spareEqual(v, "the newest release that is no pre-release")
			break
		}
	}
	spareEqual(highest, "the newest release")
	last := slices.MaxFunc(releases, func(a, b *version) int { return a.deployed.Compare(b.deployed) })
	for _, v := range releases {
		if reasons[v] == "" && v.deployed.Equal(last.deployed) && v.deployed.Sub(highest.deployed) > sameUpload {
			reasons[v] = "the release that was deployed last"
		}
	}
	return reasons
}

var (
	numbers = regexp.MustCompile(`^\d+(\.\d+)*`)
	// Maven orders these words after the release, which is not what their authors mean.
	earlyWord = regexp.MustCompile(`(?i)(^|[^a-z])(preview|pre|dev|ea|eap|nightly|canary|snapshot)([^a-z]|$)`)
)

func isPrerelease(name string) bool {
	return mavenversion.Compare(name, numbers.FindString(name)) < 0 || earlyWord.MatchString(name)
}

const day = 24 * time.Hour

// roughly rounds down, to days if there are two.
func roughly(d time.Duration) string {
	if d >= 2*day {
		d = d.Truncate(day)
	}
	return exactly(config.Duration(d.Truncate(time.Second)))
}

func exactly(d config.Duration) string {
	if d > 0 && time.Duration(d)%day == 0 {
		return fmt.Sprintf("%dd", time.Duration(d)/day)
	}
	return d.String()
}
