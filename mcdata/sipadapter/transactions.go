package sipadapter

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
)

// quiet silences sipgo's machines, whose failures come back as errors.
var quiet = slog.New(slog.DiscardHandler)

// transactions matches messages to sipgo's transaction machines (RFC 3261
// sections 17.1.3 and 17.2.3).
type transactions struct {
	mu      sync.Mutex
	clients map[clientKey]*sip.ClientTx
	servers map[string]*serverTx
}

type serverTx struct {
	*sip.ServerTx
	refused atomic.Bool // so an ACK is the transaction's own
}

// clientKey matches a response to its request.
type clientKey struct {
	branch string
	method sip.RequestMethod
}

func keyOf(msg sip.Message) (key clientKey) {
	if via, cseq := msg.Via(), msg.CSeq(); via != nil && cseq != nil {
		key.branch, _ = sipmsg.Lookup(via.Params, "branch")
		key.method = cseq.MethodName
	}
	return key
}

// start sends req in a new client transaction. repeated gets an INVITE's 2xx after the first.
func (t *transactions) start(req *sip.Request, l *link, repeated func(*sip.Response)) (*sip.ClientTx, error) {
	key := keyOf(req)
	tx := sip.NewClientTx(key.branch, req, l, quiet)
	tx.OnRetransmission(repeated)
	tx.OnTerminate(func(string, error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.clients, key)
	})
	t.mu.Lock()
	if t.clients == nil {
		t.clients = map[clientKey]*sip.ClientTx{}
	}
	t.clients[key] = tx
	t.mu.Unlock()
	if err := tx.Init(); err != nil {
		tx.Terminate()
		return nil, err
	}
	return tx, nil
}

// deliver hands a response to its transaction. One without is a late repeat.
func (t *transactions) deliver(res *sip.Response) {
	t.mu.Lock()
	tx := t.clients[keyOf(res)]
	t.mu.Unlock()
	if tx != nil {
		tx.Receive(res)
	}
}

// accept returns the transaction of a new request, or nil for a repeat or an ACK.
func (t *transactions) accept(req *sip.Request, l *link) (*serverTx, error) {
	// The source is part of the key, so that nobody can draw another sender's response.
	branch, _ := sipmsg.Lookup(req.Via().Params, "branch")
	key := req.MessageData.Source() + " " + branch + " " + sipmsg.Field(req, "Call-ID")
	if cseq := req.CSeq(); cseq != nil {
		method := cseq.MethodName
		if method == sip.ACK {
			method = sip.INVITE
		}
		key += " " + (&sip.CSeqHeader{SeqNo: cseq.SeqNo, MethodName: method}).Value()
	}
	t.mu.Lock()
	if known := t.servers[key]; known != nil || req.IsAck() {
		t.mu.Unlock()
		if known != nil && (!req.IsAck() || known.refused.Load()) {
			_ = known.Receive(req) // fails only if CSeq names another method
		}
		return nil, nil
	}
	defer t.mu.Unlock()
	tx := &serverTx{ServerTx: sip.NewServerTx(key, req, l, quiet)}
	if t.servers == nil {
		t.servers = map[string]*serverTx{}
	}
	t.servers[key] = tx
	tx.OnTerminate(func(key string, _ error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.servers, key)
	})
	if err := tx.Init(); err != nil || !req.IsInvite() {
		return tx, err
	}
	// This stops sipgo's own 100, which goes to wherever Via says. The flow sends one.
	return tx, tx.Receive(req)
}

// release ends an answered transaction. One over UDP stays to absorb repeats,
// unless there are more than limit of those.
func (t *transactions) release(tx *serverTx, limit int) {
	t.mu.Lock()
	full := len(t.servers) > limit
	t.mu.Unlock()
	if full {
		tx.Terminate()
	} else {
		tx.TerminateGracefully()
	}
}

func (t *transactions) terminate() {
	t.mu.Lock()
	servers := slices.Collect(maps.Values(t.servers))
	t.mu.Unlock()
	for _, tx := range servers {
		tx.Terminate()
	}
}
