package main

import (
	"cmp"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
)

// ladder is the messages among parties that have to do with each other.
type ladder struct {
	Lanes []*lane
	Rungs []rung
}

// lane is one party, whatever ports it uses.
type lane struct {
	Address, Name string
	named         bool // by a request for it, which outranks its own From
	order         int  // of its first message
	diagram       *ladder
}

// rung is an arrow.
type rung struct {
	*entry
	from, to *lane
	// Left and Right are the lanes' places, from 1.
	Left, Right int
	Backward    bool
}

// parties tells whose an address is.
type parties struct {
	lanes    map[string]*lane
	aliases  map[string]string // from a connection's own port to the one in its Via
	sessions map[string]*lane  // by MSRP URI
}

func (p *parties) at(address string) *lane {
	address = cmp.Or(p.aliases[address], address)
	if p.lanes[address] == nil {
		l := &lane{Address: address, order: len(p.lanes)}
		l.diagram, p.lanes[address] = &ladder{Lanes: []*lane{l}}, l
	}
	return p.lanes[address]
}

func sentBy(m sip.Message) string {
	if via := m.Via(); via != nil {
		return net.JoinHostPort(strings.Trim(via.Host, "[]"), strconv.Itoa(cmp.Or(via.Port, 5060)))
	}
	return "sender"
}

func (p *parties) ends(e *entry) (from, to *lane) {
	switch req, isRequest := e.SIP.(*sip.Request); {
	case e.MSRP:
		first := func(path string) string { uri, _, _ := strings.Cut(path, " "); return uri }
		if from, to = p.sessions[first(e.header("From-Path"))], p.sessions[first(e.header("To-Path"))]; from != nil && to != nil {
			return from, to
		}
	case e.From != "":
	// A log has no addresses but those in the messages.
	case isRequest:
		return p.at(sentBy(req)), p.at(req.Recipient.String())
	case e.Request != nil:
		to, from = p.ends(e.Request)
		return from, to
	case e.SIP != nil:
		return p.at(sipmsg.AddressURI(e.header("To"))), p.at(sentBy(e.SIP))
	}
	return p.at(cmp.Or(e.From, "sender")), p.at(cmp.Or(e.To, "receiver"))
}

func (p *parties) learn(e *entry, from, to *lane) {
	if req, is := e.SIP.(*sip.Request); is && sipmsg.ToTag(req) == "" && req.Recipient.User != "" && !strings.HasPrefix(req.Recipient.User, "session-") {
		if !to.named {
			to.Name, to.named = req.Recipient.User, true
		}
		if req.From() != nil {
			from.Name = cmp.Or(from.Name, req.From().Address.User)
		}
	}
	for _, part := range e.Decoded.Parts {
		for _, f := range part.Fields {
			if uri, is := strings.CutPrefix(f.Value, "path:"); is && part.Type == mime.TypeSDP && p.sessions[uri] == nil {
				p.sessions[uri] = from // a relay passes it on later
			}
		}
	}
}

// findAliases takes a connection's own port for the one in its Via, or else for the only one at which its host is called.
func (p *parties) findAliases(entries []*entry) {
	hostOf := func(address string) string { host, _, _ := net.SplitHostPort(address); return host }
	called := map[string][]string{} // by host
	for _, e := range entries {
		if req, is := e.SIP.(*sip.Request); is && sipmsg.ToTag(req) == "" && !slices.Contains(called[hostOf(e.To)], e.To) {
			called[hostOf(e.To)] = append(called[hostOf(e.To)], e.To)
		}
	}
	for _, e := range entries {
		if req, is := e.SIP.(*sip.Request); is && e.From != "" && req.Via() != nil {
			_, port, _ := net.SplitHostPort(sentBy(req))
			host := hostOf(e.From)
			if p.aliases[e.From] = net.JoinHostPort(host, port); len(called[host]) == 1 && host != hostOf(e.To) {
				p.aliases[e.From] = called[host][0]
			}
		}
	}
}

// Ladders returns one diagram for each set of parties that exchange messages.
func (file explained) Ladders() (all []*ladder) {
	p := parties{map[string]*lane{}, map[string]string{}, map[string]*lane{}}
	p.findAliases(file.Entries)
	var rungs []rung
	for _, e := range file.Entries {
		from, to := p.ends(e)
		if p.learn(e, from, to); from.diagram != to.diagram {
			joined := to.diagram.Lanes
			from.diagram.Lanes = append(from.diagram.Lanes, joined...)
			for _, l := range joined {
				l.diagram = from.diagram
			}
		}
		rungs = append(rungs, rung{entry: e, from: from, to: to})
	}
	for _, r := range rungs {
		d := r.from.diagram
		if d.Rungs == nil {
			slices.SortFunc(d.Lanes, func(a, b *lane) int { return a.order - b.order })
			all = append(all, d)
		}
		from, to := slices.Index(d.Lanes, r.from)+1, slices.Index(d.Lanes, r.to)+1
		r.Left, r.Right, r.Backward = min(from, to), max(from, to), to < from
		d.Rungs = append(d.Rungs, r)
	}
	return all
}
