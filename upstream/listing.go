package upstream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"repoproxy/internal/maven/layout"
)

// maxListing bounds a directory page. Maven 1 keeps all of a group's jars in one.
const maxListing = 16 << 20

// readListing makes the layout.Listing of a directory from its page.
func (r *Response) readListing() error {
	names, err := r.upstream.List(r.ctx, r.path.Dir().String())
	if refused, ok := errors.AsType[refusedError](err); err == nil && len(names) == 0 || ok && refused.status != http.StatusUnauthorized {
		return ErrDirectory
	}
	r.generated = []byte(strings.Join(names, "\n"))
	return err
}

// List returns the entries that a directory's page links to, subdirectories with a slash.
func (u *Upstream) List(ctx context.Context, dir string) ([]string, error) {
	reply, err := u.ask(ctx, query{path: dir, optional: true})
	if refused, ok := errors.AsType[refusedError](err); ok && refused.status == http.StatusForbidden {
		return nil, ErrDirectory // many servers turn listings off that way
	} else if err != nil {
		return nil, err
	}
	base := reply.Request.URL
	page, err := u.readAll(ctx, dir, reply, maxListing+1)
	if err == nil && len(page) > maxListing {
		err = fmt.Errorf("the listing of %s is larger than %d MiB", dir, maxListing>>20)
	}
	if err != nil {
		return nil, u.unavailable(err)
	}
	return linkedEntries(page, base), nil
}

func linkedEntries(page []byte, base *url.URL) []string {
	names := map[string]bool{}
	tokens := html.NewTokenizer(bytes.NewReader(page))
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		for _, attribute := range token.Attr {
			if token.Data != "a" || attribute.Key != "href" {
				continue
			}
			if link, err := base.Parse(attribute.Val); err == nil {
				name, below := strings.CutPrefix(link.Path, base.Path)
				if _, err := layout.Parse(name); err == nil && below && name != "" && !strings.Contains(strings.TrimSuffix(name, "/"), "/") {
					names[name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}
