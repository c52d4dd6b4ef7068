package main

import "fmt"

// invariant names something that must hold. To add one, name it here, list it in
// allInvariants, and call world.check wherever it applies.
type invariant string

const (
	// Promise 1.
	bytesArePublished invariant = "bytes-are-published" // a file is one that a permitted upstream gave
	checksumFits      invariant = "checksum-fits"       // a checksum is of the bytes served, and fares as they do
	signatureFits     invariant = "signature-fits"      // a signature was published with the bytes served

	// Promise 2.
	notFoundHasProof invariant = "404-has-proof"
	offlineSaysSo    invariant = "offline-404-says-so"
	errorHasCause    invariant = "error-has-cause" // any other error needs a failing upstream that matters

	// Promise 3.
	priorityDecides     invariant = "priority-decides" // no higher upstream is passed over without a reason
	noImpostor          invariant = "no-impostor"      // nor one that fails, if it owns the path or has served the group
	releaseStays        invariant = "release-stays"
	provisionalHasCause invariant = "provisional-has-cause"
	answerIsFresh       invariant = "answer-is-fresh" // what can change is asked for again after metadata_ttl
	dateAdvances        invariant = "date-advances"   // and its other bytes have a later Last-Modified

	// Promise 4.
	servedAgain invariant = "served-again"

	// Promise 6.
	badBytesHaveWayOut invariant = "bad-bytes-have-way-out"

	// Promise 7.
	deployAnswers    invariant = "deploy-answers" // with the documented status
	deployedIsServed invariant = "deployed-is-served"
	pruneSpares      invariant = "prune-spares"
	restoreUndoes    invariant = "restore-undoes"

	// Rules.
	deniedIsRefused    invariant = "denied-is-refused"
	youngIsRefused     invariant = "young-is-refused"
	refusalHasRule     invariant = "403-has-rule"
	requestIsAllowed   invariant = "request-is-allowed" // none reaches an upstream that a rule, the URL or offline excludes
	guestLearnsNothing invariant = "guest-learns-nothing"
	explainAgrees      invariant = "explain-agrees"

	// Lists.
	listHasAll        invariant = "list-has-all"
	listHasNoMore     invariant = "list-has-no-more"
	offerIsNotRefused invariant = "offer-is-not-refused"

	// Signing in.
	signInFollowsRules invariant = "sign-in-follows-rules"
	tokenHasItsGrants  invariant = "token-has-its-grants" // and none once it is revoked

	// Runs.
	runGetsItsOwn   invariant = "run-gets-its-own" // what its own repository has now, or gave before an outage
	runKeepsRules   invariant = "run-keeps-rules"
	runStaysPrivate invariant = "run-stays-private"

	// Bundles and commands.
	commandSucceeds    invariant = "command-succeeds"
	bundleImports      invariant = "bundle-imports"
	bundleRepeatsFiles invariant = "bundle-repeats-files"
	bundleRepeatsLists invariant = "bundle-repeats-lists"
	bundleHasHosted    invariant = "bundle-has-hosted"
	conflictIsReported invariant = "conflict-is-reported"
)

func allInvariants() []invariant {
	return []invariant{
		bytesArePublished, checksumFits, signatureFits,
		notFoundHasProof, offlineSaysSo, errorHasCause,
		priorityDecides, noImpostor, releaseStays, provisionalHasCause, answerIsFresh, dateAdvances,
		servedAgain, badBytesHaveWayOut,
		deployAnswers, deployedIsServed, pruneSpares, restoreUndoes,
		deniedIsRefused, youngIsRefused, refusalHasRule, requestIsAllowed, guestLearnsNothing, explainAgrees,
		listHasAll, listHasNoMore, offerIsNotRefused,
		signInFollowsRules, tokenHasItsGrants,
		runGetsItsOwn, runKeepsRules, runStaysPrivate,
		commandSucceeds, bundleImports, bundleRepeatsFiles, bundleRepeatsLists, bundleHasHosted, conflictIsReported,
	}
}

// violation is a check that failed.
type violation struct {
	invariant invariant
	about     string
	step      int
	detail    string
}

// title is the same for violations that probably have one cause.
func (v violation) title() string { return fmt.Sprintf("%s (%s)", v.invariant, v.about) }

// outcome is what came of a script.
type outcome struct {
	applied    map[invariant]int
	violations []violation
	// answers has each step's replies, for the printed script.
	answers map[int][]string
}

func newOutcome() *outcome {
	return &outcome{applied: map[invariant]int{}, answers: map[int][]string{}}
}

// check counts an invariant as applied, so call it only where it could fail. The
// script goes on after a violation, lest a common fault hide a rare one.
func (w *world) check(name invariant, holds bool, format string, args ...any) {
	w.applied[name]++
	if !holds {
		w.violations = append(w.violations, violation{name, w.about, w.step, fmt.Sprintf(format, args...)})
	}
}
