package sipadapter_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"os"
	"regexp"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mime/info"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// readFile takes the place of an fd.Arriving, once that has been read.
type readFile struct {
	data []byte
	err  error
}

func (readFile) Service() mcdata.ICSI { return mcdata.ServiceFD }

// fileTeams runs a test with the participating function out of the media path, and in it.
func fileTeams(t *testing.T, test func(*testing.T, *team)) {
	t.Helper()
	for name, inPath := range map[string]bool{"direct": false, "relayed": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spool := t.TempDir()
			all := newTeam(t, setUp{
				site:   func(c *site.Config) { c.Sessions.RelayMedia = inPath },
				server: func(c *sipadapter.Config) { c.SpoolDir = spool },
				client: func(c *sipadapter.Config) {
					tell := c.OnIndication
					c.OnIndication = func(i mcdata.Indication) {
						if arriving, ok := i.(fd.Arriving); ok {
							body, _ := arriving.Body.Open(context.Background())
							data, err := io.ReadAll(body)
							i = readFile{data, err}
						}
						tell(i)
					}
				},
			})
			test(t, all)
			all.comesToRest()
			left, _ := os.ReadDir(spool)
			assert.Empty(t, left)
		})
	}
}

func (m *member) getsFile(want []byte) {
	m.t.Helper()
	got := hears[readFile](m)
	require.NoError(m.t, got.err)
	require.True(m.t, bytes.Equal(want, got.data), "%d octets of %d", len(got.data), len(want))
	assert.Equal(m.t, "transmission succeeded", hears[fd.OfferEnded](m).Reason.Text())
}

// getsNoFile allows a beginning that then fails.
func (m *member) getsNoFile() {
	m.t.Helper()
	hears[fd.Offer](m)
	next := await(m.t, m.told)
	if got, began := next.(readFile); began {
		require.Error(m.t, got.err)
		next = await(m.t, m.told)
	}
	require.IsType(m.t, fd.OfferEnded{}, next)
	assert.NotEqual(m.t, 200, next.(fd.OfferEnded).Reason.Cause())
}

func TestFilesOfAnySizeArrive(t *testing.T) {
	fileTeams(t, func(t *testing.T, all *team) {
		for _, size := range []int{0, 1, 20 << 20} {
			data := make(mt.Stream, size)
			_, _ = rand.Read(data)
			require.NoError(t, all.alice.Do(t.Context(), fd.File{Group: mt.Fire}.SendOverMedia(data)))
			for _, m := range []*member{all.bob, all.carol} {
				hears[fd.Offer](m)
				m.getsFile(data)
			}
		}
	})
}

func TestAFileWaitsForOneWhoAcceptsAfterTheSenderHasGone(t *testing.T) {
	fileTeams(t, func(t *testing.T, all *team) {
		data, sent := bytes.Repeat([]byte("plan"), 1<<18), make(chan error)
		go func() {
			sent <- all.alice.Do(t.Context(), fd.File{Group: mt.Fire, Download: fd.Optional}.SendOverMedia(mt.Stream(data)))
		}()
		all.bob.do(hears[fd.Offer](all.bob).Accept)
		all.bob.getsFile(data)
		require.NoError(t, await(t, sent))
		all.carol.do(hears[fd.Offer](all.carol).Accept)
		all.carol.getsFile(data)
	})
}

// stalling is a file of which only the beginning comes.
type stalling struct{ begun chan struct{} }

func (stalling) Size() int64 { return 2 << 20 }

func (s stalling) Open(ctx context.Context) (io.ReadCloser, error) {
	r, w := io.Pipe()
	go func() {
		_, _ = w.Write(make([]byte, 1<<20))
		close(s.begun)
		<-ctx.Done()
		_ = w.CloseWithError(ctx.Err())
	}()
	return r, nil
}

func TestASenderBreaksOff(t *testing.T) {
	fileTeams(t, func(t *testing.T, all *team) {
		ctx, cancel := context.WithCancel(t.Context())
		body := stalling{make(chan struct{})}
		go func() { <-body.begun; cancel() }()
		require.ErrorIs(t, all.alice.Do(ctx, fd.File{To: mt.Bob}.SendOverMedia(body)), context.Canceled)
		all.bob.getsNoFile()
	})
}

func TestASenderIsHeldToTheSizeThatItDeclared(t *testing.T) {
	fileTeams(t, func(t *testing.T, all *team) {
		for size, want := range map[int]msrp.Status{64 << 20: 413, 1001: 413, 999: 400} {
			p := dial(t, "tcp", all.address)
			invite := mt.Invite(info.OneToOneFD, fromClient)
			p.send(invite.String())
			answer := p.final()
			require.Equal(t, 200, answer.status())
			described, err := msrp.ParseDescription([]byte(regexp.MustCompile(`(?s)v=0.*\n`).FindString(answer.body)))
			require.NoError(t, err)
			offered, _ := msrp.ParseDescription(mt.FileOffer(1000))
			_, peer, err := msrp.Negotiate(offered.Media(), described.Media())
			require.NoError(t, err)
			p.send(sequel(invite, sip.ACK, 1, answer.header.Get("To")))

			endpoint := msrp.NewEndpoint(msrp.Config{})
			session, err := endpoint.Open(offered.Media().Path, nil)
			require.NoError(t, err)
			require.NoError(t, session.Start(t.Context(), peer))
			body := bytes.NewReader(make([]byte, size))
			err = session.Send(t.Context(), msrp.Message{ContentType: "application/pdf", Body: body})
			var refusal *msrp.StatusError
			require.ErrorAs(t, err, &refusal)
			assert.Equal(t, want, refusal.Status)
			assert.Equal(t, size > 1<<20, body.Len() > 0, "a long one is cut off")
			p.send(sequel(invite, sip.BYE, 2, answer.header.Get("To")))
			endpoint.Close()
			all.bob.getsNoFile()
			require.NoError(t, p.Close())
		}
	})
}
