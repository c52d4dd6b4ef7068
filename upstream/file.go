package upstream

import (
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"repoproxy/internal/platform"
)

// fileTransport answers requests from a folder, so that a file upstream takes
// the same path as any other. It follows symbolic links, as Debian's repository needs.
type fileTransport struct {
	prefix string // of the requests' paths
	dir    string
}

func newFileTransport(base *url.URL) fileTransport {
	dir := base.Path
	if runtime.GOOS == "windows" {
		dir = strings.TrimPrefix(dir, "/") // file:///C:/repository
	}
	return fileTransport{base.Path, filepath.FromSlash(dir)}
}

func (t fileTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response := &http.Response{StatusCode: http.StatusNotFound, Header: http.Header{}, Body: http.NoBody, Request: request}
	relative, wantsListing := strings.CutSuffix(strings.TrimPrefix(request.URL.Path, t.prefix), "/")
	name, err := platform.Localize(relative)
	if err != nil {
		return response, nil // no file on this system can have such a name
	}
	name = filepath.Join(t.dir, name)
	info, err := os.Stat(name)
	if platform.IsAbsent(err) {
		// A folder that is not mounted is an outage, and no proof of absence.
		_, err = os.Stat(t.dir)
		info = nil
	}
	if err != nil {
		return nil, err
	}
	if info != nil && info.IsDir() && wantsListing {
		return response, list(name, response)
	}
	if info == nil || !info.Mode().IsRegular() || wantsListing {
		return response, nil
	}
	etag := fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size())
	if request.Header.Get("If-None-Match") == etag {
		response.StatusCode = http.StatusNotModified
		return response, nil
	}
	if response.Body, err = os.Open(name); err != nil {
		return nil, permanentError{err}
	}
	response.StatusCode, response.ContentLength = http.StatusOK, info.Size()
	response.Header.Set("ETag", etag)
	response.Header.Set("Last-Modified", info.ModTime().UTC().Format(http.TimeFormat))
	return response, nil
}

// list answers with a folder's entries, in the form that a web server gives them.
func list(dir string, response *http.Response) error {
	entries, err := os.ReadDir(dir)
	var page strings.Builder
	for _, entry := range entries {
		name := url.PathEscape(entry.Name())
		if info, err := os.Stat(filepath.Join(dir, entry.Name())); err == nil && info.IsDir() {
			name += "/"
		}
		fmt.Fprintf(&page, "<a href=\"./%s\"></a>", html.EscapeString(name))
	}
	response.StatusCode, response.ContentLength, response.Body = http.StatusOK, int64(page.Len()), io.NopCloser(strings.NewReader(page.String()))
	return err
}
