package bundle

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

func (s *site) deny(texts ...string) {
	routing := s.Proxy.Routing()
	routing.Policy.Deny = nil
	for _, text := range texts {
		rule, err := pattern.Parse(text)
		proxytest.Must(s.t, err)
		routing.Policy.Deny = append(routing.Policy.Deny, rule)
	}
	proxytest.Must(s.t, s.Proxy.Reconfigure(routing))
}

func TestImportKeepsServedBytesAndReportsTheConflict(t *testing.T) {
	for name, serve := range map[string]func(*site){
		"fetched":                func(s *site) { s.Repos[0].Put(jarPath, fakerepo.Jar("corp")); s.body("/maven2/" + jarPath) },
		"from the first release": func(s *site) { s.put("corp", jarPath, cache.Record{}, string(fakerepo.Jar("corp"))) },
	} {
		t.Run(name, func(t *testing.T) {
			target := newSite(t, "corp", "central")
			serve(target)
			packed := recordedSite(t).bundle("app")
			for range 2 {
				wantEqual(t, "skipped", skippedPaths(target.load(packed, ImportOptions{}).Skipped), []string{jarPath})
				wantEqual(t, "served", target.body("/maven2/"+jarPath), string(fakerepo.Jar("corp")))
			}
			wantEqual(t, "central's own", target.body("/repository/central/"+jarPath), string(largeJar()))
			wantEqual(t, "its own bundle", target.load(target.bundle(""), ImportOptions{}).Skipped, Problems{})
		})
	}
}

func TestImportOfAHigherCopyKeepsWhatAnOfflineServerServed(t *testing.T) {
	target, higher := newSite(t, "corp", "central").offline(), newSite(t, "corp", "central")
	target.put("central", jarPath, cache.Record{Imported: true}, "served")
	target.body("/maven2/" + jarPath)
	higher.put("corp", jarPath, cache.Record{}, "higher")

	wantEqual(t, "skipped", skippedPaths(target.load(higher.bundle(""), ImportOptions{}).Skipped), []string{jarPath})
	wantEqual(t, "served", target.body("/maven2/"+jarPath), "served")
}

func TestBundleKeepsAWinnerThatAReloadPutSecond(t *testing.T) {
	source := newSite(t, "central", "corp")
	for i, name := range []string{"central", "corp"} {
		source.Repos[i].Put(jarPath, fakerepo.Jar(name))
	}
	want := source.body("/maven2/" + jarPath)
	source.body("/repository/corp/" + jarPath)
	routing := source.Proxy.Routing()
	routing.Upstreams = slices.Clone(routing.Upstreams)
	slices.Reverse(routing.Upstreams)
	proxytest.Must(t, source.Proxy.Reconfigure(routing))
	packed, target := source.bundle(""), newSite(t, "corp", "central").offline()

	wantEqual(t, "skipped", target.load(packed, ImportOptions{}).Skipped, Problems{})
	wantEqual(t, "root", find(t, unpack(t, packed), jarPath).body, want)
	wantEqual(t, "served", target.body("/maven2/"+jarPath), want)
}

func TestBundleHasTheListThatTheBuildSaw(t *testing.T) {
	const list = "com/acme/lib/repo-metadata.json"
	for name, afterwards := range map[string]func(*site){
		"nothing changes": func(*site) {},
		"the rule goes":   func(s *site) { s.deny() },
		"the lists change": func(s *site) {
			for _, name := range []string{"corp", "central"} {
				s.put(name, metadataPath, cache.Record{}, string(fakerepo.Metadata("com.acme", "lib", "9")))
			}
		},
	} {
		for _, path := range []string{metadataPath, list} {
			t.Run(name+"/"+path, func(t *testing.T) {
				source := newSiteWith(t, cache.Options{}, upstream.Config{Name: "corp"}, upstream.Config{Name: "central", MinAge: 24 * time.Hour})
				source.deny("com.acme:lib:1.1")
				var all []string
				for i := range 40 {
					all = append(all, fmt.Sprint("1.", i))
					published := time.Now().AddDate(0, 0, min(0, i-3)*7)
					source.Repos[1].PutAt(fmt.Sprintf("com/acme/lib/1.%d/lib-1.%[1]d.pom", i), []byte("<project/>"), published)
				}
				source.Repos[1].Put(metadataPath, fakerepo.Metadata("com.acme", "lib", all...))
				seen := source.body("/tag/app/maven2/" + path)
				wantEqual(t, "listed", versions(t, source.body("/maven2/"+metadataPath)), []string{"1.0", "1.2"})
				tags := []string{"app"}
				if afterwards(source); name == "nothing changes" {
					tags = append(tags, "")
				}
				for _, tag := range tags {
					target := newSite(t, "corp", "central").offline()
					target.load(source.bundle(tag), ImportOptions{})
					wantEqual(t, "list of "+tag, target.body("/maven2/"+path), seen)
				}
			})
		}
	}
}

func TestExportSaysWhatTheRulesLeaveOut(t *testing.T) {
	s := recordedSite(t)
	s.deny("com.acme:lib:1.0")

	_, ofTag := s.export(ExportOptions{Tag: "app"})
	packed, ofAll := s.export(ExportOptions{})

	wantEqual(t, "lacking from the tag", skippedPaths(ofTag.Lost), []string{jarPath})
	wantEqual(t, "hidden", ofAll.Hidden, 1)
	find(t, unpack(t, packed), pomPath) // a build that discards the version reads it
	wantEqual(t, "listed", versions(t, find(t, unpack(t, packed), metadataPath).body), []string{"2.0"})
}

func TestSignatureIsImportedOnlyWithItsBytes(t *testing.T) {
	source, target := newSite(t, "central"), newSite(t, "central").offline()
	for _, path := range []string{jarPath, jarPath + ".asc", pomPath, pomPath + ".asc"} {
		source.put("central", path, cache.Record{}, "from the bundle")
	}
	target.put("central", jarPath, cache.Record{}, "another release")

	wantEqual(t, "skipped", skippedPaths(target.load(source.bundle(""), ImportOptions{}).Skipped), []string{jarPath})
	wantEqual(t, "status of the jar's signature", target.Get("/maven2/"+jarPath+".asc").Code, 404)
	wantEqual(t, "the POM's", target.body("/maven2/"+pomPath+".asc"), "from the bundle")
}

func TestImportExemptsWhatWasRefusedAsYoung(t *testing.T) {
	source := newSite(t, "central")
	target := newSiteWith(t, cache.Options{}, upstream.Config{Name: "central", MinAge: 24 * time.Hour})
	for _, s := range []*site{source, target} {
		s.Repos[0].PutAt(pomPath, []byte("<project/>"), time.Now())
		s.Repos[0].Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	}
	source.body("/maven2/" + pomPath)
	wantEqual(t, "listed before", len(versions(t, target.body("/maven2/"+metadataPath))), 0)

	report := target.load(source.bundle(""), ImportOptions{})

	wantEqual(t, "hidden", report.Hidden, Problems{})
	wantEqual(t, "POM", target.body("/maven2/"+pomPath), "<project/>")
	wantEqual(t, "listed", versions(t, target.body("/maven2/"+metadataPath)), []string{"1.0"})
}

func TestRebuildMendsATagWhoseFileNowComesFromElsewhere(t *testing.T) {
	s := newSite(t, "corp", "central")
	s.Repos[1].Put(jarPath, fakerepo.Jar("central"))
	s.body("/tag/app/maven2/" + jarPath)
	_, err := s.Store.Remove(cache.Key{Upstream: "corp", Path: jarPath}, cache.Key{Upstream: "central", Path: jarPath})
	proxytest.Must(t, err)
	s.Repos[0].Put(jarPath, fakerepo.Jar("corp"))
	s.body("/tag/app/maven2/" + jarPath)

	_, report := s.export(ExportOptions{Tag: "app"})

	wantEqual(t, "lost", report.Lost, Problems{})
	wantEqual(t, "files", report.Files, 1)
}

func TestRawUpstreamsOwnChecksumTravels(t *testing.T) {
	raw, _ := layout.Named("raw")
	newRaw := func() *site { return newSiteWith(t, cache.Options{}, upstream.Config{Name: "files", Layout: raw}) }
	source, content := newRaw(), []byte("content")
	sums := checksum.Of(content)
	source.Repos[0].Put("d/t.tgz", content)
	source.Repos[0].Script("d/t.tgz.md5", http.NotFound)
	seen := map[string]string{"d/t.tgz": source.body("/tag/app/layout/raw/d/t.tgz")}
	for _, a := range checksum.Algorithms() {
		name := "d/t.tgz." + a.String()
		if a != checksum.MD5 { // which is computed, once its absence is known
			source.Repos[0].Put(name, []byte(sums.Hex(a)+"  t.tgz\n"))
		}
		seen[name] = source.body("/tag/app/layout/raw/" + name)
	}
	for _, tag := range []string{"", "app"} {
		packed, target := source.bundle(tag), newRaw().offline()
		wantEqual(t, "skipped", target.load(packed, ImportOptions{}).Skipped, Problems{})
		for name, text := range seen {
			wantEqual(t, name, target.body("/layout/raw/"+name), text)
		}
		wantEqual(t, "stored in another layout from "+tag, newSite(t, "files").load(packed, ImportOptions{}).Stored, 1)
	}
}

func TestTagsReleaseStaysOnAConnectedServerAfterAReorder(t *testing.T) {
	source, target := newSite(t, "central", "corp"), newSite(t, "corp", "central")
	source.Repos[0].Put(jarPath, fakerepo.Jar("central"))
	target.Repos[0].Put(jarPath, fakerepo.Jar("corp"))
	source.body("/maven2/" + jarPath)
	routing := source.Proxy.Routing()
	routing.Upstreams = []*upstream.Upstream{routing.Upstreams[1], routing.Upstreams[0]}
	proxytest.Must(t, source.Proxy.Reconfigure(routing))
	want := source.body("/tag/app/maven2/" + jarPath)

	target.load(source.bundle("app"), ImportOptions{})

	wantEqual(t, "served", target.body("/maven2/"+jarPath), want)
}

func TestConflictLeavesTheRestOfTheVersionToTheUpstreamThatServedIt(t *testing.T) {
	for served, other := range map[string]string{jarPath: pomPath, pomPath: jarPath} {
		source, target := newSite(t, "corp", "central"), newSite(t, "corp", "central")
		for _, path := range []string{jarPath, pomPath} {
			source.Repos[1].Put(path, fakerepo.Jar("central"))
			source.body("/maven2/" + path)
			target.Repos[0].Put(path, fakerepo.Jar("corp"))
		}
		target.body("/maven2/" + served)

		wantEqual(t, "skipped", skippedPaths(target.load(source.bundle(""), ImportOptions{}).Skipped), []string{served})
		wantEqual(t, other, target.body("/maven2/"+other), string(fakerepo.Jar("corp")))
	}
}

func TestExportCountsTheListsThatATagCouldNotKeep(t *testing.T) {
	s := recordedSite(t)
	random := rand.New(rand.NewPCG(1, 2))
	var many []string
	for range 30_000 {
		many = append(many, fmt.Sprint(random.Uint64()))
	}
	s.Repos[1].Put("com/acme/big/maven-metadata.xml", fakerepo.Metadata("com.acme", "big", many...))
	s.body("/tag/app/maven2/com/acme/big/maven-metadata.xml")

	_, report := s.export(ExportOptions{Tag: "app"})

	wantEqual(t, "lists as they are now", report.Unrecorded, 1)
}
