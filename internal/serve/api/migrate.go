package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

const (
	// maxMigrationRequest has room for the names of a snapshot with 200,000 files.
	maxMigrationRequest = 32 << 20
	// maxDeployer keeps a file's record within what a bucket stores beside an object.
	maxDeployer = 200
)

// Comparison says what a hosted repository has at the paths that were asked about, in their order.
type Comparison struct {
	Files []Compared `json:"files"`
	// MaxSize is that of the largest file that it takes.
	MaxSize       int64 `json:"max_size"`
	KeepSnapshots int   `json:"keep_snapshots,omitempty"`
}

// Compared is one path of a Comparison.
type Compared struct {
	Held hosted.Holding `json:"held,omitzero"`
	// Merged is set for a document that the server merges with its own.
	Merged bool `json:"merged,omitempty"`
	// Refusal is the rule by which the repository would never serve the file.
	Refusal string `json:"refusal,omitempty"`
}

// Received is the answer to a migrated file.
type Received struct {
	Reception hosted.Reception `json:"reception"`
}

func (s *Server) migrationTarget(r *http.Request) (hostedSource, error) {
	s.Catalog.HoldBack()
	name := r.URL.Query().Get("repository")
	for _, h := range s.hostedSources() {
		if h.upstream.Name() == name {
			return h, nil
		}
	}
	return hostedSource{}, &proxy.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("there is no hosted repository %.100q", name)}
}

func readMigration[T any](s *Server, r *http.Request) (h hostedSource, body T, err error) {
	if h, err = s.migrationTarget(r); err != nil {
		return h, body, err
	} else if err := json.NewDecoder(io.LimitReader(r.Body, maxMigrationRequest)).Decode(&body); err != nil {
		return h, body, badRequest(fmt.Errorf("the body is not the JSON that was expected: %w", err))
	}
	return h, body, nil
}

func (s *Server) migrationRefusal(h hostedSource, path layout.Path) string {
	rule := s.Proxy.Refusal(h.upstream, path)
	if rule != "" && s.Proxy.Routes().Policy.For(path).Source(h.upstream.Name()).Owner != "" {
		rule += "; to host it here as well, add that pattern to this repository's owns"
	}
	return rule
}

func (s *Server) compareMigrated(r *http.Request) (Comparison, error) {
	h, names, err := readMigration[[]string](s, r)
	if err != nil {
		return Comparison{}, err
	}
	paths := make([]layout.Path, len(names))
	for i, name := range names {
		if paths[i], err = layout.Parse(name); err != nil {
			return Comparison{}, badRequest(err)
		}
	}
	holdings, err := h.Holdings(r.Context(), paths, r.URL.Query().Get("read_back") == "true")
	result := Comparison{Files: make([]Compared, len(holdings)), MaxSize: h.MaxFile(h.upstream.MaxSize()), KeepSnapshots: h.upstream.KeepSnapshots()}
	for i, held := range holdings {
		c := &result.Files[i]
		if _, c.Merged = s.Proxy.Routing().Format(paths[i]); !c.Merged {
			c.Held, c.Refusal = held, s.migrationRefusal(h, paths[i])
		}
	}
	return result, err
}

func (s *Server) receiveMigrated(r *http.Request) (Received, error) {
	h, err := s.migrationTarget(r)
	if err != nil {
		return Received{}, err
	}
	m, err := parseMigrated(r.URL.Query())
	if err != nil {
		return Received{}, badRequest(err)
	}
	if format, merged := s.Proxy.Routing().Format(m.Path); merged {
		m.Merged = &format
	} else if rule := s.migrationRefusal(h, m.Path); rule != "" {
		return Received{}, &proxy.Error{Status: http.StatusBadRequest, Message: rule}
	}
	m.Body, m.Limit = r.Body, h.MaxFile(h.upstream.MaxSize())
	reception, err := h.Receive(r.Context(), m)
	return Received{reception}, err
}

func parseMigrated(query url.Values) (m hosted.Migrated, err error) {
	m = hosted.Migrated{By: query.Get("by"), Size: -1, Sums: map[checksum.Algorithm]string{}}
	m.By = strings.ToValidUTF8(m.By[:min(len(m.By), maxDeployer)], "")
	for _, a := range checksum.Algorithms() {
		if sum := query.Get(a.String()); sum != "" {
			m.Sums[a] = strings.ToLower(sum)
		}
	}
	var failures [4]error
	m.Path, failures[0] = layout.Parse(query.Get("path"))
	if query.Has("size") {
		m.Size, failures[1] = strconv.ParseInt(query.Get("size"), 10, 64)
	}
	if query.Has("created") {
		m.Created, failures[2] = time.Parse(time.RFC3339, query.Get("created"))
	}
	if query.Has("modified") {
		m.Modified, failures[3] = time.Parse(time.RFC3339, query.Get("modified"))
	}
	return m, errors.Join(failures[:]...)
}

func (s *Server) publishMigrated(r *http.Request) (struct{}, error) {
	h, versions, err := readMigration[[]hosted.MigratedVersion](s, r)
	if err != nil {
		return struct{}{}, err
	}
	return struct{}{}, h.PublishMigrated(r.Context(), versions)
}

// CompareMigrated asks what a hosted repository has at some paths. With readBack it verifies the small files.
func (c *Client) CompareMigrated(ctx context.Context, repository string, paths []string, readBack bool) (Comparison, error) {
	body, _ := json.Marshal(paths) // strings always can be
	query := url.Values{"repository": {repository}, "read_back": {strconv.FormatBool(readBack)}}
	result, err := sendMigration[Comparison](ctx, c, http.MethodPost, "compare", query, bytes.NewReader(body))
	if err == nil && len(result.Files) != len(paths) {
		err = fmt.Errorf("%s does not answer like repoproxy", c.Server)
	}
	return result, err
}

// SendMigrated uploads a file. The server sets its Limit and Merged.
func (c *Client) SendMigrated(ctx context.Context, repository string, m hosted.Migrated) (hosted.Reception, error) {
	query := url.Values{"repository": {repository}, "path": {m.Path.String()}, "by": {m.By}, "size": {strconv.FormatInt(m.Size, 10)}}
	for a, sum := range m.Sums {
		query.Set(a.String(), sum)
	}
	for name, at := range map[string]time.Time{"created": m.Created, "modified": m.Modified} {
		if text, err := at.MarshalText(); err == nil && !at.IsZero() {
			query.Set(name, string(text))
		}
	}
	result, err := sendMigration[Received](ctx, c, http.MethodPut, "file", query, m.Body)
	return result.Reception, err
}

// PublishMigrated has a hosted repository list the versions that have come whole.
func (c *Client) PublishMigrated(ctx context.Context, repository string, versions []hosted.MigratedVersion) error {
	body, _ := json.Marshal(versions) // it has only plain fields
	_, err := sendMigration[struct{}](ctx, c, http.MethodPost, "publish", url.Values{"repository": {repository}}, bytes.NewReader(body))
	return err
}

func sendMigration[T any](ctx context.Context, c *Client, method, name string, query url.Values, body io.Reader) (result T, err error) {
	response, err := c.Do(ctx, method, Prefix+"migrate/"+name, query, body)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body) // to its end, which keeps the connection
	if err == nil {
		err = json.Unmarshal(text, &result)
	}
	if err != nil {
		return result, fmt.Errorf("%s does not answer like repoproxy: %w", c.Server, err)
	}
	return result, nil
}
