package integration

import (
	"context"
	"flag"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"sync"
	"syscall"
	"testing"
	"time"
)

var (
	chaosDuration = flag.Duration("chaos.duration", 4*time.Second, "how long TestChaos goes on killing the server")
	chaosSeed     = flag.Uint64("chaos.seed", 1, "seed of TestChaos's requests, faults and kills; 0 picks one")
)

const (
	chaosMaxSize = 8 * mib
	// longestLife gives over one kill a second, counting those during start-up.
	longestLife = 2 * time.Second
	// leastVerified keeps a server that answers nothing from passing as never wrong.
	leastVerified = 200
	// idleSlack allows for the scrape's own connection and for Badger's workers.
	idleSlack = 4
)

// TestChaos puts a small cache under load from many clients, between upstreams
// that misbehave at random, and kills it again and again. The seed fixes each
// party's choices, but not how they interleave. For a long run:
//
//	go test ./integration -run Chaos -v -timeout 20m -chaos.duration 10m -chaos.seed 0
//
// It is not parallel, since its clients take all the processor there is.
func TestChaos(t *testing.T) {
	seed := *chaosSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("seed %d", seed)
	seeds := rand.New(rand.NewPCG(seed, 0))
	world := newChaosWorld(t, fork(seeds))
	s := startServer(t, withUpstream("first", world.first.Repo), withUpstream("second", world.second.Repo),
		withMaxSize(chaosMaxSize), withConfig("cache: {memory: 256KiB, metadata_ttl: 200ms, not_found_ttl: 200ms}"))
	idleGoroutines, idleDescriptors := s.metric("go_goroutines"), s.descriptorsBesidesIndex()

	load := newChaosLoad(t, s.url(), world)
	endFaults := inBackground(t, world.first.misbehave, world.second.misbehave)
	endLoad := inBackground(t, load.clients(seeds)...)
	killer := newKiller(s, fork(seeds))
	defer func() {
		t.Logf("%d kills, %d of them during start-up", killer.kills, killer.duringStartUp)
		t.Logf("upstream faults:\nfirst: %s\nsecond: %s", &world.first.injected, &world.second.injected)
		t.Logf("requests: %s", &load.results)
	}()

	deadline := time.Now().Add(*chaosDuration)
	for !t.Failed() && (time.Now().Before(deadline) || load.verified.Load() < leastVerified) {
		if time.Since(deadline) > patience {
			t.Fatalf("only %d answers could be checked", load.verified.Load())
		}
		killer.round()
	}

	// A leak shows only in a process that has lived through faults.
	stretch := min(*chaosDuration/8, 30*time.Second)
	load.goOn(stretch)
	endFaults()
	load.goOn(stretch)
	endLoad()
	if t.Failed() {
		return
	}

	world.wantAllServed(s)
	if v := s.verify(0); v.Files == 0 || v.Damaged > 0 {
		t.Errorf("verify: %+v, want some files and no damage", v)
	}
	if s.metric("repoproxy_cache_evictions_total") == 0 {
		t.Error("nothing was evicted")
	}
	// Idle connections to an upstream are no leak, so they must go first.
	world.first.Stop()
	world.second.Stop()
	wantSettlesAtMost(t, "temporary files", 0, func() int { return len(s.entries("blobs/tmp/*")) })
	wantSettlesAtMost(t, "goroutines", idleGoroutines+idleSlack, func() int { return s.metric("go_goroutines") })
	wantSettlesAtMost(t, "descriptors", idleDescriptors+idleSlack, s.descriptorsBesidesIndex)
	s.wantDiskUseWithin(chaosMaxSize)
	s.wantIndexKept()
	s.stop()
}

// descriptorsBesidesIndex leaves out Badger's files, each of which it holds open.
func (s *server) descriptorsBesidesIndex() int {
	s.t.Helper()
	return s.metric("process_open_fds") - len(s.entries("index/*"))
}

// wantAllServed allows 503s until the upstreams are trusted again.
func (w *chaosWorld) wantAllServed(s *server) {
	s.t.Helper()
	recovered := func(path string) (r response) {
		eventually(s.t, path+" is answered in full", func() bool {
			r = s.get(path)
			return r.status != http.StatusServiceUnavailable && !isPartial(r.header)
		})
		return r
	}
	for _, file := range w.all() {
		recovered(file.path).wantFile(s.t, file.body)
	}
	for _, path := range w.metadata {
		must(s.t, checkVersions(recovered(path).wantStatus(s.t, http.StatusOK)))
	}
	for _, path := range w.absent {
		recovered(path).wantStatus(s.t, http.StatusNotFound)
	}
}

// killer kills and restarts a server.
type killer struct {
	server *server
	random *rand.Rand
	// template spares each start a new trap and a new home folder.
	template *exec.Cmd
	// startUp is how long the latest start took.
	startUp              time.Duration
	kills, duringStartUp int
}

func newKiller(s *server, random *rand.Rand) *killer {
	template := command(s.t, append([]string{"serve", "--listen", s.addr, "--data", s.dataDir}, s.flags...)...)
	template.Env = append(template.Env, s.env...)
	s.t.Cleanup(func() {
		if log := s.log(); s.t.Failed() {
			s.t.Logf("end of the last server's log:\n%s", log[max(0, len(log)-8*kib):])
		}
	})
	return &killer{server: s, random: random, template: template, startUp: 20 * time.Millisecond}
}

// round ends the server's life at a random moment, perhaps cuts short a few
// starts, and returns with the server listening.
func (k *killer) round() {
	s := k.server
	time.Sleep(upTo(k.random, longestLife))
	k.kill()
	for k.kills == 1 /* even in the shortest run */ || k.random.IntN(3) == 0 {
		k.launch()
		time.Sleep(upTo(k.random, k.startUp))
		if k.kill(); !k.announced() {
			k.duringStartUp++
		}
	}
	began := time.Now()
	k.launch()
	eventually(s.t, "the server prints its URL", func() bool {
		select {
		case <-s.process.exited:
			s.t.Fatalf("the server did not start: %s", s.process.wait())
		default:
		}
		return k.announced()
	})
	k.startUp = time.Since(began)
	s.wantIndexKept()
}

func (k *killer) launch() {
	cmd := exec.Command(k.template.Path, k.template.Args[1:]...)
	cmd.Dir, cmd.Env = k.template.Dir, k.template.Env
	k.server.process = startProcess(k.server.t, cmd)
}

func (k *killer) announced() bool { return announcement.MatchString(k.server.process.stdout.String()) }

// kill ends the test if the server had died by itself, which a restart would hide.
func (k *killer) kill() {
	p := k.server.process
	p.kill()
	if p.cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
		p.t.Fatalf("the server ended before it was killed: %s", p.wait())
	}
	k.kills++
}

// inBackground runs each job until end is called or the test is over. end waits for them.
func inBackground(t *testing.T, jobs ...func(context.Context)) (end func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, job := range jobs {
		running.Go(func() { job(ctx) })
	}
	end = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(end)
	return end
}

// fork gives a goroutine a generator of its own.
func fork(random *rand.Rand) *rand.Rand { return rand.New(rand.NewPCG(random.Uint64(), 0)) }

func upTo(random *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(limit)))
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
