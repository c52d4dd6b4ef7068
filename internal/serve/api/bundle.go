package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"repoproxy/cache"
	"repoproxy/internal/store/bundle"
	"repoproxy/proxy"
)

const (
	// exportHeader describes, as JSON, the bundle in the response's body.
	exportHeader = "X-Repoproxy-Export"
	// These keep that header within what reverse proxies pass on.
	maxLostInHeader    = 15
	maxSkippedInHeader = 4
)

func (s *Server) bundles() bundle.Cache {
	return bundle.Cache{Proxy: s.Proxy, Store: s.Store, Tags: s.Tags, Hosted: s.Hosted}
}

// BundlesOf serves the routes that import, export and delete a tag, for a proxy on the
// same cache that has other upstreams.
func (s *Server) BundlesOf(files *proxy.Proxy) http.Handler {
	part := &Server{Proxy: files, Store: s.Store, Tags: s.Tags, Hosted: s.Hosted, Catalog: s.Catalog, whole: s}
	return s.handlerOf(slices.DeleteFunc(part.routes(), func(r route) bool {
		return r.path != "import" && r.path != "export" && r.path != "tags"
	}))
}

// exportBundle takes the manifests of earlier bundles as the request's body.
func (s *Server) exportBundle(w http.ResponseWriter, r *http.Request) error {
	options := bundle.ExportOptions{Tag: r.URL.Query().Get("tag"), Name: r.URL.Query().Get("name"), Since: r.Body}
	if options.Name != "" {
		if err := proxy.CheckTag(options.Name); err != nil {
			return err
		}
	}
	return s.withUpstreamsOf(options.Tag, func(files *proxy.Proxy) error {
		from := s.bundles()
		from.Proxy = files
		return sendBundle(w, r, from, options)
	})
}

func sendBundle(w http.ResponseWriter, r *http.Request, from bundle.Cache, options bundle.ExportOptions) error {
	export, err := from.Export(r.Context(), options)
	if err != nil {
		return withStatus(err)
	}
	defer export.Close()
	summary := export.Exported
	summary.Lost.First = summary.Lost.First[:min(len(summary.Lost.First), maxLostInHeader)]
	summary.Skipped = summary.Skipped[:min(len(summary.Skipped), maxSkippedInHeader)]
	text, err := json.Marshal(summary)
	if err != nil {
		return err
	}
	w.Header().Set(exportHeader, string(text))
	w.Header().Set("Content-Type", tarType)
	if export.Stream(r.Context(), w) != nil {
		_ = http.NewResponseController(w).Flush() // the stream's end says why, if the client is still there
		panic(http.ErrAbortHandler)
	}
	return nil
}

// importBundle reports no progress: the client knows how much it has sent.
func (s *Server) importBundle(r *http.Request, _ func(Progress)) (bundle.Imported, error) {
	importing := &cmp.Or(s.whole, s).importing
	importing.Lock()
	defer importing.Unlock()
	query := r.URL.Query()
	result, err := s.bundles().Import(r.Context(), notifyingReader{r.Body, s.Catalog.HoldBack}, bundle.ImportOptions{Tag: query.Get("tag"), Into: query.Get("into"), RawOnly: query.Get("raw_only") == "true"})
	return result, withStatus(err)
}

// notifyingReader calls notify before each Read.
type notifyingReader struct {
	from   io.Reader
	notify func()
}

func (r notifyingReader) Read(p []byte) (int, error) {
	r.notify()
	return r.from.Read(p)
}

func withStatus(err error) error {
	if _, refused := errors.AsType[*bundle.RefusedError](err); refused {
		return badRequest(err)
	} else if errors.Is(err, cache.ErrNoSpace) {
		return &proxy.Error{Status: http.StatusInsufficientStorage, Message: err.Error()}
	}
	return err
}

// Export asks for a bundle. The caller must close it.
func (c *Client) Export(ctx context.Context, opts bundle.ExportOptions) (_ io.ReadCloser, summary bundle.Exported, _ error) {
	response, err := c.Do(ctx, http.MethodPost, Prefix+"export", url.Values{"tag": {opts.Tag}, "name": {opts.Name}}, opts.Since)
	if err != nil {
		return nil, summary, err
	}
	if err := json.Unmarshal([]byte(response.Header.Get(exportHeader)), &summary); err != nil {
		response.Body.Close()
		return nil, summary, fmt.Errorf("%s does not answer like repoproxy: %w", c.Server, err)
	}
	return response.Body, summary, nil
}

// Import sends a bundle.
func (c *Client) Import(ctx context.Context, stream io.Reader, opts bundle.ImportOptions) (bundle.Imported, error) {
	query := url.Values{"tag": {opts.Tag}, "into": {opts.Into}, "raw_only": {strconv.FormatBool(opts.RawOnly)}}
	return RunTask[bundle.Imported](ctx, c, "import", query, stream, func(Progress) {})
}
