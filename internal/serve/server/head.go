package server

import (
	"bytes"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Head is a GET over HTTP/1.1 that has no body, range or condition, nor a header that only browsers send.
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

// headParser reads only the strictest spelling of a request, and leaves all else
// to net/http, so that the two cannot disagree on where a request ends.
type headParser struct {
	// A client sends the same fields with every request, so the last reading is kept.
	fields string
	head   Head
	shape  shape
}

func (p *headParser) parse(input []byte) (head Head, length int, _ shape) {
	line, rest, _ := bytes.Cut(input, []byte("\n"))
	target, isGet := bytes.CutPrefix(line, []byte("GET "))
	if !isGet {
		target = bytes.TrimPrefix(line, []byte("HEAD "))
	}
	target, isCurrent := bytes.CutSuffix(target, []byte(" HTTP/1.1\r"))
	if !isCurrent || len(target) == 0 || target[0] != '/' || line[0] == '/' {
		return Head{}, 0, unknown
	}
	for _, c := range target {
		if c <= ' ' || c > '~' {
			return Head{}, 0, unknown
		}
		isGet = isGet && c != '%' && c != '?' && c != '#'
	}
	if p.fields == "" || len(rest) < len(p.fields) || string(rest[:len(p.fields)]) != p.fields {
		end := bytes.Index(rest, []byte("\r\n\r\n"))
		if end < 0 {
			return Head{}, 0, unknown
		}
		p.fields = string(rest[:end+4])
		p.head, p.shape = parseFields(p.fields[:end+2])
	}
	head, length = p.head, len(line)+1+len(p.fields)
	if !isGet || p.shape != plain {
		return Head{}, length, min(p.shape, bodiless)
	}
	head.Path = string(target)
	return head, length, plain
}

// parseFields reads lines that each end in CRLF.
func parseFields(text string) (head Head, _ shape) {
	simple, hosts, agents := true, 0, 0
	for text != "" {
		var line string
		line, text, _ = strings.Cut(text, "\r\n")
		name, value, ok := strings.Cut(line, ":")
		if !ok || !isFieldName(name) || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
			return Head{}, unknown
		}
		is := func(known string) bool { return len(name) == len(known) && strings.EqualFold(name, known) }
		switch value = strings.Trim(value, " "); {
		case is("Content-Length"), is("Transfer-Encoding"), is("Upgrade"), is("Expect"):
			return Head{}, unknown
		case is("Host"):
			hosts++
			simple = simple && httpguts.ValidHostHeader(value)
		case is("User-Agent"):
			agents++
			head.UserAgent = value
		case is("Authorization"):
			simple = simple && head.Authorization == "" && value != ""
			head.Authorization = value
		case is("Connection"):
			simple = simple && strings.EqualFold(value, "keep-alive")
		case is("Range"), len(name) > 3 && strings.EqualFold(name[:3], "If-"):
			simple = false
		case is("Accept-Language"), is("Origin"), is("Sec-Fetch-Site"): // a browser's Host has to be checked
			simple = false
		}
	}
	if simple && hosts == 1 && agents <= 1 {
		return head, plain
	}
	return Head{}, bodiless
}

func isFieldName(name string) bool {
	for _, c := range []byte(name) {
		if letter := c | 0x20; c != '-' && (letter < 'a' || letter > 'z') && (c < '0' || c > '9') {
			return false
		}
	}
	return name != ""
}
