package layout_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mcdata/store/bolt"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var newFormat = flag.Bool("new-format", false, "write the state file of a store.Format that has none yet")

// stored is a server on a state file, which sends nothing.
type stored struct {
	t      *testing.T
	state  *bolt.Store
	env    *mcdata.Env
	router *mcdata.Router
}

func openStored(t *testing.T, path string) stored {
	state, err := bolt.Open(path, bolt.Options{Now: mt.Now})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, state.Close()) })
	env := mt.Env(func(c *site.Config) {
		c.Users[3].Bindings, c.Users[3].AccessToken, c.AggregateDispositions = nil, "token", true
	})
	env.State, env.Client = state, mcdata.Client{User: mt.Dave, PublicID: mt.PublicID(mt.Dave), ID: "urn:uuid:00000000-0000-4000-8000-000000000001", AssertIdentity: true}
	return stored{t, state, env, mcdata.NewRouter(mcdata.RoleServer, access.Routes(), alert.Routes(), sds.Routes(), fd.Routes())}
}

func (s stored) take(req *sip.Request) mcdata.Outcome {
	s.t.Helper()
	out, err := s.router.Handle(s.t.Context(), req, mcdata.FromCore|mcdata.FromPeer, s.env)
	require.NoError(s.t, err)
	require.Nil(s.t, out.Rejection, mt.Explain(out))
	require.NoError(s.t, s.state.Commit(s.t.Context(), out.Effects))
	return out
}

func (s stored) fromDave(action mcdata.Action) mcdata.Outcome {
	s.t.Helper()
	out, err := action(s.t.Context(), s.env)
	require.NoError(s.t, err)
	return s.take(out.Requests[0])
}

type later struct{}

func (later) Postpone(context.Context, *sip.Request, time.Duration) time.Duration { return time.Minute }

var (
	originating, terminating = mt.At(mcdata.RoleOriginating), mt.At(mcdata.RoleTerminating)
	asking                   = mt.Asking(tlv.RequestDelivery)
)

func (s stored) fill() {
	s.fromDave(access.SignOn("token"))
	s.fromDave(access.Subscribe)
	s.take(mt.GroupSDS(asking))
	s.take(mt.Notification(tlv.Delivered, mt.InGroup(mt.Fire)))
	s.take(mt.OneToOneSDS(asking, terminating))
	s.take(mt.Notification(tlv.Undelivered, originating))
	s.take(mt.OneToOneFD())
	s.take(mt.OneToOneFD(terminating, mt.To(mt.Dave)))
	s.take(mt.FDNotification(tlv.DownloadDeferred, originating, mt.From(mt.Dave), mt.InGroup("")))
	s.take(mt.Alert())
	s.take(s.fromDave(access.Affiliate(mt.Fire)).Requests[0])
	s.env.Queue = later{}
	s.take(mt.OneToOneFD(mt.To(mt.Carol), mt.Signalling(func(m *tlv.SDSSignalling) { m.ID[0] = 2 })))
}

// Each file in testdata is what a release wrote. They are never written again: a change that cannot read one needs a migration.
func TestStateOfEveryReleaseOpens(t *testing.T) {
	path, current := filepath.Join(t.TempDir(), "state.db"), fmt.Sprintf("testdata/state-%d.db.gz", store.Format)
	if *newFormat {
		require.NoFileExists(t, current)
		openStored(t, path).fill()
		var packed bytes.Buffer
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		w := gzip.NewWriter(&packed)
		_, _ = w.Write(data) // a bytes.Buffer does not fail
		require.NoError(t, w.Close())
		require.NoError(t, os.WriteFile(current, packed.Bytes(), 0o600))
	}
	files, _ := filepath.Glob("testdata/state-*.db.gz")
	require.Contains(t, files, filepath.FromSlash(current))
	for _, file := range files {
		packed, err := os.ReadFile(file)
		require.NoError(t, err)
		r, err := gzip.NewReader(bytes.NewReader(packed))
		require.NoError(t, err)
		data, err := io.ReadAll(r)
		require.NoError(t, err)
		path := filepath.Join(t.TempDir(), "state.db")
		require.NoError(t, os.WriteFile(path, data, 0o600))
		openStored(t, path).check()
	}
}

func (s stored) check() {
	t := s.t
	mt.Forwarded(t, s.take(mt.OneToOneSDS(terminating, mt.To(mt.Dave))), mt.PublicID(mt.Dave))
	mt.SentTo(t, s.take(mt.GroupSDS(mt.From(mt.Dave))), mt.Alice, mt.Bob, mt.Carol)
	assert.Contains(t, string(s.fromDave(fd.ListDeferred).Requests[0].Body()), mt.FloorPlan)
	assert.Contains(t, s.fromDave(access.Affiliate(mt.Fire)).Requests[0].String(), `group="sip:fire@mcx.example" status="affiliating"`)
	out, err := alert.SendOutstanding(mt.Fire, mt.Dave)(t.Context(), s.env)
	require.NoError(t, err)
	mt.SentTo(t, out, mt.Dave)
	standing, err := fd.AccessTo(t.Context(), mt.FloorPlan, mt.Bob, s.env)
	require.NoError(t, err)
	assert.Equal(t, fd.Granted, standing)

	sent, env := map[store.Kind][]string{}, *s.env
	env.Now = func() time.Time { return mt.Now().Add(25 * time.Hour) }
	for _, timer := range s.router.Timers() {
		keys, err := s.state.Due(t.Context(), timer.Kind, env.Time(), 10)
		require.NoError(t, err)
		for _, key := range keys {
			out, err := timer.Expire(t.Context(), key, &env)
			require.NoError(t, err)
			for _, req := range out.Requests {
				read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{})
				require.NoError(t, err)
				sent[timer.Kind] = append(sent[timer.Kind], string(read.Info.RequestURI))
				slices.Sort(sent[timer.Kind])
			}
		}
	}
	assert.Equal(t, map[store.Kind][]string{
		"sds-tdp1": {string(mt.Bob)}, "sds-tdc1": {string(mt.Alice)}, "fd-tdc2": {string(mt.Bob)}, "fd-queued": {string(mt.Carol)}, "affiliations": {string(mt.Fire)},
		// Nobody took the answers to the alert: those of the group, and Dave's as a late affiliate.
		"alert-missed": {string(mt.Bob), string(mt.Carol), string(mt.Dave), string(mt.Dave)},
	}, sent)
	mt.SentTo(t, s.take(mt.Notification(tlv.Delivered, mt.InGroup(mt.Fire), mt.From(mt.Carol))), mt.Alice)
}
