//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"
)

// workload is a list of GETs, which wrk sends in order and then again.
type workload struct {
	paths  []string
	header http.Header
}

// wrkScript formats a short list in advance, so that wrk does the least work for
// each request. A long one would not fit in Lua's heap, and is read as it goes.
// There is no response function, which would make wrk copy every body.
const wrkScript = `
local requests, position, paths, head, tail = {}, 0

function init(args)
  local file = assert(io.open("template"))
  head, tail = file:read("*a"):match("^(.-){path}(.*)$")
  paths = assert(io.open("paths"))
  if tonumber(args[1]) <= 10000 then
    for path in paths:lines() do requests[#requests + 1] = head .. path .. tail end
  end
end

function request()
  if #requests > 0 then
    position = position % #requests + 1
    return requests[position]
  end
  local path = paths:read("*l")
  if not path then
    paths:seek("set")
    path = paths:read("*l")
  end
  return head .. path .. tail
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format(
    'summary: {"requests":%.0f,"bytes":%.0f,"micros":%.0f,"p99_micros":%.0f,' ..
    '"socket_errors":%d,"timeouts":%d,"bad_statuses":%d}\n',
    summary.requests, summary.bytes, summary.duration, latency:percentile(99),
    e.connect + e.read + e.write, e.timeout, e.status))
end
`

// wrkResult is one run of wrk.
type wrkResult struct {
	Requests     float64 `json:"requests"`
	Bytes        float64 `json:"bytes"`
	Micros       float64 `json:"micros"`
	P99Micros    float64 `json:"p99_micros"`
	SocketErrors int     `json:"socket_errors"`
	Timeouts     int     `json:"timeouts"`
	// BadStatuses counts 4xx and 5xx answers.
	BadStatuses int `json:"bad_statuses"`
	serverCPU   time.Duration
}

func (r wrkResult) rate() float64 { return r.Requests / r.Micros * 1e6 }

func (r wrkResult) failures() int { return r.SocketErrors + r.Timeouts + r.BadStatuses }

func parseWrk(output string) (result wrkResult, err error) {
	_, summary, found := strings.Cut(output, "\nsummary: ")
	if !found {
		return result, errors.New("no summary in the output")
	}
	if err := json.NewDecoder(strings.NewReader(summary)).Decode(&result); err != nil {
		return result, fmt.Errorf("unreadable summary: %w", err)
	}
	if result.Requests == 0 {
		return result, errors.New("no request was answered")
	}
	return result, nil
}

// runWrk loads a server from one thread on the client's core.
func (l *lab) runWrk(ctx context.Context, s *server, w workload, connections int) (wrkResult, error) {
	var template strings.Builder
	fmt.Fprintf(&template, "GET %s{path} HTTP/1.1\r\nHost: %s\r\n", repositoryRoot, s.address)
	if err := s.authorize(w.header).Write(&template); err != nil {
		return wrkResult{}, err
	}
	dir, err := l.newDir("wrk", map[string]string{
		"replay.lua": wrkScript,
		"template":   template.String() + "\r\n",
		"paths":      strings.Join(w.paths, "\n"),
	})
	if err != nil {
		return wrkResult{}, err
	}
	defer os.RemoveAll(dir)

	before := s.cpuTime()
	p, err := l.finish(ctx, command{label: "wrk-" + s.label, dir: dir, core: l.clientCore, args: []string{
		"wrk", "--threads", "1", "--connections", strconv.Itoa(connections), "--timeout", "2s",
		"--duration", strconv.Itoa(int(l.duration.Seconds())), "--latency", "--script", "replay.lua",
		s.scheme() + s.address, "--", strconv.Itoa(len(w.paths)),
	}}, l.duration+time.Minute)
	if err != nil {
		return wrkResult{}, err
	}
	output, err := os.ReadFile(p.logFile)
	if err != nil {
		return wrkResult{}, err
	}
	result, err := parseWrk(string(output))
	if err != nil {
		return result, p.failure(err)
	}
	result.serverCPU = s.cpuTime() - before
	return result, nil
}
