package session_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// talker is a user in the chaos, which is all four machines on a network that drops, repeats and reorders.
type talker struct {
	*mt.Party
	heard []string
	in    []sds.Session
}

func newTalker(t *testing.T, p *mt.Party) *talker {
	u := &talker{Party: p}
	p.OnIndication = func(indication mcdata.Indication) {
		switch i := indication.(type) {
		case sds.Received:
			u.heard = append(u.heard, i.Text())
		case sds.SessionStarted:
			u.in = append(u.in, i.Session)
		case sds.SessionEnded:
			assert.Contains(t, u.in, i.Session)
			u.in = slices.DeleteFunc(u.in, func(s sds.Session) bool { return s == i.Session })
		}
	}
	return u
}

// playChaos has alice send a standalone SDS and start a chat, in which all speak for some refreshes and then leave.
func playChaos(t *testing.T, seed uint64, loss float64) map[string]*talker {
	n := mt.NewNetwork(t, mt.Env(func(config *site.Config) {
		config.Service.MaxSignallingSDS, config.Sessions = mcdata.AtMost(0), mcdata.SessionPolicy{Expires: 90 * time.Second, RelayMedia: seed%2 == 1}
	}), sds.Routes())
	n.Disturb(seed, loss)
	names, users, random := []string{"alice", "bob", "carol"}, map[string]*talker{}, rand.New(rand.NewPCG(seed, 1))
	for _, name := range names {
		users[name] = newTalker(t, n.Client(mcdata.UserID("sip:"+name+"@mcx.example")))
	}
	all := func(share float64, act func(name string, s sds.Session) mcdata.Action) {
		for _, name := range names {
			for _, s := range users[name].in {
				if random.Float64() < share {
					users[name].Start(act(name, s))
				}
			}
		}
	}
	say := func(text string) sds.Message {
		return sds.Message{Payloads: []tlv.Payload{tlv.Text(text)}, Request: tlv.RequestDelivery}
	}
	leave := func(_ string, s sds.Session) mcdata.Action { return s.Leave }

	standalone := say("standalone")
	standalone.Group = mt.Fire
	users["alice"].Start(standalone.Send)
	users["alice"].Start(sds.Invitation{Group: mt.Fire}.Start)
	n.Wait(time.Duration(random.IntN(200)) * time.Millisecond)
	all(loss, leave)
	n.Wait(time.Second)
	for i := range 3 {
		all(1, func(name string, s sds.Session) mcdata.Action { return s.Send(say(fmt.Sprint(name, i))) })
		n.Wait(time.Minute)
	}
	n.Wait(7 * time.Minute)
	all(1, leave)
	n.Wait(10 * time.Minute)
	n.AtRest()
	return users
}

func TestChaosLeavesNothingBehind(t *testing.T) {
	for _, loss := range []float64{0, 0.02, 0.1, 0.3} {
		for seed := range uint64(100) {
			t.Run(fmt.Sprintf("loss=%v/seed=%d", loss, seed), func(t *testing.T) {
				users := playChaos(t, seed, loss)
				for name, u := range users {
					assert.Empty(t, u.in)
					for speaker := range users {
						heard := slices.DeleteFunc(slices.Clone(u.heard), func(text string) bool { return !strings.HasPrefix(text, speaker) })
						assert.Equal(t, slices.Compact(slices.Sorted(slices.Values(heard))), append([]string(nil), heard...), "once each, and in order")
					}
					if want := map[string]int{"alice": 6, "bob": 7, "carol": 7}[name]; loss == 0 {
						assert.Len(t, u.heard, want, name)
					}
				}
			})
		}
	}
}
