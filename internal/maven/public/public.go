// Package public knows the public Maven repositories that many builds use, and the
// several addresses that each goes by.
package public

import (
	"net/url"
	"slices"
	"strings"
)

// The names of the repositories.
const (
	Central       = "central"
	Google        = "google"
	GradlePlugins = "gradle-plugins"
	JitPack       = "jitpack"
	Clojars       = "clojars"
	SbtPlugins    = "sbt-plugins"
)

// Repository is one service.
type Repository struct {
	Name string
	// URLs lead to the same files. The first is the one to use.
	URLs []string
}

// All returns the repositories, the most used first.
func All() []Repository {
	return []Repository{
		{Central, []string{"https://repo.maven.apache.org/maven2", "https://repo1.maven.org/maven2"}},
		{Google, []string{"https://dl.google.com/dl/android/maven2", "https://dl.google.com/android/maven2", "https://maven.google.com"}},
		{GradlePlugins, []string{"https://plugins.gradle.org/m2"}},
		{JitPack, []string{"https://jitpack.io", "https://www.jitpack.io"}},
		{Clojars, []string{"https://repo.clojars.org", "https://clojars.org/repo"}},
		{SbtPlugins, []string{"https://repo.scala-sbt.org/scalasbt/sbt-plugin-releases"}},
	}
}

// Named returns the repository of that name.
func Named(name string) (Repository, bool) {
	return find(func(r Repository) bool { return r.Name == name })
}

// At returns the repository that has an address.
func At(address string) (Repository, bool) {
	key := Key(address)
	return find(func(r Repository) bool {
		return slices.ContainsFunc(r.URLs, func(known string) bool { return Key(known) == key })
	})
}

func find(wanted func(Repository) bool) (Repository, bool) {
	all := All()
	if i := slices.IndexFunc(all, wanted); i >= 0 {
		return all[i], true
	}
	return Repository{}, false
}

// Key is the same for the spellings of one address: its host in lower case, its port
// unless that is the default, and its decoded path without the final slash. It is empty
// for anything but an http or https URL.
func Key(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return strings.TrimSuffix(strings.ToLower(u.Host), defaultPort) + strings.TrimRight(u.Path, "/")
}
