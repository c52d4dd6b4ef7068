package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"repoproxy/internal/config"
	"repoproxy/internal/platform"
)

// runServerLog, in runDir, is the log of the latest server that a run has started.
const runServerLog = "server.log"

// runServer is a process of newRunServer. It lasts at least until hold is closed.
type runServer struct {
	hold io.Closer
	log  string
	done chan struct{}
}

func startRunServer(dataDir string, flags config.Flags) (*runServer, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	s := &runServer{log: filepath.Join(dataDir, runDir, runServerLog), done: make(chan struct{})}
	log, err := os.OpenFile(s.log, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	process := exec.Command(self, runServerCommand)
	process.Stdout, process.Stderr, process.SysProcAttr = log, log, platform.Detached()
	// The flags may hold a password, which other users could read in a command line.
	input, err := process.StdinPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		return nil, err
	}
	s.hold = input
	_ = json.NewEncoder(input).Encode(flags) // a server that has ended says why
	go func() {                              // it ends with the server, or with this process
		_ = process.Wait()
		close(s.done)
	}()
	return s, nil
}

// ended never closes for a nil runServer.
func (s *runServer) ended() <-chan struct{} {
	if s == nil {
		return nil
	}
	return s.done
}

func (s *runServer) failure() error {
	text, _ := os.ReadFile(s.log) // the file is named anyway
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	if cause, ok := strings.CutPrefix(lines[len(lines)-1], "repoproxy: "); ok {
		return errors.New(cause)
	}
	return fmt.Errorf("the server has ended at its start; see %s", s.log)
}
