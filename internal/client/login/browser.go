package login

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/oauth2"

	"repoproxy/internal/serve/api"
)

// InBrowser has a person sign in at the address that it gives to show, and waits for them until ctx ends.
// label names the token on the server's pages.
func InBrowser(ctx context.Context, server api.Client, label string, show func(address string)) (api.Login, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return api.Login{}, err
	}
	server.Token, server.Session = "", nil
	c := &callback{ctx: ctx, server: server, state: rand.Text(), verifier: oauth2.GenerateVerifier(), done: make(chan struct{})}
	receiver := &http.Server{Handler: c, ReadHeaderTimeout: patience, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)}
	var serving sync.WaitGroup
	serving.Go(func() { _ = receiver.Serve(listener) }) // it ends with ErrServerClosed
	defer serving.Wait()
	defer receiver.Close()

	_, port, _ := net.SplitHostPort(listener.Addr().String())
	query := url.Values{"port": {port}, "state": {c.state}, "challenge": {oauth2.S256ChallengeFromVerifier(c.verifier)}, "name": {label}}
	show(server.Server + "/ui/login?" + query.Encode())
	select {
	case <-c.done:
		return c.login, c.err
	case <-ctx.Done():
		return api.Login{}, context.Cause(ctx)
	}
}

// callback takes the browser's return from the server.
type callback struct {
	ctx             context.Context
	server          api.Client
	state, verifier string

	once sync.Once
	// done is closed once login or err is set, and the browser has its answer.
	done  chan struct{}
	login api.Login
	err   error
}

func (c *callback) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Any page or user can reach this port, and must neither end the wait nor plant a login.
	query := r.URL.Query()
	if subtle.ConstantTimeCompare([]byte(query.Get("state")), []byte(c.state)) != 1 {
		http.Error(w, "This is not the sign-in that repoproxy login is waiting for.", http.StatusBadRequest)
		return
	}
	c.once.Do(func() {
		defer close(c.done)
		status, text := http.StatusOK, "You are signed in to repoproxy. Close this tab and return to the terminal.\n"
		if c.login, c.err = c.redeem(query); c.err != nil {
			status, text = http.StatusBadRequest, "Signing in to repoproxy failed. The terminal says why.\n"
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("Content-Length", fmt.Sprint(len(text)))
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(status)
		fmt.Fprint(w, text)
		_ = http.NewResponseController(w).Flush() // a browser that has left changes nothing
	})
}

func (c *callback) redeem(query url.Values) (api.Login, error) {
	if query.Get("code") == "" {
		return api.Login{}, errors.New("the sign-in was not completed: " + cmp.Or(query.Get("error"), "the browser brought no code"))
	}
	ctx, cancel := context.WithTimeout(c.ctx, patience)
	defer cancel()
	return checked(api.Submit[api.Login](ctx, &c.server, "login", url.Values{"code": {query.Get("code")}, "verifier": {c.verifier}}))
}

// OpenBrowser starts $BROWSER or the system's own, and does not wait for it.
func OpenBrowser(address string) error {
	err := errors.New("there is no display")
	for _, words := range browsers() {
		if i := slices.IndexFunc(words, func(word string) bool { return strings.Contains(word, "%s") }); i > 0 {
			words[i] = strings.Replace(words[i], "%s", address, 1)
		} else {
			words = append(words, address)
		}
		browser := exec.Command(words[0], words[1:]...)
		if err = browser.Start(); err == nil {
			return browser.Process.Release()
		}
	}
	return err
}

// browsers returns the commands to try. $BROWSER is a list like $PATH.
func browsers() (commands [][]string) {
	for _, command := range filepath.SplitList(os.Getenv("BROWSER")) {
		if _, err := exec.LookPath(command); err == nil { // its path may have spaces
			commands = append(commands, []string{command})
		} else if words := strings.Fields(command); len(words) > 0 {
			commands = append(commands, words)
		}
	}
	switch {
	case commands != nil:
		return commands
	case runtime.GOOS == "darwin":
		return [][]string{{"open"}}
	case runtime.GOOS == "windows":
		return [][]string{{"rundll32", "url.dll,FileProtocolHandler"}}
	case os.Getenv("WSL_DISTRO_NAME") != "":
		return [][]string{{"wslview"}, {"xdg-open"}}
	case os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") != "": // without one it would start a browser for the terminal
		return [][]string{{"xdg-open"}}
	}
	return nil
}
