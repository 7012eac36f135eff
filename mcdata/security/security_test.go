package security_test

import (
	"bytes"
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/security"
	"github.com/go-mcdata/go-mcdata/mcdata/security/internal/mikey"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

var kms = mt.NewKeyIssuer("tests")

// device is one client, with its own clock and store.
type device struct {
	security.Agent
	t     testing.TB
	user  mcdata.UserID
	now   time.Time
	state store.Memory
}

func newDevice(t testing.TB, user mcdata.UserID) *device {
	d := &device{Agent: security.Agent{Keys: kms}, t: t, user: user, now: mt.Now()}
	d.state.Now = func() time.Time { return d.now }
	return d
}

// with runs one procedure's calls, and commits them if they succeed.
func (d *device) with(peer mcdata.UserID, calls func(mcdata.SecurityContext) error) error {
	c, err := d.With(d.t.Context(), peer, &mcdata.Env{Client: mcdata.Client{User: d.user}, Now: d.state.Now, State: &d.state})
	require.NoError(d.t, err)
	if err = calls(c); err != nil {
		return err
	}
	return d.state.Commit(d.t.Context(), c.Writes())
}

func (d *device) introduce(peer mcdata.UserID) (id mcdata.KeyID, message []byte) {
	require.NoError(d.t, d.with(peer, func(c mcdata.SecurityContext) (err error) {
		if id, err = c.Key(); err == nil {
			message, err = c.Introduce(d.t.Context(), id)
		}
		return err
	}))
	return id, message
}

func (d *device) accept(peer mcdata.UserID, message []byte) error {
	return d.with(peer, func(c mcdata.SecurityContext) error {
		_, err := c.Accept(d.t.Context(), message)
		return err
	})
}

func (d *device) sealForBob(id mcdata.KeyID, text string) (sealed []byte) {
	require.NoError(d.t, d.with(mt.Bob, func(c mcdata.SecurityContext) (err error) {
		sealed, err = c.Seal(id, tlv.TypeDataPayload, []byte(text))
		return err
	}))
	return sealed
}

func (d *device) open(peer mcdata.UserID, sealed []byte) error {
	return d.with(peer, func(c mcdata.SecurityContext) error {
		_, err := c.Open(tlv.TypeDataPayload, sealed)
		return err
	})
}

func refused(t *testing.T, err error, cause string) {
	t.Helper()
	var r *mcdata.Rejection
	require.ErrorAs(t, err, &r)
	require.Equal(t, warning.Code(136), r.Warning)
	require.ErrorContains(t, r.Err, cause)
}

func TestThePublishedUIDs(t *testing.T) {
	vectors := regexp.MustCompile(`\nuri: +(\S+)\s+kms_uri: +(\S+)\s+key_period: +(\d+)\s+key_period_offset: +(\d+)\s+current_key_period_no : +(\d+)\s+generated uid (\w+)`).
		FindAllStringSubmatch(string(shared.Read(t, "samples/streamwide-uid-vectors.txt")), -1)
	require.Len(t, vectors, 5)
	for _, v := range vectors {
		number := func(i int) int64 {
			n, err := strconv.ParseInt(v[i], 10, 64)
			require.NoError(t, err)
			return n
		}
		c := security.Certificate{KMS: security.KMS(v[2]), KeyPeriod: time.Duration(number(3)) * time.Second, KeyOffset: time.Duration(number(4)) * time.Second}
		assert.Equal(t, v[6], fmt.Sprintf("%x", c.UID(mcdata.UserID(v[1]), security.Period(number(5)))))
	}
}

func TestAnyChangedOctetIsRefused(t *testing.T) {
	for _, hide := range []bool{false, true} {
		alice, bob := newDevice(t, mt.Alice), newDevice(t, mt.Bob)
		alice.HideIdentities = hide
		id, message := alice.introduce(mt.Bob)
		assert.EqualValues(t, 1, id>>28)
		assert.Equal(t, !hide, bytes.Contains(message, []byte("alice")))
		for _, c := range []struct {
			data []byte
			take func(mcdata.UserID, []byte) error
		}{{message, bob.accept}, {alice.sealForBob(id, "Hydrant 12"), bob.open}} {
			for i := range c.data {
				for _, flip := range []byte{0x01, 0x80} {
					changed := bytes.Clone(c.data)
					changed[i] ^= flip
					refused(t, c.take(mt.Alice, changed), "")
				}
			}
			refused(t, c.take(mt.Alice, append(bytes.Clone(c.data), 0)), "")
			require.NoError(t, c.take(mt.Alice, c.data))
			refused(t, c.take(mt.Alice, c.data), "replay")
		}
	}
}

func TestForgedAndMisaddressed(t *testing.T) {
	alice, bob, forger := newDevice(t, mt.Alice), newDevice(t, mt.Bob), newDevice(t, mt.Alice)
	forger.Keys = mt.NewKeyIssuer("another KMS of the same name")
	_, forged := forger.introduce(mt.Bob)
	refused(t, bob.accept(mt.Alice, forged), "signature")
	for _, alice.HideIdentities = range []bool{false, true} {
		_, forCarol := alice.introduce(mt.Carol)
		refused(t, bob.accept(mt.Alice, forCarol), "not from")
		_, forBob := alice.introduce(mt.Bob)
		refused(t, bob.accept(mt.Carol, forBob), "not from")
		refused(t, alice.accept(mt.Bob, forBob), "not from")
	}
	refused(t, bob.accept(mt.Alice, nil), "no key")
	id, _ := alice.introduce(mt.Bob)
	refused(t, alice.open(mt.Bob, alice.sealForBob(id, "sent back")), "own")
}

func TestTheWindow(t *testing.T) {
	for _, sent := range []time.Time{mt.Now(), time.Date(2036, time.February, 7, 6, 28, 0, 0, time.UTC)} { // NTP's seconds wrap 16 s later
		for later, taken := range map[time.Duration]bool{2 * time.Hour: true, 2*time.Hour + time.Second: false, -5 * time.Minute: true, -5*time.Minute - time.Second: false} {
			alice, bob := newDevice(t, mt.Alice), newDevice(t, mt.Bob)
			alice.now, bob.now = sent, sent.Add(later)
			_, message := alice.introduce(mt.Bob)
			assert.Equal(t, taken, bob.accept(mt.Alice, message) == nil, later)
		}
	}
}

func TestAFullReplayCacheLetsNothingIn(t *testing.T) {
	alice, bob := newDevice(t, mt.Alice), newDevice(t, mt.Bob)
	id, message := alice.introduce(mt.Bob)
	require.NoError(t, bob.accept(mt.Alice, message))
	var all [][]byte
	for range 200 {
		alice.now = alice.now.Add(time.Second)
		all = append(all, alice.sealForBob(id, "x"))
		require.NoError(t, bob.open(mt.Alice, all[len(all)-1]))
	}
	for _, sealed := range all {
		refused(t, bob.open(mt.Alice, sealed), "replay")
	}
}

func TestContextsExpire(t *testing.T) {
	alice, bob := newDevice(t, mt.Alice), newDevice(t, mt.Bob)
	first, message := alice.introduce(mt.Bob)
	require.NoError(t, bob.accept(mt.Alice, message))
	bob.CiteFor, bob.MaxAge = time.Minute, 100*time.Hour
	his, message := bob.introduce(mt.Alice)
	assert.Equal(t, []any{first, []byte(nil)}, []any{his, message}, "the key serves both ways")
	late, tooLate := alice.sealForBob(first, "a"), alice.sealForBob(first, "b")

	alice.now = alice.now.Add(24 * time.Hour)
	second, _ := alice.introduce(mt.Bob)
	assert.NotEqual(t, first, second)
	bob.now = bob.now.Add(95 * time.Hour)
	require.NoError(t, bob.open(mt.Alice, late))
	bob.now = bob.now.Add(time.Hour)
	refused(t, bob.open(mt.Alice, tooLate), "expired")
}

// TestTheEnvelope opens one by TS 33.180 clause 8.5.4 and annex F.1.5 alone.
func TestTheEnvelope(t *testing.T) {
	alice := newDevice(t, mt.Alice)
	id, message := alice.introduce(mt.Bob)
	sealed := alice.sealForBob(id, "Hydrant 12")
	assert.NotEqual(t, sealed[12:28], alice.sealForBob(id, "Hydrant 12")[12:28], "the IV")

	m, err1 := mikey.Parse(message)
	certificate, err2 := kms.Certificate(t.Context(), mt.Bob)
	private, err3 := kms.Private(t.Context(), mt.Bob, certificate.PeriodAt(mt.Now()))
	require.NoError(t, errors.Join(err1, err2, err3))
	pck, err := private.Decapsulate(m.SAKKE)
	require.NoError(t, err)
	assert.Equal(t, []byte{0x43, 1, 0x78, 0, 10 + 16}, []byte{sealed[0], sealed[11], sealed[32], sealed[33], sealed[34]})
	assert.Equal(t, message[4:8], sealed[28:32], "the CSB ID is the key's")
	mac := hmac.New(sha256.New, pck[:])
	mac.Write(slices.Concat([]byte{0x53}, sealed[28:32], []byte{0, 4}))
	block, err := aes.NewCipher(mac.Sum(nil)[16:])
	require.NoError(t, err)
	gcm, err := cipher.NewGCMWithNonceSize(block, 16)
	require.NoError(t, err)
	plain, err := gcm.Open(nil, sealed[12:28], sealed[35:], sealed[:32])
	require.NoError(t, err)
	assert.Equal(t, "Hydrant 12", string(plain))
}

func TestTsharkReadsTheIMessage(t *testing.T) {
	id, message := newDevice(t, mt.Alice).introduce(mt.Bob)
	capture := filepath.Join(t.TempDir(), "mikey.pcap")
	convert := exec.CommandContext(t.Context(), shared.Tool(t, "text2pcap"), "-q", "-u", "2269,2269", "-", capture)
	convert.Stdin = strings.NewReader(fmt.Sprintf("000000 % x\n", message))
	require.NoError(t, convert.Run())
	args := []string{"-n", "-r", capture, "-T", "fields"}
	for _, field := range []string{"mikey.type", "mikey.csb_id", "mikey.id.role", "mikey.sakke.len", "mikey.sign.type", "mikey.sign.data", "_ws.malformed"} {
		args = append(args, "-e", field)
	}
	out, err := exec.CommandContext(t.Context(), shared.Tool(t, "tshark"), args...).Output()
	require.NoError(t, err)
	assert.Equal(t, fmt.Sprintf("26\t0x%08x\t1,2,6,7\t273\t2\t%s\t\n", uint32(id), hex.EncodeToString(message[len(message)-129:])), string(out))
}

func BenchmarkKeySetUp(b *testing.B) {
	b.Run("baseline RSA-3072 signature", func(b *testing.B) {
		key, err := rsa.GenerateKey(rand.Reader, 3072)
		for b.Loop() && err == nil {
			_, err = rsa.SignPKCS1v15(nil, key, crypto.SHA256, make([]byte, sha256.Size))
		}
		require.NoError(b, err)
	})
	b.Run("both ends", func(b *testing.B) {
		setUp := func() {
			_, message := newDevice(b, mt.Alice).introduce(mt.Bob)
			require.NoError(b, newDevice(b, mt.Bob).accept(mt.Alice, message))
		}
		setUp() // the KMS issues the users' keys
		for b.Loop() {
			setUp()
		}
	})
}

func TestAnOldPayloadIsRefusedByAClientThatHasLostItsStore(t *testing.T) {
	alice, bob := newDevice(t, mt.Alice), newDevice(t, mt.Bob)
	id, _ := alice.introduce(mt.Bob)
	old := alice.sealForBob(id, "evacuate")
	alice.now = alice.now.Add(security.DefaultMaxAge + time.Second)
	bob.now = alice.now
	_, message := alice.introduce(mt.Bob)
	require.NoError(t, bob.accept(mt.Alice, message))
	refused(t, bob.open(mt.Alice, old), "the content is of 2030-01-01T12:00:00Z")
	assert.NoError(t, bob.open(mt.Alice, alice.sealForBob(id, "stay")))
}
