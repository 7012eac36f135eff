// Package contentserver runs a content.Server beside a controlling function.
package contentserver

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

const sweepInterval = 10 * time.Minute

// Running is a content server on its listener.
type Running struct {
	files    *content.Server
	http     http.Server
	stop     context.CancelFunc
	requests sync.RWMutex // each holds it for reading
	running  sync.WaitGroup
}

// Start serves the files in folder on l, and ties node, which is yet to be started, to them.
func Start(node *sipadapter.Config, l net.Listener, certificate tls.Certificate, folder string, tokens mcdata.Tokens) (*Running, error) {
	if node.Store == nil {
		node.Store = new(store.Memory)
	}
	env, log := *node.Env, node.Logger
	env.State = node.Store
	files, err := content.NewServer(content.Config{Env: &env, Storage: content.Directory(folder), Tokens: tokens, Logger: log})
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	node.Env.Files = files
	node.OnIndication = func(i mcdata.Indication) {
		if released, ok := i.(fd.Released); ok {
			if err := files.Remove(context.Background(), released.URL); err != nil {
				log.Error("a file was not removed", "error", err)
			}
		}
	}

	ctx, stop := context.WithCancel(context.Background())
	r := &Running{files: files, stop: stop, http: http.Server{
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{certificate}}, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelInfo),
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 32 << 10,
		Protocols: new(http.Protocols),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, clientKey{}, c.RemoteAddr())
		},
	}}
	r.http.Protocols.SetHTTP1(true) // as clause 10.2.2.1 has it
	r.http.Handler = http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r.requests.RLock()
		defer r.requests.RUnlock()
		files.ServeHTTP(w, req)
	})
	r.running.Go(func() {
		if err := r.http.ServeTLS(l, "", ""); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the content server has stopped", "error", err)
		}
	})
	r.running.Go(func() {
		for ctx.Err() == nil {
			if err := files.Sweep(ctx); err != nil && ctx.Err() == nil {
				log.Error("old files were not all removed", "error", err)
			}
			select {
			case <-time.After(sweepInterval):
			case <-ctx.Done():
			}
		}
	})
	return r, nil
}

// SetEnv changes the policy.
func (r *Running) SetEnv(env *mcdata.Env) { r.files.SetEnv(env) }

// Shutdown waits for the transfers until ctx ends, and then breaks them off.
func (r *Running) Shutdown(ctx context.Context) error {
	r.stop()
	err := r.http.Shutdown(ctx)
	_ = r.http.Close() // its listener is closed already
	r.running.Wait()
	r.requests.Lock() // an upload that is broken off has yet to clean up
	defer r.requests.Unlock()
	return err
}

type clientKey struct{}

// ClientAddress returns where the request came from that Tokens is asked about.
func ClientAddress(ctx context.Context) netip.Addr {
	from, _ := ctx.Value(clientKey{}).(*net.TCPAddr)
	return from.AddrPort().Addr().Unmap()
}
