package mcdatatest

import (
	"bytes"
	"context"
	"io"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Stream is a mcdata.Stream in memory.
type Stream []byte

// Size implements mcdata.Stream.
func (s Stream) Size() int64 { return int64(len(s)) }

// Open implements mcdata.Stream.
func (s Stream) Open(context.Context) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(s)), nil
}

// pipe is one end of an MSRP session.
type pipe struct {
	run            *run
	open           mcdata.OpenMedia
	id, far        msrp.SessionID
	ready, stopped bool
}

func (r *run) followMedia(directive mcdata.Directive) {
	n := r.net
	switch d := directive.(type) {
	case mcdata.OpenMedia:
		n.pipes[d.Local[0].Session] = &pipe{run: r, open: d, id: d.Local[0].Session}
	case mcdata.StartMedia:
		n.connect(n.pipes[d.Session], d.Peer)
	case mcdata.SendMedia:
		n.in(n.delay(), func() { r.transfer(d) })
	case mcdata.AnswerMedia:
		r.pay(d.Message, d.Err)
	case mcdata.CloseMedia:
		p := n.pipes[d.Session]
		delete(n.pipes, d.Session)
		// The end of a connection comes after the response that was written before it.
		if far := n.pipes[p.far]; far != nil && p.ready {
			n.in(20*time.Millisecond+n.delay(), far.stop)
		}
	}
}

func (n *Network) connect(p *pipe, peer msrp.Peer) {
	p.far = peer.Path[0].Session
	if far := n.pipes[p.far]; far != nil && far.far == p.id && !far.stopped && !n.unlucky() {
		for _, end := range []*pipe{p, far} {
			end.ready = true
			n.in(n.delay(), func() { end.run.give(mcdata.MediaReady{Session: end.id}) })
		}
	}
	n.in(30*time.Second, func() {
		if !p.ready {
			p.stop()
		}
	})
}

func (p *pipe) stop() {
	if !p.stopped {
		p.stopped = true
		p.run.give(mcdata.MediaLost{Session: p.id, Err: msrp.ErrClosed})
	}
}

func (r *run) transfer(d mcdata.SendMedia) {
	n := r.net
	sent := func(err error) { n.in(0, func() { r.give(mcdata.MediaSent{Session: d.Session, Err: err}) }) }
	p := n.pipes[d.Session]
	if p == nil || n.pipes[p.far] == nil || n.unlucky() {
		sent(msrp.ErrTimeout)
		return
	}
	far, msg := n.pipes[p.far], &mcdata.MediaMessage{Session: p.far, Content: d.Content}
	if d.Content.Size() > far.open.MaxSize {
		msg.Err = &msrp.StatusError{Status: msrp.StatusStopSending}
	} else if n.unlucky() {
		msg.Err = msrp.ErrAborted
	}
	far.run.owed[msg] = sent
	if far.run.give(mcdata.MediaBegun{Session: far.id}); far.open.Carriage == mcdata.Spooled {
		far.run.give(mcdata.MediaBegun{Session: far.id})
		far.run.owed[msg] = func(err error) {
			n.in(0, func() { far.run.give(mcdata.MediaEnded{Session: far.id}) })
			sent(err)
		}
	}
	n.in(n.delay(), func() { far.run.give(msg) })
}
