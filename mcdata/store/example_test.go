package store_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

func ExampleMemory() {
	ctx, state, key := context.Background(), new(store.Memory), store.Key{Kind: "example", ID: "1"}

	// A write names the version that was read: 0 for a record that is not there.
	first := []store.Write{{Key: key, Record: store.Record{Value: []byte("first")}}}
	fmt.Println(state.Commit(ctx, first))
	fmt.Println(errors.Is(state.Commit(ctx, first), store.ErrConflict))
	// Output:
	// <nil>
	// true
}
