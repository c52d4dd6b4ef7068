package pattern

import (
	"testing"

	"repoproxy/internal/maven/layout"
)

func TestMatching(t *testing.T) {
	const covers, touches, misses = "covers", "touches", "misses"
	for _, test := range [][3]string{
		{"com.acme", covers, "com/acme/lib/1/lib-1.jar"},
		{"com.acme", covers, "com/acme/tools/lib/1/lib-1.jar.sha1"},
		{"com.acme", covers, "com/acme/maven-metadata.xml"},
		{"com.acme", covers, "com/acme/lib/1-SNAPSHOT/maven-metadata.xml"},
		{"com.acme", touches, "com/"},
		{"com.acme", touches, ""},
		{"com.acme", misses, "com/acmecorp/lib/1/lib-1.jar"},
		{"com.acme", misses, "com/acmecorp/"},
		{"com.acme", misses, "com/acme/1/acme-1.jar"},
		{"com.acme", misses, "archetype-catalog.xml"},
		{"com.acme.*", covers, "com/acme/lib/1/lib-1.jar"},
		{"com.acme*", covers, "com/acmecorp/lib/1/lib-1.jar"},
		{"*", covers, "archetype-catalog.xml"},
		{"*:lib-*:1.*", covers, "g/lib-x/1.2/lib-x-1.2.pom"},
		{"*:*-x", misses, "g/lib-xy/1/lib-xy-1.pom"},
		{"g:lib", covers, "g/lib/maven-metadata.xml"},
		{"g:lib", touches, "g/maven-metadata.xml"},
		{"g:lib", misses, "g/other/1/other-1.jar"},
		{"g:lib:[2.0,2.17.1)", covers, "g/lib/2.14/lib-2.14.jar.asc"},
		{"g:lib:[2.0,2.17.1)", misses, "g/lib/2.17.1/lib-2.17.1.jar"},
		{"g:lib:[2.0,2.17.1)", touches, "g/lib/maven-metadata.xml"},
		{"g:lib:1-SNAPSHOT", covers, "g/lib/1-SNAPSHOT/lib-1-20260101.120000-3.jar"},
		{"g:lib:1-20260101.120000-3", covers, "g/lib/1-SNAPSHOT/lib-1-20260101.120000-3.jar"},
		{"**/index.json", covers, "index.json"},
		{"**/*.zip", covers, "g/a/1/a-1.zip.asc.md5"},
		{"/com/acme/", covers, "com/acme/x/y"},
		{"/com/acme/**", touches, "com/"},
		{"/com/*.txt", misses, "com/a/b.txt"},
	} {
		p, err := Parse(test[0])
		path, pathErr := layout.Parse(test[2])
		if err != nil || pathErr != nil {
			t.Fatal(test, err, pathErr)
		}
		if p.Covers(path) != (test[1] == covers) || p.Touches(path) != (test[1] != misses) {
			t.Errorf("want %q, but Covers is %v and Touches is %v", test, p.Covers(path), p.Touches(path))
		}
	}
}

func TestBadPatterns(t *testing.T) {
	for _, text := range []string{"", "com/acme", "g::1", "g:a:1:2", "g:a:[1,", "com..acme", "com.acme.", "a b", "/a/[", "a,b"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("com.*:a*:[1,2)", "com/x/ab/1.5/ab-1.5.jar")
	f.Add("**/{a,b}/*.json", "x/a/")
	f.Fuzz(func(t *testing.T, text, pathText string) {
		p, err := Parse(text)
		path, pathErr := layout.Parse(pathText)
		if err != nil || pathErr != nil {
			return
		}
		if p.Covers(path) && !p.Touches(path) {
			t.Fatalf("%q covers %q but does not touch it", p, path)
		}
		if again, err := Parse(p.String()); err != nil || again.Covers(path) != p.Covers(path) {
			t.Fatalf("%q does not survive being printed: %v", text, err)
		}
	})
}
