package load

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// The generator shares the machine with what it measures, so MESSAGEs are
// filled into templates, and are cut out of the stream but not parsed.

// gap stands for the mark in a template.
const gap = "################"

// reportCall begins the Call-ID of a report, whose answer is not that of its message.
const reportCall = "report."

// template is a request, cut at its gaps.
type template [][]byte

// sender is one user's connection.
type sender struct {
	run       *run
	index     uint8
	templates [kinds]template
	report    template // of the next user, to this one

	mu   sync.Mutex
	conn net.Conn
	out  *bufio.Writer
}

func (r *run) dial(ctx context.Context, fail func(error), i int) (*sender, error) {
	conn, err := (&net.Dialer{Timeout: r.Patience}).DialContext(ctx, "tcp", r.Target.String())
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	if err := conn.SetWriteDeadline(time.Now().Add(r.Duration + 10*r.Patience)); err != nil {
		return nil, err
	}
	s := &sender{run: r, index: uint8(i), conn: conn, out: bufio.NewWriterSize(conn, 16<<10)}
	s.prepare(i)
	r.running.Go(func() { fail(fmt.Errorf("the connection to %s has ended: %w", r.Target, s.readAnswers())) })
	return s, nil
}

func (s *sender) prepare(i int) {
	build := func(call string, request func(...mt.Option) *sip.Request, options ...mt.Option) template {
		req := request(append([]mt.Option{
			mt.At(mcdata.RoleOriginating), mt.From(user(i)), mt.To(user(i + 1)),
			mt.Header("Via", fmt.Sprintf("SIP/2.0/TCP %s;branch=z9hG4bK%s%s", s.conn.LocalAddr(), call, gap)), mt.Header("Call-ID", call+gap),
			mt.Signalling(func(s *tlv.SDSSignalling) { copy(s.ID[:], gap) }), mt.Payloads(tlv.Text(strings.Repeat("x", 94))),
		}, options...)...)
		return bytes.Split([]byte(req.String()), []byte(gap))
	}
	s.templates[OneToOne] = build("", mt.OneToOneSDS)
	s.templates[Group] = build("", mt.GroupSDS, mt.InGroup(team(i)))
	s.templates[Reported] = build("", mt.OneToOneSDS, mt.Asking(tlv.RequestDelivery))
	// An alert has no ID, but its location goes on as it is.
	s.templates[Alert] = build("", mt.Alert, mt.InGroup(team(i)), mt.Parts(func(parts []mime.Part) []mime.Part {
		place := (&mime.Body{Parts: parts}).First(mime.TypeLocation)
		place.Data = append(place.Data, "<!--"+gap+"-->"...)
		return parts
	}))
	delivered := func(options ...mt.Option) *sip.Request { return mt.Notification(tlv.Delivered, options...) }
	s.report = build(reportCall, delivered, mt.From(user(i+1)), mt.To(user(i)))
}

// write leaves a failure to the reader, which the same connection ends.
func (s *sender) write(t template, n number) {
	m := s.run.ledger.mark(n)
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = s.out.Write(t[0])
	for _, piece := range t[1:] {
		_, _ = s.out.Write(append(append(s.out.AvailableBuffer(), m[:]...), piece...))
	}
}

func (s *sender) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out.Flush() != nil {
		_ = s.conn.Close()
	}
}

func (s *sender) readAnswers() error {
	for in, l := bufio.NewReader(s.conn), s.run.ledger; ; {
		f, _, err := sipwire.Read(in, 1<<20)
		if err != nil {
			return err
		} else if f.Fault != nil {
			return f.Fault
		}
		n, marked := l.find(f.Head)
		status, _, _ := bytes.Cut(bytes.TrimPrefix(f.Head, []byte("SIP/2.0 ")), []byte("\r"))
		isShed := bytes.HasPrefix(status, []byte("500")) && bytes.Contains(f.Head, []byte("\nRetry-After:"))
		switch isReport := bytes.Contains(f.Head, []byte(reportCall)); {
		case !marked, bytes.HasPrefix(status, []byte("1")), isReport && !isShed:
		case isReport:
			time.AfterFunc(time.Second, func() { s.sendReport(n) })
		case bytes.HasPrefix(status, []byte("2")):
			l.answered(n, accepted, "")
		case isShed:
			l.answered(n, shed, "")
		default:
			_, warning, _ := bytes.Cut(f.Head, []byte("\nWarning:"))
			warning, _, _ = bytes.Cut(warning, []byte("\r"))
			l.answered(n, refused, string(status)+string(warning))
		}
	}
}

func (s *sender) sendReport(n number) {
	s.run.ledger.edit(n, func(*entry) {}) // the run is not over
	s.write(s.report, n)
	s.flush()
}

// listen plays the recipients.
func (r *run) listen(ctx context.Context) error {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", r.Listen.String())
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = l.Close() })
	r.running.Go(func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
			r.running.Go(func() { r.receive(conn) })
		}
	})
	return nil
}

// receive answers 200 to everything.
func (r *run) receive(conn net.Conn) {
	in, out := bufio.NewReaderSize(conn, 64<<10), bufio.NewWriterSize(conn, 16<<10)
	for in.Buffered() > 0 || out.Flush() == nil {
		f, _, err := sipwire.Read(in, 1<<20)
		if err != nil || f.Fault != nil {
			return
		}
		b := append(out.AvailableBuffer(), "SIP/2.0 200 OK\r\n"...)
		for line := range bytes.Lines(f.Head) {
			switch name, _, _ := bytes.Cut(line, []byte(":")); string(name) {
			case "Via", "From", "Call-ID", "CSeq":
				b = append(b, line...)
			case "To":
				b = append(append(b, bytes.TrimSpace(line)...), ";tag=1\r\n"...)
			}
		}
		_, _ = out.Write(append(b, "Content-Length: 0\r\n\r\n"...)) // Flush tells
		if n, marked := r.ledger.find(f.Body); marked {
			if i, report := r.ledger.arrived(n, r.recipient(f.Head)); report {
				r.running.Go(func() { r.senders[i].sendReport(n) }) // a server that is behind with its reading must still get its answers
			}
		}
	}
}

// recipient returns the index of the user in the Request-URI, or -1.
func (r *run) recipient(head []byte) int {
	if r.Relayed {
		return onlyRecipient
	}
	name, _, _ := bytes.Cut(bytes.TrimPrefix(head, []byte("MESSAGE sip:u")), []byte("@"))
	if i, err := strconv.Atoi(string(name)); err == nil {
		return i
	}
	return -1
}
