package sipadapter

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// startMedia opens the MSRP endpoint, and tells the Env where it is.
func (n *Node) startMedia() (err error) {
	c, local := &n.config, &n.config.Env.Local
	if c.MSRP == nil {
		if c.MSRP, err = new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0"); err != nil {
			return err
		}
	}
	// A connection each, so that a slow session holds up no other.
	n.media = msrp.NewEndpoint(msrp.Config{Dial: n.dialMedia, TLS: c.TLS, Exclusive: true, Timeout: c.Timeout})
	for address, l := range map[*mcdata.Address]net.Listener{&local.MSRP: c.MSRP, &local.MSRPTLS: c.MSRPTLS} {
		if l == nil {
			continue
		}
		if *address == "" {
			*address = reachable(l)
		}
		if err = errors.Join(err, n.media.Accept(l)); *address == "" {
			err = fmt.Errorf("MSRP listens on %s, so Env.Local must say where peers reach it", l.Addr())
		} else if _, bad := msrp.NewURI(string(*address), false, nil); bad != nil {
			err = fmt.Errorf("Env.Local: %w", bad)
		}
	}
	if err != nil {
		n.media.Close()
	}
	return err
}

// reachable returns a listener's address, or "" if it listens on all.
func reachable(l net.Listener) mcdata.Address {
	if at, err := netip.ParseAddrPort(l.Addr().String()); err != nil || at.Addr().IsUnspecified() {
		return ""
	}
	return mcdata.Address(l.Addr().String())
}

// dialMedia connects only where the configuration allows. The address is a
// peer's word, so a host name is not even looked up.
func (n *Node) dialMedia(ctx context.Context, address string) (net.Conn, error) {
	at, err := netip.ParseAddrPort(address)
	if err != nil || !listed(n.config.MediaPeers, at.Addr()) {
		return nil, errors.New("it is not an address among the media peers")
	}
	return (&net.Dialer{Timeout: n.config.IOTimeout}).DialContext(ctx, "tcp", address)
}

// medium is one MSRP session of a call.
type medium struct {
	session *msrp.Session
	ctx     context.Context // ends with the session
	cancel  context.CancelFunc
	// order makes the result of the last message come before the news of the session's end.
	order queue
}

func (c *call) followMedia(directive mcdata.Directive) {
	f, n := c.flow, c.flow.node
	switch d := directive.(type) {
	case mcdata.OpenMedia:
		id := d.Local[0].Session
		session, err := n.media.Open(d.Local, c.handler(d))
		if err != nil {
			f.box.post(mail{event: mcdata.MediaLost{Session: id, Err: err}})
			return
		}
		m := &medium{session: session}
		m.ctx, m.cancel = context.WithCancel(c.ctx)
		c.media[id] = m
	case mcdata.StartMedia:
		if m := c.media[d.Session]; m != nil {
			n.spawn(func() { c.watch(m, d) })
		}
	case mcdata.SendMedia:
		if m := c.media[d.Session]; m != nil {
			m.order.add(n, func() { c.sendMedia(m, d) })
		}
	case mcdata.AnswerMedia:
		c.give(d.Message, d.Err)
	case mcdata.CloseMedia:
		if m := c.media[d.Session]; m != nil {
			delete(c.media, d.Session)
			m.session.Close()
			m.cancel()
		}
	}
}

func (c *call) watch(m *medium, d mcdata.StartMedia) {
	f := c.flow
	if err := m.session.Start(f.node.ctx, d.Peer); err == nil {
		f.box.post(mail{event: mcdata.MediaReady{Session: d.Session}})
	} else if !errors.Is(err, msrp.ErrClosed) {
		level := slog.LevelWarn
		if d.Peer.Address != "" { // most likely our own configuration
			level = slog.LevelError
		}
		f.log(level, "no media connection", slog.Any("error", err))
	}
	<-m.session.Done()
	m.order.add(f.node, func() { f.box.post(mail{event: mcdata.MediaLost{Session: d.Session, Err: m.session.Err()}}) })
}

func (c *call) sendMedia(m *medium, d mcdata.SendMedia) {
	f, body, err := c.flow, io.NopCloser(bytes.NewReader(d.Content.Data)), error(nil)
	if d.Content.Stream != nil {
		body, err = d.Content.Stream.Open(m.ctx)
	}
	if err == nil {
		err = m.session.Send(f.node.ctx, msrp.Message{ContentType: d.Content.Type, Body: body, Size: d.Content.Size()})
		_ = body.Close() // it was only read
	}
	if err != nil && !errors.Is(err, msrp.ErrClosed) {
		f.log(slog.LevelInfo, "an MSRP message was not taken", slog.Any("error", err))
	}
	f.box.post(mail{event: mcdata.MediaSent{Session: d.Session, Err: err}})
}

var errNoSession = &msrp.StatusError{Status: msrp.StatusNoSession}

func (c *call) handler(open mcdata.OpenMedia) msrp.Handler {
	var taken atomic.Bool
	return func(in *msrp.Incoming) error {
		switch {
		case open.Carriage == mcdata.Whole:
			return c.flow.receiveWhole(open, in)
		case in.Size == 0 && open.MaxSize > 0:
			return nil // some peers bind with an empty body
		case taken.Swap(true):
			return &msrp.StatusError{Status: msrp.StatusForbidden, Comment: "the session has had its file"}
		}
		return c.receiveStream(open, in)
	}
}

func (f *flow) receiveWhole(open mcdata.OpenMedia, in *msrp.Incoming) error {
	msg := &mcdata.MediaMessage{Session: open.Local[0].Session, Content: mcdata.Content{Type: in.ContentType}}
	if !f.box.post(mail{event: mcdata.MediaBegun{Session: msg.Session}}) {
		return errNoSession
	}
	if in.Size <= open.MaxSize {
		msg.Content.Data, msg.Err = io.ReadAll(io.LimitReader(in.Body, open.MaxSize+1))
	}
	if max(in.Size, int64(len(msg.Content.Data))) > open.MaxSize {
		msg.Content.Data = nil
		msg.Err = &msrp.StatusError{Status: msrp.StatusStopSending, Comment: fmt.Sprintf("the message is over the limit of %d octets", open.MaxSize)}
	}
	return f.handOver(open, msg)
}

// handOver waits for the procedure's answer to a message.
func (f *flow) handOver(open mcdata.OpenMedia, msg *mcdata.MediaMessage) error {
	if observe := f.node.config.OnMedia; observe != nil && msg.Err == nil {
		if err := guarded(func() error { observe(open.Dialog, msg.Content); return nil }); err != nil {
			f.node.config.Logger.Error("OnMedia failed", "error", err)
		}
	}
	result := make(chan error, 1)
	if !f.box.post(mail{event: msg, result: func(err error) { result <- err }}) {
		return errNoSession
	}
	if err := <-result; !errors.Is(err, mcdata.ErrSessionOver) {
		return err
	}
	return errNoSession
}
