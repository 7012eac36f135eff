package mcvideo_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
)

// told returns a party's indications of one type, and forgets them.
func told[I mcdata.Indication](p *mt.Party) (all []I) {
	p.Told = slices.DeleteFunc(p.Told, func(i mcdata.Indication) bool {
		wanted, is := i.(I)
		if is {
			all = append(all, wanted)
		}
		return is
	})
	return all
}

// play has alice call bob and carol, who leaves and comes back. Each user may have one call.
func play(t *testing.T, refers bool) *mt.Network {
	t.Helper()
	n := mt.NewNetwork(t, mt.Env(func(c *site.Config) {
		for i := range c.Users {
			c.Users[i].Profile.Video.MaxCalls = mcdata.AtMost(1)
		}
		c.Service.AdHocPreconfiguredGroup = mt.Fire
	}), mcvideo.Routes())
	alice, bob, carol := n.Client(mt.Alice), n.Client(mt.Bob), n.Client(mt.Carol)
	if refers {
		require.NoError(t, alice.Do(mcvideo.PreEstablish))
	}
	for _, to := range []mcdata.AdHoc{{Users: []mcdata.UserID{mt.Bob, mt.Carol}, EndToEnd: true}, {Criteria: []mcdata.Criterion{mt.Medic}}, {AlertGroup: mt.Incident}} {
		call := mcvideo.Invitation{AdHoc: to, As: mt.Commander, Transmit: true}
		require.NoError(t, alice.Do(call.Start))
		hers, carols := told[mcvideo.CallStarted](alice)[0].Call, told[mcvideo.CallStarted](carol)[0].Call
		assert.Equal(t, mcvideo.Call{Dialog: carols.Dialog, Identity: carols.Identity, Group: hers.Group, From: mt.Alice, Preconfigured: hers.Preconfigured}, carols)
		assert.Equal(t, to.EndToEnd, hers.Preconfigured == mt.Fire)
		require.ErrorContains(t, alice.Do(call.Start), "486 Busy Here: 103")
		require.ErrorContains(t, bob.Do(call.Start), "486 Busy Here: 103", "a call that he has taken counts too")

		require.NoError(t, carol.Do(carols.Leave))
		require.NoError(t, carol.Do(mcvideo.Invitation{AdHoc: mcdata.AdHoc{Rejoin: carols.Identity}}.Start))
		assert.Len(t, told[mcvideo.CallStarted](carol), 1)
		require.NoError(t, alice.Do(hers.Release))
		n.Wait(5 * time.Second)
		assert.Equal(t, []int{1, 1, 2}, []int{len(told[mcvideo.CallEnded](alice)), len(told[mcvideo.CallEnded](bob)), len(told[mcvideo.CallEnded](carol))})
	}
	for _, standing := range told[session.PreEstablished](alice) {
		require.NoError(t, alice.Do(standing.Release))
	}
	n.Wait(time.Minute)
	n.AtRest()
	return n
}

func TestCalls(t *testing.T) {
	for _, refers := range []bool{false, true} {
		n, sent := play(t, refers), map[sip.RequestMethod]int{}
		for _, req := range n.Requests {
			sent[req.Method]++
		}
		assert.Equal(t, 3*2, sent[sip.PRACK], "one for each invitee")
		assert.Equal(t, refers, sent[sip.REFER] > 0)

		started := map[mcdata.MediaLeg]bool{}
		changes := told[session.MediaChanged](n.Server)
		for _, c := range changes {
			if started[c.Leg] = c.Local != nil; c.Local != nil {
				assert.Regexp(t, `(?s)m=application \d+ udp MCVideo\r\n.*m=application \d+ udp MCVideo\r\n`, string(c.Local)+string(c.Remote))
			}
		}
		assert.Len(t, changes, 3*4*2, "each leg starts and stops")
		assert.NotContains(t, slices.Collect(maps.Values(started)), true)
	}
}

func TestAReleaseMayOvertakeTheLastAnswer(t *testing.T) {
	for seed := range uint64(20) {
		n := mt.NewNetwork(t, mt.Env(), mcvideo.Routes())
		alice, bob := n.Client(mt.Alice), n.Client(mt.Bob)
		require.NoError(t, alice.Do(mcvideo.PreEstablish))
		n.Disturb(seed, 0)
		require.NoError(t, alice.Do(mcvideo.Invitation{AdHoc: mcdata.AdHoc{Users: []mcdata.UserID{mt.Bob}}}.Start))
		require.NoError(t, alice.Do(told[mcvideo.CallStarted](alice)[0].Call.Release))
		n.Wait(5 * time.Second)
		require.Len(t, told[mcvideo.CallEnded](bob), 1, "seed %d", seed)
	}
}

func TestWhatWeWriteIsValid(t *testing.T) {
	args, folder := []string{"--noout", "--nonet", "--schema", shared.Path(t, "spec/xsd/all.xsd")}, t.TempDir()
	for i, req := range play(t, true).Requests {
		if part := pt.Reread(t, req).Body.First(mime.TypeVideoInfo); part != nil {
			args = append(args, filepath.Join(folder, fmt.Sprint(i, ".xml")))
			require.NoError(t, os.WriteFile(args[len(args)-1], part.Data, 0o600))
		}
	}
	require.Greater(t, len(args), 30)
	out, err := exec.CommandContext(t.Context(), shared.Tool(t, "xmllint"), args...).CombinedOutput()
	require.NoError(t, err, string(out))
}
