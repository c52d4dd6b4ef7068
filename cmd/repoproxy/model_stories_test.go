package main

import (
	"slices"
	"strings"
	"time"
)

// askAgain repeats a request after some changes.
func askAgain(d drawer) []scriptStep {
	d = d.refocused()
	ask := fetchStep(requestOf(d.repository, d.file()))
	return slices.Concat(steps(ask), d.draw(changeActions(), 1, 3), steps(ask))
}

// askAgainInOutage repeats a request after some steps, with every upstream failing.
func askAgainInOutage(d drawer) []scriptStep {
	d = d.refocused()
	ask := fetchStep(requestOf(d.repository, oneOf(d, d.file(), d.path())))
	between := d.draw(slices.Concat(readActions(), changeActions()), 0, 3)
	return slices.Concat(steps(ask), between, steps(drawPass(d), outageStep(corp, central), ask, recoverStep()))
}

// askUnderRule tries the ways round a new rule.
func askUnderRule(d drawer) []scriptStep {
	d = d.refocused()
	c, project := d.focus, d.focus.at("").dir()
	shouted := gav{c.group, strings.ToUpper(c.artifact), c.version}
	ways := []repoPath{shouted.jar(), shouted.list(), project[:len(project)-1], project, c.dir(), c.at("3.0-SNAPSHOT").dir() + xmlList}
	return steps(
		publishStep(central, c, false), drawRule(d),
		fetchStep(requestOf(d.repository, oneOf(d, ways...))), fetchStep(requestOf(d.repository, oneOf(d, ways[:3]...))),
		explainStep(fileRequest{user: guest, repository: central, path: d.path()}, true),
		noRulesStep(),
	)
}

// askBeforePublication has a list gain a version whose absence is still remembered.
func askBeforePublication(d drawer) []scriptStep {
	c, upstream, r := d.version(), d.remote(), requestOf(d.someRepository(), "")
	return steps(
		withdrawStep(upstream, c), purgeStep(patternOf(c.at("")), ""), fetchStep(r.at(c.pom())),
		publishStep(upstream, c, true), passStep(11*time.Minute), resolveStep(r.at(c.list())),
	)
}

// askForYoung resolves a range while min_age holds a version back.
func askForYoung(d drawer) []scriptStep {
	d = d.refocused()
	upstream, resolve := d.remote(), resolveStep(requestOf(d.repository, d.focus.list()))
	return steps(
		minAgeStep(upstream), withdrawStep(upstream, d.focus), publishStep(upstream, d.focus, true), drawPublish(d),
		purgeStep(patternOf(d.focus.at("")), ""), resolve, drawPass(d), resolve,
	)
}

// askForPage lists a project whose upstream has a directory page and no metadata.
func askForPage(d drawer) []scriptStep {
	d = d.refocused()
	upstream, project := d.remote(), d.focus.at("")
	ask := fetchStep(requestOf(d.repository, project.dir()))
	return slices.Concat(
		steps(publishStep(upstream, d.focus, false), unlistStep(upstream, project), purgeStep(patternOf(project), ""), ask),
		d.draw(changeActions(), 1, 3), steps(ask),
	)
}

// promoteUpstream puts an upstream first that knows the group of a file already served.
func promoteUpstream(d drawer) []scriptStep {
	c := d.version()
	sibling, ask := gav{c.group, "sibling", "1.0"}, fetchStep(requestOf(everyUpstream, oneOf(d, c.jar(), c.pom())))
	return steps(
		recoverStep(), orderStep(oneOf(d, []string{central}, []string{central, corp, team})...),
		publishStep(central, c, false), purgeStep(patternOf(c), ""), ask,
		orderStep(oneOf(d, []string{corp, central, team}, []string{team, corp, central})...),
		publishStep(corp, sibling, false), fetchStep(requestOf(everyUpstream, sibling.jar())),
		outageStep(corp, central), ask, recoverStep(),
	)
}

// offerImpostor has a lower upstream publish in the group of a higher one that fails,
// and then brings that file into the cache by another way.
func offerImpostor(d drawer) []scriptStep {
	c, r := d.version(), requestOf(oneOf(d, everyUpstream, publicGroup), "")
	sibling, ask := gav{c.group, "sibling", "2.0"}, fetchStep(r.at(c.pom()))
	byDating := steps(minAgeStep(central), fetchStep(requestOf(central, c.list())))
	return slices.Concat(
		steps(recoverStep(), resetStep(), purgeStep(patternOf(c.at("")), oneOf(d, "", corp))),
		steps(publishStep(corp, sibling, false), fetchStep(r.at(sibling.pom()))),
		steps(publishStep(central, c, false), outageStep(corp), ask),
		oneOf(d, byDating, steps(fetchStep(requestOf(central, c.pom())))), steps(ask),
	)
}

// importOlderBundle imports a bundle from before an upstream got, or replaced, a version.
func importOlderBundle(d drawer) []scriptStep {
	c, repository := d.version(), oneOf(d, everyUpstream, publicGroup, publicGroup)
	if c.isSnapshot() && d.chance(70) {
		c.version = "1.0"
	}
	forget := purgeStep(patternOf(c), "")
	ask := fetchStep(requestOf(repository, oneOf(d, c.jar(), c.jar(), c.jar()+signatureSuffix)))
	change := oneOf(d, publishStep(corp, c, false), publishStep(corp, c, false), publishStep(central, c, false), deployStep(c))
	return steps(
		recoverStep(), resetStep(), withdrawStep(corp, c), publishStep(central, c, false), forget, recordStep(repository, c), exportStep(true),
		oneOf(d, forget, forget, forget, replaceServerStep()), change, ask, importStep(), ask,
	)
}

// carryBuild records a build, perhaps under a policy, and repeats it from its bundle.
func carryBuild(d drawer) []scriptStep {
	d = d.refocused()
	other := d.focus.at(oneOf(d, modelVersions()[:2]...))
	return slices.Concat(
		steps(recoverStep(), oneOf(d, drawPublish(d), deployStep(d.focus)), publishStep(central, other, true), drawPass(d)),
		steps(oneOf(d, denyStep(patternOf(other)), denyStep(patternOf(other)), minAgeStep(central), noRulesStep())),
		steps(recordStep(oneOf(d, d.repository, everyUpstream, publicGroup), d.focus)), d.draw(slices.Concat(readActions(), changeActions()), 0, 2),
		steps(exportStep(true), replayStep(d.chance(35))),
	)
}

func goOffline(d drawer) []scriptStep {
	return slices.Concat(steps(restartStep(true)), d.draw(slices.Concat(readActions(), changeActions()), 10, 30), steps(restartStep(false)))
}
