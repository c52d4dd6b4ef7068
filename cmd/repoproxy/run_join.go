package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"repoproxy/cache"
	"repoproxy/internal/client/login"
	"repoproxy/internal/client/relay"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/lease"
)

// serverWait bounds the wait for a server that is starting or stopping.
const serverWait = 2 * time.Minute

// joined is the server that a run uses.
type joined struct {
	relay.Server
	dataDir  string
	prefetch bool
	// note is for the run's line.
	note string
}

// joinServer finds the server that the flags lead to, and starts one on the data directory if there is none.
func joinServer(ctx context.Context, r *remote, flags config.Flags, hasBundle bool) (*joined, error) {
	j := &joined{prefetch: true}
	var err error
	if flags.File != "" { // a server that another run has started has another working directory
		if flags.File, err = filepath.Abs(flags.File); err != nil {
			return nil, err
		}
	}
	// A running server may have secrets that this process lacks, so only starting one needs all of it.
	terms := lease.Terms{Flags: flags, Variables: map[string]string{}}
	cfg, loadErr := loadConfigWith(flags, func(name string) (string, bool) {
		value, isSet := os.LookupEnv(name)
		if isSet {
			terms.Variables[name] = value
		}
		return value, isSet
	})
	if terms.Offline = flags.Offline == "true"; loadErr == nil {
		terms.Offline, j.prefetch = cfg.Offline, cfg.Prefetch
	} else if flags.File == "" && os.Getenv("REPOPROXY_CONFIG") == "" {
		err = loadErr
	}
	_, j.dataDir, _ = config.Locate(flags, os.LookupEnv) // loadErr has the cause
	// What only a server on this machine can do still gets one after a login elsewhere.
	var logins login.Logins
	if !hasBundle && loadErr == nil && cfg.DefaultUpstreams && !cfg.Offline && flags.Listen == "" {
		logins = r.logins()
	}
	switch r.server = r.namedServer(logins); {
	case r.server != "":
		err = j.joinRemote(ctx, r, terms.Offline)
	case err != nil || j.dataDir == "":
		return nil, loadErr
	default:
		terms.Flags.DataDir = j.dataDir
		err = j.joinLocal(ctx, r, terms, loadErr)
	}
	if err != nil {
		return nil, err
	}
	if loadErr == nil && len(flags.Upstreams) > 0 && !slices.EqualFunc(cfg.Upstreams, j.Upstreams, func(given config.Upstream, u setup.Upstream) bool {
		return public.Key(given.URL) == public.Key(u.URLs[0])
	}) {
		j.note = "--upstream was ignored, since the running server has its own"
	}
	// A build has several downloads at a time, and so has preloading.
	transport := j.Client.HTTP.Transport.(*http.Transport)
	transport.MaxIdleConnsPerHost, transport.ExpectContinueTimeout = 64, 5*time.Second
	// No build can name a server whose port was picked just now.
	address, _ := os.ReadFile(filepath.Join(j.dataDir, addressFile))
	hasAnyPort := j.Lease != nil && isOnlyForRuns(j.dataDir, address) && loadErr == nil && !namesListen(cfg, flags, os.LookupEnv)
	j.Deploys = j.Client.Token != "" && !hasAnyPort
	j.Exchanged = j.Client.Token != os.Getenv("REPOPROXY_TOKEN") && issuer.IsJWT(os.Getenv("REPOPROXY_TOKEN"))
	if saved := r.logins().At(j.Client.Server); saved.JWT != "" && j.Client.Session != nil {
		j.Superseded = saved.Token
	}
	return j, nil
}

// joinRemote uses a server with the upstreams that it has.
func (j *joined) joinRemote(ctx context.Context, r *remote, offline bool) error {
	client, err := r.client()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	status, err := api.Call[api.Status](ctx, client, http.MethodGet, "status", nil)
	if err != nil {
		return err
	} else if offline && !status.Offline {
		return fmt.Errorf("--offline cannot stop %s from asking its upstreams; leave out --server to use the data directory", client.Server)
	}
	j.Server = relay.Server{
		URL: client.Server, Client: client, Upstreams: status.Setup(setup.Options{}).Upstreams, Public: client.Token == "", Offline: status.Offline,
		Configured: !slices.ContainsFunc(status.Upstreams, func(u api.UpstreamStatus) bool { return u.Standalone }),
	}
	return nil
}

// joinLocal takes a lease on the data directory's server. Runs take turns at this, so that only one starts a server.
func (j *joined) joinLocal(ctx context.Context, r *remote, terms lease.Terms, loadErr error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, serverWait, fmt.Errorf("the server on %s neither answers nor stops", j.dataDir))
	defer cancel()
	if err := os.MkdirAll(filepath.Join(j.dataDir, runDir), 0o700); err != nil {
		return fmt.Errorf("data directory: %w", err)
	}
	turn := j.turn()
	defer turn.Close()
	if _, err := turn.TryLockContext(ctx, time.Millisecond); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	var own *runServer
	var lastErr error
	pause := time.NewTicker(time.Millisecond)
	defer pause.Stop()
	for {
		// An address that a killed server has left could be anybody's now, and must get no token.
		address := filepath.Join(j.dataDir, addressFile)
		if own == nil && !cache.InUse(j.dataDir) {
			if loadErr != nil {
				return loadErr
			}
			_ = os.Remove(address) // mostly there is none
			var err error
			if own, err = startRunServer(j.dataDir, terms.Flags); err != nil {
				return err
			}
			defer own.hold.Close()
		}
		if text, _ := os.ReadFile(address); bytes.HasSuffix(text, []byte("\n")) {
			err := j.openLease(ctx, terms)
			if errors.Is(err, lease.ErrUnknown) { // it is of an earlier release
				return j.joinRemote(ctx, r, terms.Offline)
			} else if status := api.StatusOf(err); err == nil || status != 0 && status != http.StatusServiceUnavailable {
				return err
			}
			lastErr = err
			pause.Reset(20 * time.Millisecond) // it is stopping
		}
		select {
		case <-pause.C:
		case <-own.ended():
			return own.failure()
		case <-ctx.Done():
			return errors.Join(context.Cause(ctx), lastErr)
		}
	}
}

func (j *joined) turn() *flock.Flock {
	return flock.New(filepath.Join(j.dataDir, runDir, "start.lock"))
}

func (j *joined) openLease(ctx context.Context, terms lease.Terms) error {
	local := remote{flags: config.Flags{DataDir: j.dataDir}}
	client, admin, err := local.connect("")
	if err != nil {
		return err
	}
	client.Token = admin.token
	held, err := lease.Open(ctx, client, terms)
	if err != nil {
		return err
	}
	j.Server = relay.Server{
		URL: client.Server, Client: held.Client, Lease: held,
		Upstreams: held.Upstreams, Configured: held.Upstreams != nil, Public: held.Public, Offline: held.Offline,
	}
	return nil
}

// leave waits for a server that stops with this run, so that the data directory is free afterwards.
func (j *joined) leave() {
	if j.Lease == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), serverWait)
	defer cancel()
	turn := j.turn()
	defer turn.Close()
	_, _ = turn.TryLockContext(ctx, time.Millisecond) // without it, the next run's server may be waited for
	for last := j.Lease.Close(ctx); last && ctx.Err() == nil && cache.InUse(j.dataDir); {
		time.Sleep(time.Millisecond)
	}
}
