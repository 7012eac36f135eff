package session_test

import (
	"context"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/sds"
)

// These are what other implementations may do with a pre-established session, and ours does not.

// refer is alice's REFER from outside her client's machine.
func (s *shift) refer(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
	req, own := mt.Refer(info.OneToOneSDSSession, mt.Header("Target-Dialog")), s.Server.Env.Live.ByUser(mt.Alice)
	return mcdata.Outcome{Requests: []*sip.Request{req}, Next: proc.Sent{}}, sip.ParseUri(string(own[len(own)-1].Identity), &req.Recipient)
}

func TestAReferTakesTheSessionAtOnce(t *testing.T) {
	s := newShift(t, true)
	s.Intercept = func(req *sip.Request) *sip.Response {
		if req.Recipient.User == "controlling" && req.From().Address.User == "alice" {
			return sip.NewResponseFromRequest(req, 180, "Ringing", nil)
		}
		return nil
	}
	require.NoError(t, s.alice.Do(s.refer))
	require.ErrorContains(t, s.alice.Do(s.refer), "486")
	require.NoError(t, s.carol.Do(sds.Invitation{To: mt.Alice}.Start))
	assert.Empty(t, sipmsg.ToTag(s.last(sip.INVITE, "To: <sip:alice@ims")), "an ordinary INVITE")
}

func TestEstablishSuccessWithoutAnOffer(t *testing.T) {
	s := newShift(t, true)
	var answer []byte
	s.Intercept = func(req *sip.Request) *sip.Response {
		if req.IsInvite() && strings.Contains(string(req.Body()), "establish-success") {
			read := pt.Reread(t, req)
			answer = read.Body.First(mime.TypeSDP).Data
			req.RemoveHeader("Content-Type")
			sipmsg.SetBody(req, string(mime.TypeInfo), read.Info.Marshal())
		} else if req.IsAck() && answer != nil {
			sipmsg.SetBody(req, string(mime.TypeSDP), answer)
			answer = nil
		}
		return nil
	}
	require.NoError(t, s.alice.Do(overMedia(mt.Bob, "late").Send))
	assert.Equal(t, "late", mt.Hears[sds.Received](s.bob).Text())
}

func TestADeclinedInvitationLeavesTheContact(t *testing.T) {
	s := newShift(t, true)
	his := s.Server.Env.Live.ByUser(mt.Bob)[0]
	s.bob.Env.Client.AcceptsSession = func(mcdata.UserID, mcdata.GroupID) bool { return false }
	require.ErrorContains(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start), "480")
	require.NoError(t, s.Server.Do(session.PreEstablished{Dialog: his.Dialog}.Modify))
	assert.Contains(t, header(s.last(sip.INVITE, ""), "Contact"), string(his.Identity))
}

func TestTheNinthSessionReleasesTheFirst(t *testing.T) {
	s := newShift(t, true)
	for range 8 {
		require.NoError(t, s.alice.Do(sds.PreEstablish))
	}
	assert.Len(t, s.Server.Env.Live.ByUser(mt.Alice), 8)
	assert.Equal(t, s.standing[s.alice].Dialog.CallID, header(s.last(sip.BYE, ""), "Call-ID"))
}
