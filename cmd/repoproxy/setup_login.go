package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/login"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/serve/api"
)

// setupWithLogin has a tool log in as the client does, which has a saved token or a job's.
func setupWithLogin(command *cobra.Command, client *api.Client, tool, file string, write bool, options setup.Options) error {
	// Maven and sbt can read a token from no other file, and what is printed holds none.
	if !write && (tool == "maven" || tool == "sbt") {
		store, _ := login.UserStore() // a job may have none
		logins, _ := store.Read()
		options.User = basicName(logins.At(client.Server), client.Token)
		fmt.Fprintln(command.ErrOrStderr(), "This takes the token from a variable, unless you pass --write: export REPOPROXY_TOKEN=$(repoproxy whoami --print-token)")
		return printSetup(command, tool, options)
	}
	store, err := login.UserStore()
	if err != nil {
		return err
	}
	if job, ok := client.Session.(*login.JobSession); ok {
		if _, err := store.Save(command.Context(), job.Saved(), false); err != nil {
			return err
		}
	}
	return store.Lend(command.Context(), client.Server, func(saved setup.Login) (_ []setup.Copy, err error) {
		if options.Login = saved; saved.Token == "" {
			return nil, errors.New("you have logged out meanwhile")
		}
		if write {
			file, err = writeSetup(command, tool, file, options)
		} else {
			err = printSetup(command, tool, options)
		}
		if err != nil {
			return nil, err
		}
		made, err := setup.Lend(tool, file, saved)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(command.ErrOrStderr(), "Your token is in %s, which only you can read (mode 0600). repoproxy login and logout keep it up to date.\n", printable(made.Path))
		return []setup.Copy{made}, nil
	})
}

func basicName(saved login.Saved, token string) string {
	if saved.Token == token && saved.User != "" {
		return saved.User
	}
	return login.AnyUser
}
