//go:build linux

package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
)

// measureAgents counts the upstream requests for clients that read some POMs and build nothing.
func (l *lab) measureAgents(ctx context.Context, o *origin) error {
	const starter = "org/springframework/boot/spring-boot-starter-%[1]s/3.3.4/spring-boot-starter-%[1]s-3.3.4.pom"
	for _, client := range []struct{ title, agent, starters string }{
		{"Renovate", "RenovateBot/39.0.0 (https://github.com/renovatebot/renovate)", "web data-rest webflux oauth2-client graphql json"},
		{"a lone `curl`", "curl/8.5.0", "web"},
	} {
		proxy, err := l.startRepoproxy(ctx, o.URL(), anyCore)
		if err != nil {
			return err
		}
		defer proxy.discard()
		if _, _, err := o.drain(ctx); err != nil {
			return err
		}
		names := strings.Fields(client.starters)
		for _, name := range names {
			if err := fetch(ctx, proxy.url()+fmt.Sprintf(starter, name), http.Header{"User-Agent": {client.agent}}); err != nil {
				return err
			}
		}
		exchanges, _, err := o.drain(ctx)
		if err != nil {
			return err
		}
		files, _ := findWaste(nil, exchanges)
		l.report.judge("Files fetched for "+client.title, fmt.Sprintf("%d for its %d", len(files), len(names)), "no guesses", len(files) == len(names))
	}
	return nil
}

// measureOverhead times a build whose local repository is full, with and without run.
// It takes many pairs, since the JVM varies by more than the target.
func (l *lab) measureOverhead(ctx context.Context, o *origin) error {
	data := l.newPath("data")
	defer os.RemoveAll(data)
	c, err := l.prepare(l.projects[0].build(maven), o.URL())
	if err != nil {
		return err
	}
	if _, err := l.timeCommand(ctx, c, l.runCommand(data)); err != nil {
		return err
	}
	var alone, added samples
	for range 3 * l.rounds {
		without, err := l.timeCommand(ctx, c, nil)
		if err != nil {
			return err
		}
		with, err := l.timeCommand(ctx, c, l.runCommand(data))
		if err != nil {
			return err
		}
		alone.add(without)
		added.add(with - without)
	}
	l.report.judge("What `run` adds to a build with nothing to fetch",
		fmt.Sprintf("%s s, to %.2f s", added.format(2), alone.median()), "under 0.1 s", added.median() < 0.1)
	return nil
}
