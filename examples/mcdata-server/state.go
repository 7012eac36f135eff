package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mcdata/store/bolt"
	"github.com/go-mcdata/go-mcdata/mcdata/store/postgres"
)

// openState gives config its store, and returns what closes that.
func (o options) openState(ctx context.Context, config *sipadapter.Config) (func() error, error) {
	switch config.Outbox = o.store+o.data != ""; {
	case o.store != "":
		s, err := postgres.Open(ctx, o.store, postgres.Options{})
		if err != nil {
			return nil, fmt.Errorf("-store: %w", err)
		}
		config.Store = s
		return s.Close, nil
	case o.data != "":
		if err := os.MkdirAll(o.data, 0o700); err != nil {
			return nil, cli.Usage("-data: %w", err)
		}
		s, err := bolt.Open(filepath.Join(o.data, "state.db"), bolt.Options{})
		if err != nil {
			return nil, cli.Usage("-data: %w", err)
		}
		config.Store = s
		return s.Close, nil
	}
	config.Store = new(store.Memory)
	return func() error { return nil }, nil
}
