package bolt

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// The file's buckets. A record's name is its kind, a zero octet, and its ID.
var (
	metaBucket   = []byte("meta")
	recordBucket = []byte("records")  // name → entry; its sequence gives the versions
	timerBucket  = []byte("timers")   // kind, zero, due time, name
	expiryBucket = []byte("expiries") // expiry time, name

	formatKey = []byte("format")
)

const (
	// An ID that is longer than this goes by its hash, as bbolt bounds a key.
	longestID = 512
	timeSize  = 8
	headSize  = 8 + 2*timeSize + 1 + 4
)

func prefixOf(kind store.Kind) []byte { return append([]byte(kind), 0) }

func nameOf(key store.Key) []byte {
	name := append(append(make([]byte, 0, len(key.Kind)+2+min(len(key.ID), longestID)), key.Kind...), 0)
	if len(key.ID) <= longestID {
		return append(name, key.ID...)
	}
	sum := sha256.Sum256([]byte(key.ID))
	return append(append(name, 0), sum[:]...) // no ID begins with a zero octet
}

// appendTime writes microseconds so that the octets sort as the times do.
func appendTime(b []byte, t time.Time) []byte {
	return binary.BigEndian.AppendUint64(b, uint64(t.UnixMicro())^1<<63)
}

func readTime(b []byte) time.Time {
	return time.UnixMicro(int64(binary.BigEndian.Uint64(b) ^ 1<<63)).UTC()
}

func timerName(name []byte, due time.Time) []byte {
	kind := 0
	for name[kind] != 0 {
		kind++
	}
	return append(appendTime(name[:kind+1:kind+1], due), name...)
}

func expiryName(name []byte, expires time.Time) []byte {
	return append(appendTime(nil, expires), name...)
}

// entry is a record as it is stored: version, expiry, due time, flags, the length
// of longID, longID, and the value.
type entry struct {
	store.Record
	longID []byte
}

func encode(key store.Key, r store.Record) []byte {
	var longID string
	if len(key.ID) > longestID {
		longID = key.ID
	}
	b := binary.BigEndian.AppendUint64(make([]byte, 0, headSize+len(longID)+len(r.Value)), uint64(r.Version))
	if b = append(appendTime(appendTime(b, r.Expires), r.Due), 0); r.Evictable {
		b[len(b)-1] = 1
	}
	return append(append(binary.BigEndian.AppendUint32(b, uint32(len(longID))), longID...), r.Value...)
}

// decode returns the zero entry for nil. The result points into b.
func decode(b []byte) (e entry, _ error) {
	if b == nil {
		return e, nil
	}
	if len(b) < headSize || int64(binary.BigEndian.Uint32(b[headSize-4:])) > int64(len(b)-headSize) {
		return e, errors.New("a record in the state file is damaged")
	}
	end := headSize + int(binary.BigEndian.Uint32(b[headSize-4:]))
	e.Version, e.Expires, e.Due = store.Version(binary.BigEndian.Uint64(b)), readTime(b[8:]), readTime(b[8+timeSize:])
	e.Evictable, e.longID, e.Value = b[8+2*timeSize] == 1, b[headSize:end], b[end:]
	return e, nil
}

func (e entry) isLive(now time.Time) bool {
	return e.Version != 0 && (e.Expires.IsZero() || now.Before(e.Expires))
}

// idIn returns the ID, given what stands for it in the record's name.
func (e entry) idIn(named []byte) string {
	if len(e.longID) > 0 {
		return string(e.longID)
	}
	return string(named)
}
