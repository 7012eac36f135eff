// Package mcdatatest helps to test MCData procedures and the servers built on
// them: a small site, valid requests in one call, options that bend them, and
// assertions that print the steps a procedure took. For a server of any make it
// has conformance Cases to Run, and Compare.
//
//	out, err := sds.ControllingMessage(ctx, mcdatatest.GroupSDS(mcdatatest.From(mcdatatest.Dave)), mcdatatest.Env())
//	mcdatatest.Rejected(t, out, 403, warning.NotAffiliated)
//
// Builders panic on options that cannot be encoded, as httptest.NewRequest does.
package mcdatatest

import (
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// The identities of Config.
const (
	Alice mcdata.UserID = "sip:alice@mcx.example" // holds Commander
	Bob   mcdata.UserID = "sip:bob@mcx.example"
	Carol mcdata.UserID = "sip:carol@mcx.example"
	Dave  mcdata.UserID = "sip:dave@mcx.example" // in Fire, but not affiliated

	Fire      mcdata.GroupID = "sip:fire@mcx.example"
	Commander mcdata.Alias   = "sip:incident-commander@mcx.example"

	ContentServer mcdata.URL = "https://127.0.0.1:8443/files"
	FloorPlan                = ContentServer + "/floor-plan" // the one file on it

	Participating mcdata.PSI = "sip:participating@mcx.example"
	Controlling   mcdata.PSI = "sip:controlling@mcx.example"
	Terminating   mcdata.PSI = "sip:terminating@mcx.example"

	videoParticipating mcdata.PSI = "sip:video-participating@mcx.example"
	VideoControlling   mcdata.PSI = "sip:video-controlling@mcx.example"
	videoTerminating   mcdata.PSI = "sip:video-terminating@mcx.example"

	// Medic is the criterion that Bob and Carol meet, and Incident an alert's ad hoc group of those two and Alice.
	Medic    mcdata.Criterion = "medic"
	Incident mcdata.GroupID   = "sip:incident@mcx.example"
)

// Now is the time in Env and in the requests.
func Now() time.Time { return time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC) }

// PublicID returns the identity under which a user is bound: sip:bob@ims.example for Bob.
func PublicID(user mcdata.UserID) mcdata.PublicID {
	name, _, _ := strings.Cut(string(user), "@")
	return mcdata.PublicID(name + "@ims.example")
}

// Config returns a site to edit: Alice, Bob, Carol and Dave, in this order as
// users and as members of Fire. All are bound, may transmit, may raise and
// cancel alerts and emergencies, and may start and join ad hoc groups. Nothing is limited.
func Config() site.Config {
	c := site.Config{PSI: mcdata.PSIs{Participating: Participating, Controlling: Controlling, Terminating: Terminating}}
	c.ContentServer, c.StoredFiles = ContentServer, []mcdata.URL{FloorPlan}
	fire := site.Group{ID: Fire, Affiliated: []mcdata.UserID{Alice, Bob, Carol}}
	fire.Document.Services, fire.Document.AlertsAllowed = []mcdata.ICSI{mcdata.ServiceSDS, mcdata.ServiceFD}, true
	for _, user := range []mcdata.UserID{Alice, Bob, Carol, Dave} {
		c.Users = append(c.Users, site.User{
			ID:       user,
			Bindings: []mcdata.Binding{{PublicID: PublicID(user)}},
			Profile: mcdata.Profile{
				Allow: []mcdata.Permission{
					mcdata.AllowTransmitData, mcdata.AllowAlert, mcdata.AllowCancelAlert, mcdata.AllowImminentPeril, mcdata.AllowCancelImminentPeril,
					mcdata.AllowGroupEmergency, mcdata.AllowCancelGroupEmergency, mcdata.AllowPrivateEmergency, mcdata.AllowCancelPrivateEmergency,
					mcdata.AllowAdHoc, mcdata.AllowAdHocParticipation,
				},
				Video:        mcdata.VideoProfile{Allow: []mcdata.Permission{mcdata.AllowAdHocCall, mcdata.AllowAdHocCallParticipation}},
				GroupAlert:   mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.UseCurrentlySelectedGroup},
				PrivateAlert: mcdata.AlertEntry[mcdata.UserID]{Info: mcdata.LocallyDetermined},
			},
		})
		fire.Document.Members = append(fire.Document.Members, mcdata.Member{User: user, MayTransmit: true})
	}
	c.Users[0].ActiveAliases = []mcdata.Alias{Commander}
	c.Users[1].Tags, c.Users[2].Tags = []mcdata.Criterion{Medic}, []mcdata.Criterion{Medic}
	c.VideoPSI = mcdata.PSIs{Participating: videoParticipating, Controlling: VideoControlling, Terminating: videoTerminating}
	c.Service.AdHocSupported, c.AlertGroups = true, []site.AlertGroup{{ID: Incident, Members: []mcdata.UserID{Alice, Bob, Carol}}}
	c.Groups = []site.Group{fire}
	return c
}

// Env returns the Env of Config after the edits. Its clock stands at Now, its
// randomness is the same every time, and it explains its decisions.
func Env(edits ...func(*site.Config)) *mcdata.Env {
	config := Config()
	for _, edit := range edits {
		edit(&config)
	}
	env := must(site.New(config)).Env()
	env.Now, env.Rand, env.Explain = Now, &seeded{source: rand.NewChaCha8([32]byte{})}, true
	return env
}

type seeded struct {
	mu     sync.Mutex
	source *rand.ChaCha8
}

func (s *seeded) Read(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.source.Read(b)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic("mcdatatest: " + err.Error())
	}
	return v
}
