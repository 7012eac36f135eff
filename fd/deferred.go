package fd

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/go-mcdata/go-mcdata/mime/file"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// The participating function's records (clause 11.3).
const (
	// kindDelivered is a request that its recipient may yet defer: a notification holds only IDs.
	kindDelivered store.Kind = "fd-delivered"
	// kindDeferred is one user's list.
	kindDeferred store.Kind = "fd-deferred"
)

// A list has to fit one DEFERRED LIST ACCESS RESPONSE. Past that, the oldest go.
const (
	maxDeferredFiles  = 255
	maxDeferredOctets = 48 << 10
	maxDeferredEntry  = 4 << 10
	keyPartOverhead   = 256 // which also keeps the parts below their limit
)

type deferredFile struct {
	reference
	Group      mcdata.GroupID
	Until      time.Time
	Signalling []byte // with the sender's ID, which a list has no other place for
	// KeyMessage is the I_MESSAGE of a protected file, which a client that missed the request has not had.
	KeyMessage []byte `json:",omitempty"`
}

// keyPartID names the part of a list that has a file's I_MESSAGE.
func keyPartID(place int) mime.ContentID {
	return mime.ContentID("key-" + strconv.Itoa(place) + "@deferred")
}

func (r *request) keepForDeferral(ctx context.Context) error {
	key := r.reference().keyFor(kindDelivered, r.Target)
	stored, err := r.Stored(ctx, key)
	if err != nil {
		return err
	}
	s := r.signalling
	s.Sender = tlv.UserID(r.Caller)
	data, err := s.Marshal()
	if len(data) > maxDeferredEntry {
		s.Metadata, s.Location, s.ApplicationMetadata, s.Unknown = file.Metadata{Selector: r.file.Selector}.Marshal(), nil, nil, nil
		data, err = s.Marshal()
	}
	if err != nil || len(data) > maxDeferredEntry {
		return err
	}
	_ = r.deriveAvailability(ctx) // never fails
	kept := deferredFile{reference: r.reference(), Group: r.GroupID, Until: r.until, Signalling: data}
	if part := r.Req.Body.First(mime.TypeMIKEY); part != nil && r.ForUser() && len(part.Data) <= maxDeferredEntry {
		kept.KeyMessage = part.Data
	}
	r.Store(key, store.Record{Version: stored.Version, Value: proc.Encoded(kept), Expires: r.until, Evictable: true})
	return nil
}

// editDeferred returns a user's list after removing the files that match, and adding some.
func editDeferred(ctx context.Context, c *proc.Call, user mcdata.UserID, remove func(deferredFile) bool, add ...deferredFile) ([]deferredFile, error) {
	var list []deferredFile
	key := store.Key{Kind: kindDeferred, ID: string(user)}
	stored, err := proc.Load(ctx, c, key, &list)
	if err != nil {
		return nil, err
	}
	before := len(list)
	list = slices.DeleteFunc(list, func(f deferredFile) bool { return !f.Until.After(c.Now) || remove(f) })
	if len(list) == before && len(add) == 0 {
		return list, nil
	}
	list, stored.Expires = append(list, add...), time.Time{}
	for i, size := len(list)-1, 0; i >= 0; i-- {
		if list[i].KeyMessage != nil {
			size += len(list[i].KeyMessage) + keyPartOverhead
		}
		if size += len(list[i].Signalling) + len(list[i].Group); size > maxDeferredOctets || len(list)-i > maxDeferredFiles {
			list = list[i+1:]
			break
		}
		if list[i].Until.After(stored.Expires) {
			stored.Expires = list[i].Until
		}
	}
	if stored.Value = proc.Encoded(list); len(list) == 0 {
		c.Discard(key, stored.Version)
	} else {
		c.Store(key, stored)
	}
	return list, nil
}

func (n *notification) updateDeferred(ctx context.Context) error {
	return setDeferred(ctx, &n.Call, n.Caller, n.reference(), n.report.Disposition == tlv.DownloadDeferred)
}

func setDeferred(ctx context.Context, c *proc.Call, user mcdata.UserID, ref reference, deferred bool) error {
	var add []deferredFile
	if deferred {
		var delivered deferredFile
		if stored, err := proc.Load(ctx, c, ref.keyFor(kindDelivered, user), &delivered); err != nil || stored.Version == 0 {
			return err
		}
		add = append(add, delivered)
	}
	_, err := editDeferred(ctx, c, user, func(f deferredFile) bool { return f.reference == ref }, add...)
	return err
}

func (r *request) deliverOrDefer(ctx context.Context) error {
	err := r.deliver(ctx)
	r.Out.Next = deferring{r.Out.Next, r.Target, r.reference()}
	return err
}

// deferring lists a file for a user whose clients could not be reached.
type deferring struct {
	relay mcdata.Continuation
	user  mcdata.UserID
	file  reference
}

func (d deferring) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	out, err := d.relay.Resume(ctx, event, env)
	if d.relay = out.Next; out.Next != nil {
		out.Next = d
	}
	if r := out.Rejection; r != nil && sipmsg.IsTransient(int(r.Status)) {
		c := &proc.Call{Env: env, Now: env.Time()}
		err = setDeferred(ctx, c, d.user, d.file, true)
		out.Effects = c.Out.Effects
	}
	return out, err
}

// forgetUnavailable acts on an FD NETWORK NOTIFICATION, which need not name the file's sender.
func (r *request) forgetUnavailable(ctx context.Context) error {
	notice, err := tlv.ParseFDNetworkNotification(r.Req.Body.First(mime.TypeSignalling).Data)
	if err != nil {
		return mcdata.Unreadable(err)
	}
	sender := mcdata.UserID(r.Info.CallingUser)
	_, err = editDeferred(ctx, &r.Call, r.Target, func(f deferredFile) bool {
		return f.Conversation == notice.Conversation && f.ID == notice.ID && (sender == "" || uri.Same(sender, f.Sender))
	})
	return err
}

var originatingDeferredList = proc.Procedure[*request]{
	Clause: "11.3", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Ask("", "the user has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Do("", "accept", func(r *request, _ context.Context) error { return r.Respond(sip.StatusOK) }),
		proc.Do("", "send the list", (*request).sendDeferred),
	},
}

func (r *request) sendDeferred(ctx context.Context) error {
	files, err := editDeferred(ctx, &r.Call, r.Caller, func(deferredFile) bool { return false })
	list := make(tlv.DeferredList, len(files))
	for i := 0; i < len(files) && err == nil; i++ {
		list[i].Group = tlv.GroupID(files[i].Group)
		list[i].Signalling, err = tlv.ParseFDSignalling(files[i].Signalling)
	}
	if err != nil {
		return err
	}
	data, err := list.Marshal()
	if err != nil {
		return err
	}
	parts := []mime.Part{{Type: mime.TypeSignalling, Data: data}}
	for i, f := range files {
		if f.KeyMessage != nil {
			parts = append(parts, mime.Part{Type: mime.TypeMIKEY, ID: keyPartID(i), Data: f.KeyMessage})
		}
	}
	body, err := proc.Encode(&info.Params{RequestURI: info.URI(r.Caller)}, parts)
	if r.Contacts = []mcdata.Binding{r.Binding}; err != nil {
		return err
	}
	return r.SendToContacts(r.Self(r.Env.PSI.Participating), service, body)
}
