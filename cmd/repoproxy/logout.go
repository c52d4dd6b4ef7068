package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/login"
	"repoproxy/internal/serve/api"
)

func newLogout() *cobra.Command {
	command := &cobra.Command{Use: "logout [URL]", Short: "Revoke and forget the token that login has saved"}
	remote := addServerArgument(command)
	_ = command.Flags().MarkHidden("token") // it exists
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		if remote.token != "" {
			return errors.New("logout ends the saved token only; revoke another on the server's pages")
		}
		store, err := login.UserStore()
		if err != nil {
			return err
		}
		logins, err := store.Read()
		if err != nil {
			return err
		}
		// A job's setup saves a token without making its server the default.
		held := slices.DeleteFunc(slices.Clone(logins.Servers), func(s login.Saved) bool { return s.Token == "" })
		if logins.Default == "" && len(held) == 1 {
			logins.Default = held[0].Server
		}
		client, err := remote.forLogin(logins)
		if err != nil {
			return err
		}
		saved := logins.At(client.Server)
		if saved.Token == "" {
			fmt.Fprintf(command.OutOrStdout(), "You are not logged in to %s.\n", client.Server)
			for _, other := range held {
				fmt.Fprintf(command.OutOrStdout(), "You are logged in to %s.\n", printable(other.Server))
			}
			if len(held) > 0 && remote.server == "" && os.Getenv("REPOPROXY_SERVER") == "" {
				return errors.New("no token was revoked; name the server to log out of")
			}
			return nil
		}
		refused := login.Revoke(command.Context(), *client, saved.Token)
		updated, err := store.Forget(command.Context(), saved)
		if err != nil {
			return errors.Join(err, refused)
		}
		switch status := api.StatusOf(refused); {
		case refused == nil:
			fmt.Fprintf(command.OutOrStdout(), "Logged out of %s. The token is revoked.\n", client.Server)
		case status == http.StatusUnauthorized || status == http.StatusBadRequest:
			fmt.Fprintf(command.OutOrStdout(), "Forgot the token for %s, which did not revoke it: %s\n", client.Server, printable(refused.Error()))
			refused = nil
		default:
			refused = fmt.Errorf("the token is forgotten here, but was not revoked and still works%s: %w", until(saved.Expires), refused)
		}
		return errors.Join(refused, printUpdated(command, "Took the token out of", updated))
	})
	return command
}
