package security_test

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/security"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const secret = "The door code is 4711"

// pair returns a network in which alice and bob have Security. The secret must be in no SIP request.
func pair(t *testing.T) (n *mt.Network, alice, bob *mt.Party) {
	n = mt.NewNetwork(t, mt.Env(), sds.Routes(), fd.Routes())
	alice, bob = n.Client(mt.Alice), n.Client(mt.Bob)
	alice.Env.Client.Security, bob.Env.Client.Security = security.Agent{Keys: kms}, security.Agent{Keys: kms}
	t.Cleanup(func() {
		for _, req := range n.Requests {
			assert.NotContains(t, req.String(), secret)
		}
	})
	return n, alice, bob
}

func toBob(text string) sds.Message {
	return sds.Message{To: mt.Bob, Payloads: []tlv.Payload{tlv.Text(text)}}
}

func reads(t *testing.T, p *mt.Party) {
	t.Helper()
	got := mt.Hears[sds.Received](p)
	assert.Equal(t, []any{secret, true}, []any{got.Text(), got.Protected})
}

func TestEachWayOfShortData(t *testing.T) {
	for _, preEstablished := range []bool{false, true} {
		n, alice, bob := pair(t)
		for _, p := range []*mt.Party{alice, bob} {
			if preEstablished {
				require.NoError(t, p.Do(sds.PreEstablish))
				mt.Hears[session.PreEstablished](p)
			}
		}
		m := toBob(secret)
		for _, m.OverMedia = range []bool{false, true} {
			require.NoError(t, alice.Do(m.Send))
			n.Wait(3 * time.Second)
			reads(t, bob)
		}
		require.NoError(t, alice.Do(sds.Invitation{To: mt.Bob}.Start))
		hers, his := mt.Hears[sds.SessionStarted](alice).Session, mt.Hears[sds.SessionStarted](bob).Session
		require.NoError(t, bob.Do(his.Send(sds.Message{Payloads: m.Payloads})))
		reads(t, alice)
		require.NoError(t, alice.Do(hers.Send(sds.Message{Payloads: m.Payloads})))
		reads(t, bob)
	}
}

func TestAMessageToAnAlias(t *testing.T) {
	_, alice, bob := pair(t)
	require.NoError(t, bob.Do(sds.Message{ToAlias: mt.Commander, Payloads: toBob(secret).Payloads}.Send))
	reads(t, alice)
}

func TestARedeliveryIsNoReplay(t *testing.T) {
	n, alice, bob := pair(t)
	bob.Env.Client.CanDeliver = func() bool { return false }
	m := toBob(secret)
	m.Request = tlv.RequestDelivery
	require.NoError(t, alice.Do(m.Send))
	bob.Env.Client.CanDeliver = nil
	n.Wait(2 * time.Minute)
	reads(t, bob)
	assert.Equal(t, tlv.Delivered, mt.Hears[sds.Report](alice).Disposition)
}

func plan() fd.File {
	return fd.File{To: mt.Bob, Metadata: file.Metadata{Selector: file.Selector{Name: "plan", Size: int64(len(secret)), HasSize: true}}}
}

func all(t *testing.T, s mcdata.Stream) []byte {
	t.Helper()
	body, err := s.Open(t.Context())
	require.NoError(t, err)
	data, err := io.ReadAll(body)
	require.NoError(t, err)
	return data
}

func TestNeitherEndFallsBack(t *testing.T) {
	for _, without := range []mcdata.UserID{mt.Alice, mt.Bob} {
		n, alice, bob := pair(t)
		n.Client(without).Env.Client.Security = nil
		large := toBob("a")
		large.OverMedia = true
		for _, action := range []mcdata.Action{large.Send, sds.Invitation{To: mt.Bob}.Start, plan().SendOverMedia(mt.Stream(secret))} {
			require.ErrorContains(t, alice.Do(action), "488 Not Acceptable Here: 136")
		}
		require.NoError(t, alice.Do(toBob("a").Send), "the 202 comes first")
		assert.Empty(t, bob.Told)
	}
	n, alice, _ := pair(t)
	require.ErrorContains(t, alice.Do(plan().Announce(mt.FloorPlan)), "File.Protect")
	alice.Env.Client.Security = security.Agent{}
	require.ErrorContains(t, alice.Do(toBob(secret).Send), "no Keys")
	assert.Empty(t, n.Requests)
}

func TestAServerCannotChangeTheKey(t *testing.T) {
	n, alice, _ := pair(t)
	n.Intercept = func(req *sip.Request) *sip.Response {
		if at := bytes.Index(req.Body(), []byte("a=key-mgmt:mikey ")); at >= 0 && req.Recipient.User == "bob" {
			copy(req.Body()[at+300:], "AAAAAAAA")
		}
		return nil
	}
	require.ErrorContains(t, alice.Do(sds.Invitation{To: mt.Bob}.Start), "488 Not Acceptable Here: 136")
}

func TestAFileOverTheMediaPlane(t *testing.T) {
	_, alice, bob := pair(t)
	f := plan()
	f.Download = fd.Mandatory
	require.NoError(t, alice.Do(f.SendOverMedia(mt.Stream(secret))))
	assert.EqualValues(t, len(secret), mt.Hears[fd.Offer](bob).Metadata.Size)
	assert.Equal(t, secret, string(all(t, mt.Hears[fd.Arriving](bob).Body)))
}

func TestAFileOverHTTP(t *testing.T) {
	_, alice, bob := pair(t)
	var ready fd.File
	var upload mcdata.Stream
	require.NoError(t, alice.Do(plan().Protect(mt.Stream(secret), func(f fd.File, s mcdata.Stream) { ready, upload = f, s })))
	stored := all(t, upload)
	assert.NotContains(t, string(stored), secret)
	require.NoError(t, alice.Do(ready.Announce(mt.FloorPlan)))
	offer := mt.Hears[fd.Offer](bob)
	require.NoError(t, bob.Do(offer.Defer))
	require.NoError(t, bob.Do(fd.ListDeferred))

	for _, o := range append(mt.Hears[fd.Deferred](bob).Offers, offer) {
		opened, err := o.Open(io.NopCloser(bytes.NewReader(stored)))
		require.NoError(t, err)
		text, err := io.ReadAll(opened)
		require.NoError(t, err)
		assert.Equal(t, []any{secret, int64(len(secret))}, []any{string(text), o.Metadata.Size})
		for _, other := range [][]byte{stored[:len(stored)-1], append(bytes.Clone(stored[:len(stored)-1]), ^stored[len(stored)-1]), []byte(secret)} {
			_, err = o.Open(io.NopCloser(bytes.NewReader(other)))
			refused(t, err, "")
		}
	}
	require.ErrorContains(t, alice.Do(plan().Protect(huge{}, nil)), "413")
}

type huge struct{ mcdata.Stream }

func (huge) Size() int64 { return fd.MaxProtectedFile + 1 }

func TestAServerCannotPassClearTextAsOneToOne(t *testing.T) {
	const group = `<mcdata-calling-group-id type="Normal"><mcdataURI>sip:fire@mcx.example</mcdataURI></mcdata-calling-group-id>`
	for _, claim := range []string{"group-sds</request-type>", "ad-hoc-group-sds</request-type>", "one-to-one-sds</request-type>" + group} {
		n, alice, bob := pair(t)
		alice.Env.Client.Security = nil
		n.Intercept = func(req *sip.Request) *sip.Response {
			if req.Recipient.User == "bob" {
				require.Contains(t, string(req.Body()), "one-to-one-sds</request-type>")
				req.SetBody(bytes.Replace(req.Body(), []byte("one-to-one-sds</request-type>"), []byte(claim), 1))
			}
			return nil
		}
		require.NoError(t, alice.Do(toBob("forged").Send))
		assert.Empty(t, bob.Told, claim)
	}
}

func TestAMissedFileComesWithItsKey(t *testing.T) {
	for _, hasSecurity := range []bool{true, false} {
		n, alice, bob := pair(t)
		var uploads [][]byte
		bob.Offline = true
		for range 2 {
			var ready fd.File
			require.NoError(t, alice.Do(plan().Protect(mt.Stream(secret), func(f fd.File, s mcdata.Stream) { ready, uploads = f, append(uploads, all(t, s)) })))
			require.NoError(t, alice.Do(ready.Announce(mt.FloorPlan)))
		}
		if bob.Offline = false; !hasSecurity {
			bob.Env.Client.Security = nil
		}
		n.Wait(time.Hour)
		require.NoError(t, bob.Do(fd.ListDeferred))
		offers := mt.Hears[fd.Deferred](bob).Offers
		require.Len(t, offers, 2)
		for i, o := range offers {
			opened, err := o.Open(io.NopCloser(bytes.NewReader(uploads[i])))
			if !hasSecurity {
				require.ErrorContains(t, err, "the client lacks Security")
				continue
			}
			require.NoError(t, err)
			text, _ := io.ReadAll(opened)
			assert.Equal(t, secret, string(text))
		}
	}
}
