package load

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const fileSize = 64 << 10

// sessions are two whole clients, for what takes an INVITE and MSRP.
type sessions struct {
	run            *run
	caller, callee *sipadapter.Node
}

func (r *run) startSessions() (s *sessions, err error) {
	s = &sessions{run: r}
	start := func(user mcdata.UserID) (*sipadapter.Node, error) {
		return sipadapter.New(sipadapter.Config{
			Router:       cli.Router(mcdata.RoleClient),
			Env:          &mcdata.Env{PSI: mt.Config().PSI, Client: mcdata.Client{User: user, PublicID: mt.PublicID(user), AssertIdentity: true}},
			NextHop:      sipadapter.Hop{Address: mcdata.Address(r.Target.String())},
			Logger:       slog.New(slog.DiscardHandler),
			OnIndication: s.receive,
		})
	}
	if s.caller, err = start(caller); err != nil {
		return nil, err
	}
	if s.callee, err = start(callee); err != nil {
		return nil, errors.Join(err, s.caller.Shutdown(context.Background()))
	}
	if _, err = s.callee.Listen(mcdata.Address(nextPort(r.Listen).String())); err != nil {
		s.stop()
	}
	return s, err
}

func (s *sessions) stop() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_, _ = s.caller.Shutdown(ctx), s.callee.Shutdown(ctx) // what is still open has been counted
}

func (s *sessions) send(kind Kind, n number) {
	l := s.run.ledger
	action := sds.Message{To: callee, ID: tlv.MessageID(l.mark(n)), OverMedia: true, Payloads: []tlv.Payload{tlv.Text("over the media plane")}}.Send
	if kind == File {
		f := fd.File{To: callee, ID: tlv.MessageID(l.mark(n)), Download: fd.Mandatory}
		f.Metadata.Name = "plan.bin"
		action = f.SendOverMedia(make(mt.Stream, fileSize))
	}
	s.run.running.Go(func() {
		err := s.caller.Do(context.Background(), action)
		switch r, is := errors.AsType[*mcdata.Rejection](err); {
		case err == nil:
			l.answered(n, accepted, "")
		case is && r.Status == 500 && r.RetryAfter > 0:
			l.answered(n, shed, "")
		default:
			l.answered(n, refused, err.Error())
		}
	})
}

func (s *sessions) receive(indication mcdata.Indication) {
	var id tlv.MessageID
	switch i := indication.(type) {
	case sds.Received:
		id = i.Signalling.ID
	case fd.Arriving:
		if size, err := sizeOf(i.Body); err == nil && size == fileSize {
			id = i.Offer.Signalling.ID
		}
	}
	if n, marked := s.run.ledger.find(id[:]); marked {
		s.run.ledger.arrived(n, onlyRecipient)
	}
}

func sizeOf(body mcdata.Stream) (int64, error) {
	r, err := body.Open(context.Background())
	if err != nil {
		return 0, err
	}
	size, err := io.Copy(io.Discard, r)
	return size, errors.Join(err, r.Close())
}
