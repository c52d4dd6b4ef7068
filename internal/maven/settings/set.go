package settings

import (
	"errors"
	"html"
	"slices"
)

// Set gives a text to a child of one of the elements at a path, such as the url of a mirror.
func (d *Document) Set(text, child string, index int, path ...string) error {
	parent, markup := d.Root().All(path...)[index], "<"+child+">"+html.EscapeString(text)+"</"+child+">"
	if old := parent.Find(child); old != nil {
		return d.Replace(old.Range, markup)
	}
	return d.AddLast(parent, markup)
}

// SetLogin gives the <server> of an id a name and a password, and adds it to the user's file if there is none.
func (s Settings) SetLogin(id, username, password string) error {
	servers := s.entries("servers", "server")
	i := slices.IndexFunc(servers, func(e Entry) bool { return e.ID == id })
	server := Entry{}
	if i >= 0 {
		server = servers[i]
	} else if err := s.Documents[0].Prepend("servers", "<server><id>"+html.EscapeString(id)+"</id></server>"); err != nil {
		return err
	}
	d := s.Documents[server.Document]
	return errors.Join(d.Set(username, "username", server.Index, "servers", "server"), d.Set(password, "password", server.Index, "servers", "server"))
}
