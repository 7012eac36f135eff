package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var urgencies = map[string]mcdata.Urgency{
	"routine": mcdata.Routine, "imminent-peril": mcdata.ImminentPeril, "emergency": mcdata.Emergency, "emergency-alert": mcdata.EmergencyWithAlert,
}

func urgencyFlag(f *flag.FlagSet, u *mcdata.Urgency) {
	f.Func("urgency", "the `level`: routine, imminent-peril, emergency or emergency-alert; any but the first takes the media plane", func(value string) error {
		var known bool
		if *u, known = urgencies[value]; !known {
			return errors.New("want routine, imminent-peril, emergency or emergency-alert")
		}
		return nil
	})
}

func (c *client) setPosition(value string) error {
	latitude, longitude, _ := strings.Cut(value, ",")
	var err1, err2 error
	c.at = new(location.Point)
	c.at.Latitude, err1 = strconv.ParseFloat(strings.TrimSpace(latitude), 64)
	c.at.Longitude, err2 = strconv.ParseFloat(strings.TrimSpace(longitude), 64)
	if err1 != nil || err2 != nil {
		return errors.New("want latitude and longitude in degrees, as in 48.8584,2.2945")
	}
	_, err := tlv.Location(*c.at)
	return err
}

// preEstablish sets up the session if -pre-established asks for one. It ends with the client.
func (c *client) preEstablish(ctx context.Context) error {
	if !c.preEstablished {
		return nil
	}
	return refused(c.node.Do(ctx, sds.PreEstablish))
}

// preEstablishAgain tries for five minutes. Meanwhile INVITEs serve.
func (c *client) preEstablishAgain() {
	for range 60 {
		select {
		case <-c.running.Done():
			return
		case <-time.After(5 * time.Second):
		}
		if c.preEstablish(c.running) == nil {
			return
		}
	}
}

// describeEmergency returns "" for what is not worth a line.
func (c *client) describeEmergency(indication mcdata.Indication) string {
	switch i := indication.(type) {
	case alert.Raised:
		line := "EMERGENCY ALERT from " + describeParties(sds.Received{From: i.From, FromAlias: i.FromAlias, Group: i.Group})
		if i.Organization != "" {
			line += " (" + i.Organization + ")"
		}
		return line + describePosition(i.At)
	case alert.Cancelled:
		return fmt.Sprintf("the alert of %s to %s is cancelled by %s", i.OriginatedBy, i.Group, i.By)
	case alert.Acknowledged:
		return map[bool]string{false: "the alert", true: "the cancellation"}[i.Cancelled] + " is acknowledged"
	case alert.GroupUrgencyChanged:
		return fmt.Sprintf("a communication in %s is now %s, by %s", i.Group, i.Urgency, i.By)
	case session.PreEstablishedEnded:
		if c.leaving {
			return ""
		}
		go c.preEstablishAgain()
		return strings.TrimSuffix("the pre-established session has ended: "+i.Reason.Text(), ": ")
	case session.UrgencyChanged:
		before := c.priority[i.Dialog]
		if c.priority[i.Dialog] = i; i.Urgency == mcdata.Routine && i.State == (session.EmergencyState{}) {
			delete(c.priority, i.Dialog)
		}
		if before.State.Alert == session.AlertConfirmPending && i.State.Alert == session.NoAlert && i.Urgency == mcdata.Emergency {
			return "EMERGENCY, but the alert is refused"
		} else if i.Urgency == before.Urgency || i.Urgency == mcdata.Routine && i.By == "" {
			return ""
		}
		return strings.TrimSuffix(strings.ToUpper(i.Urgency.String())+" by "+string(i.By), " by ") + describePosition(i.At)
	}
	return ""
}

func describePosition(at *location.Point) string {
	if at == nil {
		return ""
	}
	return fmt.Sprintf(" at %.4f, %.4f", at.Latitude, at.Longitude)
}
