package mcdatatest_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

var deployments = map[string]mcdata.Role{"controlling": mcdata.RoleControlling, "participating": mcdata.RoleParticipating, "both": mcdata.RoleServer}

func TestThisLibraryPassesEachCase(t *testing.T) {
	for name, roles := range deployments {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, c := range mt.Cases(mt.Selection{Roles: roles}) {
				differences, err := c.Play(t.Context(), mt.Serve(c.Env(), roles, mt.Services()...), 0)
				require.NoError(t, err, c.String())
				assert.Empty(t, differences, c.String())
			}
		})
	}
}

func TestOneServerPassesThemAllTwice(t *testing.T) {
	for name, roles := range deployments {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			selection := mt.Selection{Roles: roles, NoConditions: true}
			config := mt.SiteFor(mt.Cases(selection))
			// A file goes with its last transmission, so each case gets its own.
			cases := append(mt.Cases(selection), mt.Cases(selection)...)
			for i, c := range cases {
				assert.Subset(t, config.Users, c.Site.Users, c.String())
				assert.Subset(t, config.Groups, c.Site.Groups, c.String())
				if url := mt.FloorPlan + mcdata.URL(strings.Repeat("x", i)); c.Upload != nil {
					cases[i], config.StoredFiles = c.WithFile(url), append(config.StoredFiles, url)
				}
			}
			server := mt.Serve(mt.Env(func(c *site.Config) { *c = config }), roles, mt.Services()...)
			for _, c := range cases {
				differences, err := c.Play(t.Context(), server, 0)
				require.NoError(t, err, c.String())
				assert.Empty(t, differences, c.String())
			}
		})
	}
}

// named finds a case of clause 9.2.2.4.2.
func named(t *testing.T, s mt.Selection, name string) mt.Case {
	t.Helper()
	cases := slices.DeleteFunc(mt.Cases(s), func(c mt.Case) bool { return c.Step.Clause != "9.2.2.4.2" || c.Name != name })
	require.Len(t, cases, 1)
	return cases[0]
}

func TestCasesAreNamedApartAndSelected(t *testing.T) {
	seen := map[string]bool{}
	for _, c := range mt.Cases(mt.Selection{}) {
		name := string(c.Step.Spec) + string(c.Step.Clause) + c.Name
		assert.False(t, seen[name], c.String())
		seen[name] = true
	}
	sure := mt.Selection{AtLeast: mt.Text, NoRulings: true, NoConditions: true, Roles: mcdata.RoleControlling}
	for _, c := range mt.Cases(sure) {
		assert.True(t, c.Confidence == mt.Text && !c.Ruling && c.Condition == 0 && c.Role == mcdata.RoleControlling, c.String())
	}
	// Clause 9.2.2.4.2 says whom the message goes to; what it holds is in 9.2.2.4.1, whose text was not at hand.
	assert.Equal(t, "answer 202 Accepted\nsend MESSAGE with <mcdata-request-uri> sip:bob@mcx.example\n", named(t, sure, "one-to-one SDS: accepted").Want.String())
	assert.Contains(t, named(t, mt.Selection{}, "one-to-one SDS: accepted").Want.String(), `Request-URI: "sip:terminating@mcx.example" [unconfirmed]`)
}

func TestAServerThatAcceptsEverythingFailsEachRefusal(t *testing.T) {
	accept := func(_ context.Context, req *sip.Request, _ mt.NextHop) (*sip.Response, error) {
		return sip.NewResponseFromRequest(req, 202, "Accepted", nil), nil
	}
	for _, c := range mt.Cases(mt.Selection{}) {
		differences, err := c.Play(t.Context(), accept, 0)
		require.NoError(t, err)
		assert.True(t, len(differences) > 0 || c.Want.String() == "answer 2xx\n", c.String())
	}
}

// tampered is this library, with a change to the text of each request that it sends.
func tampered(c mt.Case, edit func(string) []string) mt.Handler {
	server := mt.Serve(c.Env(), c.Role, mt.Services()...)
	return func(ctx context.Context, req *sip.Request, next mt.NextHop) (*sip.Response, error) {
		return server(ctx, req, func(onward *sip.Request) *sip.Response {
			for _, text := range edit(onward.String()) {
				next(reparse(text))
			}
			return sip.NewResponseFromRequest(onward, 200, "OK", nil)
		})
	}
}

// reparse takes all that follows the headers as the body.
func reparse(text string) *sip.Request {
	head, body, _ := strings.Cut(text, "\r\n\r\n")
	msg, _, err := sip.NewParser().ParseHeaders([]byte(head+"\r\n\r\n"), false)
	if err != nil {
		panic(err)
	}
	msg.SetBody([]byte(body))
	return msg.(*sip.Request)
}

func replace(pairs ...string) func(string) []string {
	return func(text string) []string { return []string{strings.NewReplacer(pairs...).Replace(text)} }
}

func TestFaultsInWhatGoesOnAreNamed(t *testing.T) {
	c := named(t, mt.Selection{}, "one-to-one SDS: accepted")
	for want, edit := range map[string]func(string) []string{
		`9.2.2.4.1: a request: want MESSAGE with <mcdata-request-uri> sip:bob@mcx.example, got none`:                                            func(string) []string { return nil },
		`9.2.2.4.2: a further request: want none, got MESSAGE to "sip:terminating@mcx.example" for "sip:bob@mcx.example"`:                       func(s string) []string { return []string{s, s} },
		`9.2.2.4.1: Payload of the MESSAGE for sip:bob@mcx.example: want "TEXT Stage at the north gate" [agreed], got "TEXT Stage at the south`: replace("north", "south"),
		`P-Asserted-Service of the MESSAGE for sip:bob@mcx.example: want "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds" [agreed], got none`:       replace("P-Asserted-Service", "X"),
		`occurs more than once`: replace("</mcdata-Params>", "<request-type>group-sds</request-type></mcdata-Params>"),
	} {
		differences, err := c.Play(t.Context(), tampered(c, edit), 0)
		require.NoError(t, err)
		require.Len(t, differences, 1, want)
		assert.Contains(t, differences[0].String(), want)
	}
}

func TestPlayWaitsForAServerThatSendsAfterAnswering(t *testing.T) {
	c := named(t, mt.Selection{}, "group SDS: accepted")
	server := mt.Serve(c.Env(), c.Role, mt.Services()...)
	var later sync.WaitGroup
	defer later.Wait()
	differences, err := c.Play(t.Context(), func(ctx context.Context, req *sip.Request, next mt.NextHop) (*sip.Response, error) {
		return server(ctx, req, func(onward *sip.Request) *sip.Response {
			later.Go(func() { time.Sleep(150 * time.Millisecond); next(onward) })
			return sip.NewResponseFromRequest(onward, 200, "OK", nil)
		})
	}, 20*time.Second)
	require.NoError(t, err)
	assert.Empty(t, differences)

	_, err = c.Play(t.Context(), func(ctx context.Context, _ *sip.Request, _ mt.NextHop) (*sip.Response, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	}, time.Millisecond)
	assert.True(t, errors.Is(err, context.DeadlineExceeded))
}

func TestConformance(t *testing.T) {
	cases := mt.Cases(mt.Selection{Roles: mcdata.RoleControlling, AtLeast: mt.Text, NoRulings: true})
	mt.Run(t, cases, func(_ *testing.T, c mt.Case) mt.Handler {
		return mt.Serve(c.Env(), mcdata.RoleControlling, mt.Services()...)
	})
}
