package proxy

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"repoproxy/internal/maven/layout"
)

// Handles reports whether a URL path is one of the proxy's.
func Handles(urlPath string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(urlPath, "/"), "/")
	return first == "maven2" || first == "repository" || first == "tag" || first == "layout"
}

// CheckTag returns an *Error unless name can be a tag.
func CheckTag(name string) error {
	const maxLength = 100
	valid := name != "" && len(name) <= maxLength && name[0] != '.' && !strings.ContainsFunc(name, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-", r)
	})
	if !valid {
		return &Error{Status: http.StatusBadRequest, Message: fmt.Sprintf("bad tag %.120q: use up to %d letters, digits, '.', '_' and '-'", name, maxLength)}
	}
	return nil
}

// ParseURL reads /maven2/PATH, /repository/NAME/PATH or /layout/LAYOUT/PATH, with or
// without /tag/TAG before it. Its error is an *Error.
func ParseURL(u *url.URL) (request Request, err error) {
	first, rest, _ := strings.Cut(strings.TrimPrefix(u.Path, "/"), "/")
	if first == "tag" {
		tag, after, _ := strings.Cut(rest, "/")
		if err := CheckTag(tag); err != nil {
			return request, err
		}
		request.Tag = tag
		first, rest, _ = strings.Cut(after, "/")
	}
	if first == "repository" {
		request.Repository, rest, _ = strings.Cut(rest, "/")
	}
	if first == "layout" {
		request.Layout, rest, _ = strings.Cut(rest, "/")
		if !slices.Contains(layout.Names(), request.Layout) {
			return request, notFound("the layouts are " + strings.Join(layout.Names(), ", "))
		}
	} else if first != "maven2" && request.Repository == "" {
		return request, notFound("files are under /maven2/ and /repository/NAME/")
	}
	// A base URL saved with a trailing slash gives a doubled one here, which Parse allows.
	if request.Path, err = layout.Parse(rest); errors.Is(err, layout.ErrTooLong) {
		return request, &Error{Status: http.StatusRequestURITooLong, Message: err.Error()}
	} else if err != nil {
		return request, &Error{Status: http.StatusBadRequest, Message: err.Error()}
	}
	request.ByUpstream = u.RawQuery != "" && u.Query().Get("by") == "upstream"
	return request, nil
}

// ServeHTTP serves the URLs that Handles accepts. Mount it without a ServeMux,
// which would redirect the paths that it must refuse.
func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, err := ParseURL(r.URL)
	if err != nil {
		p.Refuse(w, r, request, err)
		return
	}
	p.Serve(w, r, request)
}

// maxRefusedUpload is how much of a refused upload is read, to be thrown away.
const maxRefusedUpload = 4 << 30

// Refuse answers a request with an error, and reports it like any other.
func (p *Proxy) Refuse(w http.ResponseWriter, r *http.Request, request Request, err error) {
	refusal := AsError(err)
	// A client that sends all of an upload before it reads, as Ivy does, would find its
	// connection broken instead of the refusal. One that waits to be asked sends nothing.
	isUploading := r.Method == http.MethodPut && r.ContentLength != 0 && r.Header.Get("Expect") == ""
	if isUploading && r.ProtoMajor == 2 {
		// Go's client stops sending at a refusal but leaves the stream open, so both sides would wait.
		_, _ = io.CopyN(io.Discard, r.Body, maxRefusedUpload)
	} else if isUploading {
		control := http.NewResponseController(w)
		_ = control.EnableFullDuplex() // only a wrapped writer may lack it
		defer func() {
			_ = control.Flush()
			_, _ = io.CopyN(io.Discard, r.Body, maxRefusedUpload)
		}()
	}
	refusal.ServeHTTP(w, r)
	p.report(Event{Request: request, RemoteAddr: r.RemoteAddr, UserAgent: r.UserAgent(), Status: refusal.Status, Err: err, hadCredentials: r.Header["Authorization"] != nil})
}

func checkMethod(w http.ResponseWriter, r *http.Request) error {
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return nil
	}
	w.Header().Set("Allow", "GET, HEAD")
	return &Error{Status: http.StatusMethodNotAllowed, Message: fmt.Sprintf("%.20s is not allowed: this repository is read-only", r.Method)}
}

// redirectToDirectory adds the missing slash. The target is relative, so that
// it holds behind a reverse proxy too.
func redirectToDirectory(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path[strings.LastIndexByte(r.URL.Path, '/')+1:]
	w.Header().Set("Location", "./"+url.PathEscape(name)+"/")
	w.WriteHeader(http.StatusFound)
}
