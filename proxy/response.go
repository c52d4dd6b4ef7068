package proxy

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
)

// response is an answer with its headers prepared. It is never changed.
type response struct {
	lookup.Answer
	header http.Header
	// head is the status line and header as they go on the wire, for the memory tier's entries.
	head []byte
}

func newResponse(path layout.Path, a lookup.Answer) *response {
	contentType, active := contentType(path)
	header := http.Header{
		"Content-Type":         {contentType},
		"Accept-Ranges":        {"bytes"},
		"Cache-Status":         {Outcome(a.Outcome).cacheStatus()},
		"X-Repoproxy-Upstream": {strings.Join(a.Upstreams, ", ")},
	}
	if active {
		// Anybody can publish a page, and it must not run script on this origin.
		header["Content-Security-Policy"] = []string{"sandbox"}
	}
	sha1, modified := a.Record.Sums.Hex(checksum.SHA1), a.Modified()
	if a.Download != nil && a.Record.Created.IsZero() {
		sha1 = a.Download.SHA1
	} else {
		header["Content-Length"] = []string{strconv.FormatInt(a.Record.Size, 10)}
		header["X-Checksum-Md5"] = []string{a.Record.Sums.Hex(checksum.MD5)}
	}
	if sha1 != "" {
		header["Etag"], header["X-Checksum-Sha1"] = []string{`"` + sha1 + `"`}, []string{sha1}
	}
	if !modified.IsZero() {
		header["Last-Modified"] = []string{modified.UTC().Format(http.TimeFormat)}
	}
	return &response{Answer: a, header: header}
}

func (r *response) prepareHead() {
	head := bytes.NewBuffer(append(make([]byte, 0, 448), "HTTP/1.1 200 OK\r\n"...))
	_ = r.header.Write(head) // a Buffer cannot fail
	r.head = head.Bytes()
}

// footprint is roughly the memory that the response keeps alive.
func (r *response) footprint() int {
	const structures, perKey = 1700, 100
	size := cap(r.Body) + cap(r.head) + structures + perKey*len(r.Keys)
	for _, share := range r.Shares {
		size += cap(share)
	}
	return size
}

// contentType goes by the name, never by what an upstream says. active is set
// for the types in which a browser runs script.
func contentType(path layout.Path) (_ string, active bool) {
	if path.Kind() == layout.Directory {
		return "text/html; charset=utf-8", false
	}
	name := path.Name()
	switch strings.ToLower(name[strings.LastIndexByte(name, '.')+1:]) {
	case "jar", "war", "ear":
		return "application/java-archive", false
	case "pom", "xml":
		return "text/xml", true
	case "json", "module":
		return "application/json", false
	case "md5", "sha1", "sha256", "sha512", "asc", "txt", "properties", "keys":
		return "text/plain", false
	case "zip", "aar":
		return "application/zip", false
	case "gz", "tgz":
		return "application/gzip", false
	case "html", "htm":
		return "text/html", true
	case "svg":
		return "image/svg+xml", true
	}
	return "application/octet-stream", false
}
