package session_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// meeting is a chat that alice has started, in which carol is the authorised user.
type meeting struct {
	*mt.Network
	t                 *testing.T
	alice, bob, carol participant
}

type participant struct {
	*mt.Party
	dialog mcdata.DialogID
}

func newMeeting(t *testing.T, policy mcdata.SessionPolicy) *meeting {
	m := &meeting{t: t, Network: mt.NewNetwork(t, mt.Env(func(c *site.Config) {
		c.Users[2].Profile.Allow, c.Sessions = []mcdata.Permission{mcdata.AllowRelease}, policy
	}), sds.Routes())}
	m.alice.Party, m.bob.Party, m.carol.Party = m.Client(mt.Alice), m.Client(mt.Bob), m.Client(mt.Carol)
	require.NoError(t, m.alice.Do(sds.Invitation{Group: mt.Fire}.Start))
	for _, p := range []*participant{&m.alice, &m.bob, &m.carol} {
		p.dialog = mt.Hears[sds.SessionStarted](p.Party).Session.Dialog
	}
	return m
}

func (p participant) informs(kind tlv.Release, answer tlv.ExtensionResponse) error {
	return p.Do(session.SendRelease(p.dialog, tlv.CommunicationRelease{Kind: kind, Extension: answer}))
}

func (p participant) hears() tlv.CommunicationRelease {
	return mt.Hears[session.ReleaseNotice](p.Party).Message
}

// lasts checks that nobody is told anything for d.
func (m *meeting) lasts(d time.Duration) {
	m.t.Helper()
	m.Wait(d)
	assert.Empty(m.t, append(append(m.alice.Told, m.bob.Told...), m.carol.Told...))
}

func (m *meeting) isReleased() {
	m.t.Helper()
	m.Wait(2 * time.Second)
	for _, p := range []participant{m.alice, m.bob, m.carol} {
		assert.Equal(m.t, "the communication is released", mt.Hears[sds.SessionEnded](p.Party).Reason.Text())
	}
	m.AtRest()
}

func TestReleaseByAnAuthorisedUser(t *testing.T) {
	m := newMeeting(t, mcdata.SessionPolicy{})
	for _, kind := range []tlv.Release{tlv.AuthorisedUserRelease, tlv.IntentToRelease, tlv.ExtensionRequest, tlv.ExtensionAnswer} {
		require.ErrorContains(t, m.bob.informs(kind, tlv.ExtensionRejected), "403")
	}
	m.lasts(time.Minute)
	require.NoError(t, m.carol.informs(tlv.AuthorisedUserRelease, 0))
	m.isReleased()

	info := m.Requests[0]
	for _, req := range m.Requests {
		if req.Method == sip.INFO {
			info = req
		}
	}
	assert.Equal(t, "g.3gpp.mcdata-com-release", header(info, "Info-Package"))
	assert.Equal(t, []byte{0x0a, 4}, info.Body())
}

func TestIntentToRelease(t *testing.T) {
	announced := func() *meeting {
		m := newMeeting(t, mcdata.SessionPolicy{})
		require.NoError(t, m.carol.Do(session.SendRelease(m.carol.dialog, tlv.CommunicationRelease{Kind: tlv.IntentToRelease, DataQuery: true})))
		assert.Equal(t, tlv.CommunicationRelease{Kind: tlv.IntentToRelease, DataQuery: true}, m.alice.hears())
		return m
	}
	m := announced()
	require.NoError(t, m.alice.Do(session.AnswerDataQuery(m.alice.dialog, tlv.Text("1200"))))
	assert.Equal(t, []tlv.Payload{tlv.Text("1200")}, mt.Hears[session.ReleaseNotice](m.carol.Party).Remaining)
	m.lasts(14 * time.Second)
	m.isReleased()

	m = announced()
	require.NoError(t, m.alice.informs(tlv.ExtensionRequest, 0))
	m.carol.hears()
	m.Wait(2 * time.Minute)
	assert.Equal(t, tlv.ExtensionRejected, m.alice.hears().Extension, "by silence")
	m.isReleased()

	for _, answer := range []tlv.ExtensionResponse{tlv.ExtensionAccepted, tlv.ExtensionRejected} {
		m := announced()
		require.NoError(t, m.alice.informs(tlv.ExtensionRequest, 0))
		assert.Equal(t, tlv.ExtensionRequest, m.carol.hears().Kind)
		m.lasts(time.Minute)
		require.NoError(t, m.carol.informs(tlv.ExtensionAnswer, answer))
		if assert.Equal(t, answer, m.alice.hears().Extension); answer == tlv.ExtensionAccepted {
			m.lasts(time.Hour)
		} else {
			m.isReleased()
		}
	}
}

func TestTheServerAnnouncesItsTimeLimit(t *testing.T) {
	m := newMeeting(t, mcdata.SessionPolicy{MaxDuration: time.Minute, AnnounceRelease: true})
	m.Wait(time.Minute)
	assert.Equal(t, tlv.IntentToRelease, m.alice.hears().Kind)
	require.NoError(t, m.alice.informs(tlv.ExtensionRequest, 0))
	assert.Equal(t, tlv.ExtensionAccepted, m.alice.hears().Extension)
	m.lasts(59 * time.Second)
	m.Wait(time.Second)
	assert.Equal(t, tlv.IntentToRelease, m.alice.hears().Kind)
	m.lasts(14 * time.Second)
	m.isReleased()
}

func TestAnUnknownInfoPackage(t *testing.T) {
	s, caller := callee(t)
	caller.sends(sip.INFO, "Info-Package: dtmf")
	s.expect("caller: 469 to INFO")
	assert.Equal(t, "g.3gpp.mcdata-info, g.3gpp.mcdata-com-release", header(caller.response, "Recv-Info"))
}
