package integration

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"
)

var (
	deploySeed  = flag.Uint64("deploy.seed", 1, "the seed of TestDeployProperty")
	deployCount = flag.Int("deploy.count", 60, "how many deploys TestDeployProperty interleaves")
)

// deployTool is an order of requests.
type deployTool struct {
	agent           string
	kinds           []string
	metadata, plain bool
}

func deployTools() []deployTool {
	return []deployTool{
		{agent: mavenAgent, kinds: []string{".pom", ".jar", "-sources.jar"}, metadata: true},
		{agent: gradleAgent, kinds: []string{".jar", ".pom", ".module"}, metadata: true},
		{agent: mavenAgent, kinds: []string{".jar"}, metadata: true},
		{agent: mavenAgent, kinds: []string{".pom", "-linux.jar"}, metadata: true},
		{kinds: []string{".pom", "-windows.jar"}, metadata: true},
		{kinds: []string{".pom", "-sources.jar", ".jar"}},
		{kinds: []string{".jar", ".pom"}},
		{kinds: []string{".pom", ".jar"}, plain: true},
		{agent: ivyAgent, kinds: []string{".jar"}, plain: true},
	}
}

// plannedDeploy is one run of a tool. Readers use only the fields that are set beforehand.
type plannedDeploy struct {
	deployTool
	hostedVersion
	build, mark string

	// acknowledged counts requests: one for each kind, and then those for metadata.
	acknowledged int
	// first and last are the ticks of its first and its latest request, or zero.
	first, last int
}

func (d *plannedDeploy) body(kind string) []byte { return d.content(kind, "", d.mark) }

func (d *plannedDeploy) isFinished() bool {
	requests := len(d.kinds)
	if d.metadata {
		requests += 2
	}
	return d.acknowledged == requests
}

func planDeploys(random *rand.Rand, count int) (plan []*plannedDeploy) {
	tools := deployTools()
	for i := range count {
		// Moving on to other projects keeps first builds coming, and the checks short.
		v := hostedVersion{fmt.Sprint("keep", random.IntN(3)), fmt.Sprint("lib", i/30), "1.0-SNAPSHOT"}
		d := &plannedDeploy{deployTool: tools[random.IntN(len(tools))], hostedVersion: v, mark: fmt.Sprint("deploy ", i, " ")}
		d.artifact += "-" + d.repository
		switch year := []int{2001, 2024, 2024, 2099}[random.IntN(4)]; {
		case random.IntN(5) == 0:
			d.version = fmt.Sprint("2.", i)
		case d.plain:
			d.build = plainBuild
		default:
			d.build = fmt.Sprintf("%s-%d", time.Date(year, 1, 1, 0, 0, i, 0, time.UTC).Format("20060102.150405"), 1+random.IntN(3))
		}
		plan = append(plan, d)
	}
	return plan
}

// TestDeployProperty interleaves deploys, cuts them short and kills the server, under
// readers. The seed fixes the requests and their order, but not where in one a kill
// lands. deploy_invariants_test.go says what must hold.
func TestDeployProperty(t *testing.T) {
	onEachStore(t, func(t *testing.T, store hostedStore) {
		random := rand.New(rand.NewPCG(*deploySeed, 0))
		w := &deployWorld{deployServer: startDeployServer(t, store), random: random, plan: planDeploys(random, *deployCount)}
		var readers sync.WaitGroup
		done := make(chan struct{})
		defer readers.Wait()
		defer close(done)
		w.reading.Store(w.plan[0])
		for _, throughGroup := range []bool{false, true} {
			readers.Go(func() { w.keepReading(done, throughGroup) })
		}
		const sideBySide = 4
		var running []*plannedDeploy
		for waiting := w.plan; len(waiting)+len(running) > 0 && !t.Failed(); {
			for ; len(running) < sideBySide && len(waiting) > 0; waiting = waiting[1:] {
				running = append(running, waiting[0])
			}
			i := random.IntN(len(running))
			d := running[i]
			w.reading.Store(d)
			if goesOn := w.step(d); !goesOn || d.isFinished() {
				running = slices.Delete(running, i, i+1)
			}
			w.checkVersion(d.hostedVersion)
		}
		for _, d := range w.plan {
			w.checkKept(d)
		}
		t.Logf("seed %d: %d deploys, %d requests, %d kills, %d reads", *deploySeed, len(w.plan), w.tick, w.kills, w.reads.Load())
	})
}

// step makes a deploy's next request, or cuts it short, and reports whether it goes on.
func (w *deployWorld) step(d *plannedDeploy) bool {
	target, body := w.nextRequest(d)
	if w.tick++; d.first == 0 {
		d.first = w.tick
	}
	d.last = w.tick
	var answer response
	switch fate := w.random.IntN(100); {
	case fate < 3:
		return false
	case fate < 7:
		w.breakOff(w.t, target, body)
		return w.random.IntN(2) == 0
	case fate < 13:
		answered := make(chan response)
		go func() { answered <- w.send(http.MethodPut, target, d.agent, body) }()
		time.Sleep(time.Duration(w.random.Float64() * float64(w.lastTook)))
		w.kill()
		answer = <-answered
		w.start()
		if w.kills++; w.random.IntN(2) == 0 {
			return false
		} else if answer.status != 0 {
			break
		}
		w.checkVersion(d.hostedVersion)
		fallthrough
	default:
		start := time.Now()
		answer = w.send(http.MethodPut, target, d.agent, body)
		w.lastTook = time.Since(start)
	}
	if answer.status != http.StatusOK {
		answer.wantStatus(w.t, http.StatusCreated)
	}
	d.acknowledged++
	return true
}

func (w *deployWorld) nextRequest(d *plannedDeploy) (target string, body []byte) {
	switch next := d.acknowledged; {
	case next < len(d.kinds):
		return d.file(d.build, d.kinds[next]), d.body(d.kinds[next])
	case next == len(d.kinds) && d.isSnapshot():
		return d.dir() + "maven-metadata.xml", w.metadata(w.t, d.dir()).withBuild(d.hostedVersion, d.build, d.kinds)
	}
	return d.project() + "maven-metadata.xml", w.metadata(w.t, d.project()).withVersion(d.hostedVersion)
}
