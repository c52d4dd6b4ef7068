// Package metrics exposes the server's counts to Prometheus.
package metrics

import (
	"net/http"
	"strconv"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"repoproxy/cache"
	"repoproxy/proxy"
)

// Metrics counts requests, and reads the rest of the server's state when scraped.
type Metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	bytes    *prometheus.CounterVec
	duration *prometheus.HistogramVec

	// series spares a hit the hashing of label values.
	mu     sync.RWMutex
	series map[labels]*series
}

// labels come from the configuration and from fixed sets, never from a client.
type labels struct {
	upstream string
	outcome  proxy.Outcome
	status   int
}

type series struct {
	requests, bytes prometheus.Counter
	duration        prometheus.Observer
}

// New returns Metrics whose Observe the caller must register with the proxy.
func New(files *proxy.Proxy, store *cache.Store) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		series:   map[labels]*series{},
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "repoproxy_requests_total", Help: "Requests for files, by the upstream that gave the answer, outcome and status.",
		}, []string{"upstream", "outcome", "status"}),
		bytes: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "repoproxy_served_bytes_total", Help: "Bytes of files sent to clients.",
		}, []string{"upstream", "outcome"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "repoproxy_request_duration_seconds", Help: "Time to a response's last byte.",
			Buckets: []float64{.0005, .002, .01, .05, .2, 1, 5, 25},
		}, []string{"upstream", "outcome"}),
	}
	m.registry.MustRegister(m.requests, m.bytes, m.duration, state{files, store},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A series that starts at zero gives a rate from its first request.
	for _, u := range files.Routing().Upstreams {
		for _, outcome := range []proxy.Outcome{proxy.Hit, proxy.Miss, proxy.Stale} {
			m.seriesFor(labels{u.Name(), outcome, http.StatusOK})
		}
	}
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	// A gzip writer would add a megabyte to an idle server.
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{DisableCompression: true})
}

// Observe counts a request. A merged document counts for its first upstream.
func (m *Metrics) Observe(event proxy.Event) {
	key := labels{outcome: event.Outcome, status: event.Status}
	if len(event.Upstreams) > 0 {
		key.upstream = event.Upstreams[0]
	}
	s := m.seriesFor(key)
	s.requests.Inc()
	s.bytes.Add(float64(event.Bytes))
	s.duration.Observe(event.Duration.Seconds())
}

func (m *Metrics) seriesFor(key labels) *series {
	m.mu.RLock()
	s := m.series[key]
	m.mu.RUnlock()
	if s != nil {
		return s
	}
	outcome := key.outcome.String()
	if key.status != http.StatusOK && key.status != http.StatusNotFound {
		outcome = "error"
	}
	s = &series{
		m.requests.WithLabelValues(key.upstream, outcome, strconv.Itoa(key.status)),
		m.bytes.WithLabelValues(key.upstream, outcome),
		m.duration.WithLabelValues(key.upstream, outcome),
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.series[key] = s
	return s
}

// Counter exposes a feature's own count under repoproxy_ + name.
func (m *Metrics) Counter(name, help string, read func() int64) {
	m.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: "repoproxy_" + name, Help: help},
		func() float64 { return float64(read()) }))
}
