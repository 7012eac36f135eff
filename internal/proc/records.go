package proc

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Encoded returns a record whose first field is head, in JSON.
func Encoded[T any](head T) []byte {
	data, _ := json.Marshal(head) // strings, numbers, and times near our own clock's
	return record.Append(record.New(len(data)+2), data)
}

// Decode reads what Encoded wrote, and returns the further fields. An absent record leaves head as it is.
func Decode[T any](stored store.Record, head *T) (record.Reader, error) {
	fields := record.Read(stored.Value)
	if stored.Version == 0 {
		return fields, nil
	}
	err := json.Unmarshal(fields.Next(), head)
	return fields, cmp.Or(fields.Err(), err)
}

// Load reads a record that has only a head.
func Load[T any](ctx context.Context, c *Call, key store.Key, head *T) (store.Record, error) {
	stored, err := c.Stored(ctx, key)
	if err == nil {
		_, err = Decode(stored, head)
	}
	return stored, err
}
