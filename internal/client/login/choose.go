package login

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/issuer"
)

// Choice is what a command could authenticate with.
type Choice struct {
	// Given is a token from the place that Source names, such as a flag.
	Given, Source string
	Saved         Saved
	// Job may be nil.
	Job *Job
	// Otherwise is a token for when none of these gives one.
	Otherwise string
	// Warn is told why a command goes on with no token.
	Warn func(string)
}

// Apply gives the client the first of these: what was Given, a Saved token, and one for the Job's
// JWT. A saved one that may be an earlier job's comes last, and not at all if this job is refused.
func (c Choice) Apply(ctx context.Context, client *api.Client) error {
	if c.Given != "" {
		return c.applyGiven(ctx, client)
	}
	usable := c.Saved.Usable()
	var failure error
	if c.Job != nil && (!usable || c.Saved.JWT != "") {
		// The job may have its JWT for another service. If the server is down, the next request says so.
		if methods, err := Methods(ctx, *client); err == nil && len(methods.Audiences) > 0 {
			if failure = c.Job.apply(ctx, client, methods); failure == nil {
				return nil
			}
		}
	}
	switch {
	case usable && !isForAnotherJob(c.Saved, failure):
		c.applySaved(client)
	case c.Otherwise != "" && failure == nil && c.Saved.Token == "":
		client.Token = c.Otherwise
	case failure != nil: // the server may let anybody read
		c.Warn(failure.Error())
		client.Session = Fixed{IfRefused: failure.Error()}
	case c.Saved.Token != "":
		return fmt.Errorf("your login at %s expired at %s; run 'repoproxy login %[1]s', or 'repoproxy logout' to do without", client.Server, c.Saved.Expires.Local().Format(time.DateTime))
	case c.Job == nil && MissingInCI() != "":
		client.Session = Fixed{IfRefused: MissingInCI() + ", or give --token"}
	}
	return ctx.Err()
}

func (c Choice) applySaved(client *api.Client) {
	client.Token, client.Session = c.Saved.Token, Fixed{c.Saved.Token, "to replace your saved login, run 'repoproxy login " + client.Server + "'"}
}

// applyGiven exchanges a JWT. A user in the server's configuration can have one for a token, though.
func (c Choice) applyGiven(ctx context.Context, client *api.Client) error {
	if client.Token = c.Given; !issuer.IsJWT(c.Given) {
		return nil
	}
	methods, err := Methods(ctx, *client)
	if err != nil || len(methods.Audiences) == 0 {
		return ctx.Err()
	}
	err = JobWith(c.Source, c.Given).apply(ctx, client, methods)
	if api.StatusOf(err) == http.StatusUnauthorized {
		if _, refused := WhoIs(ctx, *client, c.Given); refused == nil {
			return nil
		} else if c.Saved.Usable() && c.Saved.JWT == digest(c.Given) { // it has expired since
			c.applySaved(client)
			return nil
		}
	}
	return err
}

func (j *Job) apply(ctx context.Context, client *api.Client, methods api.LoginMethods) error {
	session, err := j.SignIn(ctx, *client, methods)
	if err == nil {
		client.Token, client.Session = session.Saved().Token, session
	}
	return err
}
