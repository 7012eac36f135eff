package fd_test

import (
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// arrives checks that the plan comes, and that its session then ends well.
func (c *crew) arrives(p *mt.Party) {
	c.t.Helper()
	arriving := mt.Hears[fd.Arriving](p)
	require.NotNil(c.t, arriving.Body)
	body, err := arriving.Body.Open(c.t.Context())
	require.NoError(c.t, err)
	data, err := io.ReadAll(body)
	require.NoError(c.t, err)
	assert.Equal(c.t, "plan", string(data))
	want := plan().Metadata.Selector
	want.Type = "application/octet-stream" // clause 10.2.5.2.1 step 1g wants a type
	assert.Equal(c.t, want, arriving.Offer.Metadata.Selector)
	c.Wait(2 * time.Second)
	assert.Equal(c.t, session.TransmissionSucceeded, mt.Hears[fd.OfferEnded](p).Reason)
}

// ringing has alice start to send the plan, about which bob and carol have to decide.
func (c *crew) ringing() (result func() error, toBob, toCarol fd.Offer) {
	c.t.Helper()
	optional := plan()
	optional.Download = fd.Optional
	result = c.alice.Start(optional.SendOverMedia(mt.Stream("plan")))
	c.Wait(0)
	return result, mt.Hears[fd.Offer](c.bob), mt.Hears[fd.Offer](c.carol)
}

func TestAFileOverTheMediaPlane(t *testing.T) {
	for _, inPath := range []bool{false, true} {
		c := newCrew(t, func(c *site.Config) { c.Sessions.RelayMedia = inPath })
		require.NoError(t, c.alice.Do(plan().SendOverMedia(mt.Stream("plan"))))
		for _, p := range []*mt.Party{c.bob, c.carol} {
			offer := mt.Hears[fd.Offer](p)
			assert.True(t, offer.Signalling.Mandatory, "clause 6.2.2.3")
			c.arrives(p)
			c.answers(p, offer.Complete, tlv.DownloadCompleted)
		}
	}
}

func TestOneWhoAcceptsLateGetsTheWholeFile(t *testing.T) {
	c := newCrew(t)
	result, toBob, toCarol := c.ringing()
	require.NoError(t, c.bob.Do(toBob.Accept))
	c.arrives(c.bob)
	require.NoError(t, result())
	c.Wait(30 * time.Second)
	require.NoError(t, c.carol.Do(toCarol.Accept))
	c.arrives(c.carol)
}

func TestNobodyTakesTheFile(t *testing.T) {
	for code, answer := range map[warning.Code]func(fd.Offer) mcdata.Action{
		110: func(o fd.Offer) mcdata.Action { return o.Decline },
		231: func(o fd.Offer) mcdata.Action { return o.Defer },
	} {
		c := newCrew(t)
		result, toBob, toCarol := c.ringing()
		require.NoError(t, c.bob.Do(answer(toBob)))
		require.NoError(t, c.carol.Do(answer(toCarol)))
		refused(t, result(), 480, code)
		mt.Hears[fd.OfferEnded](c.bob)
		mt.Hears[fd.OfferEnded](c.carol)
		require.ErrorIs(t, c.bob.Do(toBob.Accept), mcdata.ErrSessionOver)
	}
	c := newCrew(t)
	result, _, _ := c.ringing()
	c.Wait(time.Minute)
	refused(t, result(), 480, 231)
	mt.Hears[fd.OfferEnded](c.bob)
	mt.Hears[fd.OfferEnded](c.carol)
}

func TestAQueuedInvite(t *testing.T) {
	c := newCrew(t)
	c.Server.Env.Queue = queue(25 * time.Second)
	result := c.alice.Start(plan().SendOverMedia(mt.Stream("plan")))
	c.Wait(24 * time.Second)
	mt.Hears[fd.Queued](c.alice)
	c.silent()
	c.Wait(time.Second)
	for _, p := range []*mt.Party{c.bob, c.carol} {
		mt.Hears[fd.Offer](p)
		c.arrives(p)
	}
	require.NoError(t, result())

	c.Server.Env.Queue = queue(time.Hour)
	refused(t, c.alice.Do(plan().SendOverMedia(mt.Stream("plan"))), 500, 0)
	mt.Hears[fd.Queued](c.alice)
}

func TestFilesInChaosLeaveNothingBehind(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newCrew(t, func(c *site.Config) { c.Sessions.RelayMedia = seed%2 == 1 })
			c.Server.Env.Queue = queue(time.Duration(seed%3) * time.Second)
			c.Disturb(seed, 0.1)
			open := 0
			for _, p := range []*mt.Party{c.bob, c.carol} {
				p.OnIndication = func(i mcdata.Indication) {
					switch i := i.(type) {
					case fd.Offer:
						open++
						p.Start(i.Accept)
					case fd.OfferEnded:
						open--
					}
				}
			}
			file := plan()
			file.Download = fd.Download(seed % 5 % 3)
			c.alice.Start(file.SendOverMedia(mt.Stream("plan")))
			c.Wait(time.Hour)
			assert.Zero(t, open)
			c.alice.Told, c.bob.Told, c.carol.Told = nil, nil, nil
		})
	}
}
