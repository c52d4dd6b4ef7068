package settings

import (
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

// AddHeader has Maven send a header to the <server> of an id, which it adds to the user's file if there is none.
func (s Settings) AddHeader(id, name, value string) error {
	if _, found := s.server(id); !found {
		if err := s.Documents[0].Prepend("servers", "<server><id>"+html.EscapeString(id)+"</id></server>"); err != nil {
			return err
		}
	}
	server, _ := s.server(id)
	parent, markup := server.element, "<property><name>"+html.EscapeString(name)+"</name><value>"+html.EscapeString(value)+"</value></property>"
	for missing := []string{"configuration", "httpHeaders"}; len(missing) > 0; missing = missing[1:] {
		if parent.Find(missing[0]) == nil {
			for _, element := range slices.Backward(missing) {
				markup = "<" + element + ">" + markup + "</" + element + ">"
			}
			break
		}
		parent = parent.Find(missing[0])
	}
	return s.Documents[server.Document].AddLast(parent, markup)
}
