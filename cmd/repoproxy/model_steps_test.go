package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// scriptStep is one line of a script. It is drawn without regard to the world's
// state, and does nothing where it makes no sense, so any step can be left out.
type scriptStep struct {
	kind, text string
	run        func(*world)
}

func stepOf(kind string, run func(*world), format string, args ...any) scriptStep {
	return scriptStep{kind, fmt.Sprintf(format, args...), run}
}

func fetchStep(r fileRequest) scriptStep {
	kind := string(r.path.kind())
	if r.path.checksumSuffix() != "" {
		kind = "checksum"
	} else if r.path.isSignature() {
		kind = "signature"
	}
	return stepOf("fetch "+kind, func(w *world) { w.fetch(r) }, "GET %s", r)
}

func resolveStep(r fileRequest) scriptStep {
	return stepOf("resolve", func(w *world) { w.resolve(r) }, "GET %s, and each listed version's POM", r)
}

func explainStep(r fileRequest, fileFirst bool) scriptStep {
	format := "as %s, explain and then GET %s"
	if fileFirst {
		format = "as %s, GET and then explain %s"
	}
	return stepOf("explain as "+r.user, func(w *world) { w.explain(r, fileFirst) }, format, r.user, r)
}

func intrudeStep(r fileRequest) scriptStep {
	return stepOf("intrude", func(w *world) { w.intrude(r) }, "as %s, GET %s", guest, r)
}

func publishStep(upstream string, c gav, young bool) scriptStep {
	if young {
		return stepOf("publish", func(w *world) { w.publish(upstream, c, 0) }, "%s publishes %s, dated now", upstream, c)
	}
	// Two deploys are an hour apart at least. A replacement that is dated like the
	// original cannot be told from it without asking, which docs/failures.md admits.
	return stepOf("publish", func(w *world) { w.publish(upstream, c, 10*minimumAge-time.Duration(w.step)*time.Hour) }, "%s publishes %s, dated weeks ago", upstream, c)
}

func publishLooseStep(upstream string, p repoPath) scriptStep {
	return stepOf("publish", func(w *world) { w.publishLoose(upstream, p) }, "%s publishes %s", upstream, p)
}

func withdrawStep(upstream string, c gav) scriptStep {
	return stepOf("withdraw", func(w *world) { w.withdraw(upstream, c) }, "%s withdraws %s", upstream, c)
}

func unlistStep(upstream string, c gav) scriptStep {
	return stepOf("unlist", func(w *world) { w.remotes[upstream].remove(c.list()) }, "%s keeps only the directory page of %s", upstream, c.at(""))
}

func wrongChecksumStep(upstream, group string) scriptStep {
	return stepOf("wrong checksum", func(w *world) { w.askForUnverified(upstream, group) }, "%s publishes a jar in %s with a wrong checksum; GET it, add it to unverified, and GET it", upstream, group)
}

func expireTokenStep() scriptStep {
	return stepOf("token expires", (*world).expireToken, "%s's token expires, and password_file gets the next", corp)
}

func outageStep(upstreams ...string) scriptStep {
	return stepOf("outage", func(w *world) { w.setFailing(true, upstreams...) }, "outage of %s", strings.Join(upstreams, " and "))
}

func recoverStep() scriptStep {
	return stepOf("recover", func(w *world) { w.setFailing(false, corp, central) }, "every upstream recovers")
}

func passStep(d time.Duration) scriptStep {
	return stepOf("time passes", func(w *world) { w.pass(d) }, "%s pass", d)
}

func reloadStep(change func(*ruleSet), format string, args ...any) scriptStep {
	return stepOf("reload", func(w *world) { w.reload(change) }, "reload with "+format, args...)
}

func orderStep(order ...string) scriptStep {
	return reloadStep(func(r *ruleSet) { r.order = order }, "upstreams: %v", order)
}

func groupStep(members ...string) scriptStep {
	return reloadStep(func(r *ruleSet) { r.group = members }, "%s: %v", publicGroup, members)
}

func denyStep(p rulePattern) scriptStep {
	return reloadStep(func(r *ruleSet) { r.deny = p }, "deny: %s", p.text)
}

// upstreamRuleStep changes one upstream's rules, as setting describes.
func upstreamRuleStep(upstream, setting string, change func(*upstreamRules)) scriptStep {
	return reloadStep(func(r *ruleSet) {
		rules := r.of[upstream]
		change(&rules)
		r.of[upstream] = rules
	}, "%s's %s", upstream, setting)
}

func minAgeStep(upstream string) scriptStep {
	return upstreamRuleStep(upstream, "min_age: "+minimumAge.String(), func(r *upstreamRules) { r.minAge = true })
}

func noRulesStep() scriptStep {
	return reloadStep(func(r *ruleSet) { *r = r.withoutPolicy(); clear(r.of) }, "no rules")
}

func resetStep() scriptStep {
	return reloadStep(func(r *ruleSet) {
		offline := r.offline
		*r = initialRules()
		r.offline = offline
	}, "the configuration of the start")
}

func restartStep(offline bool) scriptStep {
	kind := "restart"
	if offline {
		kind = "restart offline"
	}
	return stepOf(kind, func(w *world) { w.restart(offline) }, "%s", kind)
}

func replaceServerStep() scriptStep {
	return stepOf("restart empty", (*world).replaceServer, "restart with an empty data directory")
}

func deployStep(c gav) scriptStep {
	return stepOf("deploy", func(w *world) { w.deploy(c, false) }, "deploy %s to %s", c, team)
}

func deployPOMFirstStep(c gav) scriptStep {
	return stepOf("deploy POM first", func(w *world) { w.deploy(c, true) }, "deploy %s to %s, its POM first", c, team)
}

func abandonStep(c gav) scriptStep {
	return stepOf("abandon a deploy", func(w *world) { w.abandonDeploy(c) }, "deploy only the POM of a version after %s to %s", c, team)
}

func deleteFilesStep(c gav) scriptStep {
	return stepOf("delete file by file", func(w *world) { w.deleteVersion(c, true) }, "delete each file of %s from %s", c, team)
}

func deleteStep(c gav) scriptStep {
	return stepOf("delete", func(w *world) { w.deleteVersion(c, false) }, "delete %s from %s", c, team)
}

func purgeStep(p rulePattern, upstream string) scriptStep {
	return stepOf("purge", func(w *world) { w.purge(p, upstream) }, "purge %s of %s", p.text, cmp.Or(upstream, "every upstream"))
}

func evictStep(upstream string, p repoPath) scriptStep {
	return stepOf("evict", func(w *world) { w.evict(sourceKey{upstream, p}) }, "evict %s of %s", p, upstream)
}

func recordStep(repository string, c gav) scriptStep {
	return stepOf("record", func(w *world) { w.record(repository, c) }, "under a new tag, GET the list, POM, signature and jar of %s from %s", c, requestOf(repository, ""))
}

func runStep(c gav) scriptStep {
	return stepOf("run", func(w *world) { w.runBuild(c) }, "run a build that takes %s from its own repository", c)
}

func exportStep(tagged bool) scriptStep {
	what := "everything"
	if tagged {
		what = "the latest tag"
	}
	return stepOf("export", func(w *world) { w.export(tagged) }, "export %s", what)
}

func importStep() scriptStep {
	return stepOf("import", (*world).importBundle, "import the latest bundle")
}

func replayStep(keepPolicy bool) scriptStep {
	with := "no policy"
	if keepPolicy {
		with = "the same configuration"
	}
	return stepOf("replay", func(w *world) { w.replay(keepPolicy) }, "import the latest bundle into an empty offline server with %s, and repeat its build", with)
}
