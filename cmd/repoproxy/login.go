package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"repoproxy/internal/client/login"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
)

type loginFlags struct {
	*remote
	audience, name     string
	withToken, browser bool
	wait               time.Duration
}

func newLogin() *cobra.Command {
	command := &cobra.Command{
		Use: "login [URL]", Short: "Sign in to a server, and keep the token for the other commands",
		Long: "Sign in to a server, and keep the token for the other commands, run and setup.\n" +
			"In GitHub Actions, GitLab and Kubernetes it uses the job's JWT, and otherwise the browser.",
		Example: "  repoproxy login https://repo.example\n  repoproxy login https://repo.example --with-token < token.txt",
	}
	f := &loginFlags{remote: addServerArgument(command)}
	flags := command.Flags()
	flags.Lookup("token").Usage = "a job's JWT to exchange, or a `TOKEN` to keep (default: a JWT in $REPOPROXY_TOKEN)"
	flags.BoolVar(&f.withToken, "with-token", false, "read the token or JWT from standard input, as over SSH")
	flags.BoolVar(&f.browser, "browser", false, "use the browser, even in a CI job or a pod")
	flags.StringVar(&f.audience, "audience", "", "the `AUDIENCE` to ask GitHub for (default: $REPOPROXY_AUDIENCE, or repoproxy)")
	flags.StringVar(&f.name, "name", "", "the token's `NAME` on the server's pages (default: this machine's)")
	flags.DurationVar(&f.wait, "timeout", 5*time.Minute, "how long to wait for the browser")
	command.MarkFlagsMutuallyExclusive("token", "with-token", "browser")
	command.RunE = action(func(*cobra.Command, []string) error { return f.login() })
	return command
}

// addServerArgument is addRemote for a command that also takes the server as its argument.
func addServerArgument(command *cobra.Command) *remote {
	r := addRemote(command)
	r.lasting = true
	command.Flags().Lookup("server").Usage = "`URL` of the server (default: $REPOPROXY_SERVER, or that of the last login)"
	command.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 1 || len(args) == 1 && r.server != "":
			return errors.New("name one server, as an argument or with --server")
		case len(args) == 1 && args[0] == "": // an unset variable, for which the default must not pass
			return errors.New("the server's URL is empty")
		case len(args) == 1:
			r.server = args[0]
		}
		return nil
	}
	return r
}

// forLogin returns a client with no token for the server that login or logout means.
func (r *remote) forLogin(logins login.Logins) (*api.Client, error) {
	server := cmp.Or(r.server, os.Getenv("REPOPROXY_SERVER"))
	if server == "" && r.flags.DataDir == "" && r.flags.File == "" {
		server = logins.Default
	}
	client, _, err := r.connect(server)
	return client, err
}

func (f *loginFlags) login() error {
	ctx := f.command.Context()
	store, err := login.UserStore()
	if err != nil {
		return err
	}
	logins, _ := store.Read() // saving will replace the file, or say why it cannot
	client, err := f.forLogin(logins)
	if err != nil {
		return err
	}
	if server, _ := url.Parse(client.Server); server.Scheme == "http" && server.Hostname() != "localhost" && !net.ParseIP(server.Hostname()).IsLoopback() {
		printWarnings(f.command, []string{client.Server + " is plain HTTP, so the network can read the token"})
	}
	saved, err := f.signIn(ctx, *client)
	if err != nil {
		return err
	}
	identity, err := login.WhoIs(ctx, *client, saved.Token)
	if err != nil {
		return err
	} else if identity.Kind == auth.KindAnonymous {
		return fmt.Errorf("%s has no users, and takes no notice of this token", client.Server)
	}
	if saved.Server, saved.User = client.Server, login.AnyUser; identity.Kind == auth.KindUser {
		saved.User = identity.Name
	}
	updated, err := store.Save(ctx, saved, true)
	if err != nil {
		return fmt.Errorf("the token could not be saved: %w", err)
	}
	fmt.Fprintln(f.command.OutOrStdout(), printable(fmt.Sprintf("Logged in to %s as %s%s. The token is in %s.", client.Server, identity.Name, until(saved.Expires), store.File())))
	f.noteOverrides(saved)
	return printUpdated(f.command, "Updated the token in", updated)
}

// signIn returns a token, and its end if that is known.
func (f *loginFlags) signIn(ctx context.Context, client api.Client) (saved login.Saved, err error) {
	methods, err := login.Methods(ctx, client)
	if err != nil {
		return saved, err
	}
	given, source := f.givenToken()
	if f.withToken {
		if given, err = readToken(f.command); err != nil {
			return saved, err
		}
		source = "standard input"
	}
	switch job := login.FindJob(); {
	case f.browser:
	case f.withToken || f.token != "" || issuer.IsJWT(given):
		err = login.Choice{Given: given, Source: source}.Apply(ctx, &client)
		if session, ok := client.Session.(*login.JobSession); ok {
			return session.Saved(), nil
		}
		return login.Saved{Token: given}, err
	case job != nil && len(methods.Audiences) == 0:
		return saved, fmt.Errorf("%s takes no job's JWT, since its configuration has no auth.workloads", client.Server)
	case job != nil:
		job.Audience = cmp.Or(f.audience, job.Audience)
		session, err := job.SignIn(ctx, client, methods)
		return session.Saved(), err
	case login.MissingInCI() != "" && os.Getenv("BROWSER") == "":
		return saved, errors.New(login.MissingInCI())
	}
	if !methods.Browser {
		return saved, fmt.Errorf("%s has no sign-in for people, since its configuration has no auth.oidc; give a token with --with-token", client.Server)
	}
	return f.inBrowser(ctx, client)
}

func (f *loginFlags) inBrowser(ctx context.Context, client api.Client) (login.Saved, error) {
	const elsewhere = "create a token on the server's pages and pass it to repoproxy login --with-token"
	ctx, cancel := context.WithTimeoutCause(ctx, f.wait, fmt.Errorf("nobody signed in within %s; if the browser is on another machine, %s", f.wait, elsewhere))
	defer cancel()
	machine, _ := os.Hostname() // the token then gets a plainer name
	got, err := login.InBrowser(ctx, client, cmp.Or(f.name, machine, "repoproxy login"), func(address string) {
		fmt.Fprintf(f.command.ErrOrStderr(), "Sign in with a browser on this machine:\n\n  %s\n\n", address)
		if err := login.OpenBrowser(address); err != nil {
			fmt.Fprintf(f.command.ErrOrStderr(), "No browser was opened (%s). Without one, %s.\n", printable(err.Error()), elsewhere)
		}
	})
	return login.Saved{Token: got.Token, Expires: got.Expires}, err
}

// readToken reads one line, which a terminal does not show.
func readToken(command *cobra.Command) (string, error) {
	type result struct {
		line string
		err  error
	}
	input := int(os.Stdin.Fd())
	read := func() (string, error) { return bufio.NewReader(io.LimitReader(os.Stdin, 64<<10)).ReadString('\n') }
	if state, err := term.GetState(input); err == nil {
		fmt.Fprint(command.ErrOrStderr(), "Token: ")
		defer fmt.Fprintln(command.ErrOrStderr())
		defer func() { _ = term.Restore(input, state) }() // for an interrupt, when nothing else does
		read = func() (string, error) { line, err := term.ReadPassword(input); return string(line), err }
	}
	done := make(chan result, 1)
	go func() { // a read of standard input cannot be stopped, so it may end only with the process
		line, err := read()
		done <- result{line, err}
	}()
	select {
	case <-command.Context().Done():
		return "", command.Context().Err()
	case r := <-done:
		token := strings.TrimSpace(strings.TrimPrefix(r.line, "\ufeff"))
		if r.err != nil && !errors.Is(r.err, io.EOF) {
			return "", r.err
		} else if token == "" || strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' }) {
			return "", errors.New("the first line of standard input must be the token alone")
		}
		return token, nil
	}
}

// noteOverrides says what will keep the other commands from the login.
func (f *loginFlags) noteOverrides(saved login.Saved) {
	plain := remote{command: f.command}
	if token, source := plain.givenToken(); token != "" && token != saved.Token && !issuer.IsJWT(token) {
		printWarnings(f.command, []string{source + " is set, and the other commands use that in place of this login"})
	} else if client, _, err := plain.connect(plain.namedServer(plain.logins())); err == nil && !login.IsSame(client.Server, saved.Server) {
		printWarnings(f.command, []string{"without --server the other commands still go to " + client.Server + ", which runs here or which a REPOPROXY_ variable leads to"})
	}
}

func printUpdated(command *cobra.Command, what string, updated login.Updated) error {
	for _, name := range updated.Files {
		fmt.Fprintf(command.OutOrStdout(), "%s %s.\n", what, printable(name))
	}
	return errors.Join(updated.Failures...)
}

func until(end time.Time) string {
	if end.IsZero() {
		return ""
	}
	return ", until " + end.Local().Format("2006-01-02 15:04 MST")
}
