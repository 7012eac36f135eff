package fd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// MaxProtectedFile bounds a file under mcdata.Client.Security, in octets. Both ends hold it whole in memory.
const MaxProtectedFile = 128 << 20

var errTooLargeToProtect = fmt.Errorf("a protected file is %w of %d octets", mime.ErrTooLarge, MaxProtectedFile)

// Protect returns the mcdata.Action for step 7 of clause 10.2.2.1. It passes
// ready the File to Announce and the body to upload, which are f and body unless
// mcdata.Client.Security applies. ready may be called again: the last call counts, if the action succeeds.
func (f File) Protect(body mcdata.Stream, ready func(File, mcdata.Stream)) mcdata.Action {
	f.Metadata.Size, f.Metadata.HasSize = body.Size(), true
	return f.start(&proc.Procedure[*outgoing]{Clause: "10.2.2.1", Steps: []proc.Step[*outgoing]{
		checkSteps[0],
		proc.Do("7", "protect a one-to-one file", func(o *outgoing, ctx context.Context) (err error) {
			sealed := body
			if o.Protects() && o.CallsAlias() {
				err = errors.New("a protected file for an alias needs the media plane, as its holder is not known before the upload")
			} else if o.Protects() {
				err = o.ChooseKey(ctx)
				sealed = o.seal(body)
			}
			if err == nil {
				ready(o.File, sealed)
			}
			return err
		}),
	}}, outgoing{})
}

// seal makes File describe what it returns. A hash of the clear text would let a server confirm a guess.
func (o *outgoing) seal(body mcdata.Stream) mcdata.Stream {
	secured := o.Secured
	o.File.key, o.File.Metadata.Size, o.File.Metadata.Hashes = secured.Key, o.Size, nil
	return converted{body, o.Size, func(plain []byte) ([]byte, error) { return secured.Keys.Seal(secured.Key, tlv.TypeFile, plain) }}
}

func (o *outgoing) offerKey(ctx context.Context) error {
	if o.Secured.Key = o.File.key; o.body == nil && o.File.key == 0 {
		return errors.New("a client with Security announces only a one-to-one file that has been through File.Protect")
	}
	err := o.OfferKey(ctx)
	if o.body != nil {
		o.body = o.seal(o.body)
	}
	return err
}

func (r *request) acceptKey(ctx context.Context) error {
	if r.Protects() && r.file.Size > MaxProtectedFile+tlv.ProtectedOverhead {
		return mcdata.Unreadable(errTooLargeToProtect)
	}
	return r.AcceptKey(ctx)
}

// protectDeferred marks the listed offers that are protected, and takes the keys that come with them.
func (r *request) protectDeferred(ctx context.Context, offers []Offer) error {
	peers := map[mcdata.UserID]mcdata.SecurityContext{}
	for i, o := range offers {
		message, _ := r.Req.Body.ByCID("cid:" + string(keyPartID(i))) // two count as none
		if o.Group != "" || r.Env.Client.Security == nil {
			offers[i].Protected = o.Group == "" && message != nil // or the ciphertext would pass for the file
			continue
		}
		if r.Secured.Keys = peers[o.From]; r.Secured.Keys == nil {
			if err := r.ReadKeys(ctx, o.From); err != nil {
				return err
			}
		}
		peers[o.From], offers[i] = r.Secured.Keys, o.protectedBy(r.Secured.Keys)
		if message == nil {
			continue
		}
		// One that was taken before, or is too old by now, leaves the file to the keys that the client has.
		if _, err := r.Secured.Keys.Accept(ctx, message.Data); err == nil {
			r.StoreKeys()
		} else if !errors.As(err, new(*mcdata.Rejection)) {
			return err
		}
	}
	return nil
}

// protectedBy makes the Offer describe the clear text.
func (o Offer) protectedBy(keys mcdata.SecurityContext) Offer {
	if o.keys, o.Protected = keys, keys != nil; o.Protected {
		o.Metadata.Size, o.Metadata.Hashes = max(0, o.Metadata.Size-tlv.ProtectedOverhead), nil
	}
	return o
}

// Open takes what was downloaded from URL, and returns the file. One that is
// Protected is read to its end and closed first, and none of it is returned unless it is authentic.
func (o Offer) Open(download io.ReadCloser) (io.ReadCloser, error) {
	if !o.Protected {
		return download, nil
	}
	return convert(download, o.Metadata.Size+tlv.ProtectedOverhead, o.unseal)
}

func (o Offer) unseal(sealed []byte) ([]byte, error) {
	if o.keys == nil {
		return nil, errors.New("the Offer has no keys: the client lacks Security, or the Offer was stored and must come again by ListDeferred")
	}
	return o.keys.Open(tlv.TypeFile, sealed)
}

func (o Offer) opened(body mcdata.Stream) mcdata.Stream {
	if !o.Protected {
		return body
	}
	return converted{body, o.Metadata.Size, o.unseal}
}

// converted is a Stream that is sealed, or opened, as a whole.
type converted struct {
	from mcdata.Stream
	size int64
	by   func([]byte) ([]byte, error)
}

func (c converted) Size() int64 { return c.size }

func (c converted) Open(ctx context.Context) (io.ReadCloser, error) {
	from, err := c.from.Open(ctx)
	if err != nil {
		return nil, err
	}
	return convert(from, c.from.Size(), c.by)
}

func convert(from io.ReadCloser, expected int64, by func([]byte) ([]byte, error)) (io.ReadCloser, error) {
	defer func() { _ = from.Close() }() // it was only read
	const most = MaxProtectedFile + tlv.ProtectedOverhead
	whole := bytes.NewBuffer(make([]byte, 0, min(max(expected, 0), most)+bytes.MinRead))
	if n, err := whole.ReadFrom(io.LimitReader(from, most+1)); err != nil {
		return nil, err
	} else if n > most {
		return nil, errTooLargeToProtect
	}
	data, err := by(whole.Bytes())
	if err != nil {
		return nil, err
	}
	return io.NopCloser(bytes.NewReader(data)), nil
}
