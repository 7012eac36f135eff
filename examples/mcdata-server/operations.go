package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// metrics are what /metrics shows.
type metrics struct {
	registry  *prometheus.Registry
	decisions *prometheus.CounterVec
	latency   *prometheus.HistogramVec
	reloaded  prometheus.Gauge
}

func newMetrics() *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(m.registry)
	m.decisions = factory.NewCounterVec(prometheus.CounterOpts{Name: "mcdata_decisions_total", Help: "Final answers of each function, and timers."},
		[]string{"method", "clause", "status", "warning"})
	m.latency = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name: "mcdata_decision_seconds", Help: "From a request's arrival at a function to its final answer.", Buckets: prometheus.ExponentialBuckets(0.0001, 4, 10),
	}, []string{"clause"})
	m.reloaded = factory.NewGauge(prometheus.GaugeOpts{Name: "mcdata_reload_successful", Help: "0 if the last SIGHUP has left the old policy in force."})
	m.reloaded.Set(1)
	return m
}

// methods bounds the label, which a sender chooses.
var methods = []sip.RequestMethod{"", sip.MESSAGE, sip.INVITE, sip.REFER, sip.PUBLISH, sip.SUBSCRIBE, sip.REGISTER}

func (m *metrics) count(d sipadapter.Decision) {
	if !slices.Contains(methods, d.Method) {
		d.Method = "other"
	}
	m.decisions.WithLabelValues(string(d.Method), string(d.Step.Clause), strconv.Itoa(int(d.Status)), strconv.Itoa(int(d.Warning))).Inc()
	m.latency.WithLabelValues(string(d.Step.Clause)).Observe(d.Duration.Seconds())
}

func (m *metrics) watch(node *sipadapter.Node) {
	gauge := func(name, help string, value func(sipadapter.Stats) int) {
		promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value(node.Stats())) })
	}
	gauge("mcdata_requests_in_hand", "Requests received and not yet answered.", func(s sipadapter.Stats) int { return s.Requests })
	gauge("mcdata_requests_onward", "Requests sent and not yet answered.", func(s sipadapter.Stats) int { return s.Onward })
	gauge("mcdata_outbox_requests", "Those of them that would be sent again after a crash.", func(s sipadapter.Stats) int { return s.Outbox })
	gauge("mcdata_session_dialogs", "The legs of all sessions.", func(s sipadapter.Stats) int { return s.Dialogs })
	gauge("mcdata_sip_connections", "SIP connections and UDP sockets.", func(s sipadapter.Stats) int { return s.Connections })
}

// serveOperations starts the listener of -http, and returns what ends it. The server is ready until serving ends.
func (s *server) serveOperations(serving context.Context) (func() error, error) {
	if s.http == "" {
		return func() error { return nil }, nil
	}
	l, err := new(net.ListenConfig).Listen(serving, "tcp", s.http)
	if err != nil {
		return nil, fmt.Errorf("-http: %w", err)
	}
	s.metrics.watch(s.node)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "alive") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		if serving.Err() != nil {
			http.Error(w, "draining", http.StatusServiceUnavailable)
		} else if _, err := s.config.Store.Get(ctx, store.Key{Kind: "probe"}); err != nil {
			http.Error(w, "the store does not answer", http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ready")
		}
	})
	if s.pprof {
		mux.HandleFunc("GET /debug/pprof/", pprof.Index)
		mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	}
	web := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	go func() {
		if err := web.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			s.config.Logger.Error("-http has stopped", "error", err)
		}
	}()
	s.config.Logger.Info("serving metrics and health", "address", l.Addr())
	return web.Close, nil
}
