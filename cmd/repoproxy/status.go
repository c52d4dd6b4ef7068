package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/upstream"
)

func newStatus() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Show the cache and each upstream's health", Args: cobra.NoArgs}
	return (&operation[api.Status]{method: http.MethodGet, name: "status", render: renderStatus}).attach(command)
}

func setAside(folder string) string {
	return "the index was damaged, and what it had cached is gone; fetch or import that again, and delete " + folder + " from the data directory"
}

func renderStatus(t *table, s api.Status) {
	t.text(fmt.Sprintf("repoproxy %s, up %s", s.Version, time.Since(s.Started).Round(time.Second)))
	t.text(fmt.Sprintf("cache: %s (%s), %s", count(s.Cache.Files, "file"), size(s.Cache.Bytes), count(s.Cache.Absences, "known absence")))
	if s.Offline {
		t.text(fmt.Sprintf("disk: %s used, %s free", size(s.Cache.DiskBytes), size(s.Cache.Free)))
		t.text("offline: no upstream is contacted, and nothing expires or is evicted")
	} else {
		t.text(fmt.Sprintf("disk: %s of %s used, %s evicted, %s free", size(s.Cache.DiskBytes), size(s.Cache.MaxSize), count(s.Cache.Evictions, "file"), size(s.Cache.Free)))
	}
	if s.IndexError != "" {
		t.text("warning: " + s.IndexError)
	} else if !s.Cache.Storing {
		t.text(fmt.Sprintf("warning: the disk is nearly full (min_free is %s), so new files pass through and are not stored", size(s.Cache.MinFree)))
	}
	if s.Cache.SetAside != "" {
		t.text("warning: " + setAside(s.Cache.SetAside))
	}
	if c := s.Shared; c != nil {
		t.text(fmt.Sprintf("shared: %s, %d read, %d uploaded, %d queued, %d dropped", c.URL, c.Read, c.Uploaded, c.Queued, c.Dropped))
		if c.Error != "" {
			t.text("warning: the shared cache is failing, so caching goes on locally: " + c.Error)
		}
	}
	t.row("")
	t.header("UPSTREAM", "STATE", "REQUESTS", "FAILURES", "URL")
	var notes []string
	add := func(name string, h upstream.Health) {
		state := string(h.State)
		if h.State == upstream.Resting {
			state += " for " + time.Until(h.Until).Round(time.Second).String()
		}
		t.row(name, state, humanize.Comma(h.Requests), humanize.Comma(h.Failures), cmp.Or(h.URL, "hosted"))
		if h.LastError != "" {
			notes = append(notes, fmt.Sprintf("%s last failed %s: %s", name, humanize.Time(h.LastErrorAt), h.LastError))
		}
	}
	for _, u := range s.Upstreams {
		if add(u.Name, u.Health); len(u.Unprotected) > 0 {
			notes = append(notes, "warning: no owns protects these groups of "+u.Name+",",
				indent+"so other upstreams are asked for them too: "+strings.Join(u.Unprotected, ", "))
		}
		for _, mirror := range u.Mirrors {
			add(u.Name+" (mirror)", mirror)
		}
	}
	for _, group := range slices.Sorted(maps.Keys(s.Groups)) {
		notes = append(notes, fmt.Sprintf("group %s: %s", group, strings.Join(s.Groups[group], ", ")))
	}
	if len(notes) > 0 {
		t.row("")
	}
	for _, note := range notes {
		t.text(note)
	}
}

func newHealthcheck() *cobra.Command {
	command := &cobra.Command{Use: "healthcheck", Short: "Exit with 0 if the server is ready", Args: cobra.NoArgs}
	remote := addRemote(command)
	remote.withoutLogin = true
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(command.Context(), 5*time.Second)
		defer cancel()
		response, err := client.Do(ctx, http.MethodGet, "/readyz", nil, nil)
		if err != nil {
			return err
		}
		fmt.Fprintln(command.OutOrStdout(), "ok")
		return response.Body.Close()
	})
	return command
}
