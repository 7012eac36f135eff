package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

const (
	registeredFor = time.Minute
	refreshEvery  = 20 * time.Second
)

// registration proves the user to a SIP core by digest (RFC 3261 sections 10 and 22).
// As in IMS, the core then knows the user by the connection. A nil one does nothing.
type registration struct {
	node     *sipadapter.Node
	password string
	logger   *slog.Logger

	mu      sync.Mutex
	contact mcdata.Address // "": the client only sends, and must not draw the user's requests
	last    *sip.Request
}

// start registers, and goes on doing so until ctx ends.
func (r *registration) start(ctx context.Context) error {
	if err := r.send(ctx, registeredFor); err != nil {
		return err
	}
	go func() {
		for tick := time.NewTicker(refreshEvery); ctx.Err() == nil; {
			select {
			case <-ctx.Done():
			case <-tick.C:
				if err := r.send(ctx, registeredFor); err != nil && ctx.Err() == nil {
					r.logger.Error("the registration was not refreshed", "error", err)
				}
			}
		}
	}()
	return nil
}

// bind has the user's requests come to this client too.
func (r *registration) bind(ctx context.Context, contact mcdata.Address) error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	r.contact = contact
	r.mu.Unlock()
	return r.send(ctx, registeredFor)
}

func (r *registration) end(ctx context.Context) {
	if r != nil && r.contact != "" {
		_ = r.send(ctx, 0) // it would soon expire
	}
}

func (r *registration) send(ctx context.Context, expires time.Duration) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	// Each has its answer in bounded time, and the next must not begin before that.
	err := r.node.Do(context.WithoutCancel(ctx), registering{r, expires, ""}.send)
	if refusal, ok := errors.AsType[*mcdata.Rejection](err); ok && refusal.Status == sip.StatusUnauthorized {
		return errors.New("the SIP core does not take that password for this public identity")
	} else if err != nil {
		return fmt.Errorf("registering at the SIP core: %w", err)
	}
	return nil
}

// registering is one REGISTER.
type registering struct {
	*registration
	expires       time.Duration
	authorization string
}

func (r registering) send(_ context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	var own sip.Uri
	if err := sip.ParseUri(string(env.Client.PublicID), &own); err != nil || own.User == "" {
		return mcdata.Outcome{}, errors.New("the public identity is not a SIP URI with a user")
	}
	req, err := sipmsg.Request(nil, sip.REGISTER, own, own)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	if req.Recipient.User = ""; r.last != nil {
		*req.CallID(), req.CSeq().SeqNo = *r.last.CallID(), r.last.CSeq().SeqNo+1
	}
	if r.last = req; r.contact != "" {
		req.AppendHeader(sipmsg.Header("Contact", "<sip:"+own.User+"@"+string(r.contact)+";transport=tcp>"))
		req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(int(r.expires.Seconds()))))
	}
	if r.authorization != "" {
		req.AppendHeader(sipmsg.Header("Authorization", r.authorization))
	}
	sipmsg.SetBody(req, "", nil)
	return mcdata.Outcome{Requests: []*sip.Request{req}, Next: r}, nil
}

// Resume answers one challenge.
func (r registering) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, _ := event.(mcdata.Answer) // a procedure without a dialog gets nothing else
	res := answer.Response
	if res.IsSuccess() {
		return mcdata.Outcome{}, nil
	} else if res.StatusCode != sip.StatusUnauthorized || r.authorization != "" {
		return mcdata.Outcome{Rejection: mcdata.RejectionIn(res)}, nil
	}
	challenge, err := digest.ParseChallenge(sipmsg.Field(res, "WWW-Authenticate"))
	if err != nil {
		return mcdata.Outcome{}, err
	}
	credentials, err := digest.Digest(challenge, digest.Options{
		Method: string(sip.REGISTER), URI: answer.Request.Recipient.String(), Username: answer.Request.From().Address.User, Password: r.password,
	})
	if err != nil {
		return mcdata.Outcome{}, err
	}
	r.authorization = credentials.String()
	return r.send(ctx, env)
}
