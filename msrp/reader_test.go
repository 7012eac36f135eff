package msrp

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
)

type frame struct {
	*head
	body string
	flag byte
}

func readFrames(from io.Reader) (frames []frame, err error) {
	for r := newFrameReader(from); ; {
		var f frame
		if f.head, err = r.head(); errors.Is(err, io.EOF) {
			return frames, nil
		}
		for err == nil && r.flag == 0 {
			var piece []byte
			piece, err = r.piece()
			f.body += string(piece)
		}
		if f.flag = r.flag; err != nil {
			return frames, err
		}
		frames = append(frames, f)
	}
}

func (f frame) bytes() []byte { return f.appendEnd(append(f.append(nil), f.body...), f.flag) }

func TestExamplesOfRFC4975(t *testing.T) {
	data := slices.Concat(shared.Read(t, "samples/rfc4975-basic-session.msrp"), shared.Read(t, "samples/rfc4975-success-report.msrp"))
	frames, err := readFrames(iotest.OneByteReader(bytes.NewReader(data)))
	require.NoError(t, err)
	require.Len(t, frames, 6)
	assert.Equal(t, "Hi, I'm Alice!", frames[0].body)
	assert.Equal(t, byteRange{1, 16, 16}, frames[0].span)
	assert.Equal(t, StatusError{200, "OK"}, frames[1].status)
	assert.Equal(t, "Hi, Alice!  I'm Bob!", frames[2].body)
	assert.Len(t, frames[4].body, 121)
	assert.Equal(t, []any{true, ReportNothing}, []any{frames[4].successReport, frames[4].failureReport})
	assert.Equal(t, []any{"REPORT", MessageID("12339sdqwer"), StatusOK}, []any{frames[5].method, frames[5].message, frames[5].status.Status})

	var written []byte
	for _, f := range frames {
		written = append(written, f.bytes()...)
	}
	assert.Equal(t, string(data), string(written), "what we write for the same values")
}

func TestLFLineEndsAreNamed(t *testing.T) {
	_, err := readFrames(bytes.NewReader(shared.Read(t, "samples/siplib-msrp-send-lf.msrp")))
	require.ErrorContains(t, err, "LF, not CRLF")
}

const sendHead = "MSRP abcd SEND\r\nTo-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:2/y;tcp\r\nMessage-ID: m123\r\nContent-Type: a/b\r\n\r\n"

func TestOnlyItsOwnEndLineEndsABody(t *testing.T) {
	nearMisses := []string{"\r\n-------abcde$\r\n", "\r\n-------abc$\r\n", "\r\n-------abcd$x", "\r\n-------abcd!\r\n", "x-------abcd$\r\n", "\r\n", "\r", "\x00", "-"}
	rapid.Check(t, func(t *rapid.T) {
		body := strings.Repeat("x", rapid.SampledFrom([]int{1, readBuffer - 140, readBuffer - 120}).Draw(t, "padding")) +
			strings.Join(rapid.SliceOf(rapid.SampledFrom(nearMisses)).Draw(t, "pieces"), "")
		one := sendHead + body + "\r\n-------abcd+\r\n"
		cut := rapid.IntRange(0, len(one)).Draw(t, "cut")
		frames, err := readFrames(io.MultiReader(strings.NewReader(one[:cut]), strings.NewReader(one[cut:]+one)))
		require.NoError(t, err)
		require.Len(t, frames, 2)
		require.Equal(t, body, frames[0].body)
	})
}

func TestEveryTruncationIsAnError(t *testing.T) {
	whole := sendHead + "hello\r\n-------abcd$\r\n"
	for n := 1; n < len(whole); n++ {
		_, err := readFrames(strings.NewReader(whole[:n]))
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, n)
	}
}

// A frame is read alike however it is cut into reads, and again after it is written.
func FuzzFrames(f *testing.F) {
	f.Add([]byte(sendHead + "hello\r\n-------abcd$\r\n" + sendHead + "-------abcd#\r\n"))
	f.Add([]byte("MSRP abcd 413 No\r\nTo-Path: msrps://[::1]/x;tcp msrp://u@c:3/z;tcp;p=1\r\nFrom-Path: msrp://b:2/y;tcp\r\n-------abcd$\r\n"))
	f.Add([]byte("MSRP abcd REPORT\r\nTo-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:2/y;tcp\r\nMessage-ID: m\r\nByte-Range: 3-*/9\r\nStatus: 000 408\r\n-------abcd$\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, err := readFrames(bytes.NewReader(data))
		slowly, slowErr := readFrames(iotest.OneByteReader(bytes.NewReader(data)))
		require.Equal(t, err, slowErr)
		require.Equal(t, frames, slowly)
		for _, first := range frames {
			if first.fault != nil || first.to == nil || first.from == nil || first.method != methodSend || first.message == "" || first.span.start == 0 {
				continue
			}
			again, err := readFrames(bytes.NewReader(first.bytes()))
			require.NoError(t, err)
			require.Len(t, again, 1)
			require.Equal(t, []any{first.body, first.flag, first.span, first.to}, []any{again[0].body, again[0].flag, again[0].span, again[0].to})
		}
	})
}
