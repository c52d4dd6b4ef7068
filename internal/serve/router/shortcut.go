package router

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/server"
	"repoproxy/proxy"
)

// Shortcut is a server.Shortcut. It leaves every refusal and redirect to ServeHTTP.
func (rt *Router) Shortcut(head server.Head, reply server.Reply) bool {
	request, err := proxy.ParseURL(&url.URL{Path: rt.localPath(&url.URL{Path: head.Path})})
	if err != nil || isBrowserAgent(head.UserAgent) {
		return false
	}
	user := rt.Guard.Known(head.Authorization)
	if user == nil || !user.Can(auth.Read, request.Repository) {
		return false
	}
	event := proxy.Event{Request: request, RemoteAddr: head.RemoteAddr, UserAgent: head.UserAgent}
	if rt.Access == nil {
		return rt.Files.ServeReady(event, reply.Send)
	}
	line := access{client: head.RemoteAddr, user: user.Name, method: http.MethodGet, path: layout.PathWithoutParameters(&url.URL{Path: head.Path}), status: http.StatusOK, agent: head.UserAgent, started: time.Now()}
	served := rt.Files.ServeReady(event, func(header, body []byte, file *os.File, size int64) error {
		line.upstream, line.cache = field(header, upstreamHeader+": "), field(header, cacheHeader+": ")
		return reply.Send(header, body, file, size)
	})
	if served {
		line.bytes = reply.Sent()
		rt.Access.add(&line)
	}
	return served
}

// field returns the rest of the line that follows start in a prepared header.
func field(header []byte, start string) string {
	_, rest, _ := bytes.Cut(header, []byte(start))
	value, _, _ := bytes.Cut(rest, []byte("\r"))
	return string(value)
}
