package fd_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// crew is a network in which carol is the authorised user. Every test must take all that its users are told.
type crew struct {
	*mt.Network
	t                 *testing.T
	alice, bob, carol *mt.Party
}

func newCrew(t *testing.T, edits ...func(*site.Config)) *crew {
	n := mt.NewNetwork(t, mt.Env(append(edits, func(c *site.Config) {
		c.Users[carol].Profile.Allow = append(c.Users[carol].Profile.Allow, mcdata.AllowRelease)
	})...), fd.Routes())
	c := &crew{n, t, n.Client(mt.Alice), n.Client(mt.Bob), n.Client(mt.Carol)}
	t.Cleanup(func() {
		c.silent()
		n.AtRest()
	})
	return c
}

func (c *crew) silent() {
	c.t.Helper()
	for _, p := range []*mt.Party{c.Server, c.alice, c.bob, c.carol} {
		assert.Empty(c.t, p.Told, p.Env.Client.User)
	}
}

func plan() fd.File {
	return fd.File{
		Group: mt.Fire, WantsCompletion: true, Conversation: tlv.ConversationID{1}, ID: tlv.MessageID{2},
		Metadata: file.Metadata{Selector: file.Selector{Name: `план "1" 100%.pdf`, Size: 4, HasSize: true}},
	}
}

// sent has alice announce the plan, and returns it as bob and carol have it.
func (c *crew) sent() (toBob, toCarol fd.Offer) {
	c.t.Helper()
	require.NoError(c.t, c.alice.Do(plan().Announce(mt.FloorPlan)))
	return mt.Hears[fd.Offer](c.bob), mt.Hears[fd.Offer](c.carol)
}

// deferred is sent, after which both put the file off.
func (c *crew) deferred() fd.Transmission {
	c.t.Helper()
	toBob, toCarol := c.sent()
	c.answers(c.bob, toBob.Defer, tlv.DownloadDeferred)
	c.answers(c.carol, toCarol.Defer, tlv.DownloadDeferred)
	return toBob.Transmission()
}

func (c *crew) answers(p *mt.Party, action mcdata.Action, want tlv.FDDisposition) {
	c.t.Helper()
	require.NoError(c.t, p.Do(action))
	c.reported(p, want)
}

func (c *crew) reported(by *mt.Party, want tlv.FDDisposition) {
	c.t.Helper()
	r := mt.Hears[fd.Report](c.alice)
	assert.Equal(c.t, fd.Report{From: by.Env.Client.User, Group: mt.Fire, Disposition: want, Time: r.Time, Conversation: plan().Conversation, ID: plan().ID}, r)
}

func (c *crew) gone(cause tlv.Unavailability, told ...*mt.Party) {
	c.t.Helper()
	assert.Equal(c.t, fd.Released{URL: mt.FloorPlan}, mt.Hears[fd.Released](c.Server))
	for _, p := range told {
		assert.Equal(c.t, cause, mt.Hears[fd.Unavailable](p).Cause)
	}
}

func (c *crew) controlled(p *mt.Party, want tlv.Termination) fd.Control {
	c.t.Helper()
	control := mt.Hears[fd.Control](p)
	assert.Equal(c.t, want, control.Kind)
	return control
}

func (c *crew) access(user mcdata.UserID) fd.Access {
	c.t.Helper()
	access, err := fd.AccessTo(c.t.Context(), mt.FloorPlan, user, c.Server.Env)
	require.NoError(c.t, err)
	return access
}

func refused(t *testing.T, err error, status mcdata.Status, code warning.Code) {
	t.Helper()
	r, ok := errors.AsType[*mcdata.Rejection](err)
	require.True(t, ok, "not a refusal: %v", err)
	assert.Equal(t, []int{int(status), int(code)}, []int{int(r.Status), int(r.Warning)})
}

func TestAFileFromOfferToExpiry(t *testing.T) {
	c := newCrew(t)
	assert.Equal(t, fd.Unsent, c.access(mt.Bob))
	toBob, _ := c.sent()
	assert.Equal(t, plan().Metadata, toBob.Metadata)
	assert.Equal(t, []fd.Access{fd.Granted, fd.Granted, fd.Denied}, []fd.Access{c.access(mt.Alice), c.access(mt.Bob), c.access(mt.Dave)})
	c.answers(c.bob, toBob.Complete, tlv.DownloadCompleted)
	c.answers(c.bob, toBob.Accept, tlv.DownloadAccepted) // overtaken

	c.Wait(time.Minute - time.Second)
	c.silent()
	c.Wait(time.Second)
	c.reported(c.carol, tlv.DownloadDeferred) // TDU2

	c.Wait(24*time.Hour - time.Minute - time.Second)
	c.silent()
	c.Wait(time.Second)
	c.gone(tlv.FileExpired, c.carol)
	assert.Equal(t, fd.Gone, c.access(mt.Bob))
	refused(t, c.alice.Do(plan().Announce(mt.FloorPlan)), 403, 212)
}

func TestAFileGoesWithItsLastTDC2(t *testing.T) {
	c := newCrew(t)
	c.deferred()
	c.Wait(time.Hour)
	require.NoError(t, c.bob.Do(fd.File{To: mt.Dave}.Announce(mt.FloorPlan)))
	c.Wait(23 * time.Hour)
	mt.Hears[fd.Unavailable](c.bob)
	mt.Hears[fd.Unavailable](c.carol)
	c.silent()
	assert.Equal(t, []fd.Access{fd.Denied, fd.Granted}, []fd.Access{c.access(mt.Carol), c.access(mt.Dave)})
	c.Wait(time.Hour)
	c.gone(0)
}

func TestAMandatoryFileIsAcceptedUnasked(t *testing.T) {
	c := newCrew(t, func(c *site.Config) { pt.Fire(c).AutoReceive = mcdata.AtMost(4) })
	toBob, _ := c.sent()
	assert.True(t, toBob.Signalling.Mandatory)
	c.reported(c.bob, tlv.DownloadAccepted)
	c.reported(c.carol, tlv.DownloadAccepted)

	require.NoError(t, c.alice.Do(plan().Announce(mt.FloorPlan)), "a repeat is not offered again")
	c.Wait(time.Hour)
}

func TestAFileThatAllRejectGoes(t *testing.T) {
	c := newCrew(t)
	toBob, toCarol := c.sent()
	c.answers(c.bob, toBob.Decline, tlv.DownloadRejected)
	c.silent()
	c.answers(c.carol, toCarol.Decline, tlv.DownloadRejected)
	c.gone(0)
}

func TestTheDeferredList(t *testing.T) {
	c := newCrew(t)
	list := func(p *mt.Party) []fd.Offer {
		require.NoError(t, p.Do(fd.ListDeferred))
		return mt.Hears[fd.Deferred](p).Offers
	}
	assert.Empty(t, list(c.bob))
	sent := c.deferred()
	offers := list(c.bob)
	require.Len(t, offers, 1)
	assert.Equal(t, sent, offers[0].Transmission())
	assert.Equal(t, plan().Metadata, offers[0].Metadata)
	assert.Empty(t, list(c.alice))

	c.answers(c.bob, offers[0].Accept, tlv.DownloadAccepted)
	assert.Empty(t, list(c.bob))
	assert.Len(t, list(c.carol), 1)

	require.NoError(t, c.alice.Do(sent.Terminate))
	c.gone(tlv.FileDeleted, c.bob, c.carol)
	assert.Equal(t, tlv.ReleaseSucceeded, c.controlled(c.alice, tlv.TerminationResponse).Result)
	assert.Empty(t, list(c.carol))
	refused(t, c.alice.Do(sent.Terminate), 403, 212)
}

func TestOnlyAnAuthorisedUserEndsAnothersTransmission(t *testing.T) {
	c := newCrew(t)
	sent := c.deferred()
	for _, action := range []mcdata.Action{sent.Terminate, sent.AnnounceRelease, sent.AskExtension, sent.AnswerExtension(tlv.ExtensionRejected)} {
		refused(t, c.bob.Do(action), 403, 0)
	}
	c.silent()
	require.NoError(t, c.carol.Do(sent.Terminate))
	c.gone(tlv.FileDeleted, c.bob, c.carol)
	assert.Equal(t, mt.Carol, c.controlled(c.alice, tlv.TransmissionStopped).From)
	c.controlled(c.carol, tlv.TerminationResponse)
}

func TestIntentToReleaseOverHTTP(t *testing.T) {
	announced := func(t *testing.T) (*crew, fd.Transmission) {
		c := newCrew(t)
		require.NoError(t, c.carol.Do(c.deferred().AnnounceRelease))
		return c, c.controlled(c.alice, tlv.IntentToTerminate).Transmission
	}
	stopped := func(c *crew) {
		c.gone(tlv.FileDeleted, c.bob, c.carol)
		c.controlled(c.alice, tlv.TransmissionStopped)
	}
	t.Run("TDC3 expires", func(t *testing.T) {
		c, _ := announced(t)
		c.Wait(14 * time.Second)
		c.silent()
		c.Wait(time.Second)
		stopped(c)
	})
	for _, answer := range []tlv.ExtensionResponse{tlv.ExtensionAccepted, tlv.ExtensionRejected} {
		t.Run(answer.String(), func(t *testing.T) {
			c, sent := announced(t)
			require.NoError(t, c.alice.Do(sent.AskExtension))
			c.Wait(time.Minute)
			require.NoError(t, c.carol.Do(c.controlled(c.carol, tlv.HTTPExtensionRequest).Transmission.AnswerExtension(answer)))
			assert.Equal(t, answer, c.controlled(c.alice, tlv.HTTPExtensionResponse).Extension)
			if c.Wait(time.Hour); answer == tlv.ExtensionRejected {
				stopped(c)
			}
		})
	}
	t.Run("no decision", func(t *testing.T) {
		c, sent := announced(t)
		require.NoError(t, c.Server.Do(fd.AnnounceRelease(sent)))
		require.NoError(t, c.alice.Do(sent.AskExtension))
		c.controlled(c.carol, tlv.HTTPExtensionRequest)
		refused(t, c.alice.Do(sent.AskExtension), 403, 0)
		c.Wait(2 * time.Minute)
		assert.Equal(t, tlv.ExtensionRejected, c.controlled(c.alice, tlv.HTTPExtensionResponse).Extension)
		stopped(c)
	})
	t.Run("by the server", func(t *testing.T) {
		c := newCrew(t)
		c.Server.Env.GrantsExtension = func(mcdata.UserID) bool { return false }
		require.NoError(t, c.Server.Do(fd.AnnounceRelease(c.deferred())))
		require.NoError(t, c.alice.Do(c.controlled(c.alice, tlv.IntentToTerminate).Transmission.AskExtension))
		assert.Equal(t, tlv.ExtensionRejected, c.controlled(c.alice, tlv.HTTPExtensionResponse).Extension)
		stopped(c)
	})
}

// queue holds every request for that long, and is asked every ten seconds.
type queue time.Duration

func (q queue) Postpone(_ context.Context, _ *sip.Request, waited time.Duration) time.Duration {
	return min(time.Duration(q)-waited, 10*time.Second)
}

func TestAQueuedMessage(t *testing.T) {
	env := mt.Env()
	env.Queue = queue(time.Second)
	out := pt.Decide(t, routed, mt.GroupFD(), env)
	mt.Answered(t, out, 202)
	mt.SentTo(t, out)
	assert.Equal(t, warning.Code(215), mcdata.RejectionIn(out.Response).Warning)

	for _, refusedLater := range []bool{false, true} {
		c := newCrew(t)
		c.Server.Env.Queue = queue(25 * time.Second)
		require.NoError(t, c.alice.Do(plan().Announce(mt.FloorPlan)))
		assert.Equal(t, plan().ID, mt.Hears[fd.Queued](c.alice).ID)
		c.Wait(24 * time.Second)
		if c.silent(); refusedLater {
			c.Server.Env.Files = nil
		}
		if c.Wait(time.Second); refusedLater {
			c.controlled(c.alice, tlv.TransmissionStopped)
		} else {
			mt.Hears[fd.Offer](c.bob)
			mt.Hears[fd.Offer](c.carol)
		}
	}
}

func TestTheClientRefusesByItself(t *testing.T) {
	for code, edit := range map[warning.Code]func(*site.Config){
		167: func(c *site.Config) { pt.Fire(c).PreconfiguredOnly = true },
		213: func(c *site.Config) { pt.Fire(c).FDBarred = true },
		208: func(c *site.Config) { pt.Fire(c).Members[alice].MaxRequest = mcdata.AtMost(3) },
	} {
		c := newCrew(t, edit)
		for _, action := range []mcdata.Action{plan().Check, plan().Announce(mt.FloorPlan), plan().SendOverMedia(mt.Stream("plan"))} {
			refused(t, c.alice.Do(action), 403, code)
		}
		assert.Empty(t, c.Requests)
	}
}

func TestAFileForAFunctionalAlias(t *testing.T) {
	c := newCrew(t)
	c.Server.Env.Queue = queue(time.Second)
	require.NoError(t, c.bob.Do(fd.File{ToAlias: mt.Commander, Download: fd.Mandatory}.Announce(mt.FloorPlan)))
	mt.Hears[fd.Queued](c.bob)
	c.Wait(time.Second)
	assert.Equal(t, mt.Commander, mt.Hears[fd.Offer](c.alice).ToAlias)
	assert.Equal(t, mt.Alice, mt.Hears[fd.Report](c.bob).From)
}

func TestAQueuedFileCanBeWithdrawn(t *testing.T) {
	c := newCrew(t)
	c.Server.Env.Queue = queue(time.Minute)
	require.NoError(t, c.alice.Do(plan().Announce(mt.FloorPlan)))
	mt.Hears[fd.Queued](c.alice)
	require.NoError(t, c.alice.Do(fd.Transmission{Sender: mt.Alice, Group: mt.Fire, Conversation: plan().Conversation, ID: plan().ID, URL: mt.FloorPlan}.Terminate))
	c.controlled(c.alice, tlv.TerminationResponse)
	c.Wait(time.Hour)
}

func TestAFileThatIsSentOnUnderTheSameIDs(t *testing.T) {
	c := newCrew(t)
	sent, onward := c.deferred(), plan()
	onward.To, onward.Group = mt.Dave, ""
	require.NoError(t, c.bob.Do(onward.Announce(mt.FloorPlan)))
	sent.Sender, sent.Group = mt.Bob, ""
	require.NoError(t, c.carol.Do(sent.AnnounceRelease))
	c.controlled(c.bob, tlv.IntentToTerminate)
	c.silent()

	c.Wait(15 * time.Second)
	c.gone(tlv.FileDeleted, c.bob, c.carol)
	c.controlled(c.alice, tlv.TransmissionStopped)
	c.controlled(c.bob, tlv.TransmissionStopped)
	assert.Equal(t, fd.Gone, c.access(mt.Dave))
}

func TestALargeOfferDoesNotPushOthersOffTheDeferredList(t *testing.T) {
	c := newCrew(t)
	c.deferred()
	long := strings.Repeat("x", 50_000)
	for _, described := range []file.Metadata{{Description: long}, {Selector: file.Selector{Name: long}}} {
		require.NoError(t, c.carol.Do(fd.File{To: mt.Bob, Metadata: described}.Announce(mt.FloorPlan)))
		require.NoError(t, c.bob.Do(mt.Hears[fd.Offer](c.bob).Defer))
		mt.Hears[fd.Report](c.carol)
	}
	require.NoError(t, c.bob.Do(fd.ListDeferred))
	assert.Len(t, mt.Hears[fd.Deferred](c.bob).Offers, 2)
}

func TestAFileWaitsForOneWhoCouldNotBeReached(t *testing.T) {
	c := newCrew(t)
	c.bob.Offline = true
	require.NoError(t, c.alice.Do(fd.File{To: mt.Bob}.Announce(mt.FloorPlan)))
	c.bob.Offline = false
	require.NoError(t, c.bob.Do(fd.ListDeferred))
	assert.Len(t, mt.Hears[fd.Deferred](c.bob).Offers, 1)
}
