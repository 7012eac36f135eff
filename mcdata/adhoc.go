package mcdata

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mime/location"
)

// Criterion is one of the criteria for an ad hoc group's participants. Its meaning is local policy; it has no comma.
type Criterion string

// AdHoc names the participants of an ad hoc group (TS 24.282 clause 24, TS 24.281
// clause 22). Set one of the first five fields.
type AdHoc struct {
	Users      []UserID
	Aliases    []Alias // all their holders
	Criteria   []Criterion
	AlertGroup GroupID // one that an ad hoc emergency alert has formed
	Rejoin     PSI     // the identity of a session that the user has left

	EndToEnd bool // asks for the preconfigured group whose keys apply
}

// IsSet reports whether a names anybody.
func (a AdHoc) IsSet() bool {
	return len(a.Users)+len(a.Aliases)+len(a.Criteria) > 0 || a.AlertGroup != "" || a.Rejoin != ""
}

// AdHocGroups finds the participants that a request does not list. The caller may be among them.
type AdHocGroups interface {
	// Participants returns the users who meet the criteria.
	Participants(ctx context.Context, caller UserID, criteria []Criterion) ([]UserID, error)
	// AlertGroup returns the users of an ad hoc emergency alert, or ErrNotFound if there is none that the caller may call.
	AlertGroup(ctx context.Context, caller UserID, id GroupID) ([]UserID, error)
}

// Codec is an RTP encoding name, in any case.
type Codec string

// The codecs that MCVideo takes by default.
const (
	DefaultAudioCodec Codec = "AMR-WB"
	DefaultVideoCodec Codec = "H264"
)

// VideoEnv is what the MCVideo procedures read in place of MCData's, or beside it.
type VideoEnv struct {
	PSI     PSIs
	Routing Routing // nil: the functions in PSI serve everybody

	// An offer needs one codec of each list. Empty: the default.
	AudioCodecs, VideoCodecs []Codec
	// Media is the vendor's RTP and transmission control. Nil: SDP that names the discard port.
	Media MediaPlane
	// Locate gives the participating function a user's last position. It must not wait. Nil, or a nil result: unknown.
	Locate func(UserID) *location.Point
}

// MediaLeg is the media of one dialog, at a client or at the controlling function.
type MediaLeg struct {
	Dialog DialogID // zero for a pre-established session's own SDP, which carries no media
	Role   Role
	Group  GroupID // at the controlling function, the same for all the legs of a call
	User   UserID  // whose media it is
}

// MediaPlane writes the SDP for media that the library does not carry. A
// session.MediaChanged then tells when each leg starts and stops. If a procedure's
// Outcome is dropped, as by a full node, or a later call here fails, none comes: let what is reserved here time out.
type MediaPlane interface {
	// Offer returns an offer. At the controlling function, like is the initiator's.
	Offer(leg MediaLeg, like []byte) ([]byte, error)
	// Answer returns the answer to an offer. A *Rejection refuses it.
	Answer(leg MediaLeg, offer []byte) ([]byte, error)
}
