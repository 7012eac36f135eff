package session

import (
	"fmt"

	"github.com/go-mcdata/go-mcdata/mime/location"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// MDEPC is the emergency private communication state.
type MDEPC uint8

// Its values, which the standard numbers from 1.
const (
	EmergencyCapable MDEPC = iota
	EmergencyRequested
	EmergencyGranted
)

// MDEPP is the emergency private priority state.
type MDEPP uint8

// Its values.
const (
	NoEmergency MDEPP = iota
	EmergencyInProgress
	EmergencyCancelPending
	EmergencyConfirmPending
)

// MDPEA is the private emergency alert state.
type MDPEA uint8

// Its values.
const (
	NoAlert MDPEA = iota
	AlertConfirmPending
	AlertInitiated
	AlertCancelPending
)

// EmergencyState is a client's state for one communication (TS 24.282 clauses
// 9.2.5.2.1.1 and 6.2.8.3). A group's states are named otherwise, and move alike.
type EmergencyState struct {
	Communication MDEPC
	Priority      MDEPP
	Alert         MDPEA
}

func (s EmergencyState) String() string {
	return fmt.Sprintf("MDEPC %d, MDEPP %d, MDPEA %d", s.Communication+1, s.Priority+1, s.Alert+1)
}

type emergencyEvent uint8

const (
	askedEmergency emergencyEvent = iota
	askedAlert                    // follows askedEmergency
	askedCancel
	askedAlertCancel
	granted
	alertConfirmed // follows granted, as does alertDenied
	alertDenied
	raisedByPeer
	emergencyOver // by anybody's cancellation, or by the release
)

// after returns the next state. A request that fails is no event: the client restores the state that it had.
func (s EmergencyState) after(event emergencyEvent) EmergencyState {
	switch {
	case event == askedEmergency:
		if s.Communication = max(s.Communication, EmergencyRequested); s.Priority != EmergencyInProgress {
			s.Priority = EmergencyConfirmPending
		}
	case event == askedAlert && s.Alert == NoAlert:
		s.Alert = AlertConfirmPending
	case event == askedCancel && s.Priority == EmergencyInProgress:
		if s.Priority = EmergencyCancelPending; s.Alert == AlertInitiated {
			s.Alert = AlertCancelPending
		}
	case event == askedAlertCancel && s.Alert == AlertInitiated:
		s.Alert = AlertCancelPending
	case event == granted && s.Communication != EmergencyCapable:
		s.Communication, s.Priority = EmergencyGranted, EmergencyInProgress
	case event == alertConfirmed && s.Alert != NoAlert:
		s.Alert = AlertInitiated
	case event == alertDenied:
		s.Alert = NoAlert
	case event == raisedByPeer:
		s.Priority = EmergencyInProgress
	case event == emergencyOver:
		s = EmergencyState{}
	}
	return s
}

// UrgencyChanged is the mcdata.Indication that a communication's urgency, or the
// client's state for it, has changed. A routine communication has none.
type UrgencyChanged struct {
	Dialog  mcdata.DialogID
	Urgency mcdata.Urgency  // in force
	By      mcdata.UserID   // who has changed it, if that was another user
	At      *location.Point // with that user's alert, if it has a position
	State   EmergencyState

	service mcdata.ICSI
}

// Service implements mcdata.Indication.
func (p UrgencyChanged) Service() mcdata.ICSI { return p.service }
