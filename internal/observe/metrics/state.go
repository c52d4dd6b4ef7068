package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"repoproxy/cache"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// state collects what the cache and the upstreams keep count of themselves.
type state struct {
	files *proxy.Proxy
	store *cache.Store
}

// Describe sends nothing, since the set of upstreams can change.
func (state) Describe(chan<- *prometheus.Desc) {}

func (s state) Collect(out chan<- prometheus.Metric) {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	send := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("repoproxy_"+name, help, nil, labels), kind, value)
	}
	stats := s.store.Stats()
	send(gauge, "cache_files", "Cached files.", float64(stats.Files), nil)
	send(gauge, "cache_absences", "Remembered absences.", float64(stats.Absences), nil)
	send(gauge, "cache_disk_bytes", "Disk space that counts towards max_size.", float64(stats.DiskBytes), nil)
	send(gauge, "cache_max_bytes", "The max_size setting.", float64(stats.MaxSize), nil)
	send(gauge, "cache_free_bytes", "Free space on the data directory's disk.", float64(stats.Free), nil)
	send(gauge, "cache_memory_bytes", "Size of the memory tier.", float64(s.files.MemoryUsed()), nil)
	send(gauge, "cache_storing", "0 while the disk is too full to store new files, or the index is damaged.", oneIf(stats.Storing), nil)
	send(counter, "cache_evictions_total", "Files evicted.", float64(stats.Evictions), nil)
	send(counter, "cache_damaged_total", "Files dropped because their body was missing or altered.", float64(stats.Damaged), nil)

	for _, u := range s.files.Routing().Upstreams {
		for i, health := range u.Health() {
			labels := prometheus.Labels{"upstream": u.Name(), "address": strconv.Itoa(i)}
			send(counter, "upstream_requests_total", "Requests sent. Address 0 is the url, and the rest are mirrors.", float64(health.Requests), labels)
			send(counter, "upstream_failures_total", "Requests that failed, or brought something other than the file.", float64(health.Failures), labels)
			send(counter, "upstream_bytes_total", "Bytes of bodies received.", float64(health.Bytes), labels)
			out <- prometheus.MustNewConstSummary(
				prometheus.NewDesc("repoproxy_upstream_latency_seconds", "Time until an answer's headers.", nil, labels),
				uint64(health.Answers), health.Waited.Seconds(), nil)
			for _, state := range []upstream.State{upstream.Up, upstream.Failing, upstream.Resting} {
				labels["state"] = string(state)
				send(gauge, "upstream_state", "1 for the state that the address is in.", oneIf(health.State == state), labels)
			}
		}
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
