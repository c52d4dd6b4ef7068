package main

import (
	"net/url"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
)

// operation describes a command that makes one API call and prints its result.
type operation[T any] struct {
	method, name string
	// query, if set, makes the parameters from the arguments.
	query  func(args []string) url.Values
	render func(*table, T)
	// check, if set, turns a result that was printed into a failure.
	check func(T) error
}

func (o *operation[T]) attach(command *cobra.Command) *cobra.Command {
	remote, out := addRemote(command), addOutput(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		var query url.Values
		if o.query != nil {
			query = o.query(args)
		}
		result, err := api.Call[T](command.Context(), client, o.method, o.name, query)
		if err == nil {
			err = show(out, result, o.render)
		}
		if err == nil && o.check != nil {
			err = o.check(result)
		}
		return err
	})
	return command
}
