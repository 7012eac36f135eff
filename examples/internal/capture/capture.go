// Package capture finds SIP and MSRP messages in packet captures and in logs.
package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

// Capture is what a file holds.
type Capture struct {
	Messages []Message
	// Packets is set for pcap and pcapng.
	Packets bool
	// Notes tell what was passed over or lost.
	Notes []string
}

// Message is a SIP message or an MSRP frame.
type Message struct {
	Time     time.Time // zero in a log
	Line     int       // 0 in a packet capture
	From, To string    // host and port; "" in a log
	Over     string    // UDP or TCP

	Head, Body []byte
	// SIP is nil for MSRP, and with an Err.
	SIP  sip.Message
	MSRP bool
	// Size is that of the body, of which a large MSRP frame keeps only the beginning.
	Size   int
	Mended []string
	Err    error
}

// StartLine returns the first line.
func (m Message) StartLine() string {
	line, _, _ := bytes.Cut(m.Head, []byte("\n"))
	return string(bytes.TrimSpace(line))
}

func messageOf(f sipwire.Frame) Message {
	m := Message{Head: f.Head, Body: f.Body, Size: len(f.Body)}
	m.SIP, m.Err = f.Parse(sipwire.Parser)
	return m
}

const (
	sipStart = `(?:[A-Z]{3,9} (?i:sips?|tel|urn):\S+ SIP/2\.0|SIP/2\.0 [1-6]\d\d(?: [^\r\n]*)?)`
	// maxText bounds a log, which is read whole.
	maxText = 256 << 20
)

var (
	// wireStart is the first line of a message of either protocol.
	wireStart = regexp.MustCompile(`(?m)^(?:` + sipStart + `|MSRP [-.+%=\w]{3,32} [^\r\n]+)\r?\n`)
	pcapMagic = []string{"\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}
)

// Read reads pcap, pcapng or text, any of which may be in gzip.
func Read(file io.Reader) (Capture, error) {
	r := bufio.NewReader(file)
	if magic, _ := r.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(r)
		if err != nil {
			return Capture{}, err
		}
		r = bufio.NewReader(unzipped)
	}
	// A short file is text, and a failure comes again.
	if magic, _ := r.Peek(4); slices.Contains(pcapMagic, string(magic)) || string(magic) == "\x0a\x0d\x0d\x0a" {
		return readPackets(r, magic[0] == 0x0a)
	}
	text, err := io.ReadAll(io.LimitReader(r, maxText+1))
	switch {
	case err != nil:
		return Capture{}, err
	case len(text) > maxText:
		return Capture{}, fmt.Errorf("a log of more than %d MiB; cut out the part in question", maxText>>20)
	case len(bytes.TrimSpace(text)) == 0:
		return Capture{}, errors.New("it is empty")
	}
	return readText(text)
}
