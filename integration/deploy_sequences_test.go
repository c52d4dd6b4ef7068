package integration

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
)

type sequenceRow struct {
	name                       string
	keep                       int
	agent, packaging, artifact string
	// then is checked after the steps, after a restart and after a reindex.
	steps, then []deployStep
}

func inOrder(steps ...deployStep) []deployStep { return steps }

func snapshotSequences() []sequenceRow {
	const (
		b1, b2, b3 = "20240101.100000-1", "20240101.110000-2", "20240101.120000-3"
		slow, fast = "20010101.000000-2", "20990101.000000-1"
		plain      = plainBuild
		pom, jar   = ".pom", ".jar"
		metadata   = withMetadata
	)
	first := sends(b1, pom, jar, metadata)
	return []sequenceRow{
		{name: "the jar never comes", keep: 1,
			steps: inOrder(first, sends(b2, pom, "-sources.jar"), breaksOff(b2, jar)),
			then:  inOrder(resolves(b1, pom, jar), keeps(b2, pom))},
		{name: "the jar is late", keep: 1, agent: mavenAgent,
			steps: inOrder(first, sends(b2, pom), resolves(b1, pom, jar), lacks(b2, jar), sends(b2, jar, metadata)),
			then:  inOrder(resolves(b2, pom, jar), lacks(b1, pom, jar))},
		{name: "Maven breaks off before its metadata", keep: 1, agent: mavenAgent,
			steps: inOrder(sends(b1, pom, jar, "-linux.jar", metadata), sends(b2, pom, jar), resolves(b1, pom, jar, "-linux.jar"), lacks(b2, "-linux.jar"),
				sends(b3, pom, jar, "-linux.jar", metadata)),
			then: inOrder(resolves(b3, pom, jar, "-linux.jar"))},
		{name: "Maven's last deploy breaks off", keep: 1, agent: mavenAgent,
			steps: inOrder(first, sends(b2, pom, jar)), then: inOrder(resolves(b1, pom, jar), keeps(b2, pom, jar))},
		{name: "Maven's only deploy breaks off", agent: mavenAgent, steps: inOrder(sends(b1, jar)), then: inOrder(isListed(false))},
		{name: "Maven breaks off with a fast clock", keep: 1, agent: mavenAgent,
			steps: inOrder(sends(fast, pom, jar), sends(b2, pom, jar, metadata)), then: inOrder(resolves(b2, pom, jar))},
		{name: "metadata names a jar that is late", keep: 1, agent: mavenAgent,
			steps: inOrder(first, sends(b2, pom), promises(b2, jar), sends(b2, metadata), resolves(b1, pom, jar), sends(b2, jar)),
			then:  inOrder(resolves(b2, pom, jar))},
		{name: "a report is no main file", keep: 1,
			steps: inOrder(first, sends(b2, pom, ".spdx.json", ".buildinfo")), then: inOrder(resolves(b1, pom, jar))},
		{name: "a test jar", packaging: "test-jar", steps: inOrder(sends(b1, pom, "-tests.jar")), then: inOrder(resolves(b1, pom, "-tests.jar"))},
		{name: "a plain classifier does not bring back an old plain jar",
			steps: inOrder(sends(plain, pom, jar), first, sends(plain, "-sources.jar")),
			then:  inOrder(resolves(b1, pom, jar), resolves(plain, "-sources.jar"))},
		{name: "Ivy finds the plain names free after a build", agent: ivyAgent,
			steps: inOrder(sends(b1, pom, jar, "-sources.jar"), sends(plain, jar), ivyMisses(plain, pom, "-sources.jar"), sends(plain, pom, "-sources.jar")),
			then:  inOrder(resolves(plain, pom, jar, "-sources.jar"))},
		{name: "the first build has only a POM", steps: inOrder(sends(b1, pom)), then: inOrder(isListed(false), keeps(b1, pom))},
		{name: "the POM is last and no metadata follows", keep: 1,
			steps: inOrder(sends(b1, jar, pom), sends(b2, jar), resolves(b1, pom, jar), sends(b2, pom)),
			then:  inOrder(resolves(b2, pom, jar), lacks(b1, pom, jar))},
		{name: "Gradle's first jar waits for its POM", agent: gradleAgent,
			steps: inOrder(sends(b1, jar), isListed(false), sends(b1, pom, ".module", metadata)),
			then:  inOrder(resolves(b1, pom, jar, ".module"))},
		{name: "no POM and no metadata ever", keep: 1,
			steps: inOrder(sends(b1, jar), resolves(b1, jar), sends(b2, jar)), then: inOrder(resolves(b2, jar), lacks(b1, jar))},
		{name: "a new jar without a POM", keep: 1, agent: mavenAgent,
			steps: inOrder(first, sends(b2, jar, metadata)), then: inOrder(resolves(b2, jar), resolves(b1, pom), lacks(b1, jar))},
		{name: "a classifier without a POM", keep: 1,
			steps: inOrder(first, sends(b2, "-tests.jar", metadata)), then: inOrder(resolves(b2, "-tests.jar"), resolves(b1, pom, jar))},
		{name: "a build for each platform", keep: 2,
			steps: inOrder(sends(b1, pom, "-linux.jar", metadata), sends(b2, pom, "-windows.jar", metadata), sends(b3, pom, "-macos.jar", metadata)),
			then:  inOrder(resolves(b1, "-linux.jar"), resolves(b2, "-windows.jar"), resolves(b3, pom, "-macos.jar"), lacks(b1, pom))},
		{name: "a file follows its build's publication", keep: 1,
			steps: inOrder(sends(b1, pom, jar, "-sources.jar"), sends(b2, pom, jar), resolves(b1, "-sources.jar"), sends(b2, "-sources.jar")),
			then:  inOrder(resolves(b2, pom, jar, "-sources.jar"), lacks(b1, "-sources.jar"))},
		{name: "a file follows a later build",
			steps: inOrder(sends(b1, pom, jar), sends(b2, pom, jar), lacks(b2, "-sources.jar"), sends(b1, "-sources.jar")),
			then:  inOrder(resolves(b2, pom, jar), resolves(b1, "-sources.jar"))},
		{name: "a file follows its build's pruning", keep: 1,
			steps: inOrder(sends(b1, pom, jar), sends(b2, pom, jar, metadata), sends(b1, "-sources.jar", metadata)),
			then:  inOrder(resolves(b2, pom, jar), resolves(b1, "-sources.jar"), lacks(b1, jar))},
		{name: "metadata comes before the POM and the jar", keep: 1,
			steps: inOrder(sends(b2, metadata, pom), isListed(false), sends(b2, jar)), then: inOrder(resolves(b2, pom, jar))},
		{name: "metadata comes before a jar without a POM",
			steps: inOrder(first, sends(b2, metadata), resolves(b1, jar), sends(b2, jar)), then: inOrder(resolves(b2, jar))},
		{name: "a repeated upload changes nothing",
			steps: inOrder(first, sends(b2, pom, jar), sendsAgain(b1, jar), sends(b1, metadata)), then: inOrder(resolves(b2, pom, jar))},

		{name: "a plain file after a build",
			steps: inOrder(first, lacks(plain, pom), sends(plain, jar)), then: inOrder(resolves(plain, jar), resolves(b1, pom))},
		{name: "a plain POM waits for its jar",
			steps: inOrder(first, sends(plain, pom, pom+".asc")), then: inOrder(resolves(b1, pom, jar), keeps(plain, pom))},
		{name: "a plain POM is published with its jar",
			steps: inOrder(sends(fast, pom, jar), sends(b2, pom, jar), sends(plain, pom), resolves(b2, pom, jar), sends(plain, jar)),
			then:  inOrder(resolves(plain, pom, jar))},
		{name: "a plain parent after a build", packaging: "pom", steps: inOrder(sends(b1, pom), sends(plain, pom)), then: inOrder(resolves(plain, pom))},
		{name: "a plain file is replaced without its signature",
			steps: inOrder(first, sends(plain, jar, jar+".asc"), waits, sends(plain, jar)), then: inOrder(resolves(plain, jar), lacks(plain, jar+".asc"))},
		{name: "a plain file's signature comes before it",
			steps: inOrder(sends(plain, jar+".asc", jar), waits, sends(plain, jar+".asc", jar)), then: inOrder(resolves(plain, jar, jar+".asc"))},
		{name: "a plain file's signature comes after it",
			steps: inOrder(first, sends(plain, jar, jar+".asc"), waits, sends(plain, jar, jar+".asc")), then: inOrder(resolves(plain, jar, jar+".asc"))},
		{name: "a build after plain files",
			steps: inOrder(sends(plain, pom, jar, "-sources.jar"), resolves(plain, pom, jar), first),
			then:  inOrder(resolves(b1, pom, jar), resolves(plain, "-sources.jar"))},
		{name: "a plain file that stands in is replaced",
			steps: inOrder(sends(plain, jar), sends(b1, pom, "-linux.jar", metadata), sends(plain, jar)),
			then:  inOrder(resolves(plain, jar), standsIn(plain, jar, b1))},
		{name: "plain files and builds in turn", keep: 1,
			steps: inOrder(sends(fast, pom, jar), sends(plain, jar), resolves(fast, pom), sends(slow, pom, jar), resolves(slow, pom, jar), sends(plain, jar)),
			then:  inOrder(resolves(plain, jar), resolves(slow, pom))},

		{name: "a slow clock", keep: 1,
			steps: inOrder(first, sends(slow, pom, jar)), then: inOrder(resolves(slow, pom, jar), lacks(b1, jar))},
		{name: "a slow clock and no POM", keep: 1,
			steps: inOrder(first, sends(slow, jar, metadata)), then: inOrder(resolves(slow, jar), resolves(b1, pom))},
		{name: "a slow clock and legacy metadata",
			steps: inOrder(first, sends(slow, jar, withLegacyMetadata)), then: inOrder(resolves(slow, jar))},
		{name: "a slow clock while another deploy goes on",
			steps: inOrder(first, sends(slow, pom), storesUnannounced(slow, jar), sends(b3, pom), sendsAgain(slow, jar)),
			then:  inOrder(resolves(slow, pom, jar))},
		{name: "after a fast clock", keep: 1,
			steps: inOrder(sends(fast, pom, jar, "-linux.jar", metadata), sends(b2, pom, jar, metadata)),
			then:  inOrder(resolves(b2, pom, jar), resolves(fast, "-linux.jar"), lacks(fast, jar))},
		{name: "after a date that does not exist",
			steps: inOrder(sends("20241399.999999-1", pom, jar), first), then: inOrder(resolves(b1, pom, jar))},
		{name: "a build number with leading zeros",
			steps: inOrder(sends("20240101.100000-007", pom, jar)), then: inOrder(resolves("20240101.100000-007", pom, jar))},
		{name: "a build number that repeats or falls",
			steps: inOrder(sends("20240101.100000-10", pom, jar), sends("20240101.100000-9", pom, jar), sends("20240101.090000-9", pom, jar)),
			then:  inOrder(resolves("20240101.090000-9", pom, jar))},

		{name: "dots in classifiers and extensions",
			steps: inOrder(sends(b1, pom, jar, "-natives.linux.jar", "-jdk1.8.jar", "-bin.tar.gz", "-x86_64-1.2.tar.gz", ".tar.gz", "-data.7z"), sends(b2, pom, jar)),
			then:  inOrder(resolves(b1, "-natives.linux.jar", "-jdk1.8.jar", "-bin.tar.gz", "-x86_64-1.2.tar.gz", ".tar.gz", "-data.7z"))},
		{name: "signatures", keep: 1,
			steps: inOrder(sends(b1, pom, pom+".asc", jar+".asc"), isListed(false), sends(b1, jar, "-a.b.jar", "-a.b.jar.asc"), resolves(b1, jar+".asc"), sends(b2, pom, jar)),
			then:  inOrder(resolves(b1, "-a.b.jar", "-a.b.jar.asc"), lacks(b2, jar+".asc", pom+".asc"))},
		{name: "a plain jar does not get a build's signature",
			steps: inOrder(sends(plain, jar), sends(b1, pom, jar, jar+".asc")), then: inOrder(lacks(plain, jar+".asc"))},
		{name: "a parent", packaging: "pom", keep: 1, steps: inOrder(sends(b1, pom), sends(b2, pom)), then: inOrder(resolves(b2, pom), lacks(b1, pom))},
		{name: "a war", packaging: "war", keep: 1,
			steps: inOrder(sends(b1, pom, ".war"), sends(b2, pom, jar), resolves(b1, pom, ".war"), sends(b2, ".war")),
			then:  inOrder(resolves(b2, pom, jar, ".war"))},
		{name: "a bundle", packaging: "bundle", steps: inOrder(sends(b1, pom, ".xml"), isListed(false), sends(b1, jar)), then: inOrder(resolves(b1, pom, jar))},
		{name: "a plugin's own packaging", packaging: "jenkins-module", steps: inOrder(sends(b1, pom, ".hpi")), then: inOrder(resolves(b1, pom, ".hpi"))},
		{name: "sbt's names", artifact: "plugin_2.12_1.0",
			steps: inOrder(sendsNamed("plugin-1.0-SNAPSHOT.pom"), isListed(false), sendsNamed("plugin-1.0-SNAPSHOT.jar"), sendsNamed("plugin-1.0-SNAPSHOT.asc"), first),
			then:  inOrder(resolves(b1, pom, jar))},
		{name: "Ivy's names", agent: ivyAgent,
			steps: inOrder(sends(plain, jar), sendsNamed("ivy-1.0-SNAPSHOT.xml")), then: inOrder(resolves(plain, jar))},

		{name: "the latest jar is deleted",
			steps: inOrder(first, sends(b2, pom, jar), deletes(b2, jar)), then: inOrder(resolves(b1, pom, jar), keeps(b2, pom))},
		{name: "the latest POM is deleted",
			steps: inOrder(first, sends(b2, pom, jar), deletes(b2, pom)), then: inOrder(resolves(b1, pom, jar), keeps(b2, jar))},
		{name: "a deleted jar is deployed again",
			steps: inOrder(first, deletes(b1, jar), isListed(false), sends(b1, jar)), then: inOrder(resolves(b1, pom, jar))},
		{name: "an older jar is deleted",
			steps: inOrder(sends(b1, pom, jar, "-linux.jar"), sends(b2, pom, jar), deletes(b1, jar)),
			then:  inOrder(resolves(b2, pom, jar), resolves(b1, "-linux.jar"))},
		{name: "a classifier is deleted",
			steps: inOrder(sends(b1, pom, jar, "-linux.jar"), sends(b2, pom, jar, "-linux.jar"), deletes(b2, "-linux.jar")),
			then:  inOrder(resolves(b2, pom, jar), mavenGets(b1, "-linux.jar"), lacks(b2, "-linux.jar"))},
		{name: "a file that stands in is deleted",
			steps: inOrder(sends(b1, pom, jar, "-linux.jar"), sends(b2, pom, jar), resolves(b1, "-linux.jar"), deletes(b1, "-linux.jar")),
			then:  inOrder(lacks(b2, "-linux.jar"))},
		{name: "a plain jar is deleted",
			steps: inOrder(first, sends(plain, pom, jar), deletes(plain, jar)), then: inOrder(resolves(b1, pom, jar))},
		{name: "every file is deleted",
			steps: inOrder(first, deletes(b1, pom), resolves(b1, jar), deletes(b1, jar)), then: inOrder(isListed(false))},

		{name: "a directory without a record is read",
			steps: inOrder(sends(b1, pom, "-linux.jar", metadata), sends(b2, pom, jar), losesRecord),
			then:  inOrder(resolves(b2, pom, jar), mavenGets(b1, "-linux.jar"))},
		{name: "a directory without a record gets a build", keep: 1,
			steps: inOrder(sends(b1, pom, "-linux.jar", metadata), sends(b2, pom, jar), losesRecord, sends(slow, pom), resolves(b2, pom, jar), sends(slow, jar)),
			then:  inOrder(resolves(slow, pom, jar), resolves(b1, "-linux.jar"), lacks(b2, jar))},
		{name: "a directory without a record publishes no deploy that broke off", agent: mavenAgent,
			steps: inOrder(first, sends(b2, pom, jar), losesRecord), then: inOrder(resolves(b1, pom, jar))},
		{name: "a directory without hidden files keeps its order",
			steps: inOrder(sends(plain, pom, jar), sends(fast, pom, jar), sends(b2, pom, jar), losesHiddenFiles), then: inOrder(resolves(b2, pom, jar))},
		{name: "a directory without hidden files publishes no half of a deploy",
			steps: inOrder(first, sends(b2, jar), sends(b3, pom), losesHiddenFiles), then: inOrder(resolves(b1, pom, jar))},
		{name: "a directory without a record gets an old file again",
			steps: inOrder(first, sends(b2, pom, jar), losesRecord, sendsAgain(b1, jar)), then: inOrder(resolves(b2, pom, jar))},
	}
}

func releaseSequences() []sequenceRow {
	const pom, jar = ".pom", ".jar"
	return []sequenceRow{
		{name: "the jar never comes", steps: inOrder(sends("", pom, pom+".asc", "-sources.jar"), breaksOff("", jar)), then: inOrder(isListed(false), keeps("", pom))},
		{name: "the jar is late", steps: inOrder(sends("", pom), isListed(false), sends("", jar, jar+".asc")), then: inOrder(resolves("", pom, jar, jar+".asc"))},
		{name: "a repeat mends a damaged jar", steps: inOrder(sends("", pom, jar), isMendedByARepeat(jar)), then: inOrder(resolves("", jar))},
		{name: "the POM is late", agent: gradleAgent, steps: inOrder(sends("", jar), isListed(false), sends("", pom)), then: inOrder(resolves("", pom, jar))},
		{name: "no POM", agent: mavenAgent, steps: inOrder(sends("", jar, withMetadata)), then: inOrder(resolves("", jar))},
		{name: "one file and nothing else", steps: inOrder(sends("", "-linux.tar.gz")), then: inOrder(resolves("", "-linux.tar.gz"))},
		{name: "a POM without a packaging, and an archive", steps: inOrder(sends("", pom, ".tar.gz")), then: inOrder(resolves("", pom, ".tar.gz"))},
		{name: "classifiers only", steps: inOrder(sends("", pom, "-linux.jar", withMetadata, "-macos.jar")), then: inOrder(resolves("", "-linux.jar", "-macos.jar"))},
		{name: "metadata without files", steps: inOrder(sends("", withMetadata)), then: inOrder(isListed(false))},
		{name: "a parent", packaging: "pom", steps: inOrder(sends("", pom)), then: inOrder(resolves("", pom))},
		{name: "a war", packaging: "war", steps: inOrder(sends("", pom, ".zip"), isListed(false), sends("", ".war")), then: inOrder(resolves("", ".war"))},
		{name: "sbt's names", artifact: "tool_2.12_1.0",
			steps: inOrder(sendsNamed("tool-1.0.pom"), isListed(false), sendsNamed("tool-1.0.jar")), then: inOrder(isListed(true))},
		{name: "Ivy's names", agent: ivyAgent, steps: inOrder(sendsNamed("ivy-1.0.xml")), then: inOrder(isListed(true))},
		{name: "the jar is deleted", steps: inOrder(sends("", pom, jar), deletes("", jar)), then: inOrder(isListed(false), keeps("", pom))},
		{name: "the jar is replaced", steps: inOrder(sends("", pom, jar), resolves("", jar), deletes("", jar), sends("", jar)), then: inOrder(resolves("", jar))},
		{name: "a classifier is deleted", steps: inOrder(sends("", pom, jar, "-a.jar"), deletes("", "-a.jar")), then: inOrder(resolves("", pom, jar))},
		{name: "the metadata is deleted", steps: inOrder(sends("", pom, "-linux.jar", withMetadata), deletesMetadata), then: inOrder(resolves("", "-linux.jar"))},
	}
}

func TestDeploySequences(t *testing.T) {
	t.Parallel()
	onEachStore(t, func(t *testing.T, store hostedStore) {
		s := startDeployServer(t, store)
		lastChecks := map[string]func(*testing.T){}
		for version, rows := range map[string][]sequenceRow{"1.0-SNAPSHOT": snapshotSequences(), "1.0": releaseSequences()} {
			for i, row := range rows {
				v := hostedVersion{fmt.Sprint("keep", row.keep), cmp.Or(row.artifact, fmt.Sprint("lib", i, "-for-", strings.ToLower(version))), version}
				q := &sequence{deployServer: s, hostedVersion: v, agent: row.agent, packaging: row.packaging, bodies: map[string][]byte{}, kinds: map[string][]string{}}
				name := version + " " + row.name
				t.Run(name, func(t *testing.T) {
					q.run(t, row.steps)
					q.run(t, row.then)
					lastChecks[name] = func(t *testing.T) { q.run(t, row.then) }
				})
			}
		}
		checkAgain := func(when string) {
			for name, check := range lastChecks {
				t.Run(name+" "+when, check)
			}
		}
		s.kill()
		s.start()
		checkAgain("after a restart")
		s.admin("reindex").wantExit(t, 0)
		checkAgain("after a reindex")
	})
}

func (q *sequence) run(t *testing.T, steps []deployStep) {
	for _, step := range steps {
		step(t, q)
	}
}
