package server

import (
	"context"
	"crypto/tls"
	"maps"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	drainInterval = 2 * time.Millisecond
	// http2Settle is the time that an HTTP/2 connection gets to write what it has
	// buffered: it is reported idle before that.
	http2Settle = 50 * time.Millisecond
)

// connections knows a server's open connections, to stop sooner than Server.Shutdown
// does. That waits 5 s for one on which net/http has seen no request, and 1 s for an
// idle HTTP/2 client to hang up, and looks for the end only twice a second.
type connections struct {
	mu   sync.Mutex
	open map[net.Conn]connState
}

type connState struct {
	http.ConnState
	since time.Time
}

// note is the server's ConnState hook.
func (cs *connections) note(conn net.Conn, state http.ConnState) {
	if c, ok := conn.(interface{ noteState(http.ConnState) }); ok {
		c.noteState(state)
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if state == http.StateClosed || state == http.StateHijacked {
		delete(cs.open, conn)
	} else {
		cs.open[conn] = connState{state, time.Now()}
	}
}

func (cs *connections) list() map[net.Conn]connState {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return maps.Clone(cs.open)
}

// drain shuts down a server that accepts no more, and returns when it has no connection.
// It cuts off those that are left when grace ends, and reports whether any was at work.
func (cs *connections) drain(grace context.Context, server *http.Server) (interrupted bool) {
	var closing sync.WaitGroup // TLS can block on its last message
	defer closing.Wait()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	closing.Go(func() { _ = server.Shutdown(ctx) }) // it ends keep-alive, and sends HTTP/2's GOAWAY
	started, closed := time.Now(), map[net.Conn]bool{}
	for open := cs.list(); len(open) > 0; open = cs.list() {
		for conn, state := range open {
			if grace.Err() != nil {
				interrupted = interrupted || state.ConnState == http.StateActive || isAnswering(conn)
				_ = socketOf(conn).Close()
			} else if !closed[conn] && canClose(conn, state, started) {
				closed[conn] = true
				closing.Go(func() { _ = conn.Close() })
			}
		}
		// Going through thousands of downloads is not to slow them down.
		time.Sleep(drainInterval + time.Duration(len(open))*10*time.Microsecond)
	}
	return interrupted
}

func canClose(conn net.Conn, state connState, stopped time.Time) bool {
	if state.ConnState != http.StateIdle {
		return state.ConnState == http.StateNew
	}
	if secure, ok := conn.(*tls.Conn); !ok || secure.ConnectionState().NegotiatedProtocol != http2Protocol {
		return true
	}
	// An HTTP/2 client writes while it reads. To a closed socket that means a
	// reset, and the loss of what the kernel had yet to deliver.
	return time.Since(stopped) > drainInterval && time.Since(state.since) > http2Settle && isDelivered(socketOf(conn))
}

func isAnswering(conn net.Conn) bool {
	c, ok := conn.(interface{ isAnswering() bool })
	return ok && c.isAnswering()
}

// socketOf returns what lies under the shortcut and TLS.
func socketOf(conn net.Conn) net.Conn {
	for {
		layer, ok := conn.(interface{ NetConn() net.Conn })
		if !ok {
			return conn
		}
		conn = layer.NetConn()
	}
}
