// Package predict fetches what a build tool is about to ask for.
//
// A Session follows one client. After each event it walks the graphs again over the files
// that have arrived, and loads those that the walks lack. What its owner knows of the
// build is certain (known.go). The rest is inferred from the client's requests (infer.go),
// and paid for from a budget that only good guesses refill (session.go).
package predict

import (
	"context"
	"sync/atomic"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// Client is how a client resolves dependencies.
type Client struct {
	Tool graph.Tool
	// BreadthFirst marks Maven's parallel collector. The other tools always are.
	BreadthFirst bool
	// InjectsUtils marks Maven before 3.9. See graph.Injected.
	InjectsUtils bool
	// Unnamed lets a request for a Maven plugin change the Tool.
	Unnamed bool
	// Unproven withholds guesses until the client has followed a few dependencies, as a build does.
	Unproven bool
}

// Request is a file to bring into the cache.
type Request struct {
	Path layout.Path
	// Read is set if its body is needed.
	Read bool
	// Certain is set if Options.Known led to it, and Plugins if that was for a Maven plugin.
	Certain, Plugins bool
	// Module is what Plan.For was last given before it did.
	Module int
	// NamedBy is group:artifact:version of the project whose metadata led to it, if any did.
	NamedBy string
}

// Result is the outcome of a Request.
type Result struct {
	Body []byte
	// Upstream is set if it cost a request to an upstream.
	Upstream bool
	// Err matches fs.ErrNotExist if there is no such file.
	Err error
}

// Counters are shared by sessions.
type Counters struct {
	// Running is the guesses in flight, and Fetched those that cost an upstream request.
	Running, Fetched atomic.Int64
	// Used and Wasted are the fetched ones that the client did and did not ask for in two minutes.
	Used, Wasted atomic.Int64
}

// Options configure a Session. The fields after Counters are optional.
type Options struct {
	Client Client
	// Load is called concurrently, and must return when its context ends.
	Load func(context.Context, Request) Result
	// Room returns how many guesses may be running, if one of them is for the path.
	Room func(layout.Path) int
	// MaxFiles and MaxBytes, of metadata, end a session that has grown large.
	MaxFiles, MaxBytes int
	Counters           *Counters

	// Environment is that in which the client reads its dependencies' POMs.
	Environment *pom.Environment
	// Known starts each plan, on the session's goroutine.
	Known func(*Plan)
	// Locked returns the versions that a lock file allows.
	Locked func(group, artifact string) []string
	// Expired ends the session if its client has been silent for too long.
	Expired func(idle time.Duration) bool
}
