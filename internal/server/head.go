package server

import (
	"bytes"
	"strings"
)

// Head is a GET over HTTP/1.1 that has no body, range or condition.
type Head struct {
	// Path starts with a slash, and has no query and no percent-encoding.
	Path                                 string
	RemoteAddr, UserAgent, Authorization string
}

// shape is what the start of a connection's input turns out to be.
type shape int

const (
	// unknown is anything else: an upload, a tunnel, a head in pieces or a malformed one.
	unknown shape = iota
	// bodiless is a whole GET or HEAD, after which the next request follows.
	bodiless
	// plain is a bodiless request that a Head describes fully.
	plain
)

// parseHead reads only the strictest spelling of a request, and leaves all else
// to net/http, so that the two cannot disagree on where a request ends.
func parseHead(input []byte) (head Head, length int, _ shape) {
	end := bytes.Index(input, []byte("\r\n\r\n"))
	if end < 0 {
		return Head{}, 0, unknown
	}
	text := string(input[:end+2])
	for i := 0; i < len(text); i++ {
		if c := text[i]; c == '\r' && text[i+1] == '\n' {
			i++
		} else if c < ' ' || c > '~' {
			return Head{}, 0, unknown
		}
	}
	line, text, _ := strings.Cut(text, "\r\n")
	method, line, _ := strings.Cut(line, " ")
	path, protocol, _ := strings.Cut(line, " ")
	if method != "GET" && method != "HEAD" || !strings.HasPrefix(path, "/") || protocol != "HTTP/1.1" {
		return Head{}, 0, unknown
	}
	head.Path = path
	simple, hosts := method == "GET" && !strings.ContainsAny(path, "%?#"), 0
	for text != "" {
		line, text, _ = strings.Cut(text, "\r\n")
		name, value, ok := strings.Cut(line, ":")
		if !ok || !isFieldName(name) {
			return Head{}, 0, unknown
		}
		is := func(known string) bool { return len(name) == len(known) && strings.EqualFold(name, known) }
		switch value = strings.Trim(value, " "); {
		case is("Content-Length"), is("Transfer-Encoding"), is("Upgrade"), is("Expect"):
			return Head{}, 0, unknown
		case is("Host"):
			hosts++
		case is("User-Agent"):
			head.UserAgent = value
		case is("Authorization"):
			simple = simple && head.Authorization == "" && value != ""
			head.Authorization = value
		case is("Connection"):
			simple = simple && strings.EqualFold(value, "keep-alive")
		case is("Range"), len(name) > 3 && strings.EqualFold(name[:3], "If-"):
			simple = false
		}
	}
	if simple && hosts == 1 {
		return head, end + 4, plain
	}
	return Head{}, end + 4, bodiless
}

func isFieldName(name string) bool {
	for _, c := range []byte(name) {
		if letter := c | 0x20; c != '-' && (letter < 'a' || letter > 'z') && (c < '0' || c > '9') {
			return false
		}
	}
	return name != ""
}
