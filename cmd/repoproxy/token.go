package main

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"

	"github.com/spf13/cobra"
)

func newToken() *cobra.Command {
	type generated struct {
		Token  string `json:"token"`
		SHA256 string `json:"token_sha256"`
	}
	command := &cobra.Command{Use: "token", Short: "Make a token for a user, and the hash to put in the configuration", Args: cobra.NoArgs}
	out := addOutput(command)
	command.RunE = action(func(*cobra.Command, []string) error {
		token := rand.Text()
		sum := sha256.Sum256([]byte(token))
		return show(out, generated{token, hex.EncodeToString(sum[:])}, func(t *table, g generated) {
			t.row("token:", g.Token)
			t.row("token_sha256:", g.SHA256)
		})
	})
	return command
}
