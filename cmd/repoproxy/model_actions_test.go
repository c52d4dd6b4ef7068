package main

import (
	"slices"
	"time"

	"pgregory.net/rapid"
)

// scriptAction draws a step, or a few that belong together. To add one, write its step and
// give it a line in one of the tables here.
type scriptAction struct {
	weight int
	draw   func(drawer) []scriptStep
}

func steps(all ...scriptStep) []scriptStep { return all }

func single(weight int, draw func(drawer) scriptStep) scriptAction {
	return scriptAction{weight, func(d drawer) []scriptStep { return steps(draw(d)) }}
}

// readActions ask the server for something.
func readActions() []scriptAction {
	return []scriptAction{
		single(200, func(d drawer) scriptStep { return fetchStep(d.request()) }),
		single(30, func(d drawer) scriptStep { return resolveStep(requestOf(d.someRepository(), d.list())) }),
		single(30, func(d drawer) scriptStep { return explainStep(d.request(), d.chance(50)) }),
		single(20, func(d drawer) scriptStep {
			return explainStep(fileRequest{user: guest, repository: central, path: d.path()}, d.chance(50))
		}),
		single(4, func(d drawer) scriptStep {
			return intrudeStep(requestOf(oneOf(d, everyUpstream, publicGroup), d.path()))
		}),
		single(6, func(d drawer) scriptStep { return recordStep(d.someRepository(), d.version()) }),
		single(12, func(d drawer) scriptStep { return runStep(d.version()) }),
	}
}

// changeActions change the upstreams, the time, the configuration or what is stored.
func changeActions() []scriptAction {
	return []scriptAction{
		single(50, drawPublish),
		single(8, func(d drawer) scriptStep { return publishLooseStep(d.remote(), d.version().loose()) }),
		single(10, func(d drawer) scriptStep { return withdrawStep(d.remote(), d.version()) }),
		single(5, func(d drawer) scriptStep { return wrongChecksumStep(d.remote(), d.version().group) }),
		single(10, func(drawer) scriptStep { return expireTokenStep() }),
		single(14, func(d drawer) scriptStep { return outageStep(d.remote()) }),
		single(24, func(drawer) scriptStep { return recoverStep() }),
		single(30, drawPass),
		single(14, func(d drawer) scriptStep { return orderStep(d.order()...) }),
		single(6, func(d drawer) scriptStep { return groupStep(d.order()...) }),
		single(14, drawRule),
		single(14, func(drawer) scriptStep { return noRulesStep() }),
		single(2, func(drawer) scriptStep { return restartStep(false) }),
		single(10, func(d drawer) scriptStep { return deployStep(d.version()) }),
		single(5, func(d drawer) scriptStep { return deployPOMFirstStep(d.version()) }),
		single(5, func(d drawer) scriptStep { return abandonStep(d.version()) }),
		single(6, func(d drawer) scriptStep { return migrateStep(d.version()) }),
		single(10, func(d drawer) scriptStep { return deleteStep(d.version()) }),
		single(5, func(d drawer) scriptStep { return deleteFilesStep(d.version()) }),
		single(12, func(d drawer) scriptStep { return purgeStep(d.pattern(), oneOf(d, "", d.upstream())) }),
		single(20, func(d drawer) scriptStep {
			return evictStep(d.upstream(), oneOf(d, d.file(), d.file(), d.version().list()))
		}),
		single(8, func(d drawer) scriptStep { return exportStep(d.chance(50)) }),
		single(10, func(drawer) scriptStep { return importStep() }),
	}
}

// storyActions line up steps that chance alone would seldom bring together.
func storyActions() []scriptAction {
	return []scriptAction{
		{25, askAgain},
		{15, askAgainInOutage},
		{14, askUnderRule},
		{5, askBeforePublication},
		{5, askForYoung},
		{6, askForPage},
		{5, promoteUpstream},
		{5, offerImpostor},
		{8, importOlderBundle},
		{7, carryBuild},
		{2, goOffline},
		{6, pruneAndRestore},
	}
}

func drawPublish(d drawer) scriptStep { return publishStep(d.remote(), d.version(), d.chance(40)) }

// drawPass outlasts one lifetime or more. No likely sum is close to a lifetime,
// where the seconds that a script takes would decide.
func drawPass(d drawer) scriptStep {
	return passStep(oneOf(d, 11*time.Minute, 11*time.Minute, 2*time.Hour, 2*time.Hour, 96*time.Hour))
}

// drawRule never gives an upstream both owns and include, which no document reconciles.
func drawRule(d drawer) scriptStep {
	name, scope, pattern, group := d.upstream(), d.scope(), d.pattern(), patternOf(gav{group: d.version().group})
	owns := upstreamRuleStep(name, "owns: "+scope.text, func(r *upstreamRules) { r.owns, r.include = scope, rulePattern{} })
	return oneOf(d,
		denyStep(pattern), denyStep(pattern), denyStep(pattern), owns, owns, owns, minAgeStep(d.remote()),
		reloadStep(func(r *ruleSet) { r.allowYoung = pattern }, "allow_young: %s", pattern.text),
		upstreamRuleStep(name, "exclude: "+pattern.text, func(r *upstreamRules) { r.exclude = pattern }),
		upstreamRuleStep(name, "include: "+group.text, func(r *upstreamRules) { r.owns, r.include = rulePattern{}, group }),
		upstreamRuleStep(name, "snapshots: false", func(r *upstreamRules) { r.noSnapshots = true }),
		upstreamRuleStep(name, "releases: false", func(r *upstreamRules) { r.noReleases = true }),
	)
}

// draw draws from a table, from least to most times.
func (d drawer) draw(table []scriptAction, least, most int) (drawn []scriptStep) {
	total := 0
	for _, a := range table {
		total += a.weight
	}
	for range least + d.below(most-least+1) {
		i := 0
		for n := d.below(total); n >= table[i].weight; i++ {
			n -= table[i].weight
		}
		drawn = append(drawn, table[i].draw(d)...)
	}
	return drawn
}

// scripts generates scripts of a given length.
func scripts(length int) *rapid.Generator[[]scriptStep] {
	return rapid.Custom(func(t *rapid.T) (script []scriptStep) {
		d := drawer{t: t}
		all := slices.Concat(readActions(), changeActions(), identityActions(), storyActions())
		for len(script) < length {
			d.focus, d.repository = oneOf(d, modelProjects()...).at(oneOf(d, modelVersions()...)), d.anyRepository()
			script = slices.Concat(script, steps(drawPublish(d), drawPublish(d)), d.draw(all, 20, 60))
		}
		return script[:length]
	})
}
