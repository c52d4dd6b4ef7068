package proxy

import (
	"net/http"
	"os"
	"time"
)

// Send writes a response whose head is a status line and header lines, and whose
// body is file, of size bytes, or else body.
type Send func(head, body []byte, file *os.File, size int64) error

// ServeReady answers a GET with no range and no condition if the memory tier has
// its response prepared, and reports whether it did. event describes the request.
func (p *Proxy) ServeReady(event Event, send Send) bool {
	v := p.routes.Load().views[event.Repository]
	found := p.remembered(keyOf(v, event.Request))
	if found == nil {
		return false
	}
	started := time.Now()
	var file *os.File
	if found.body == nil {
		opened, err := p.store.Open(found.key, found.record)
		if err != nil {
			return false // Serve fetches it again, or explains
		}
		defer opened.Close()
		if file, _ = opened.(*os.File); file == nil {
			return false
		}
	}
	if send(found.head, found.body, file, found.record.Size) == nil {
		event.Bytes = found.record.Size
	}
	p.touch(found)
	event.Status, event.Upstreams, event.Keys, event.Duration = http.StatusOK, found.upstreams, found.keys, time.Since(started)
	p.report(event)
	return true
}
