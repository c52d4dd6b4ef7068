package merge

import (
	"slices"

	"repoproxy/internal/maven/version"
)

// The latest and release elements are the publisher's word, which the order of versions
// cannot replace: commons-io lists 20030203.000550 beside its release 2.19.0.

// maxHighestVersion bounds, in bytes, what is repeated as latest and release.
// File systems allow a version's directory a quarter of it.
const maxHighestVersion = 1024

func anyVersion(string) bool { return true }

func isRelease(v string) bool { return !version.IsSnapshot(v) }

// highest returns the highest version that is wanted, or nothing.
func highest(versions elements, wanted func(string) bool) (found string) {
	for _, e := range slices.Backward(versions) {
		if v := e.value(); v != "" && len(v) <= maxHighestVersion && wanted(v) && (found == "" || isAbove(v, found)) {
			found = v
		}
	}
	return found
}

// isAbove orders equal versions by their spelling, as lists are.
func isAbove(a, b string) bool {
	order := version.Compare(a, b)
	return order > 0 || order == 0 && a > b
}

// lastListed is highest for a list that is in order.
func lastListed(listed elements, wanted func(string) bool) string {
	for _, e := range slices.Backward(listed) {
		if len(e.text) <= maxHighestVersion && wanted(e.text) {
			return e.text
		}
	}
	return ""
}

// latestAndRelease returns the highest that the documents name, and goes by the merged
// list only where none names one.
func latestAndRelease(versionings, listed elements) (latest, release string) {
	if release = highest(versionings.all("release"), isRelease); release == "" {
		if release = highest(versionings.all("latest"), isRelease); release == "" {
			release = lastListed(listed, isRelease)
		}
	}
	var named elements
	for _, versioning := range versionings {
		source := elements{versioning}
		if source.field("latest") != "" {
			named = append(named, source.all("latest")...)
		} else {
			named = append(named, source.all("release")...) // as Maven reads it
		}
	}
	if latest = highest(named, anyVersion); latest == "" {
		return lastListed(listed, anyVersion), release
	}
	// Maven's deploys write no latest but a plugin's, so a snapshot may lie above the release.
	if snapshot := lastListed(listed, version.IsSnapshot); versionings.field("latest") == "" && snapshot != "" && isAbove(snapshot, latest) {
		latest = snapshot
	}
	return latest, release
}

// replaceHidden puts the next listed version below it in the place of a latest or a
// release that is hidden. If there is none, the element goes.
func replaceHidden(versionings, listed elements, hidden func(string) bool) {
	for name, wanted := range map[string]func(string) bool{"latest": anyVersion, "release": isRelease} {
		for _, e := range versionings.all(name) {
			if named := e.value(); hidden(named) {
				e.text = lastListed(listed, func(v string) bool { return wanted(v) && !isAbove(v, named) })
			}
		}
	}
}
