package security

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"time"
)

// maxSeen bounds a replayCache.
const maxSeen = 128

// replayCache holds the newest of what one peer has sent. What is no newer than
// one that it has had to drop is refused (RFC 3830 section 5.4), so that being full lets nothing in.
type replayCache struct {
	Seen  []sighting `json:",omitempty"` // by time
	Floor int64      `json:",omitempty"`
}

type sighting struct {
	At     int64
	Digest uint64
}

var errReplayed = errors.New("it is a replay, or has been overtaken by too many")

// admit takes authenticated data, and the time that it states.
func (c *replayCache) admit(data []byte, at time.Time) error {
	sum := sha256.Sum256(data)
	s := sighting{at.UnixMicro(), binary.BigEndian.Uint64(sum[:])}
	if s.At <= c.Floor || slices.Contains(c.Seen, s) {
		return errReplayed
	}
	c.Seen = append(c.Seen, s)
	slices.SortStableFunc(c.Seen, func(a, b sighting) int { return cmp.Compare(a.At, b.At) })
	// A payload's time is in seconds, so a burst may need more room than that.
	for len(c.Seen) > 16*maxSeen || len(c.Seen) > maxSeen && time.Duration(c.Seen[len(c.Seen)-1].At-c.Seen[0].At)*time.Microsecond > 2*time.Second {
		c.Floor, c.Seen = c.Seen[0].At, c.Seen[1:]
	}
	return nil
}
