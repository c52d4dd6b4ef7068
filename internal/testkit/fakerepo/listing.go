package fakerepo

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// SetListings turns Apache-style directory pages on or off. They are off at
// first, and a directory is then 404.
func (r *Repo) SetListings(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.listings = on
}

func (r *Repo) serveListing(w http.ResponseWriter, req *http.Request) {
	dir := requestPath(req)
	if dir != "" && !strings.HasSuffix(dir, "/") {
		if len(r.children(dir+"/")) == 0 {
			http.NotFound(w, req)
			return
		}
		http.Redirect(w, req, req.URL.EscapedPath()+"/", http.StatusMovedPermanently)
		return
	}
	names := r.children(dir)
	if len(names) == 0 && dir != "" {
		http.NotFound(w, req)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	title := html.EscapeString("Index of /" + dir)
	fmt.Fprintf(w, "<html><head><title>%s</title></head><body><h1>%[1]s</h1><pre>\n", title)
	// Apache's pages also have links that are not children.
	fmt.Fprintln(w, `<a href="?C=N;O=D">Name</a>`)
	fmt.Fprintln(w, `<a href="../">Parent Directory</a>`)
	for _, name := range names {
		link := url.URL{Path: name}
		fmt.Fprintf(w, "<a href=\"%s\">%s</a>\n", html.EscapeString(link.String()), html.EscapeString(name))
	}
	fmt.Fprintln(w, "</pre></body></html>")
}

// children returns the sorted names in dir, which is "" or ends in a slash. The
// names of directories end in a slash too.
func (r *Repo) children(dir string) []string {
	var names []string
	r.mu.Lock()
	disk := r.tree
	for path := range r.files {
		if rest, ok := strings.CutPrefix(path, dir); ok && rest != "" {
			names = append(names, strings.SplitAfter(rest, "/")[0])
		}
	}
	r.mu.Unlock()
	names = append(names, disk.children(dir)...)
	slices.Sort(names)
	return slices.Compact(names)
}
