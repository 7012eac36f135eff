package msrp

import (
	"cmp"
	"errors"
	"fmt"
)

// Status is the code of a response or a report (RFC 4975 section 10).
type Status int

// The statuses.
const (
	StatusOK              Status = 200
	StatusBadRequest      Status = 400
	StatusForbidden       Status = 403
	StatusTimeout         Status = 408
	StatusStopSending     Status = 413
	StatusUnsupportedType Status = 415
	StatusNoSession       Status = 481
	StatusUnknownMethod   Status = 501
	StatusAlreadyBound    Status = 506
)

var comments = map[Status]string{
	StatusOK: "OK", StatusBadRequest: "Bad Request", StatusForbidden: "Forbidden", StatusTimeout: "Timeout",
	StatusStopSending: "Stop Sending", StatusUnsupportedType: "Unsupported Media Type",
	StatusNoSession: "No Such Session", StatusUnknownMethod: "Unknown Method", StatusAlreadyBound: "Session Already Bound",
}

// StatusError is a refusal: the peer's, from Send, or a Handler's own.
type StatusError struct {
	Status  Status
	Comment string // "": the status's usual one
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("msrp: %d %s", e.Status, cmp.Or(e.Comment, comments[e.Status]))
}

// The failures that have no status.
var (
	ErrClosed  = errors.New("msrp: the session is closed")
	ErrAborted = errors.New("msrp: the sender aborted the message")
	ErrTimeout = errors.New("msrp: timed out")
)

// verdict returns the status that tells a peer of err. Only a StatusError's own words leave.
func verdict(err error) StatusError {
	if refusal, ok := errors.AsType[*StatusError](err); ok && refusal.Status >= 300 && refusal.Status <= 999 {
		return *refusal
	}
	switch {
	case err == nil:
		return StatusError{Status: StatusOK}
	case errors.Is(err, ErrClosed):
		return StatusError{Status: StatusNoSession}
	case errors.Is(err, ErrTimeout):
		return StatusError{Status: StatusStopSending, Comment: "the message timed out"}
	}
	return StatusError{Status: StatusForbidden}
}
