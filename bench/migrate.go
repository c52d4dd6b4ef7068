//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

const (
	migrateLimitMB   = 200
	migrateStepLimit = 30 * time.Minute
)

// migration is an old server and a new one, with the highest memory that each side has needed.
type migration struct {
	*lab
	old                 *fakeold.Server
	target              *server
	address, data, file string
	commandMB, serverMB float64
}

// measureMigrate copies from a stand-in for Nexus that fails one request in twenty, on all cores. The
// command is killed after a third of the files, and both it and the server after another third.
func (l *lab) measureMigrate(ctx context.Context) (err error) {
	m := &migration{lab: l, old: fakeold.Start(fakeold.Options{Kind: fakeold.Nexus}), data: l.newPath("data")}
	defer m.old.Close()
	defer os.RemoveAll(m.data)
	m.fill()
	m.old.FailEvery(20)
	dir, err := l.newDir("config", map[string]string{"config.yaml": "upstreams: [{name: team, hosted: true}]"})
	if m.file = filepath.Join(dir, "config.yaml"); err != nil {
		return err
	} else if m.address, err = freeAddress(); err != nil {
		return err
	} else if err := m.startTarget(ctx); err != nil {
		return err
	}
	defer func() { m.target.stop() }()

	first, err := m.step(ctx, "files, until the command is killed", "files", l.migrateFiles/3)
	if err != nil {
		return err
	}
	second, err := m.step(ctx, "files, until both are killed", "files", l.migrateFiles/3)
	if err != nil {
		return err
	}
	_ = syscall.Kill(m.target.pid, syscall.SIGKILL) // it is running, or the step would have failed
	if <-m.target.exited; m.startTarget(ctx) != nil {
		return errors.New("the server did not start again")
	}
	last, err := m.step(ctx, "files, to the end", "files", 0)
	if err != nil {
		return err
	}
	for _, step := range [][2]string{{"files, with nothing new", "files"}, {"check", "check"}} {
		if _, err := m.step(ctx, step[0], step[1], 0); err != nil {
			return err
		}
	}
	l.report.judge(fmt.Sprintf("`migrate` of %d files through two kills, peak anonymous memory of command and server", l.migrateFiles),
		fmt.Sprintf("%.0f + %.0f MB, at %.0f files/s", m.commandMB, m.serverMB, float64(l.migrateFiles)/(first+second+last).Seconds()),
		fmt.Sprintf("under %d MB", migrateLimitMB), m.commandMB+m.serverMB < migrateLimitMB)
	return nil
}

// fill gives the old server the entries, and each project a list of its versions.
func (m *migration) fill() {
	m.old.Add(fakeold.Repository{Name: "team"})
	var versions []string
	for e := range entry(m.migrateFiles) {
		m.old.Put("team", e.path(), fakeold.File{Body: e.body(), By: "ci"})
		group, artifact, version := e.coordinates()
		if e.isPOM() {
			versions = append(versions, version)
		}
		if _, next, _ := (e + 1).coordinates(); next != artifact {
			m.old.Put("team", filepath.Dir(filepath.Dir(e.path()))+"/maven-metadata.xml", fakeold.File{Body: fakerepo.Metadata(group, artifact, versions...)})
			versions = nil
		}
	}
}

func (m *migration) startTarget(ctx context.Context) error {
	started, err := m.serve(ctx, features{}, m.address, m.data, command{label: "repoproxy", args: []string{m.binary, "serve", "--listen", m.address, "--data", m.data, m.file}})
	if err == nil {
		m.target = started
	}
	return err
}

// step runs a command to its end, which must be a success, or kills it after some downloads.
func (m *migration) step(ctx context.Context, label, name string, killAfter int) (time.Duration, error) {
	p, err := m.start(command{
		label: "migrate-" + name, args: []string{m.binary, "migrate", name, m.old.URL, "--data", m.data},
		env: []string{oldserver.UserVariable + "=" + fakeold.User, oldserver.PasswordVariable + "=" + fakeold.Password},
	})
	if err != nil {
		return 0, err
	}
	defer p.stop()
	var commandMB float64
	downloads, serverCPU := 0, m.target.cpuTime()
	serverMB, err := m.target.peakAnonymousMB(func() (err error) {
		commandMB, err = p.peakAnonymousMB(func() error {
			for p.running() {
				if err := pause(ctx, 20*time.Millisecond); err != nil || time.Since(p.started) > migrateStepLimit {
					return errors.Join(err, errors.New("it did not end"))
				}
				if downloads += len(m.old.TakeDownloads()); killAfter > 0 && downloads >= killAfter {
					return syscall.Kill(p.pid, syscall.SIGKILL)
				}
			}
			return p.err
		})
		return err
	})
	if err != nil {
		return 0, p.failure(err)
	}
	took := time.Since(p.started)
	m.commandMB, m.serverMB = max(m.commandMB, commandMB), max(m.serverMB, serverMB)
	m.report.detail(fmt.Sprintf("Migration of %d files", m.migrateFiles), []string{"Step", "Time", "Downloads", "Server's CPU", "Command's peak", "Server's peak"},
		label, fmt.Sprintf("%.1f s", took.Seconds()), fmt.Sprint(downloads), fmt.Sprintf("%.1f s", (m.target.cpuTime()-serverCPU).Seconds()), fmt.Sprintf("%.0f MB", commandMB), fmt.Sprintf("%.0f MB", serverMB))
	return took, nil
}
