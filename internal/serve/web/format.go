package web

import (
	"cmp"
	"html/template"
	"net/url"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/catalog"
)

func templateFuncs() template.FuncMap {
	return template.FuncMap{
		"size":        func(n int64) string { return humanize.Bytes(uint64(max(n, 0))) },
		"count":       humanize.Comma,
		"plural":      plural,
		"ago":         humanize.Time,
		"utc":         func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") },
		"lately":      func(t time.Time) bool { return time.Since(t) < 5*time.Minute },
		"past":        func(t time.Time) bool { return t.Before(time.Now()) },
		"join":        strings.Join,
		"link":        outsideLink,
		"versionURL":  versionURL,
		"downloadURL": downloadURL,
	}
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// link is text that leads to URL, if there is one.
type link struct{ Text, URL string }

// outsideLink is for an address from a POM, which anybody may have written.
func outsideLink(text, address string) link {
	l := link{Text: cmp.Or(text, address)}
	if u, err := url.Parse(address); err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && !strings.Contains(address, "${") {
		l.URL = address
	}
	return l
}

// pageURL leads from one page under /ui/ to another. It leaves out empty values.
func pageURL(name string, parameters map[string]string) string {
	query := url.Values{}
	for key, value := range parameters {
		if value != "" {
			query.Set(key, value)
		}
	}
	if len(query) == 0 {
		return name
	}
	return name + "?" + query.Encode()
}

func versionURL(id catalog.ID) string {
	return pageURL("version", map[string]string{"group": id.Group, "artifact": id.Artifact, "version": id.Version, "repository": id.Repository})
}

func downloadURL(id catalog.ID, file string) string {
	return "../repository/" + url.PathEscape(id.Repository) + "/" + layout.Escape(strings.TrimSuffix(id.Dir(), "/")+"/"+file)
}
