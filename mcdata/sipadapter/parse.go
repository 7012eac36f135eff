package sipadapter

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

// ParseRequest reads one whole request of any size, with nothing after it but
// line ends. Without Content-Length, the body is the rest of data.
func ParseRequest(data []byte) (*sip.Request, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	f := sipwire.Datagram(data, len(data))
	if extra := len(bytes.Trim(data, "\r\n")) - len(f.Head) - len(f.Body); f.Fault == nil && extra > 0 {
		f.Fault = fmt.Errorf("%d octets follow the body that Content-Length gives; correct or remove that header", extra)
	}
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		f.Fault = errors.New("the text is in UTF-16")
	} else if len(bytes.TrimSpace(data)) == 0 {
		f.Fault = errors.New("it is empty")
	}
	msg, err := f.Parse(sipwire.Parser)
	if err != nil {
		return nil, fmt.Errorf("not a SIP request: %w", err)
	}
	req, ok := msg.(*sip.Request)
	if !ok {
		return nil, errors.New("not a SIP request, but a response")
	}
	return req, nil
}
