// Package run carries out "repoproxy run": it starts a command, and points each build tool
// that the command starts at a relay to the proxy. Start at Run, and then prepare.
package run

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"sync"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/relay"
)

// Options describe one run.
type Options struct {
	Command []string
	Server  relay.Server
	// StateDir is for what runs keep: it must be this user's alone.
	StateDir string
	// Tag and Bundle are optional. Save gives a file its name once write has succeeded.
	Tag, Bundle string
	Save        func(name string, write func(io.Writer) error) error
	// Direct has the ids and URLs of repositories to leave alone.
	Direct []string
	// Preload allows fetching ahead of the build.
	Preload bool
}

// Result is how a run went.
type Result struct {
	ExitCode int
	// Line sums it up.
	Line string
}

// run is the state of one call of Run.
type run struct {
	Options
	// ctx outlives a signal, since the command may go on downloading after one. It ends with the run.
	ctx   context.Context
	slot  *slot
	relay *relay.Relay
	// secret is this run's password, where a build has none of its own.
	secret string
	record *recording

	mu      sync.Mutex
	starts  []*started
	notes   []string
	closers []io.Closer
	ended   bool
}

// started is a start of a build tool.
type started struct {
	history *history
	// from is the relay's count of requests at that time.
	from   int
	loader *preload.Loader
}

// Run returns once the command has ended. It fails if the command was not started. ctx
// covers what comes before and after the command, which gets the signals itself.
func Run(ctx context.Context, opts Options) (Result, error) {
	slot, err := takeSlot(opts.StateDir)
	if err != nil {
		return Result{}, err
	}
	defer slot.release()
	lasting, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	r := &run{Options: opts, ctx: lasting, slot: slot, secret: rand.Text()}
	if r.record, err = r.startRecording(ctx); err != nil {
		return Result{}, err
	}
	defer r.record.close()
	r.relay = relay.New(relay.Options{
		Server: opts.Server, Address: slot.listener.Addr().String(), Tag: r.record.liveTag(), Key: slot.key, Private: r.record.servesAll(),
		DeployLogin: relay.Login{Header: secretHeader, Password: r.secret},
	})
	stop := r.serve()
	defer stop()

	code, err := r.execute(ctx)
	r.finish()
	if err != nil {
		return Result{}, err
	}
	summary := r.relay.Summary()
	r.remember(code == 0, summary)
	// A command may end with 0 at a signal, before it has used all its files.
	if code == 0 && ctx.Err() == nil {
		if err := r.record.finish(ctx); err != nil {
			r.note(err.Error())
			code = 1
		}
	}
	return Result{code, r.describe(code == 0, summary)}, nil
}

// serve runs the relay and the hooks' handler until stop is called.
func (r *run) serve() (stop func()) {
	hooks := intercept.Handler(r.prepare)
	server := &http.Server{
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			if request.URL.Path == r.hookPath() {
				hooks.ServeHTTP(w, request)
			} else {
				r.relay.ServeHTTP(w, request)
			}
		}),
	}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(r.slot.listener) }) // it ends with ErrServerClosed
	return func() {
		server.Close()
		serving.Wait()
	}
}

// hookPath is known only to those who can read the slot's folder.
func (r *run) hookPath() string { return "/hook/" + r.slot.hookSecret }

// execute changes the command itself if it is a build tool, and otherwise installs shims.
func (r *run) execute(ctx context.Context) (exitCode int, _ error) {
	program, err := findProgram(r.Command[0])
	if err != nil {
		return 0, err
	}
	dir, _ := os.Getwd() // the command will report it
	env, argv := r.withWrapperDownload(dir, os.Environ()), r.Command
	change := intercept.Change{Later: true}
	switch start, isTool := intercept.Recognize(program, argv[1:], dir, env); {
	case !isTool:
		r.record.watchUsual(start)
	case start.NeedsHook():
		if program, argv, err = start.ThroughHook(r.slot.dir); err != nil {
			return 0, err
		}
		argv = append([]string{program}, argv...)
	default:
		change = r.prepare(ctx, start)
		argv = append(argv[:1:1], start.Apply(change)...)
	}
	if change.Later && intercept.Available {
		if env, err = intercept.Install(r.slot.dir, "http://"+r.relay.Address+r.hookPath(), env); err != nil {
			return 0, err
		}
	}
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return runProcess(program, argv, env)
}

// prepare returns what points a tool at the relay, and starts fetching for it. A tool
// that cannot be prepared for runs as it would have.
func (r *run) prepare(ctx context.Context, start intercept.Start) (change intercept.Change) {
	var err error
	switch start.Tool {
	case intercept.Maven:
		change, err = r.prepareMaven(ctx, start)
	case intercept.Gradle:
		change, err = r.prepareGradle(start)
	case intercept.Sbt:
		change, err = r.prepareSbt(start)
	}
	if err != nil {
		r.record.lostTrack("")
		r.note(string(start.Tool) + " ran without the proxy: " + err.Error())
		return intercept.Change{}
	}
	return change
}

var errEnded = errors.New("the run has ended")

// maxLoaders bounds the work for a script that starts many builds. Its earlier ones have mostly ended.
const maxLoaders = 4

// begin notes a start, and preloads for it unless options is nil. h may be nil.
func (r *run) begin(h *history, options *preload.Options) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := &started{history: h, from: r.relay.Requests()}
	r.starts = append(r.starts, s)
	if options == nil || !r.Preload || r.Server.Offline || r.ended {
		return
	}
	if old := len(r.starts) - 1 - maxLoaders; old >= 0 && r.starts[old].loader != nil {
		r.starts[old].loader.Close()
		r.starts[old].loader = nil
	}
	if options.Get, options.Public = r.relay.Get, r.relay.IsPublic; h != nil {
		options.Last, options.Unchanged = h.files(), h.unchanged()
	}
	s.loader = preload.Start(r.ctx, *options)
	r.relay.Observe(s.loader.Notice)
}

// keep has a file closed when the run ends.
func (r *run) keep(file io.Closer) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended {
		file.Close()
		return errEnded
	}
	r.closers = append(r.closers, file)
	return nil
}

// finish stops what was started for the tools.
func (r *run) finish() {
	r.mu.Lock()
	r.ended = true
	r.mu.Unlock()
	for _, s := range r.startsSoFar() {
		if s.loader != nil {
			s.loader.Close()
		}
	}
	for _, file := range r.closers {
		file.Close()
	}
	r.noteGradleDirect()
}

func (r *run) startsSoFar() []*started {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.starts)
}

// remember gives each start the requests that came before the next one.
func (r *run) remember(passed bool, summary relay.Summary) {
	to := r.relay.Requests()
	for _, s := range slices.Backward(r.startsSoFar()) {
		if s.history != nil {
			s.history.save(passed, len(summary.Absent) > 0, r.relay.Served(s.from, to))
		}
		to = s.from
	}
}

func (r *run) login() relay.Login { return relay.Login{Username: "repoproxy", Password: r.secret} }

// isDirect reports whether a repository is among Options.Direct.
func (r *run) isDirect(id, address string) bool {
	return slices.ContainsFunc(r.Direct, func(name string) bool { return name == id || isSameAddress(name, address) })
}

// note adds to the run's line.
func (r *run) note(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}
